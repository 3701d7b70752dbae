"""Variable-step BDF2 for the gel."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fegel.arrays import Floats
from fegel.solvers.gel.clock import POWER, Clock
from fegel.solvers.gel.form import Parameters
from fegel.solvers.gel.memory import Memory
from fegel.solvers.gel.newton import GelSolver

STEP_ERROR = {1: 2.5e-4, 2: 3e-3, 3: 8e-3}
"""By dimension: the gap between a step's forecast and its result, over the water taken up."""
NEWTON_ERROR = {1: 1e-4, 2: 1e-3, 3: 5e-3}
EARLY_UPTAKE = 0.2
"""Less water than this matters less, so the first moments get long strides."""
FASTEST_GROWTH = 1.6
MAX_FAILURES = 12

_log = logging.getLogger(__name__)


class Stalled(Exception):
    """Shorter steps did not bring Newton's method to converge."""

    def __init__(self, time: float) -> None:
        self.time = time


def march(
    solver: GelSolver,
    initial: Floats,
    parameters_at: Callable[[float], Parameters],
    first_step: float,
    water_scale: float,
    resolution: float,
    start: float = 0.0,
    end: float = math.inf,
    memories: Sequence[Memory] = (),
) -> Iterator[tuple[float, Floats]]:
    """Yield (time, state) after each step, the last exactly at `end`, and advance the memories.

    `water_scale` is the size of the change to expect in N.
    """
    nodes, dimension = solver.nodes, solver.nodes.grid.dimension
    # The gap is of third order in the step, so twice the resolution halves the steps.
    allowed_gap = STEP_ERROR[dimension] / resolution**3
    if memories:  # Their errors add up unseen, since they show in the water only later.
        allowed_gap /= 4
    newton_error = NEWTON_ERROR[dimension] / max(resolution, 1) ** 3
    initial_water = initial[nodes.water]
    water_scale = min(water_scale, 1.0)
    times, states = [start], [initial]
    step, failures = first_step / resolution, 0.0
    solver.jacobian.forget()
    clock = Clock(start, POWER[dimension])
    while times[-1] < end:
        left = end - times[-1]
        step = step if left > 2 * step else left / 2 if left > 1.1 * step else left
        time = end if step == left else times[-1] + step
        if time == times[-1]:
            raise Stalled(time)
        forecast = clock.interpolation(times, time) @ np.array(states)
        rate_weight, *past_weights = weights = clock.rate_weights(times, time)
        solver.recall([memory.recalled(weights) for memory in memories])
        _log.debug("Gel: step of %.3g to t = %.6g", step, time)
        state = solver.solve(
            # A forecast from before a failure is not to be trusted.
            guess=states[-1] if failures >= 2 else forecast,
            past=np.dot(past_weights, states[:-3:-1]),
            parameters=parameters_at(time)._replace(time=time, rate_weight=rate_weight),
            tolerances=newton_error * _sizes(solver, states[-1], water_scale),
        )
        if state is None or state[nodes.water].min() <= -1:
            failures += 1
            if failures > MAX_FAILURES:
                raise Stalled(times[-1])
            step /= 3
            continue
        failures = max(failures - 0.25, 0)
        times, states = [*times[-2:], time], [*states[-2:], state]
        for memory in memories:
            memory.advance(nodes.split(state), weights)
        yield time, state

        water = state[nodes.water]
        gap = float(solver.volume_shares @ np.abs(water - forecast[nodes.water]))
        uptake = solver.volume_shares @ np.abs(water - initial_water) + EARLY_UPTAKE * water_scale
        growth = float(allowed_gap * uptake / max(gap, 1e-300)) ** (1 / 3)
        step *= min(max(growth**0.7, 0.7), FASTEST_GROWTH ** (1 / max(resolution, 0.7)))


def _sizes(solver: GelSolver, state: Floats, water_scale: float) -> Floats:
    """What a change in each unknown is measured against."""
    sizes = 1 + np.abs(state)
    sizes[solver.nodes.water] += water_scale - 1
    sizes[solver.nodes.pressure] *= 10  # It follows from the rest, and acts only through 𝒢 p.
    return sizes
