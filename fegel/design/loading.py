"""From a basis and a goal to the best loading."""

from dataclasses import dataclass

import numpy as np

from fegel.arrays import Floats
from fegel.basis import ReleaseBasis
from fegel.design.goal import Goal
from fegel.design.limits import Limits
from fegel.design.objective import Score, score, squares_to_minimise
from fegel.design.shells import best_doses, room_for


@dataclass(frozen=True)
class Rung:
    """The best recipe with at most this many layers."""

    layers: int
    mismatch: float
    minimised: float
    """The mismatch or the RMS gap in cumulative release; with manufacturing errors, its mean."""


@dataclass(frozen=True, eq=False)
class Design:
    """A loading, with an entry for each shell, zone or layer, innermost first."""

    edges: Floats | None
    zones: tuple[str, ...] | None
    dose_fraction: Floats
    volume_fraction: Floats
    mixture: Floats
    """The dose fraction in each column of the basis that gives the same release."""
    score: Score
    ladder: tuple[Rung, ...] = ()
    """For a recipe: from one layer to one more than was asked for, where the limits can be met."""
    notes: tuple[str, ...] = ()

    @property
    def concentration(self) -> Floats:
        """Relative to a uniform loading."""
        return self.dose_fraction / np.where(self.dose_fraction > 0, self.volume_fraction, 1.0)


def best_loading(basis: ReleaseBasis, goal: Goal) -> Design:
    """The loading whose release is closest to the target, within the goal's limits."""
    squares, limits = squares_to_minimise(basis, goal), Limits.of(basis, goal)
    doses = best_doses(squares, room_for(basis.volumes, goal.cap), limits)
    result = score(basis, doses, goal.target, goal.horizon)
    return Design(basis.edges, basis.zones, doses, basis.volumes, doses, result)
