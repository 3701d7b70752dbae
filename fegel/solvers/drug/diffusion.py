"""Steps the drug in time, for many loadings at once.

The scheme is the two-stage, L-stable SDIRK method of second order. Both of its implicit steps have
the same matrix and, having no memory, it takes a change of step or of medium in its stride.
"""

import copy
import math

import numpy as np
from scipy.linalg import qr, solve_triangular

from fegel.arrays import Floats
from fegel.laws.reactions import Decay, Pool, Solubility
from fegel.solvers.drug.implicit import ImplicitStep
from fegel.solvers.drug.system import DrugSystem

GAMMA = 1 - math.sqrt(0.5)
EMPTY = 1e-10
ROUNDING = 2e-14
"""The share of a dose that may be neglected, as by the two savings below."""
WORTH_MERGING = 10_000
"""Concentrations. Fewer are solved for sooner than they are merged."""


class Diffusion:
    """The concentrations that grow out of several loadings, each a unit dose.

    Every dose is accounted for as inside, released or decayed. Into a sink, two kinds of loading
    need no solving. Those deep in a dry gel are still. And as diffusion smooths the rest, most
    become mixtures of the others, which alone are followed.
    """

    def __init__(self, system: DrugSystem, amounts: Floats, bath_volume: float | None) -> None:
        drug, loadings = system.drug, amounts.shape[1]
        self.system, self.bath_volume = system, bath_volume
        self.time = 0.0
        self.decayed = np.zeros(loadings)
        shares = [pool.first_share for pool in drug.terms_of(Pool)]
        concentrations = amounts / system.mass[:, None]
        fields = [share * concentrations for share in (1 - sum(shares), *shares)]
        self._followed = np.asfortranarray(np.concatenate(fields))
        self._mass = np.tile(system.mass, len(fields))
        self._mixtures = np.eye(loadings)
        """(followed, loadings)."""
        self._columns_mix = bath_volume is None and not drug.terms_of(Solubility)
        self._reacts = bool(shares or drug.terms_of(Decay))
        self._still = loadings if self._columns_mix and not self._reacts else 0
        """How many, from the first, have yet to move."""
        self._outflow, self._withdrawn = np.zeros((2, loadings))
        self._disturbed = True

    @property
    def concentrations(self) -> Floats:
        """(points, loadings): of the drug in all its forms."""
        fields = self._followed @ self._mixtures
        return fields.reshape(-1, len(self.system.mass), fields.shape[1]).sum(axis=0)

    @property
    def released(self) -> Floats:
        """What is neither inside nor decayed: exactly 0, where that is only rounding."""
        return np.where(np.abs(self._outflow) < ROUNDING, 0.0, self._missing)

    @property
    def _missing(self) -> Floats:
        return 1 - self._mass @ self._followed @ self._mixtures - self.decayed

    @property
    def imbalance(self) -> float:
        """The largest gap between that, and the time integral of the flux through the surface."""
        return float(np.abs(self._missing - self._outflow).max())

    @property
    def settled(self) -> bool:
        """Nothing more will happen in this medium."""
        system = self.system
        if self._disturbed:
            return False
        final = 0.0
        if self.bath_volume is not None:
            if not system.is_steady or self._reacts or system.drug.permeability < math.inf:
                return False
            final = self._followed[system.wet[0]]
        return bool((self._mass @ np.abs(self._followed - final)).max() < EMPTY)

    def advance(self, step: float, frozen: bool = False) -> None:
        """`frozen` holds the gel and the laws as they are at time 0."""
        # A sink needs only the gel halfway through. A bath, or a solid, follows its volume at once.
        fractions = (0.5, 0.5) if self._columns_mix else (GAMMA, 1.0)
        times = [0.0 if frozen else self.time + fraction * step for fraction in fractions]
        implicit = self._implicit_step(times[0], step)
        self._wake(step, implicit)
        moving, mixtures = self._followed[:, self._still :], self._mixtures[self._still :]
        if moving.size:
            in_bath = (self._outflow - self._withdrawn)[: moving.shape[1]]
            first = implicit.take(moving, in_bath)
            ahead = (1 - GAMMA) / GAMMA
            moving *= 1 - ahead
            moving += np.multiply(ahead, first.fields, out=first.fields)
            if times[1] != times[0]:
                implicit = self._implicit_step(times[1], step)
            second = implicit.take(moving, in_bath + ahead * first.outflow)
            moving[:] = second.fields
            self._outflow = self._outflow + (ahead * first.outflow + second.outflow) @ mixtures
            if implicit.loss:
                self.decayed = self.decayed + (ahead * first.decayed + second.decayed) @ mixtures
        self.time += 0.0 if frozen else step
        self._disturbed = frozen  # Leaving the shelf, it meets a bath that it is not at rest with.

    def after(self, step: float) -> "Diffusion":
        """A copy that has taken the step, to try it."""
        trial = copy.copy(self)
        trial._followed = self._followed.copy("F")
        trial.advance(step)
        return trial

    def withdraw(self, share: float) -> None:
        """Replace this share of the bath with fresh medium."""
        self._withdrawn = self._withdrawn + share * (self._outflow - self._withdrawn)
        self._disturbed = True

    def spill(self, share: float) -> None:
        """Let this share of all that is inside out, as the network falls apart."""
        self._outflow = self._outflow + share * self._mass @ self._followed @ self._mixtures
        self._followed *= 1 - share

    def merge(self) -> None:
        """Stop following what has become a mixture of the rest, as a pivoted QR reveals."""
        still, moving = self._still, self._followed[:, self._still :]
        if not self._columns_mix or moving.shape[1] < 3 or moving.size < WORTH_MERGING:
            return
        amounts = self._mass[:, None] * moving
        _, R, order = qr(amounts, overwrite_a=True, mode="raw", pivoting=True)
        rank = max(np.count_nonzero(np.abs(R.diagonal()) > ROUNDING), 1)
        kept, dropped = still + order[:rank], still + order[rank:]
        parts = solve_triangular(R[:rank, :rank], R[:rank, rank:], check_finite=False)
        self._mixtures[kept] += parts @ self._mixtures[dropped]
        kept = np.concatenate([np.arange(still), kept])
        self._followed = np.asfortranarray(self._followed[:, kept])
        self._mixtures = self._mixtures[kept]

    def _implicit_step(self, time: float, step: float) -> ImplicitStep:
        self.system.set_time(time)
        return ImplicitStep(self.system, GAMMA * step, self.bath_volume)

    def _wake(self, step: float, implicit: ImplicitStep) -> None:
        if self._still:
            system = self.system
            leaving = step * system.conductance + implicit.diagonal - implicit.capacity
            leaving[system.wet] += implicit.is_open * system.mass[system.wet]
            moved = leaving @ self._followed[:, : self._still]
            self._still = next(iter((moved > ROUNDING).nonzero()[0].tolist()), self._still)
