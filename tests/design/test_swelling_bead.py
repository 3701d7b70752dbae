"""Designs for the paper's bead, against the figures of an independent solver."""

import numpy as np
import pytest

import fegel
from fegel.design import Goal, Target, best_loading

DOSE = 4 * np.pi / 3
BEAD = fegel.Case.example("paper")


@pytest.fixture(scope="module")
def basis():
    return fegel.release_basis(BEAD)


def test_the_optimum_is_a_core_and_a_few_packets(basis):
    design = best_loading(basis, Goal(Target.constant(12), 50))
    assert DOSE**2 * design.score.objective == pytest.approx(0.1814, rel=5e-3)
    assert design.dose_fraction[0] == pytest.approx(0.653, abs=0.01)
    assert np.count_nonzero(design.dose_fraction) < 20


@pytest.mark.parametrize(
    ("cap", "layers", "reference"),
    [(2, 2, 0.4347), (2, 3, 0.4058), (np.inf, 2, 0.2867), (np.inf, 3, 0.1897)],
)
def test_recipes_match_an_exhaustive_search_and_their_own_simulation(basis, cap, layers, reference):
    design = best_loading(basis, Goal(Target.constant(12), 50, cap=cap, layers=layers))
    objective = DOSE**2 * design.score.objective
    assert objective <= 1.01 * reference

    loading = {
        "loading.kind": "layers",
        "loading.edges": design.edges[1:-1].tolist(),
        "loading.concentrations": design.concentration.tolist(),
    }
    afresh = fegel.simulate(BEAD.replace(loading))
    assert afresh.objective == pytest.approx(objective, rel=1e-3)


def test_a_ceiling_that_binds_for_hours_on_end():
    """Its nearly parallel rows stall Clarabel's first attempt."""
    changes = {"drug.volume_fraction": 0, "target.duration": "2 h", "design.max_rate": "13 %/h"}
    release = fegel.optimize(fegel.Case.example("bead", changes)).release
    hourly = np.diff(np.interp([0, 1, 2], release.time, release.released))
    assert hourly == pytest.approx(0.13, rel=0.02)
    assert hourly.max() <= 0.13
