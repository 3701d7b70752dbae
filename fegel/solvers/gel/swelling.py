"""Swells a gel from its initial state, through one medium after another."""

import logging
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fegel.arrays import Floats
from fegel.errors import SolverError
from fegel.geometry.domain import Domain
from fegel.laws.base import structure
from fegel.laws.equilibrium import bath_activity, equilibrium_swelling, uniform_activity
from fegel.laws.materials import Gel, Medium
from fegel.runtime.parallel import locally
from fegel.runtime.resources import Resources
from fegel.solvers.gel.clock import POWER
from fegel.solvers.gel.form import Parameters, gel_form
from fegel.solvers.gel.history import SwellingHistory, SwellingStage
from fegel.solvers.gel.memory import Memory
from fegel.solvers.gel.newton import GelSolver
from fegel.solvers.gel.stepping import Stalled, march
from fegel.solvers.gel.uniform import at_rest, initial_state, with_starts

AT_REST = {1: 1e-5, 2: 2e-4, 3: 5e-4}
"""By dimension: how near equilibrium the water content is everywhere when the solving stops."""
MAX_STEPS = 3000
LEAST_CELLS_A_RANK = 30
RESTARTS_1D = ((1, 1), (30, 1), (1000, 1))
RESTARTS = ((1, 1), (1, 3), (10, 3), (30, 10))
"""Each attempt's multiples of the ramp time and of the rotation penalty."""

_log = logging.getLogger(__name__)


class SwellingStalled(SolverError):
    """Every attempt failed; `time` is the furthest that one of them came."""

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time

    def __str__(self) -> str:
        return f"The gel's swelling did not converge past the dimensionless time {self.time:.3g}."


def swell(
    domain: Domain,
    gel: Gel,
    until: float = math.inf,
    resolution: float = 1.0,
    rotation_penalty: float = 1.0,
    media: Sequence[Medium] = (Medium(),),
    resources: Resources | None = None,
) -> SwellingHistory:
    """The history up to `until`, or to the end of all change. Its steps do not depend on `until`.

    Past the end of the last medium, the gel keeps its last state.
    """
    gain = equilibrium_swelling(gel) - gel.initial_swelling
    stays_in_water = all(medium.swelling is None for medium in media) and gel.half_life == math.inf
    if stays_in_water and gain <= AT_REST[1] * (gel.initial_swelling - 1):
        return at_rest(domain, gel)
    shared = resources or Resources()

    def solve_on(resources: Resources) -> SwellingHistory:
        furthest = 0.0
        attempts = RESTARTS_1D if domain.grid.dimension == 1 else RESTARTS
        with _solver(domain, gel, resources) as solver:
            solver.set_laws(gel)
            for restart, (ramp_factor, penalty_factor) in enumerate(attempts):
                ramp, penalty = ramp_factor * ramp_time(domain), penalty_factor * rotation_penalty
                attempt = _Attempt(solver, domain, gel, ramp, penalty, resolution)
                try:
                    with resources.task("Swelling the gel") as report:
                        stages, is_over = attempt.follow(media, until, report)
                    return SwellingHistory(domain, gel, solver.nodes, stages, is_over, restart)
                except Stalled as stalled:
                    _log.info("Gel: attempt %d stalled at t = %.6g", restart + 1, stalled.time)
                    furthest = max(furthest, stalled.time)
        raise SwellingStalled(furthest)

    cells = len(domain.grid.cells)
    if domain.grid.dimension > 1 and cells >= LEAST_CELLS_A_RANK * shared.comm.size:
        return solve_on(shared)
    return locally(shared.comm, lambda: solve_on(shared.alone()))  # Too small to share out.


def ramp_time(domain: Domain) -> float:
    """How long a change of bath takes: no less than the cells at the surface need to follow."""
    return 0.2 * domain.finest_cell


def schedule(
    gel: Gel,
    ramp: float,
    rotation_penalty: float,
    start: float = 0.0,
    before: float | None = None,
    medium: Medium = Medium(),  # noqa: B008 (a tuple)
) -> Callable[[float], Parameters]:
    """The form's parameters in a medium that the gel enters at `start`.

    The bath is ramped along the states of free swelling, from the swelling `before`.
    """
    first, last = before or gel.initial_swelling, medium.swelling or equilibrium_swelling(gel)
    dry = Gel(gel.stiffness, gel.chi, network=gel.network, mixing=gel.mixing)
    fixed = Parameters(
        gel.stiffness,
        gel.chi,
        gel.diffusivity_exponent,
        rotation_penalty=rotation_penalty * equilibrium_swelling(dry, held_axes=2),
        held_strain=gel.initial_swelling ** (1 / 3) - 1,
        bath_activity=bath_activity(gel, medium),
    )

    def parameters_at(time: float) -> Parameters:
        now = fixed._replace(intact=gel.intact(time))
        if time - start >= ramp:
            return now
        J = first * (last / first) ** (math.sin(math.pi / 2 * (time - start) / ramp) ** 2)
        return now._replace(bath_activity=uniform_activity(gel, J))

    return parameters_at


@dataclass
class _Attempt:
    """One try at the whole history, with a certain ramp and rotation penalty."""

    solver: GelSolver
    domain: Domain
    gel: Gel
    ramp: float
    rotation_penalty: float
    resolution: float

    def follow(
        self, media: Sequence[Medium], until: float, report: Callable[[float], None]
    ) -> tuple[tuple[SwellingStage, ...], bool]:
        """The stages up to `until`, and whether nothing changes after them."""
        solver, gel = self.solver, self.gel
        state, before = initial_state(solver.nodes, gel), gel.initial_swelling
        fields, kinematics = solver.nodes.split(state), self.domain.kinematics
        memories = [Memory(b, solver.quadrature_points, kinematics, fields) for b in gel.branches]
        stages: list[SwellingStage] = []
        power = POWER[self.domain.grid.dimension]
        for start, medium in with_starts(media):
            times, states = [start], [state]
            # Steps grow geometrically, and even slow gels are near rest after 1e4 time units.
            decades = math.log1p(10 * min(until - start, medium.end - start, 1e4) / self.ramp)
            for time, state in self._steps(start, states[0], before, medium, memories):
                times.append(time)
                states.append(state)
                done = min(math.log1p(10 * (time - start) / self.ramp) / decades, 1.0)
                report((len(stages) + done) / len(media))
                if time >= until and time > start + self.ramp:
                    stages.append(SwellingStage(np.array(times), np.array(states), power))
                    return tuple(stages), False
                if len(times) > MAX_STEPS * max(self.resolution, 1):
                    raise Stalled(time)
            stages.append(SwellingStage(np.array(times), np.array(states), power))
            before = medium.swelling or equilibrium_swelling(gel)
            if until <= medium.end and len(stages) < len(media):
                # The next stage's start is known, and shows how long this one's last state holds.
                return (*stages, SwellingStage(np.array([medium.end]), state[None])), False
        return tuple(stages), True

    def _steps(
        self, start: float, state: Floats, before: float, medium: Medium, memories: list[Memory]
    ) -> Iterator[tuple[float, Floats]]:
        """The steps in one medium, up to its end or until no law has anything left to do."""
        solver, gel = self.solver, self.gel
        ramp = max(self.ramp, 1e-7 * start)  # Shorter steps would be lost in the time's rounding.
        parameters = schedule(gel, ramp, self.rotation_penalty, start, before, medium)
        final_water = (
            equilibrium_swelling(gel, self.domain.held_axes, bath_activity(gel, medium)) - 1
        )
        within = AT_REST[self.domain.grid.dimension]
        for time, new in march(
            solver,
            state,
            parameters,
            ramp / 10,
            final_water,
            self.resolution,
            start,
            medium.end,
            memories,
        ):
            water = new[solver.nodes.water]
            if (
                time > start + ramp
                and gel.half_life == math.inf
                and np.abs(water - final_water).max() < within * final_water
                and all(np.abs(m.kirchhoff_stress).max() < 100 * within for m in memories)
            ):
                water[:] = final_water  # Exactly, or a bath would never settle.
                yield time, new
                return
            yield time, new


class _LineSolver(NamedTuple):
    """What a 1D solver is kept under."""

    domain: Domain
    laws: Hashable


@contextmanager
def _solver(domain: Domain, gel: Gel, resources: Resources) -> Iterator[GelSolver]:
    def build() -> GelSolver:
        return GelSolver(gel_form(domain, gel), domain, resources.comm)

    if domain.grid.dimension > 1:
        with closing(build()) as solver:
            yield solver
        return
    # In 1D, setting up costs as much as solving.
    key = _LineSolver(domain, structure(gel.laws))
    try:
        yield resources.cache.get(key, build)
    except BaseException:
        resources.cache.discard(key)  # An interrupted SNES leaves its vectors locked.
        raise
