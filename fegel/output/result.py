"""What `simulate`, `optimize` and `fit` return. Times are in `time_unit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from fegel.arrays import Floats

if TYPE_CHECKING:
    from fegel.case import Case
    from fegel.fields import Fields


@dataclass(frozen=True, eq=False)
class Release:
    """The columns of release.csv. A rate is the mean since the row before, and 0 in the first."""

    time: Floats
    released: Floats
    rate: Floats
    swelling: Floats
    target_released: Floats | None = None
    target_rate: Floats | None = None


@dataclass(frozen=True, eq=False)
class Loading:
    """The columns of loading.csv, innermost first: `inner` and `outer`, or else `zone`."""

    concentration: Floats
    dose_fraction: Floats
    volume_fraction: Floats
    """Each row's share of the device's volume."""
    inner: Floats | None = None
    outer: Floats | None = None
    zone: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Device:
    """One whole device as it enters the bath, in SI or a dimensionless case's units."""

    depth: float
    """The length that positions 0 to 1 span."""
    volume: float | None


@dataclass(frozen=True)
class Parameter:
    """A fitted or chosen value, in SI. `low` and `high` bound a fit's 95 % interval."""

    value: float
    unit: str
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    study: Literal["simulate", "optimize", "fit"]
    case: Case
    device: Device
    time_unit: str
    times: Floats
    released: Floats
    swelling: Floats
    t50: float | None
    t95: float | None
    equilibrium_swelling: float
    mass_balance_error: float
    error_estimate: dict[str, float | None]
    release: Release
    loading: Loading
    warnings: tuple[str, ...]
    fields: Callable[[Floats], Fields] = field(repr=False)
    """Computes the inside of the device at the given times, on the calling rank alone."""
    objective: float | None = None
    mismatch: float | None = None
    uniform: Release | None = None
    """What a uniform loading would release, at the same times as `release`."""
    parameters: dict[str, Parameter] = field(default_factory=dict)
    solver: dict[str, float | int] = field(default_factory=dict)
    """Unknowns, steps, factorisations, and the restart that the gel needed (0 for none)."""
    writes: bool = field(default=True, repr=False)
    """True on one rank of those that share this result: `save` does nothing on the others."""
