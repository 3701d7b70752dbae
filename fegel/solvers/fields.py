"""The inside of a device at chosen times, for pictures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fegel.arrays import Floats
from fegel.geometry.domain import Shells
from fegel.laws.materials import Schedule
from fegel.records.basis import require_within
from fegel.records.fields import Fields
from fegel.runtime.cache import Cache
from fegel.runtime.resources import Resources
from fegel.solvers.backend.meshing import mirror_normals
from fegel.solvers.drug.course import Course
from fegel.solvers.gel.history import SwellingHistory
from fegel.solvers.gel.memory import Memory
from fegel.solvers.gel.nodes import Probe


@dataclass(frozen=True, eq=False)
class Interior:
    """Call it with times for the `Fields` of one loading. It computes on the calling rank alone."""

    history: SwellingHistory
    shells: Shells
    schedule: Schedule
    doses: Floats
    """Each shell's dose fraction."""
    releasable: float
    resolution: float
    depth: float
    time_unit: float
    """The solvers', in that of the times asked for."""
    horizon: float
    cache: Cache

    def __call__(self, times: ArrayLike) -> Fields:
        times = np.array(times, dtype=float, ndmin=1)
        require_within(times, self.horizon)
        history, shells, grid = self.history, self.shells, self.shells.grid
        kinematics, solver_times = history.domain.kinematics, times / self.time_unit
        probe = Probe.at(history.nodes, grid.points)
        states = [history.state_at(time) for time in solver_times]
        J = 1 + np.maximum([probe.scalar(state.water) for state in states], 0)
        initial_swelling = history.gel.initial_swelling if history.gel else 1.0
        initial_stretch = initial_swelling ** (1 / 3)
        positions = grid.points + [probe.displacement(state.displacement) for state in states]

        mass = shells.content.sum(axis=1)
        loading = shells.content @ (self.doses / shells.volumes) / mass
        with self.cache.lock:
            mobile = self._concentrations(solver_times)
        nominal = self.releasable * mass.sum() * mobile + (1 - self.releasable) * loading
        lateral = np.array([(1 + state.uniform_strain[0]) / initial_stretch for state in states])
        normals = mirror_normals(grid)
        return Fields(
            symmetry=kinematics.name,
            points=self.depth * grid.points,
            cells=grid.cells.copy(),
            # A shape's own axis or centre is implied by its symmetry.
            mirror_normals=normals[(grid.dimension == 3) | (np.abs(normals[:, 0]) < 0.5)],
            loading=loading,
            times=times,
            displacement=self.depth * (positions / initial_stretch - grid.points),
            lateral_stretch=lateral if kinematics.uniform_axes else np.ones(len(times)),
            water=1 - 1 / J,
            stress=self._stresses(probe, solver_times, J),
            drug=np.maximum(nominal, 0) * initial_swelling / J,
        )

    def _concentrations(self, times: Floats) -> Floats:
        """(times, points) for a unit dose, linear in time between steps."""
        found = np.zeros((len(times), len(self.shells.grid.points)))
        before, earlier, last = 0.0, found[0].copy(), times.max(initial=0)
        problem = self.history, self.shells, self.schedule, self.doses[:, None], last or 1.0
        for diffusion in Course(*problem, self.resolution, Resources(cache=self.cache), self.doses):
            now = diffusion.concentrations[:, 0]
            ahead = times >= before
            share = (
                np.interp(times[ahead], [before, diffusion.time], [0, 1]) if diffusion.time else 1
            )
            found[ahead] = earlier + np.reshape(share, (-1, 1)) * (now - earlier)
            before, earlier = diffusion.time, now
            if before >= last:
                break
        return found

    def _stresses(self, probe: Probe, times: Floats, J: Floats) -> Floats:
        """(times, points, 3, 3): the Cauchy stress."""
        history, gel = self.history, self.history.gel
        stresses = np.zeros((*J.shape, 3, 3))
        if gel is None:
            return stresses
        for stress, time, swelling in zip(stresses, times, J, strict=True):
            state = history.state_at(time)
            F = probe.deformation(state, history.domain.kinematics)
            F = _with_volume(F, swelling) if history.domain.grid.dimension == 3 else F
            I1 = np.square(F).sum(axis=(1, 2), keepdims=True)
            intact = gel.intact(min(time, self.schedule.lifetime))
            stress += intact * gel.network.stress(F, np.linalg.pinv(F).mT, I1) @ F.mT
        stresses += _remembered_stresses(history, probe, times)
        pressures = np.array([probe.scalar(history.state_at(time).pressure) for time in times])
        return stresses / J[..., None, None] - pressures[..., None, None] * np.eye(3)


def _with_volume(F: Floats, J: Floats) -> Floats:
    """F, with its greatest stretch set so that det F = J.

    That is the stretch across a 3D grid's thin layers, each of which knows only its own mean.
    """
    left, stretches, right = np.linalg.svd(F)
    stretches[:, 0] = J / stretches[:, 1:].prod(axis=1)
    return left * stretches[:, None] @ right


def _remembered_stresses(history: SwellingHistory, probe: Probe, times: Floats) -> Floats | float:
    """The branches' Kirchhoff stress, from taking their memories through the history again."""
    assert history.gel is not None
    total: Floats | float = 0.0
    for branch in history.gel.branches:
        memory = Memory(branch, probe, history.domain.kinematics, history.state_at(0.0))
        stresses = []
        for stage in history.stages:
            at_steps = [memory.kirchhoff_stress]
            for step in range(1, len(stage.times)):
                weights = stage.clock.rate_weights(stage.times[:step], stage.times[step])
                memory.advance(history.nodes.split(stage.states[step]), weights)
                at_steps.append(memory.kirchhoff_stress)
            stresses.append(np.array(at_steps))
        total = total + history.interpolated(stresses, times)
    return total
