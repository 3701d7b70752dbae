"""The benchmarks' baseline solves the same problem as the reference does."""

import baseline
import numpy as np
import pytest
from reference import ROWS


def test_its_first_order_errors_extrapolate_to_the_reference():
    reference = next(row for row in ROWS if (row["G"], row["D"]) == (7e-4, 0.1))
    optimum = next(o for o in reference["optimal"] if (o["tau"], o["epsilon"]) == (12, 0))
    times = reference["times"][1:]

    def measures(step):
        solution = baseline.solve(baseline.Parameters(), step)
        uniform = solution.released @ (3 * baseline.VOLUMES)
        curves = (np.interp(times, solution.times, y) for y in (solution.swelling, uniform))
        return *curves, solution.objective

    pairs = zip(measures(0.02), measures(0.01), strict=True)
    swelling, released, objective = (2 * fine - coarse for coarse, fine in pairs)
    assert swelling == pytest.approx(reference["swelling"][1:], rel=0.005)
    assert released == pytest.approx(reference["uniform_released"][1:], abs=0.002)
    assert objective == pytest.approx(optimum["objective"], rel=0.005)


def test_its_jacobian_is_exact():
    """Otherwise Newton's method would be slow, and the comparison unfair."""
    parameters = baseline.Parameters(stiffness=0.05)
    inside = np.cumsum(baseline.VOLUMES * np.linspace(0.5, 4, baseline.CELLS))
    direction = inside * np.random.default_rng(0).normal(size=baseline.CELLS) * 1e-8
    _, lower, diagonal, upper = baseline._potential_jump(parameters, inside)
    ahead, behind = (baseline._potential_jump(parameters, inside + s * direction) for s in (1, -1))
    jacobian = np.diag(lower, -1) + np.diag(diagonal) + np.diag(upper, 1)
    assert jacobian @ direction == pytest.approx((ahead[0] - behind[0]) / 2, rel=1e-5, abs=1e-13)
