"""The plasma level that a release brings: its convolution with the patient's impulse response.

Cumulative release is taken as a cubic on each of many short intervals. The patient's exponentials
are integrated against those cubics exactly, so no rate is too fast for the steps.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fegel.arrays import Floats
from fegel.design.observables import Curves, cumulative, graded_knots
from fegel.design.plasma.patient import Patient, require_positive
from fegel.errors import InputError
from fegel.records.basis import ReleaseBasis

_FIRST_STEP = 1e-7  # of the time for which the device releases
_WIDEST_RATIO = 1.15
MOST_DEVICES = 2000  # that release side by side in the steady state
_TIMES_AT_ONCE = 50_000  # to save memory
_THIRDS = np.arange(1, 4) / 3
_TO_CUBIC = np.linalg.inv(_THIRDS[:, None] ** np.arange(1, 4))
_SERIES = [6 / math.factorial(n + 3) for n in range(14)]


@dataclass(frozen=True, eq=False)
class PlasmaLevel:
    """The level in time: for each shell, or for one loading. Its unit is dose over volume."""

    patient: Patient
    area: Floats
    """Under the level: to infinite time, or over one interval in the steady state."""
    late_area: Floats
    """The part of it that comes from release in the last quarter of the horizon."""
    _stage_times: Floats
    _knots: Floats
    _coefficients: Floats
    """(knots, terms, ...): the amount in each exponential at a knot, then the cubic after it."""

    @classmethod
    def of(cls, basis: ReleaseBasis, patient: Patient, dose: float, horizon: float) -> Self:
        """The level that the whole dose would bring from each shell.

        Parameters
        ----------
        basis, patient
            In one unit of time.
        dose
            The amount of drug in a device.
        horizon
            What a device would release after this time is not counted.

        Raises
        ------
        InputError
            If the dose is not positive, or too many devices overlap in the steady state.
        """
        require_positive("drug.dose", dose)
        end = min(horizon, basis.times[-1])
        if patient.interval and end > MOST_DEVICES * patient.interval:
            raise InputError(
                f"patient.interval: over {MOST_DEVICES} devices would be releasing at once. "
                "Check its unit, or lower output.horizon."
            )
        first_step = min(_FIRST_STEP * end, basis.times[1])
        knots = graded_knots(cumulative(basis), end, first_step, _WIDEST_RATIO)
        widths, released = np.diff(knots), dose * basis.at(knots)
        within = basis.at(knots[:-1, None] + widths[:, None] * _THIRDS)
        cubics = _TO_CUBIC @ (dose * within - released[:-1, None])

        rates, _ = patient.impulse_response()
        decays = widths[:, None] * rates
        gains, kept = _surviving(decays) @ cubics, np.exp(-decays)[..., None]
        amounts = np.zeros((knots.size, *gains.shape[1:]))
        for i in range(widths.size):
            amounts[i + 1] = kept[i] * amounts[i] + gains[i]

        coefficients = np.hstack([amounts, np.pad(cubics, [(0, 1), (0, 0), (0, 0)])])
        late = released[-1] - dose * basis.at(min(0.75 * horizon, end))
        area, late_area = (
            patient.bioavailability / patient.clearance * np.array([released[-1], late])
        )
        stage_times = basis.stage_times[basis.stage_times < end]
        return cls(patient, area, late_area, stage_times, knots, coefficients)

    @classmethod
    def at_once(cls, patient: Patient, dose: float) -> Self:
        """The level if the whole dose were released at time 0, and at each interval."""
        require_positive("drug.dose", dose)
        amounts = np.full(patient.impulse_response()[0].size, float(dose))
        area = np.array(patient.bioavailability * dose / patient.clearance)
        return cls(patient, area, 0 * area, np.empty(0), np.zeros(1), np.r_[amounts, 0, 0, 0][None])

    def mixed(self, mixture: ArrayLike) -> "PlasmaLevel":
        """The level of one loading, given as the fraction of its dose in each shell."""
        mixture = np.asarray(mixture, dtype=float)
        return replace(
            self,
            area=self.area @ mixture,
            late_area=self.late_area @ mixture,
            _coefficients=self._coefficients @ mixture,
        )

    def at(self, times: ArrayLike) -> Floats:
        """The level at times from 0 on: (times, shells), or (times,) for one loading.

        The steady state repeats with each interval.
        """
        times = np.asarray(times, dtype=float)
        rates, weights = self.patient.impulse_response()
        if interval := self.patient.interval:
            # A whole number of intervals is the moment before the next dose.
            since_dose = (times - interval * np.maximum(np.ceil(times / interval) - 1, 0)).ravel()
            releasing = math.ceil(self._knots[-1] / interval)
            # The devices that are older still only fade, and add up as a geometric series.
            spent = weights / -np.expm1(-rates * interval)
            terms = self._terms(since_dose[:, None] + releasing * interval, rates, spent)
            batches = min(releasing, 1 + releasing * times.size // _TIMES_AT_ONCE)
            for ages in np.array_split(np.arange(releasing), batches) if releasing else ():
                terms += self._terms(since_dose[:, None] + ages * interval, rates, weights)
        else:
            terms = self._terms(times.reshape(-1, 1), rates, weights)
        shells = self._coefficients.shape[2:]
        return (terms @ self._coefficients.reshape(-1, *shells)).reshape(*times.shape, *shells)

    @property
    def latest_peak(self) -> float:
        """After this time the level only falls, or repeats itself."""
        return self.patient.interval or self._knots[-1] + self.patient.longest_rise

    @property
    def curves(self) -> Curves:
        """The level as an observable's curves."""
        starts, knots = np.r_[0.0, self._stage_times, self._knots[-1]], self._knots
        if interval := self.patient.interval:
            starts, knots = starts % interval, knots % interval
        return Curves(self.at, np.unique(starts), knots)

    def _terms(self, times: Floats, rates: Floats, weights: Floats) -> csr_array:
        """The matrix that takes the coefficients to the sum of one device's levels in each row."""
        rows, per_row = times.shape
        times = times.ravel()
        knot = np.maximum(np.searchsorted(self._knots, times, side="right") - 1, 0)
        elapsed = times - self._knots[knot]
        share = elapsed / np.r_[np.diff(self._knots), np.inf][knot]
        decays = elapsed[:, None] * rates
        from_cubic = weights @ _surviving(decays) * share[:, None] ** np.arange(1, 4)
        values = np.hstack([weights * np.exp(-decays), from_cubic])
        count = values.shape[1]
        columns = count * knot[:, None] + np.arange(count)
        return csr_array(
            (values.ravel(), columns.ravel(), count * per_row * np.arange(rows + 1)),
            shape=(rows, count * self._knots.size),
        )


def _surviving(decay: Floats) -> Floats:
    """(..., 3): ∫₀¹ exp(−decay (1 − u)) d(uⁿ), for n = 1, 2, 3.

    That is the share which is left of an amount that entered as uⁿ. Each follows from its
    neighbour, upwards where the decay is large and downwards where it is small, without loss.
    """
    is_small, shares = decay < 0.5, np.empty((3, *decay.shape))
    small, large = decay[is_small], decay[~is_small]
    third = polynomial.polyval(-small, _SERIES)
    second = 1 - small * third / 3
    downwards = 1 - small * second / 2, second, third
    first = -np.expm1(-large) / large
    second = 2 * (1 - first) / large
    upwards = first, second, 3 * (1 - second) / large
    for share, down, up in zip(shares, downwards, upwards, strict=True):
        share[is_small], share[~is_small] = down, up
    return np.moveaxis(shares, 0, -1)
