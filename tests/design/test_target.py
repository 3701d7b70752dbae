import pytest

from fegel.design import Goal, Target, Window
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


def test_table_starts_from_nothing_and_keeps_its_last_value():
    target = Target.table([2, 4], [0.6, 0.8])
    assert target.at([1, 3, 50]) == pytest.approx([0.3, 0.7, 0.8])


def test_a_pulse_that_rounding_would_lose_is_refused():
    with pytest.raises(InputError, match="too short"):
        Target.pulses([1e12], [1e-9])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": (Window(60, 0.5),)}, "60 h lies past the horizon"),
        ({"layers": 4, "min_thickness": 0.3}, "120 % of the device's depth"),
    ],
)
def test_contradictory_goals_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Goal(Target.constant(12), 48, time_unit="h", **options)
