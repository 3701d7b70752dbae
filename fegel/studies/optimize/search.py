"""Finds the least of a costly function on the unit box: a scan, and then a descent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count as count_from
from itertools import islice

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from fegel.arrays import Floats

type Function = Callable[[Floats], float]

NO_DESIGN = 1e6
"""The value where there is none. It is finite, so that a descent can back away from it."""


@dataclass(frozen=True)
class Choice:
    """The best values of `design.free`."""

    values: dict[str, float]
    """In SI."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Effort:
    """How hard a search tries."""

    scans: tuple[int, ...]
    """Points for each axis. A later scan runs only if those before it found no design."""
    trials: int
    """The most that a descent may take, for each axis."""
    tolerance: float
    """As a share of an axis."""


def scan_points(size: int, cheap: Sequence[int], count: int) -> list[Floats]:
    """Points spread over the box. Those that differ only along the `cheap` axes come together."""
    if size == 1:
        return list(np.linspace(0, 1, count)[:, None])
    costly = [axis for axis in range(size) if axis not in cheap]
    if not (cheap and costly):
        return list(_halton(size, count * size))
    each = (count + 1) // 2
    points = np.empty((each * len(costly), each * len(cheap), size))
    points[..., costly] = _halton(len(costly), len(points))[:, None]
    points[..., list(cheap)] = _halton(len(cheap), points.shape[1])
    return list(points.reshape(-1, size))


def descend(
    function: Function,
    start: Floats,
    axes: Sequence[int],
    cheap: Sequence[int],
    reach: float,
    effort: Effort,
) -> None:
    """Go downhill along these axes, first by steps of `reach`. `function` keeps what it sees.

    A device must above all be on time, so good ones lie along a narrow valley, across which a
    cheap axis such as the size runs. Each costly trial is therefore taken to the valley's floor.
    """
    inner = [axis for axis in axes if axis in cheap]
    outer = [axis for axis in axes if axis not in cheap]
    if not (inner and outer):
        _lowest(function, start, axes, reach, effort)
        return
    floors = [start]

    @cache
    def on_floor(*point: float) -> float:
        guess = np.array(point)
        nearest = min(reversed(floors), key=lambda floor: np.abs(floor - guess)[outer].sum())
        guess[inner] = nearest[inner]
        floors.append(_lowest(function, guess, inner, reach / 4, effort))
        return function(floors[-1])

    # The floor rises gently, so its lowest point need not be placed so finely.
    gentle = replace(effort, tolerance=min(5 * effort.tolerance, reach / 2))
    _lowest(lambda point: on_floor(*point), start, outer, reach, gentle)


def _lowest(
    function: Function, start: Floats, axes: Sequence[int], reach: float, effort: Effort
) -> Floats:
    """The lowest point that a descent along these axes meets."""
    seen = [(function(start), start)]

    def along(shares: Floats | float) -> float:
        point = start.copy()
        point[list(axes)] = np.clip(shares, 0.0, 1.0)
        seen.append((function(point), point))
        return seen[-1][0]

    shares = start[list(axes)]
    if len(axes) == 1:
        _descend_line(along, float(shares[0]), reach, effort)
    else:
        # COBYQA would move a start that is nearer to a bound than its first step, and lose it.
        room = np.minimum(shares, 1 - shares)
        options = {
            "initial_tr_radius": (first := min([reach, *room[room > effort.tolerance]])),
            "final_tr_radius": min(effort.tolerance, first),
            "maxfev": effort.trials * len(axes),
        }
        minimize(along, shares, method="COBYQA", bounds=[(0, 1)] * len(axes), options=options)
    return min(seen, key=lambda trial: trial[0])[1]


def _descend_line(
    function: Callable[[float], float], best: float, reach: float, effort: Effort
) -> None:
    ends = max(best - reach, 0.0), min(best + reach, 1.0)
    while function(lower := min(ends, key=function)) < function(best):
        beyond = min(max(lower + 2 * (lower - best), 0.0), 1.0)
        ends, best = (min(best, beyond), max(best, beyond)), lower
    inwards = min(5 * effort.tolerance, reach / 2)
    if best in (0, 1) and function(abs(best - inwards)) >= function(best):
        return
    if function(best) < NO_DESIGN:
        bracket = [_last_design(function, best, end, effort.tolerance) for end in ends]
        options = {"xatol": effort.tolerance, "maxiter": effort.trials}
        minimize_scalar(function, bounds=bracket, method="bounded", options=options)


def _last_design(
    function: Callable[[float], float], inside: float, end: float, tolerance: float
) -> float:
    """The point nearest to `end` that has a design, given one at `inside`."""
    if function(end) < NO_DESIGN:
        return end
    while abs(end - inside) > tolerance:
        middle = (inside + end) / 2
        inside, end = (middle, end) if function(middle) < NO_DESIGN else (inside, middle)
    return inside


def _halton(size: int, count: int) -> Floats:
    if size == 1:
        return (np.arange(count)[:, None] + 0.5) / count
    # SciPy has these points too, but its statistics take as long to import as fifty trials.
    primes = (n for n in count_from(2) if all(n % factor for factor in range(2, n)))
    bases = np.array(list(islice(primes, size)))
    places = bases ** np.arange(count.bit_length(), dtype=float)[:, None, None]
    digits = np.arange(1, count + 1)[:, None] // places % bases
    return (digits / (places * bases)).sum(axis=0)
