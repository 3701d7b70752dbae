"""Chooses the keys of `design.free` within their bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from fegel import progress
from fegel.arrays import Floats
from fegel.case import Case
from fegel.errors import FegelError, SolverError

SCAN_POINTS = 9
TOLERANCE = 2e-3
"""As a share of the range between the bounds."""


@dataclass(frozen=True)
class Choice:
    values: dict[str, float]
    """In SI."""
    warnings: tuple[str, ...]


def choose[T](
    case: Case, solve: Callable[[Case], T], mismatch: Callable[[T], float]
) -> tuple[Choice, T]:
    """A scan, since the mismatch can have several minima, and then a descent from the best."""
    size = len(case.design.free)
    with progress.task("Choosing " + ", ".join(case.design.free)) as report:
        search = _Search(case, solve, mismatch, lambda trials: report(trials / (20 * size**2)))
        if size == 1:
            _search_line(search)
        else:
            _search_box(search, size)
    if search.best is None:
        error = search.errors[0]
        raise type(error)(f"No value within design.free gives a design. The first failed: {error}")
    point, found = search.best
    warnings = _on_bounds(case, point)
    if failures := sum(isinstance(error, SolverError) for error in search.errors):
        warnings.append(f"The solver failed for {failures} of the values tried for design.free.")
    return Choice(_values(case, point), tuple(warnings)), found


class _Search[T]:
    """The mismatch on the unit box. It remembers the best that it has seen."""

    def __init__(
        self,
        case: Case,
        solve: Callable[[Case], T],
        mismatch: Callable[[T], float],
        report: Callable[[int], None],
    ) -> None:
        self._case, self._solve, self._mismatch, self._report = case, solve, mismatch, report
        self._seen: dict[bytes, float] = {}
        self.best: tuple[Floats, T] | None = None
        self.errors: list[FegelError] = []

    def __call__(self, point: Floats | float) -> float:
        point = np.clip(np.atleast_1d(point), 0.0, 1.0)
        if point.tobytes() not in self._seen:
            self._seen[point.tobytes()] = self._try(point)
            self._report(len(self._seen))
        return self._seen[point.tobytes()]

    def _try(self, point: Floats) -> float:
        try:
            found = self._solve(self._case.with_values(_values(self._case, point)))
        except FegelError as error:
            self.errors.append(error)
            return 1e6  # Finite, so that a descent can back away from it.
        if self.best is None or self._mismatch(found) < self._mismatch(self.best[1]):
            self.best = point, found
        return self._mismatch(found)


def _search_line[T](search: _Search[T]) -> None:
    scan = np.linspace(0, 1, SCAN_POINTS)
    nearest = int(np.argmin([search(point) for point in scan]))
    if search.best is None:
        return
    if nearest in (0, SCAN_POINTS - 1):
        just_inside = abs(scan[nearest] - 5 * TOLERANCE)
        if search(just_inside) >= search(scan[nearest]):
            return
    bracket = scan[max(nearest - 1, 0)], scan[min(nearest + 1, SCAN_POINTS - 1)]
    minimize_scalar(search, bounds=bracket, method="bounded", options={"xatol": TOLERANCE})


def _search_box[T](search: _Search[T], size: int) -> None:
    from scipy.stats.qmc import Halton

    for point in Halton(size, scramble=False).random(SCAN_POINTS * size + 1)[1:]:
        search(point)
    if search.best is None:
        return
    options = {"initial_tr_radius": 0.15, "final_tr_radius": TOLERANCE, "maxfev": 60 * size}
    minimize(search, search.best[0], method="COBYQA", bounds=[(0, 1)] * size, options=options)


def _values(case: Case, point: Floats) -> dict[str, float]:
    values = {}
    for share, (key, (low, high)) in zip(point, case.design.free.items(), strict=True):
        if case.key_info(key).log and low > 0:
            value = math.exp((1 - share) * math.log(low) + share * math.log(high))
        else:
            value = (1 - share) * low + share * high
        values[key] = low if share == 0 else high if share == 1 else float(f"{value:.6g}")
    return values


def _on_bounds(case: Case, point: Floats) -> list[str]:
    return [
        f"The best {key} lies on its {'upper' if share > 0.5 else 'lower'} bound, "
        f"{case.spell(key, bounds[int(share > 0.5)])}. A wider range in design.free may do better."
        for share, (key, bounds) in zip(point, case.design.free.items(), strict=True)
        if min(share, 1 - share) <= TOLERANCE
    ]
