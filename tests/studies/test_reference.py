"""Every reference case at the default resolution, within the tolerances published beside it."""

import numpy as np
import pytest
from reference import ROWS, case_of, name

import fegel

REFERENCE_ERROR = 3e-4
PAPER = ROWS[2]


def dose_within(loading, position, shape):
    power = {"slab": 1, "cylinder": 2, "sphere": 3}[shape]
    inner, outer = loading.inner**power, loading.outer**power
    return loading.dose_fraction @ np.clip((position**power - inner) / (outer - inner), 0, 1)


def assert_estimated(estimate, error):
    """Within a factor of 3, wherever the reference is good enough to tell."""
    if (error := np.abs(error).max()) > REFERENCE_ERROR:
        assert error / 3 < estimate < 3 * error


@pytest.mark.parametrize(
    "row",
    [pytest.param(row, id=name(row), marks=[pytest.mark.mpi] * (row is PAPER)) for row in ROWS],
)
def test_reference_case(row):
    result = fegel.simulate(case_of(row))
    assert result.swelling == pytest.approx(row["swelling"], rel=0.003)
    assert result.released == pytest.approx(row["uniform_released"], abs=0.002)
    assert result.t50 == pytest.approx(row["uniform_t50"], rel=0.005)
    assert result.mass_balance_error < 1e-8
    assert_estimated(result.error_estimate["released"], result.released - row["uniform_released"])
    if "equilibrium_swelling" in row:
        assert result.equilibrium_swelling == pytest.approx(row["equilibrium_swelling"], rel=1e-4)

    for optimal in row["optimal"]:
        result = fegel.optimize(case_of(row, optimal))
        assert result.objective == pytest.approx(optimal["objective"], rel=0.005)
        assert result.released == pytest.approx(optimal["released"], abs=0.002)
        assert result.t95 == (optimal["t95"] and pytest.approx(optimal["t95"], rel=0.005))
        core = dose_within(result.loading, 0.3, row["shape"])
        assert core == pytest.approx(optimal["dose_within_R_0p3"], abs=0.02)
        assert result.mass_balance_error < 1e-8
        estimate = result.error_estimate
        assert_estimated(estimate["released"], result.released - optimal["released"])
        assert_estimated(estimate["objective"], result.objective / optimal["objective"] - 1)


@pytest.mark.parametrize("row", ROWS[::2], ids=name)
def test_the_estimate_holds_where_the_error_is_large(row):
    """The estimate is of the worst error along the curve, which six times do not show."""
    optimal = row["optimal"][0]
    coarse = fegel.optimize(case_of(row, optimal).replace({"numerics.resolution": 0.4}))
    assert_estimated(
        coarse.error_estimate["objective"], coarse.objective / optimal["objective"] - 1
    )

    fine = fegel.release_basis(case_of(row).replace({"numerics.resolution": 1.5}))
    truth = fine.at(coarse.release.time) @ coarse.loading.dose_fraction
    error = np.abs(coarse.release.released - truth).max()
    assert error > REFERENCE_ERROR
    assert_estimated(coarse.error_estimate["released"], error)


@pytest.mark.parametrize("chi", [0, 0.5, 3])
@pytest.mark.parametrize("stiffness", [1e-6, 1e-1])
def test_the_corners_of_the_range_converge(stiffness, chi):
    for diffusivity in (1e-7, 1):
        changes = {"gel.shear_modulus": stiffness, "gel.chi": chi, "drug.diffusivity": diffusivity}
        result = fegel.simulate(case_of(PAPER).replace(changes | {"output": None}))
        assert result.error_estimate["released"] < 0.002
        assert result.error_estimate["swelling"] < 0.003
        assert result.mass_balance_error < 1e-8
