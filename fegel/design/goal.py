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
    """Times share one unit with the basis. It checks only what a case cannot know by itself."""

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
        for window in self.windows:
            if window.time > self.horizon * (1 + 1e-12):
                raise InputError(
                    f"design.windows: the window at {self.time_text(window.time)} lies past the "
                    f"horizon, {self.time_text(self.horizon)}. Raise output.horizon."
                )
        if (needed := (self.layers or 0) * self.min_thickness) > 1 + 1e-9:
            raise InputError(
                f"{self.layers} layers of design.min_thickness need {100 * needed:.4g} % of the "
                "device's depth. Lower design.layers or design.min_thickness."
            )

    def time_text(self, time: float) -> str:
        return f"t = {time:.4g}" if self._is_dimensionless else f"{time:.4g} {self.time_unit}"

    def rate_text(self, rate: float) -> str:
        per_time = " per unit time" if self._is_dimensionless else f"/{self.time_unit}"
        return f"{100 * rate:.4g} %{per_time}"

    @property
    def _is_dimensionless(self) -> bool:
        return self.time_unit in ("", "1")
