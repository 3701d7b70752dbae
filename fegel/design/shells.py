"""The best dose for every shell or zone."""

import numpy as np

from fegel.arrays import Floats
from fegel.design.limits import TOLERANCE, Limits
from fegel.design.objective import Squares
from fegel.design.programme import Programme, least_excess, solve
from fegel.errors import SolverError


def room_for(volumes: Floats, cap: float) -> Floats:
    """The largest dose fraction that each volume can hold."""
    return np.minimum(np.clip(cap, 1, 1e300) * volumes / volumes.sum(), 1.0)


def best_doses(squares: Squares, room: Floats, limits: Limits) -> Floats:
    """Few of the limits' rows bind, so they join the programme only as they are broken."""
    chosen = np.arange(limits.window_times.size)
    while True:
        if room.sum() < 1 + 1e-9:  # a cap of 1 leaves no choice
            doses = room / room.sum()
        else:
            doses = solve(Programme(squares, room, limits.rows[chosen], limits.bounds[chosen]))
        if doses is None:
            break
        broken = _peaks_above(limits.excess(doses), TOLERANCE)
        if not broken.size:
            return doses
        if np.isin(broken, chosen).all():
            break
        chosen = np.union1d(chosen, np.r_[broken, limits.sparse])
    if limits.bounds.size:
        _refuse_if_impossible(room, limits)
    raise SolverError(
        "The optimiser's loading fails the optimality conditions. "
        "Try another number of design.shells, or slightly looser limits."
    )


def _refuse_if_impossible(room: Floats, limits: Limits) -> None:
    chosen = limits.sparse
    while True:
        closest = least_excess(room, limits.rows[chosen], limits.bounds[chosen])
        excess = limits.excess(closest)
        worst = excess[chosen].max()
        worse = _peaks_above(excess, worst + 1e-4 * abs(worst) + TOLERANCE)
        if not worse.size:
            break
        chosen = np.union1d(chosen, worse)
    if excess.max() > 0:
        remedy = "Relax the specification, or change the device's size or gel."
        if room.min() < 1:
            remedy += " A lower drug.volume_fraction leaves the loading more freedom."
        raise limits.refusal(closest, "No loading", remedy)


def _peaks_above(excess: Floats, level: float) -> np.ndarray:
    """The rows at and around each local peak above the level."""
    padded = np.r_[-np.inf, excess, -np.inf]
    peaks = np.flatnonzero((excess > level) & (excess >= padded[:-2]) & (excess >= padded[2:]))
    return np.unique(np.clip(peaks[:, None] + [-8, -3, -1, 0, 1, 3, 8], 0, excess.size - 1))
