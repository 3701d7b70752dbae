"""The four ways to describe one gel."""

import math

import pytest

from fegel.case import Case
from fegel.errors import InputError

BEAD = Case.example("bead")


@pytest.mark.parametrize("modulus", ["shear_modulus", "swollen_shear_modulus"])
@pytest.mark.parametrize("affinity", ["chi", "equilibrium_swelling"])
def test_any_two_measurements_give_the_same_gel(modulus, affinity):
    stretch = 3.38995  # The published free swelling at 𝒢 = 1e-3 and χ = 0.1.
    dry_modulus = 1e-3 * 1.380649e-23 * 293 / 3e-29
    truth = {
        "shear_modulus": dry_modulus,
        "swollen_shear_modulus": dry_modulus / stretch,
        "chi": 0.1,
        "equilibrium_swelling": stretch**3,
    }
    case = BEAD.with_values({f"gel.{name}": truth[name] for name in (modulus, affinity)})
    assert case.gel_material().stiffness == pytest.approx(1e-3, rel=1e-5)
    for name, value in truth.items():
        assert case.value(f"gel.{name}") == pytest.approx(value, rel=1e-4)


def test_temperature_sets_the_stiffness():
    warm = BEAD.replace({"gel.temperature": "37 °C"})
    ratio = warm.gel_material().stiffness / BEAD.gel_material().stiffness
    assert ratio == pytest.approx(293 / 310.15)


def test_a_rounded_initial_swelling_is_the_equilibrium():
    swelling = BEAD.value("gel.equilibrium_swelling")
    rounded = BEAD.replace({"gel.initial_swelling": math.ceil(swelling * 100) / 100})
    assert rounded.gel_material().initial_swelling == swelling
    with pytest.raises(InputError, match=r"gel\.initial_swelling: .* above"):
        BEAD.replace({"gel.initial_swelling": swelling * 1.02})


def test_a_stiff_gel_cannot_swell_a_thousandfold():
    with pytest.raises(InputError, match="no gel this stiff"):
        BEAD.replace({"gel.equilibrium_swelling": 1000})
