import re
from dataclasses import replace

import numpy as np
import pytest
from shell_series import series_basis

from fegel.design import Goal, Target, Window, best_loading, programme
from fegel.errors import InputError, SolverError

BASIS = series_basis(40, 0.02)
GOAL = Goal(Target.constant(12), 48, time_unit="h")


def peak_rate(design):
    starts = np.r_[np.linspace(0, 0.2, 500), np.linspace(0.2, 47, 10_000)]
    return np.max((BASIS.at(starts + 0.12) - BASIS.at(starts)) @ design.mixture) / 0.12


def refusal(**options):
    with pytest.raises(InputError) as caught:
        best_loading(BASIS, replace(GOAL, **options))
    return str(caught.value)


@pytest.mark.parametrize("layers", [None, 3])
def test_the_ceiling_holds_over_every_period_and_is_reached(layers):
    assert peak_rate(best_loading(BASIS, replace(GOAL, layers=layers))) > 0.102
    design = best_loading(BASIS, replace(GOAL, max_rate=0.1015, layers=layers))
    assert 0.9998 * 0.1015 < peak_rate(design) <= 0.1015


@pytest.mark.parametrize("layers", [None, 3])
def test_windows_bind_exactly(layers):
    windows = (Window(2, high=0.1), Window(8, low=0.68), Window(48, 0, 1))
    design = best_loading(BASIS, replace(GOAL, windows=windows, layers=layers))
    early, late = BASIS.at([2, 8]) @ design.mixture
    assert early <= 0.1 + 1e-8
    assert late >= 0.68 - 1e-8
    assert (early, late) == pytest.approx((0.1, 0.68), abs=1e-6)


def test_limits_that_do_not_bind_change_nothing():
    loose = replace(GOAL, max_rate=1, windows=(Window(6, 0.1, 0.9),))
    expected = best_loading(BASIS, GOAL).mixture
    assert best_loading(BASIS, loose).mixture == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("layers", [None, 2])
def test_an_impossible_window_is_named_with_its_shortfall(layers):
    slowest = 100 * BASIS.at(10)[0]
    message = refusal(windows=(Window(2, 0.1), Window(10, high=0.2)), layers=layers)
    assert f"at most 20 % by 10 h, and {slowest:.4g} % has left" in message
    assert f"{slowest - 20:.3g} % of the dose over" in message
    assert "2 h" not in message


def test_the_lowest_ceiling_that_a_refusal_names_is_the_true_one():
    message = refusal(max_rate=0.05)
    lowest = float(re.search(r"max_rate is 5 %/h, and the rate peaks at (\S+) %/h", message)[1])
    assert peak_rate(best_loading(BASIS, replace(GOAL, max_rate=lowest * 0.01002))) > 0.05
    assert "max_rate" in refusal(max_rate=lowest * 0.00998)


def test_limits_in_conflict_are_named_together():
    message = refusal(windows=(Window(2, low=0.6), Window(3, high=0.5), Window(20, low=0.5)))
    assert "together" in message
    assert "by 2 h" in message
    assert "by 3 h" in message
    assert "20 h" not in message


def test_a_cap_of_one_cannot_hide_a_broken_window():
    uniform = 100 * BASIS.at(2) @ BASIS.volumes
    assert f"{uniform:.4g} % has left" in refusal(cap=1, windows=(Window(2, high=0.2),))


def test_too_few_layers_for_a_window_says_how_many_would_do():
    message = refusal(layers=1, windows=(Window(2, high=0.2),))
    assert "at most 20 % by 2 h" in message
    assert "With design.layers = 2, one can" in message


def test_a_solver_that_runs_out_of_iterations_proves_nothing_impossible(monkeypatch):
    run = programme._run_clarabel
    monkeypatch.setattr(programme, "_run_clarabel", lambda *a: run(*a[:2], {"max_iter": 1}))
    with pytest.raises(SolverError, match="Could not tell"):
        best_loading(BASIS, replace(GOAL, max_rate=0.01))
