"""What a case holds, and what it refuses."""

import math
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from fegel.case import EXAMPLES, Case, load_case, reference
from fegel.errors import InputError

BEAD = Case.example("bead")
PAPER = Case.example("paper")
SLAB = {"shape.kind": "slab", "shape.thickness": "1 mm"}
LAYERS = {"loading.kind": "layers", "loading.concentrations": [1, 2, 3]}
PULSES = {"target.kind": "pulses", "target.starts": [0, "6 h"], "target.widths": "30 min"}


def test_the_bead_is_the_documented_one():
    assert tomllib.loads(EXAMPLES["bead"].read_text(encoding="utf-8")) == {
        "shape": {"kind": "sphere", "radius": "2 mm"},
        "gel": {"shear_modulus": "100 kPa", "chi": 0.5, "water_diffusivity": "1e-9 m^2/s"},
        "drug": {"diffusivity": "1e-10 m^2/s", "volume_fraction": 0.05},
        "target": {"kind": "constant", "duration": "12 h"},
    }
    assert (BEAD.shape.radius, BEAD.gel.shear_modulus, BEAD.target.duration) == (2e-3, 1e5, 43200)
    assert (BEAD.drug.cap, PAPER.drug.cap) == (4, None)


def test_shells_default_by_shape():
    tablet = BEAD.replace({"shape.kind": "tablet", "shape.height": "1 mm"})
    assert (BEAD.design.shells, tablet.design.shells) == (199, 30)


@pytest.mark.parametrize(
    ("changes", "unit", "seconds"),
    [
        ({}, "h", 3600),
        ({"target.duration": "3 days"}, "d", 86400),
        ({"target.duration": "3 days", "output.time_unit": "minutes"}, "min", 60),
        ({"target": None}, "h", 3600),
        (PULSES, "h", 3600),
    ],
)
def test_the_unit_of_time(changes, unit, seconds):
    case = BEAD.replace(changes)
    assert (case.time_unit, case.time_scale) == (unit, seconds)


def test_a_dimensionless_case_has_bare_numbers():
    assert (PAPER.time_unit, PAPER.time_scale, PAPER.gel.water_diffusivity) == ("1", 1, 1)
    assert PAPER.gel_material().stiffness == 7e-4


def test_a_rate_is_a_share_of_the_dose_per_second():
    by_share = BEAD.replace({"design.max_rate": "20 %/h"})
    by_mass = BEAD.replace({"design.max_rate": "2 mg/h", "drug.dose": "10 mg"})
    assert by_share.design.max_rate == pytest.approx(0.2 / 3600, rel=1e-12)
    assert by_mass.design.max_rate == pytest.approx(0.2 / 3600, rel=1e-12)


def test_a_dose_keeps_its_kind_and_unit():
    dose = BEAD.replace({"drug.dose": "3 µmol"}).drug.dose
    assert (dose.value, dose.kind, dose.unit, dose.scale) == (3e-6, "amount", "µmol", 1e-6)


def test_edges_are_positions_or_lengths():
    for edges in ([0.25, 0.75], ["0.5 mm", "1500 µm"]):
        case = BEAD.replace(LAYERS | {"loading.edges": edges})
        assert [edge.position(2e-3) for edge in case.loading.edges] == [0.25, 0.75]
    with pytest.raises(InputError, match=r"loading.edges: 1.5 mm does not fit"):
        case.loading.edges[1].position(1e-3)


def test_only_a_coupled_gel_needs_every_key():
    assert BEAD.replace({"gel": {"model": "none"}}).gel_material() is None
    instant = BEAD.replace({"gel.model": "instant", "gel.water_diffusivity": None})
    assert instant.gel_material() == BEAD.gel_material()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shape.radus": "1 mm"}, "shape.radus: unknown key. Did you mean shape.radius?"),
        ({"shape.diameter": "1 mm"}, "Did you mean shape.radius? Halve the value"),
        ({"drug.chi": 0.5}, "Did you mean gel.chi?"),
        ({"gell.chi": 0.5}, "Did you mean gel.chi?"),
        ({"target.units": "dimensionless"}, "Put units at the top"),
        ({"design.windows": [{"time": "1 h", "mn": 0}]}, "Did you mean design.windows.min?"),
        ({"shape.kind": "spere"}, 'Did you mean "sphere"?'),
        ({"shape": "sphere"}, "shape: must be a table"),
        ({"shape.radius": 2}, "shape.radius: 2 needs a unit"),
        ({"shape.radius": "2"}, "needs a unit"),
        ({"shape.radius": "2 kg"}, 'shape.radius: "2 kg" has the wrong unit: give a length'),
        ({"shape.radius": "-2 mm"}, "shape.radius: must be positive"),
        ({"shape.radius": "2 Mm"}, "shape.radius: must lie between"),
        ({"shape.radius": "nan mm"}, "shape.radius"),
        ({"gel.shear_modulus": "100 mPa"}, "gel.shear_modulus: must lie between"),
        ({"gel.temperature": "37 K"}, "gel.temperature: must lie between 200 K and 500 K"),
        ({"gel.chi": math.nan}, "gel.chi: must be a finite number, not nan"),
        ({"gel.chi": math.inf}, "gel.chi: must be a finite number"),
        ({"gel.chi": True}, "gel.chi: must be a number, not true"),
        ({"gel.chi": "0.5 mm"}, "gel.chi: has no unit"),
        ({"gel.chi": None}, "gel.chi: missing"),
        ({"gel.water_diffusivity": None}, "gel.water_diffusivity: missing"),
        ({"drug.diffusivity": None}, "drug.diffusivity: missing"),
        ({"gel.chi": 0.4, "gel.equilibrium_swelling": 5}, "not both"),
        ({"drug.volume_fraction": 0.3}, "drug.volume_fraction: 0.3 is above the cap"),
        ({"drug.volume_fraction": 5}, 'write "5 %"'),
        ({"drug.dose": "1 mg", "drug.solubility": "1 mM"}, "drug.solubility: mM cannot be"),
        ({"shape.thickness": "1 mm"}, 'shape.thickness: does not apply to kind "sphere"'),
        ({"shape.held": True}, "shape.held: does not apply"),
        ({"shape.kind": "slab"}, "shape.thickness: missing"),
        ({"shape.kind": "ring", "shape.tube_radius": "2 mm"}, "the ring has no hole"),
        ({"shape.kind": "mesh", "shape.file": __file__}, "shape.unit: missing"),
        ({"shape.kind": "mesh", "shape.file": "nowhere.msh"}, "shape.file: there is no file"),
        ({"shape.count": 1.5}, "shape.count: must be a whole number"),
        (SLAB | {"shape.held": "yes"}, "shape.held: must be true or false"),
        (SLAB | {"shape.sealed": ["side"]}, 'a slab has no face "side". It has top, bottom'),
        (SLAB | {"shape.sealed": "top", "shape.mirror": "bottom"}, "no wet surface"),
        (SLAB | {"shape.sealed": "top", "shape.mirror": "top"}, 'both have "top"'),
        (LAYERS | {"loading.edges": [0.5]}, "Give one edge fewer"),
        (LAYERS | {"loading.edges": [0.7, 0.5]}, "must ascend"),
        (LAYERS | {"loading.edges": [0.5, 1.5]}, "loading.edges (entry 2): must lie between"),
        (LAYERS | {"loading.edges": [0.1, "1 mm"]}, "mixes positions and lengths"),
        ({"loading.concentrations": [0]}, "are all 0"),
        (PULSES | {"target.shares": [1]}, "Give one for each pulse"),
        ({"design.shells": 2001}, "design.shells: 2001 is past the limit of 2,000"),
        ({"design.layers": 13}, "design.layers: 13 is past the limit of 12"),
        ({"design.zones": ["core"]}, "no named volumes"),
        ({"design.min_thickness": "50 µm"}, "Set design.layers"),
        ({"design.max_rate": "2 mg/h"}, "needs drug.dose"),
        ({"design.windows": [{"min": 0.1}]}, "design.windows.time (entry 1): missing"),
        ({"design.windows": [{"time": "1 h", "min": 0.5, "max": 0.1}]}, "is above max"),
        ({"design.free": {"gel.chi": [0.6, 0.4]}}, "first bound must be below"),
        ({"design.free": {"gel.shear_modulus": [1, 2]}}, "design.free: gel.shear_modulus: 1 needs"),
        ({"design.free": {"shape.height": ["1 mm", "2 mm"]}}, "does not apply"),
        ({"fit.free": ["drug.difusivity"]}, "Did you mean drug.diffusivity?"),
        ({"fit.free": ["shape.kind"]}, "not a key that holds one continuous number"),
        ({"fit.free": ["numerics.resolution"]}, "is a setting"),
        ({"fit.free": ["gel.chi", "gel.equilibrium_swelling"]}, "stand for each other"),
        ({"output.times": ["2 h"], "output.horizon": "1 h"}, "past output.horizon"),
        ({"output.time_unit": "m"}, "not a unit of time"),
        ({"format_version": 2}, "reads version 1"),
        ({"units": "SI"}, 'units: must be "dimensionless"'),
        ({"units": "dimensionless"}, "shape.radius: has no unit in a dimensionless case"),
    ],
)
def test_bad_values_are_named(changes, message):
    with pytest.raises(InputError) as caught:
        BEAD.replace(changes)
    assert message in str(caught.value)


@pytest.mark.parametrize("key", ["gel.temperature", "gel.water_diffusivity", "output.time_unit"])
def test_a_dimensionless_case_refuses_keys_that_it_would_ignore(key):
    with pytest.raises(InputError, match=key):
        PAPER.replace({key: 300})


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_survives_saving_and_pickling(name, tmp_path):
    case = Case.example(name)
    (tmp_path / "case.toml").write_text(case.to_toml(), encoding="utf-8")
    saved = load_case(tmp_path / "case.toml")
    assert saved == (
        case if case.dimensionless else case.replace({"output.time_unit": case.time_unit})
    )
    assert saved.to_toml() == case.to_toml()
    assert pickle.loads(pickle.dumps(case)) == case
    assert hash(case) == hash(Case.example(name))


def test_the_saved_case_spells_out_the_defaults():
    saved = BEAD.to_dict()
    assert saved["gel"]["temperature"] == "293 K"
    assert saved["design"] == {"shells": 199, "match": "rate"}
    assert "held" not in saved["shape"]


def test_a_mistyped_key_is_found_before_any_heavy_import():
    script = (
        "import sys\nfrom fegel.case import Case\n"
        "try: Case.example('bead', {'gel.chii': 1})\n"
        "except Exception: print({'pint', 'scipy', 'dolfinx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_the_manual_is_current():
    page = Path(__file__).parents[2] / "docs" / "case-file.md"
    advice = "run: python -m fegel.case.reference > docs/case-file.md"
    assert page.read_text(encoding="utf-8") == reference.page(), advice
