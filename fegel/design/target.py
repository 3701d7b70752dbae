"""The release that is wanted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fegel.arrays import Floats
from fegel.errors import InputError

OPENING = 1e-4
"""The share of the span over which rates are first averaged: drug at the surface starts to leave
as 1/√t, whose square has no integral."""


@dataclass(frozen=True, eq=False)
class Target:
    """Cumulative release, linear between its breaks and flat after the last."""

    breaks: Floats
    """Ascending from 0: the times at which the rate may jump."""
    released: Floats
    """The fraction of the dose that has left at each break."""

    @classmethod
    def constant(cls, duration: float, delay: float = 0.0) -> Self:
        return cls.pulses([delay], [duration])

    @classmethod
    def pulses(cls, starts: ArrayLike, widths: ArrayLike, shares: ArrayLike | None = None) -> Self:
        """Where pulses overlap, their rates add. Shares are rescaled to the dose."""
        starts, widths = np.asarray(starts, dtype=float), np.asarray(widths, dtype=float)
        shares = np.ones_like(starts) if shares is None else np.asarray(shares, dtype=float)
        ends = starts + widths
        if np.any(ends <= starts):
            raise InputError("target: a pulse is too short beside its start. Lengthen it.")
        breaks = np.unique(np.r_[0.0, starts, ends])
        released = np.zeros_like(breaks)
        for start, end, share in zip(starts, ends, shares, strict=True):
            released += np.interp(breaks, [start, end], [0.0, share])
        return cls(breaks, released / released[-1])

    @classmethod
    def table(cls, times: ArrayLike, released: ArrayLike) -> Self:
        """The times ascend, and nothing has left at time 0."""
        times, released = np.asarray(times, dtype=float), np.asarray(released, dtype=float)
        after_start = times > 0
        return cls(np.r_[0.0, times[after_start]], np.r_[0.0, released[after_start]])

    @property
    def span(self) -> float:
        return float(self.breaks[-1])

    def at(self, times: ArrayLike) -> Floats:
        return np.interp(np.asarray(times, dtype=float), self.breaks, self.released)

    def rate_at(self, times: ArrayLike) -> Floats:
        """The paper's A(t) for a unit dose. At a break, the rate that follows it."""
        rates = np.r_[np.diff(self.released) / np.diff(self.breaks), 0.0]
        return rates[np.searchsorted(self.breaks, np.asarray(times), side="right") - 1]
