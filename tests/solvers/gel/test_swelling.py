import numpy as np
import pytest

import fegel
from fegel.geometry.grids.line import line_domain
from fegel.geometry.kinematics import CYLINDER, SLAB, SPHERE
from fegel.laws.equilibrium import equilibrium_swelling
from fegel.laws.materials import Gel
from fegel.solvers.gel import swelling
from fegel.solvers.gel.newton import GelSolver
from fegel.solvers.gel.swelling import swell
from fegel.solvers.gel.uniform import at_rest

GEL = Gel(7e-4, 0.5)


def domain(kinematics=SPHERE, held=False, resolution=0.5):
    return line_domain(kinematics, 1.0, None, held, resolution)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("kinematics", [CYLINDER, SLAB], ids=lambda kinematics: kinematics.name)
def test_a_partly_swollen_gel_ends_in_the_uniform_equilibrium(kinematics, held):
    gel = Gel(7e-3, 0.4, initial_swelling=1.5)
    history = swell(domain(kinematics, held), gel, resolution=0.5)
    assert history.at_rest
    assert history.volumes[0] == pytest.approx(1.5)
    assert history.states[-1] == pytest.approx(at_rest(history.domain, gel).states[0], abs=1e-4)


def test_it_starts_exactly_dry_and_stops_at_rest():
    history = swell(domain(), GEL, until=1e12, resolution=0.5)
    assert not history.states[0].any()
    assert history.times[-1] < 1e4
    # The last state's water is set to the equilibrium's, but its size is as it was solved.
    radius = 1 + history.state_at(1e12).displacement.max()
    assert radius**3 == pytest.approx(equilibrium_swelling(GEL), rel=3e-5)


def test_a_weak_uptake_follows_the_linear_series():
    """A stiff slab in a poor solvent takes up water as Fick's law says."""
    history = swell(domain(SLAB, True, 1), Gel(1e-3, 8.0))
    times, k = np.array([0.01, 0.1, 0.5]), (np.arange(200) + 0.5) * np.pi
    uptake = (history.volume_at(times) - 1) / (history.equilibrium - 1)
    assert uptake == pytest.approx(1 - np.exp(-np.outer(times, k**2)) @ (2 / k**2), abs=2e-3)


def test_a_gel_that_enters_at_equilibrium_is_not_solved():
    gel = Gel(7e-4, 0.5, initial_swelling=equilibrium_swelling(GEL))
    assert len(swell(domain(), gel).times) == 1


def fail_when(monkeypatch, condition):
    solve = GelSolver.solve

    def failing(self, guess, past, parameters, tolerances):
        return None if condition(parameters) else solve(self, guess, past, parameters, tolerances)

    monkeypatch.setattr(GelSolver, "solve", failing)


def test_a_failed_step_is_retried_shorter(monkeypatch):
    plain = swell(domain(), GEL, 2, 0.5)
    failures = iter([True, True])
    fail_when(monkeypatch, lambda parameters: parameters.time > 0.3 and next(failures, False))
    retried = swell(domain(), GEL, 2, 0.5)
    assert len(retried.times) > len(plain.times)
    assert retried.volume_at(1.0) == pytest.approx(plain.volume_at(1.0), rel=2e-3)


def test_a_stall_restarts_with_a_longer_ramp(monkeypatch):
    ramp = swelling.ramp_time(domain())
    fail_when(monkeypatch, lambda now: now.bath_activity > 0.9 and now.time < 2 * ramp)
    history = swell(domain(), GEL, 2, 0.5)
    assert history.restart == 1
    assert history.volume_at(1.0) == pytest.approx(3.8531, rel=0.005)


def test_a_solver_that_fails_says_when_and_what_to_try(monkeypatch, afresh):
    fail_when(monkeypatch, lambda parameters: parameters.time > 0.9)  # 1 h, for this bead
    with pytest.raises(fegel.SolverError, match=r"past t = 1 h(.|\n)*numerics.resolution = 2"):
        fegel.simulate(fegel.Case.example("bead"))


def test_ctrl_c_inside_newtons_method_leaves_the_next_run_sound(monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(GelSolver, "_judge", interrupt)
    with pytest.raises(KeyboardInterrupt):
        swell(domain(), GEL, 2, 0.5)
    assert swell(domain(), GEL, 2, 0.5).volume_at(1.0) == pytest.approx(3.8531, rel=0.005)
