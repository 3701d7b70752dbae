import numpy as np
import pytest

import fegel

BEAD = fegel.Case.example("bead").replace({"design.shells": 50})


@pytest.mark.parametrize(
    ("key", "unit", "low", "high", "case"),
    [
        ("gel.shear_modulus", "Pa", 1e4, 1e6, BEAD.replace({"drug.volume_fraction": 0})),
        ("shape.radius", "m", 5e-4, 8e-3, BEAD),
    ],
)
def test_it_finds_the_minimum_of_a_fine_sweep(key, unit, low, high, case):
    values = np.geomspace(low, high, 31)
    table = fegel.sweep(case, {key: [f"{value} {unit}" for value in values]})
    result = fegel.optimize(
        case.replace({"design.free": {key: [f"{low} {unit}", f"{high} {unit}"]}})
    )
    least = table.mismatch.argmin()
    assert values[least - 1] < result.parameters[key].value < values[least + 1]
    assert result.mismatch <= table.mismatch[least] * (1 + 1e-4)
    assert result.case.value(key) == pytest.approx(result.parameters[key].value)
    assert not any("bound" in warning for warning in result.warnings)


def test_it_says_when_the_best_value_lies_on_a_bound():
    result = fegel.optimize(BEAD.replace({"design.free": {"shape.radius": ["0.5 mm", "1 mm"]}}))
    assert result.parameters["shape.radius"].value == pytest.approx(1e-3)
    assert any("upper bound, 1 mm" in warning for warning in result.warnings)


def test_two_keys_at_once():
    """Less drug is always easier to place, so the best size is that for the least drug."""
    size = {"shape.radius": ["0.5 mm", "8 mm"]}
    both = fegel.optimize(
        BEAD.replace({"design.free": size | {"drug.volume_fraction": [0.02, 0.1]}})
    )
    one = fegel.optimize(BEAD.replace({"design.free": size, "drug.volume_fraction": 0.02}))
    assert both.mismatch == pytest.approx(one.mismatch, rel=1e-3)
    assert any("drug.volume_fraction lies on its lower bound" in w for w in both.warnings)


@pytest.mark.parametrize("own", ["2 mm", "8 mm"])
def test_a_narrow_range_that_meets_the_limits_is_found(own):
    windows = [{"time": "2 h", "min": 0.15, "max": 0.2}, {"time": "12 h", "min": 0.85, "max": 0.9}]
    limited = BEAD.replace({"design.windows": windows})
    free = {"design.free": {"shape.radius": ["0.5 mm", "10 mm"]}, "shape.radius": own}
    assert fegel.optimize(limited.replace(free)).mismatch <= fegel.optimize(limited).mismatch


def test_where_no_value_works_it_says_why():
    with pytest.raises(fegel.InputError, match=r"None of the .* values tried(.|\n)*under 1 %"):
        fegel.optimize(BEAD.replace({"design.free": {"gel.chi": [2.9, 3]}, "gel.model": "instant"}))
