"""What must hold for any valid case."""

from random import Random

import numpy as np
import pytest
from random_cases import LINES, log_uniform, random_case

import fegel
from fegel.design import Target, score

BOLTZMANN = 1.380649e-23


def case_for(seed, kinds=LINES):
    changes = {"design.shells": 40, "numerics.resolution": 0.8}
    return random_case(Random(seed), kinds, releasing=True).replace(changes)


@pytest.mark.parametrize("seed", range(12))
def test_release_is_monotone_and_bounded_and_the_dose_is_conserved(seed):
    basis = fegel.release_basis(random_case(Random(seed)).replace({"design.shells": 40}))
    released = basis.at(np.geomspace(basis.times[1] / 10, basis.times[-1], 2000))
    assert np.all(np.maximum.accumulate(released) - released < 1e-6)
    assert np.all((released > -1e-6) & (released < 1 + 1e-6))
    assert basis.mass_balance_error < 1e-8


@pytest.mark.parametrize("seed", range(100, 108))
def test_no_feasible_loading_does_better_and_a_tighter_cap_never_helps(seed):
    case = case_for(seed).replace({"drug.volume_fraction": 0.04})
    best, basis = fegel.optimize(case), fegel.release_basis(case)
    assert best.loading.dose_fraction.sum() == pytest.approx(1, abs=1e-12)
    assert 0 <= best.loading.concentration.min() <= best.loading.concentration.max() <= 5 + 1e-9

    random, target = np.random.default_rng(seed), Target.constant(case.target.duration)
    for share in np.geomspace(1e-3, 1, 20):
        other = random.uniform(0.3, 1, 40) * basis.volumes
        mixed = (1 - share) * best.loading.dose_fraction + share * other / other.sum()
        assert score(basis, mixed, target, best.release.time[-1]).mismatch >= best.mismatch
    tighter = fegel.optimize(case.replace({"drug.volume_fraction": 0.12}))
    assert tighter.mismatch >= best.mismatch * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(200, 206))
def test_a_change_of_units_changes_nothing(seed, afresh):
    random = Random(seed)
    bare = case_for(seed, ("sphere",)).replace({"gel.initial_swelling": 1})
    radius, water = log_uniform(random, 1e-5, 1e-2), log_uniform(random, 1e-11, 1e-8)
    seconds, duration = radius**2 / water, bare.target.duration
    laboratory = fegel.Case.from_dict(
        {
            "shape": {"kind": "sphere", "radius": f"{radius * 1e6} µm"},
            "gel": {
                "model": bare.gel.model,
                "shear_modulus": f"{bare.gel.shear_modulus * BOLTZMANN * 310.15 / 3e-29 / 1e3} kPa",
                "temperature": "37 degC",
                "chi": bare.gel.chi,
                "diffusivity_exponent": bare.gel.diffusivity_exponent,
                "water_diffusivity": f"{water * 1e4} cm²/s",
            },
            "drug": bare.to_dict()["drug"]
            | {"diffusivity": f"{bare.drug.diffusivity * water} m^2/s"},
            "target": {"kind": "constant", "duration": f"{duration * seconds / 60} min"},
            "design": {"shells": 40},
            "numerics": {"resolution": 0.8},
            "output": {"times": [f"{duration * seconds / 3600} h"]},
        }
    )
    first = fegel.optimize(bare.replace({"output.times": [duration]}))
    afresh()
    second = fegel.optimize(laboratory)
    assert second.time_unit == "min"
    for key in ("objective", "mismatch", "released", "swelling", "equilibrium_swelling"):
        assert getattr(second, key) == pytest.approx(getattr(first, key), rel=1e-6)
    assert second.t50 == (first.t50 and pytest.approx(first.t50 * seconds / 60, rel=1e-6))
    assert second.loading.dose_fraction == pytest.approx(first.loading.dose_fraction, abs=1e-6)


@pytest.mark.parametrize("seed", range(300, 305))
def test_saved_files_reproduce_their_run(seed, tmp_path, afresh):
    result = fegel.optimize(case_for(seed))
    result.save(tmp_path, report=False)
    afresh()
    saved = fegel.load_case(tmp_path / "case.toml")
    loaded = saved.replace({"loading": {"kind": "file", "file": str(tmp_path / "loading.csv")}})
    for again in (fegel.optimize(saved), fegel.simulate(loaded)):
        assert again.released == pytest.approx(result.released, abs=1e-9)
        assert again.objective == pytest.approx(result.objective, rel=1e-6)
