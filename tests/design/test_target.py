import numpy as np
import pytest

from fegel.design import Goal, ManufacturingError, Target, Window
from fegel.errors import InputError


def test_constant_target_waits_for_its_delay():
    target = Target.constant(8, delay=2)
    assert target.span == 10
    assert target.at([0, 2, 6, 10, 99]) == pytest.approx([0, 0, 0.5, 1, 1])
    assert target.rate_at([1, 2, 9, 10]) == pytest.approx([0, 1 / 8, 1 / 8, 0])


def test_overlapping_pulses_add_and_shares_are_rescaled():
    target = Target.pulses(starts=[1, 0], widths=[3, 2], shares=[30, 10])
    assert list(target.breaks) == [0, 1, 2, 4]
    assert target.rate_at([0.5, 1.5, 3]) == pytest.approx([0.125, 0.375, 0.25])


def test_table_is_sorted_starts_from_nothing_and_keeps_its_last_value():
    target = Target.table([4, 2, 2], [0.8, 0.6, 0.6])
    assert target.at([1, 3, 50]) == pytest.approx([0.3, 0.7, 0.8])


def test_release_at_time_zero_is_a_burst_within_the_opening():
    target = Target.table([0, 10], [0.2, 1])
    assert target.at([0, 1e-3, 5]) == pytest.approx([0, 0.2, 0.6], abs=1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Target.constant(0), "positive width"),
        (lambda: Target.pulses([0, 1], [1]), "one width"),
        (lambda: Target.pulses([0], [1], [0]), "not all 0"),
        (lambda: Target.table([1, 1, 2], [0.1, 0.2, 1]), "time 1 has two"),
        (lambda: Target.table([1, np.nan], [0.1, 1]), "finite"),
        (lambda: Target.table([1, 2], [0, 0]), "releases nothing"),
    ],
)
def test_meaningless_targets_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cap": 0.9}, "drug.volume_fraction"),
        ({"max_rate": 0}, "max_rate must be positive"),
        ({"windows": (Window(60, 0.5),)}, "60 h lies past the horizon"),
        ({"windows": (Window(2, 0.5, 0.4),)}, "min above its max"),
        ({"min_thickness": 0.1}, "min_thickness applies to a recipe"),
        ({"manufacturing_error": ManufacturingError(0.1)}, "manufacturing_error applies"),
        ({"layers": 13}, "from 1 to 12"),
        ({"layers": 4, "min_thickness": 0.3}, "120 % of the device's depth"),
    ],
)
def test_contradictory_goals_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Goal(Target.constant(12), 48, time_unit="h", **options)
