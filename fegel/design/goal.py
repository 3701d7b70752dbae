"""What a loading must achieve, and within which limits."""

import math
from dataclasses import dataclass
from typing import Literal

from fegel.design.target import Target
from fegel.errors import InputError

MOST_LAYERS = 12


@dataclass(frozen=True)
class Window:
    """Bounds on the fraction of the dose that has left by a time."""

    time: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class ManufacturingError:
    """Relative standard deviations, normal and independent for each layer."""

    thickness: float = 0.0
    concentration: float = 0.0


@dataclass(frozen=True)
class Goal:
    """Times share one unit with the basis. Contradictions are refused before anything is solved."""

    target: Target
    horizon: float
    match: Literal["rate", "cumulative"] = "rate"
    cap: float = math.inf
    """The highest concentration, relative to a uniform loading."""
    max_rate: float | None = None
    """Of the mean over any hundredth of the span, as a fraction of the dose per time."""
    windows: tuple[Window, ...] = ()
    layers: int | None = None
    min_thickness: float = 0.0
    """Of a layer, as a share of the device's depth."""
    manufacturing_error: ManufacturingError | None = None
    time_unit: str = ""
    """For messages only."""

    def __post_init__(self) -> None:
        if self.cap < 1 - 1e-12:
            raise InputError(
                "The dose does not fit: drug.volume_fraction exceeds drug.max_local_fraction. "
                "Lower the first, or raise the second."
            )
        if self.max_rate is not None and not self.max_rate > 0:
            raise InputError("design.max_rate must be positive.")
        for window in self.windows:
            self._check_window(window)
        self._check_layers()

    def time_text(self, time: float) -> str:
        return f"t = {time:.4g}" if self._is_dimensionless else f"{time:.4g} {self.time_unit}"

    def rate_text(self, rate: float) -> str:
        per_time = " per unit time" if self._is_dimensionless else f"/{self.time_unit}"
        return f"{100 * rate:.4g} %{per_time}"

    @property
    def _is_dimensionless(self) -> bool:
        return self.time_unit in ("", "1")

    def _check_window(self, window: Window) -> None:
        name = f"design.windows: the window at {self.time_text(window.time)}"
        if window.time > self.horizon * (1 + 1e-12):
            raise InputError(
                f"{name} lies past the horizon, {self.time_text(self.horizon)}. "
                "Raise output.horizon."
            )
        if window.low is not None and window.high is not None and window.low > window.high:
            raise InputError(f"{name} has its min above its max. Swap them.")

    def _check_layers(self) -> None:
        if self.layers is None:
            if self.min_thickness or self.manufacturing_error:
                key = "min_thickness" if self.min_thickness else "manufacturing_error"
                raise InputError(
                    f"design.{key} applies to a recipe of layers. "
                    "Set design.layers too (3, say), or remove it."
                )
        elif not 1 <= self.layers <= MOST_LAYERS:
            raise InputError(f"design.layers must be from 1 to {MOST_LAYERS}, not {self.layers}.")
        elif (needed := self.layers * self.min_thickness) > 1 + 1e-9:
            raise InputError(
                f"{self.layers} layers of design.min_thickness need {100 * needed:.4g} % of the "
                "device's depth. Lower design.layers or design.min_thickness."
            )
