"""Steps the drug in time, for many loadings at once.

The scheme is the two-stage, L-stable SDIRK method of second order. Both stages solve with the
same matrix and, having no memory, it takes a change of step or of medium in its stride.
"""

import math

import numpy as np

from fegel.arrays import Floats
from fegel.physics.materials import Bath
from fegel.solvers.drug_system import DrugSystem

GAMMA = 1 - math.sqrt(0.5)
EMPTY = 1e-10
STILL = 1e-13
"""A loading is left as it is while a step would move less than this share of it."""


class Diffusion:
    """The concentrations that grow out of several loadings, each a unit dose in a column."""

    def __init__(self, system: DrugSystem, amounts: Floats, bath: Bath | None) -> None:
        self.system, self.bath = system, bath
        self.time = 0.0
        self.concentrations = np.asfortranarray(amounts[system.points] / system.mass[:, None])
        self._initially_at_surface = self._at_surface()
        self._through_surface = np.zeros(amounts.shape[1])
        self._withdrawn = np.zeros(amounts.shape[1])
        self._disturbed = True
        self._still = amounts.shape[1] if bath is None else 0
        """How many columns, from the first, lie where the gel is too dry for the drug to move."""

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
        system = self.system
        if self._disturbed or (self.bath is not None and not system.gel_at_rest):
            return False
        final = 0.0 if self.bath is None else self.concentrations[system.wet[0]]
        return bool((system.mass @ np.abs(self.concentrations - final)).max() < EMPTY)

    def advance(self, step: float) -> None:
        # A sink needs only the gel halfway through; a bath follows the gel's volume without lag.
        first, second = (0.5, 0.5) if self.bath is None else (GAMMA, 1.0)
        self.system.prepare(self.time + first * step, GAMMA * step)
        moving = self._moving(step)
        start = self.concentrations[:, moving]
        if start.size:
            middle = self._stage(start)
            self._through_surface[moving] += (1 - GAMMA) * step * self.system.outflow(middle)
            middle *= (1 - GAMMA) / GAMMA
            start *= 1 - (1 - GAMMA) / GAMMA
            start += middle
            self.system.prepare(self.time + second * step, GAMMA * step)
            start[:] = self._stage(start)
            self._through_surface[moving] += GAMMA * step * self.system.outflow(start)
        self.time += step
        self._disturbed = False

    def withdraw(self, share: float) -> None:
        """Replace this share of the bath with fresh medium."""
        self._withdrawn += share * (self.released - self._withdrawn)
        self._disturbed = True

    def _moving(self, step: float) -> slice:
        if self._still:
            moved = step * self.system.conductance @ self.concentrations[:, : self._still]
            self._still = int(np.argmax(np.append(moved, 1) > STILL))
        return slice(self._still, None)

    def _stage(self, start: Floats) -> Floats:
        system = self.system
        into_sink = system.solve(start, at_surface=0.0)
        if self.bath is None:
            return into_sink
        # Add the response to the one bath concentration that conserves the drug.
        surface = self.bath.partition * system.swelling[system.wet, None]
        response = system.solve(np.zeros((len(start), 1)), surface)
        capacity = self.bath.volume * system.mass.sum() + system.mass @ response
        return into_sink + response * (1 - self._withdrawn - system.mass @ into_sink) / capacity

    def _at_surface(self) -> Floats:
        return self.system.mass[self.system.wet] @ self.concentrations[self.system.wet]
