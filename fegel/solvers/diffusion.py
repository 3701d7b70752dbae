"""Steps the drug in time, for many loadings at once.

The scheme is the two-stage, L-stable SDIRK method of second order. Both stages solve with the
same matrix, and, having no memory, it takes a change of step or of medium in its stride.
"""

import math

import numpy as np

from fegel.arrays import Floats
from fegel.physics.materials import Bath
from fegel.solvers.drug_system import DrugSystem

GAMMA = 1 - math.sqrt(0.5)
EMPTY = 1e-10


class Diffusion:
    """The concentrations that grow out of several loadings, each a unit dose."""

    def __init__(self, system: DrugSystem, amounts: Floats, bath: Bath | None) -> None:
        self.system, self.bath = system, bath
        self.time = 0.0
        self._disturbed = True
        self.concentrations = np.asfortranarray(amounts[system.points] / system.mass[:, None])
        self._withdrawn = np.zeros(amounts.shape[1])
        self._through_surface = np.zeros(amounts.shape[1])
        self._initially_at_surface = self._at_surface()

    @property
    def released(self) -> Floats:
        """What the gel has lost."""
        return 1 - self.system.mass @ self.concentrations

    @property
    def imbalance(self) -> float:
        """The largest gap between that, and the time integral of the flux through the surface."""
        flowed = self._through_surface + self._initially_at_surface - self._at_surface()
        return float(np.abs(self.released - flowed).max())

    @property
    def settled(self) -> bool:
        """Nothing more will flow, unless the medium is changed."""
        if self._disturbed or (self.bath is not None and not self.system.gel_at_rest):
            return False
        relative = self.concentrations / self.system.swelling[:, None]
        return bool(
            (self.system.mass @ np.abs(relative - relative[self.system.wet[0]])).max() < EMPTY
        )

    def advance(self, step: float) -> None:
        # A sink needs only the gel halfway through; a bath follows the gel's volume without lag.
        first, second = (0.5, 0.5) if self.bath is None else (GAMMA, 1.0)
        start = self.concentrations
        middle = self._stage(start, first, step)
        self._through_surface += (1 - GAMMA) * step * self.system.outflow(middle)
        middle -= start
        middle *= (1 - GAMMA) / GAMMA
        middle += start
        self.concentrations = self._stage(middle, second, step)
        self._through_surface += GAMMA * step * self.system.outflow(self.concentrations)
        self.time += step
        self._disturbed = False

    def withdraw(self, share: float) -> None:
        """Replace this share of the bath with fresh medium."""
        self._withdrawn += share * (self.released - self._withdrawn)
        self._disturbed = True

    def _stage(self, start: Floats, fraction: float, step: float) -> Floats:
        system = self.system
        system.prepare(self.time + fraction * step, GAMMA * step)
        right_sides = system.mass[:, None] * start
        right_sides[system.wet] = 0
        into_sink = system.solve(right_sides)
        if self.bath is None:
            return into_sink
        # Add the response to the one bath concentration that conserves the drug.
        surface = np.zeros((len(start), 1))
        surface[system.wet, 0] = self.bath.partition * system.swelling[system.wet]
        response = system.solve(surface)
        capacity = self.bath.volume * system.mass.sum() + system.mass @ response
        return into_sink + response * (1 - self._withdrawn - system.mass @ into_sink) / capacity

    def _at_surface(self) -> Floats:
        return self.system.mass[self.system.wet] @ self.concentrations[self.system.wet]
