"""How a gel swelled."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from fegel.arrays import Floats
from fegel.geometry.domain import Domain
from fegel.laws.equilibrium import equilibrium_swelling
from fegel.laws.materials import Gel
from fegel.solvers.gel.clock import Clock
from fegel.solvers.gel.nodes import GelState, Nodes


@dataclass(frozen=True, eq=False)
class SwellingStage:
    """The gel's steps in one medium. After the last, it stays as it is until the next stage."""

    times: Floats
    """From the stage's start."""
    states: Floats
    """(times, nodes.state_size)."""
    power: float = 1.0
    """That of the `clock` by which the steps were taken."""

    @cached_property
    def clock(self) -> Clock:
        return Clock(float(self.times[0]), self.power)

    @cached_property
    def _times(self) -> list[float]:
        return self.times.tolist()

    def state_at(self, time: float) -> Floats:
        """Interpolated by the parabola that the time step itself used."""
        if time >= self.times[-1]:
            return self.states[-1]
        after = max(bisect_left(self._times, time), 1)
        steps = slice(max(after - 2, 0), after + 1)
        return self.clock.interpolation(self._times[steps], time) @ self.states[steps]

    def interpolated(self, values: Floats, times: Floats) -> Floats:
        """A quantity that is known at each step. Swelling starts as √t."""
        if len(self.times) == 1:
            return np.broadcast_to(values[0], times.shape + values.shape[1:])
        start, end = self.times[0], self.times[-1]
        curve = PchipInterpolator(np.sqrt(self.times - start), values)
        return curve(np.sqrt(np.clip(times, start, end) - start))


@dataclass(frozen=True, eq=False)
class SwellingHistory:
    domain: Domain
    gel: Gel | None
    """None for a matrix that keeps its size."""
    nodes: Nodes
    stages: tuple[SwellingStage, ...]
    at_rest: bool
    """The last state holds for ever."""
    restart: int = 0
    """How many attempts failed before one converged."""

    @property
    def times(self) -> Floats:
        return np.concatenate([stage.times for stage in self.stages])

    @property
    def states(self) -> Floats:
        return np.concatenate([stage.states for stage in self.stages])

    @property
    def volumes(self) -> Floats:
        """Volume over dry volume, at `times`."""
        return np.concatenate(self._volumes)

    @property
    def equilibrium(self) -> float:
        """The swelling of the fresh, relaxed gel in pure water."""
        return 1.0 if self.gel is None else equilibrium_swelling(self.gel, self.domain.held_axes)

    def reaches(self, time: float) -> bool:
        return self.at_rest or time <= self.stages[-1].times[-1]

    def stage_at(self, time: float) -> SwellingStage:
        """At a change of medium, the stage that ends there."""
        return self.stages[bisect_left(self._changes, time)]

    def state_at(self, time: float) -> GelState:
        return self.nodes.split(self.stage_at(time).state_at(time))

    def volume_at(self, times: ArrayLike) -> Floats:
        return self.interpolated(self._volumes, times)

    def extent_at(self, times: ArrayLike, what: str) -> Floats:
        """The "diameter" or the "thickness", as calipers would read it, over the dry one."""
        X, symmetry = self.nodes.coordinates, self.domain.kinematics.name
        sizes = np.ptp(X, axis=0)
        axis = int(sizes.argmax() if what == "diameter" else sizes.argmin())

        def extent(state: GelState) -> float:
            x = X + state.displacement
            match symmetry, what:
                case "slab", "diameter":
                    return 1 + state.uniform_strain[0]
                case "axisymmetric", "diameter":
                    return x[:, 0].max() / X[:, 0].max()
                case "axisymmetric", _:
                    return np.ptp(x[:, 1]) / sizes[1]
            return np.ptp(x[:, axis]) / sizes[axis]

        return self.interpolated(self.measured(extent), times)

    def measured(self, measure: Callable[[GelState], float]) -> list[Floats]:
        """For each stage, a quantity at each of its steps."""
        split = self.nodes.split
        return [np.array([measure(split(s)) for s in stage.states]) for stage in self.stages]

    def interpolated(self, values: Sequence[Floats], times: ArrayLike) -> Floats:
        """A quantity at any times, from its values at each stage's steps."""
        times = np.asarray(times, dtype=float)
        # A change of unit must not move a time that lies on a change of medium into the next.
        indices = np.searchsorted(self._changes, times * (1 - 1e-12))
        result = np.empty(times.shape + values[0].shape[1:])
        for index in np.unique(indices):
            within = indices == index
            result[within] = self.stages[index].interpolated(values[index], times[within])
        return result

    @cached_property
    def _changes(self) -> list[float]:
        return [stage.times[0] for stage in self.stages[1:]]

    @cached_property
    def _volumes(self) -> list[Floats]:
        shares = self.nodes.volume_shares(self.domain.kinematics)
        return [1 + stage.states[:, self.nodes.water] @ shares for stage in self.stages]
