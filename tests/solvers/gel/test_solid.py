"""In 3D one rough factorisation serves many steps. It must not show in the results."""

from dataclasses import replace

import numpy as np
import pytest
from meshing import ball_corner, box_corner, domain_of
from reference_laws import ROWS, case_of

from fegel.laws.materials import Gel
from fegel.solvers.backend import linear
from fegel.solvers.gel import jacobian, newton, prisms, stepping
from fegel.solvers.gel.clock import Clock
from fegel.solvers.gel.swelling import swell
from fegel.studies.setup.model import Model

GEL = Gel(7e-4, 0.5)
TIMES = [0.1, 1, 10]
CUBE = box_corner([1, 1, 1], 1)


def volumes(domain):
    history = swell(domain, GEL, TIMES[-1])
    assert history.restart == 0
    return history.volume_at(TIMES)


@pytest.fixture
def renewals(monkeypatch):
    """For each factorisation, whether it was kept in single precision."""
    renew, found = prisms.TiedFactor.renew, []
    monkeypatch.setattr(
        prisms.TiedFactor,
        "renew",
        lambda self, sizes: (renew(self, sizes), found.append(self.is_single)),
    )
    return found


def test_a_few_factorisations_give_what_plain_newton_does(tmp_path, monkeypatch, renewals):
    domain = domain_of(CUBE, tmp_path)
    domain = replace(domain, grid=replace(domain.grid, columns=domain.grid.columns[:0]))
    found = volumes(domain)
    assert 0 < len(renewals) <= 6
    assert set(renewals) == {linear.has_single_precision()}
    monkeypatch.setattr(newton, "CorrectedJacobian", jacobian.KeptJacobian)
    monkeypatch.setitem(jacobian.SLOW_CONTRACTION, 3, 0.1)
    monkeypatch.setitem(stepping.NEWTON_ERROR, 3, 1e-5)
    assert found == pytest.approx(volumes(domain), rel=5e-4)


def test_oblique_mirrors_get_double_precision(tmp_path, renewals):
    """Their penalty swamps the stiffness along them, in the same entries of the matrix."""
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    turned = volumes(domain_of(CUBE.moved(lambda X: X @ turn * np.linalg.det(turn)), tmp_path))
    assert not any(renewals)
    (tmp_path / "upright").mkdir()
    assert turned == pytest.approx(volumes(domain_of(CUBE, tmp_path / "upright")), rel=0.01)


def test_a_mumps_that_refuses_the_precision_is_noticed(monkeypatch):
    monkeypatch.setattr(linear, "LOW_PRECISION", "__fp16")
    assert not linear.has_single_precision.__wrapped__()


def test_steps_are_exact_for_a_parabola_in_the_root_of_time():
    clock, times = Clock(start=2.0, power=0.5), np.array([2.0, 2.3, 3.0, 6.0])
    values = 1 + 3 * np.sqrt(times - 2) - times
    assert clock.interpolation(times[:3], 6.0) @ values[:3] == pytest.approx(values[3])
    assert np.dot(clock.rate_weights(times[:3], 6.0), values[:0:-1]) == pytest.approx(3 / 4 - 1)


LAWS = [
    "coat",
    "binding and decay",
    "degrading",
    "trapped until it degrades",
    "relaxing",
    "glassy",
    "stomach, then intestine",
    "shrinking",
    "suspended",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_a_meshed_sphere_follows_each_law(name, tmp_path):
    row = ROWS[name]
    mesh = ball_corner(3, 0.125).moved(lambda X: row["case"]["shape.radius"] * X)
    model = Model(case_of(name, {"shape": mesh.shape(tmp_path, mirror=["cuts"])}))
    times = np.array(row["case"]["output.times"])
    released = model.curve(times[-1]).at(times)[:, 0]
    assert model.swelling_at(times) == pytest.approx(row["swelling"], rel=0.02)
    assert released == pytest.approx(row["released"], abs=0.007)
    assert model.history(times[-1]).restart == 0
