"""Shapes off 1D against the reference solver's sphere, the reference tablet and the series."""

import numpy as np
import pytest
from meshing import ball_corner, box, box_corner, still
from reference import ROWS
from scipy.special import jn_zeros

import fegel
from fegel.geometry.grids.simplices import signed_volumes
from fegel.studies.setup.model import Model

TIMES = np.array([1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0])
TABLET = {"kind": "tablet", "radius": 1, "height": 2}


def left_in_slab(half_thickness):
    roots = np.pi * (np.arange(2000)[:, None] + 0.5)
    return (2 / roots**2 * np.exp(-((roots / half_thickness) ** 2) * TIMES)).sum(axis=0)


def left_in_cylinder():
    roots = jn_zeros(0, 300)[:, None]
    return (4 / roots**2 * np.exp(-(roots**2) * TIMES)).sum(axis=0)


def left_in(shape, **tables):
    return 1 - Model(still(shape, **tables)).curve(TIMES[-1]).at(TIMES)[:, 0]


def swelling_case(shape, stiffness=7e-4, times=(0.1, 1, 10, 50)):
    return still(
        shape,
        gel={"shear_modulus": stiffness, "chi": 0.5},
        drug={"diffusivity": 0.1},
        output={"times": list(times), "horizon": times[-1]},
    )


def assert_is_the_sphere(shape, stiffness, swelling, released):
    row = next(row for row in ROWS if row["shape"] == "sphere" and row["G"] == stiffness)
    result = fegel.simulate(swelling_case(shape, stiffness, row["times"]))
    assert result.swelling == pytest.approx(row["swelling"], rel=swelling)
    assert result.released == pytest.approx(row["uniform_released"], abs=released)
    assert result.mass_balance_error < 1e-8
    return result, np.abs(result.released - row["uniform_released"]).max()


@pytest.mark.parametrize("stiffness", [7e-5, 7e-4, 7e-3])
def test_a_meshed_section_of_a_sphere(stiffness, tmp_path):
    shape = ball_corner(2, 0.1).shape(tmp_path, mirror=["cuts"])
    result, _ = assert_is_the_sphere(shape, stiffness, swelling=0.02, released=0.01)
    assert not any("coarse" in warning for warning in result.warnings)


@pytest.mark.parametrize("stiffness", [7e-5, 7e-4, 7e-3])
def test_a_round_spheroid(stiffness):
    assert_is_the_sphere(TABLET | {"kind": "spheroid"}, stiffness, swelling=0.02, released=0.01)


@pytest.mark.parametrize(
    "stiffness", [7e-4, *(pytest.param(G, marks=pytest.mark.slow) for G in (7e-5, 7e-3))]
)
def test_a_sphere_in_3d(stiffness, tmp_path):
    shape = ball_corner(3, 0.125).shape(tmp_path, mirror=["cuts"])
    result, error = assert_is_the_sphere(shape, stiffness, swelling=0.02, released=0.007)
    assert error / 3 < result.error_estimate["released"] < 3 * error


@pytest.mark.parametrize("meshed", [False, True])
def test_the_reference_tablet(meshed, tmp_path):
    shape = box_corner([1, 1], 0.2).shape(tmp_path, mirror=["cuts"]) if meshed else TABLET
    result = fegel.simulate(swelling_case(shape))
    assert result.swelling == pytest.approx([1.92, 3.92, 8.17, 10.92], rel=0.02)
    assert result.mass_balance_error < 1e-8
    assert result.solver["restart"] == 0


@pytest.mark.parametrize(
    ("changes", "has_side", "half_thickness"),
    [
        ({}, True, 1),
        ({"height": 0.3}, True, 0.15),
        ({"height": 12}, True, 6),
        ({"sealed": ["top"]}, True, 2),
        ({"sealed": ["bottom"]}, True, 2),
        ({"mirror": ["bottom"]}, True, 2),
        ({"sealed": ["side"]}, False, 1),
        ({"sealed": ["side", "top"]}, False, 2),
        ({"sealed": ["top", "bottom"]}, True, None),
        ({"sealed": ["top"], "mirror": ["bottom"]}, True, None),
        ({"mirror": ["top", "bottom"]}, True, None),
    ],
    ids=str,
)
def test_a_tablet_that_does_not_swell(changes, has_side, half_thickness):
    radial = left_in_cylinder() if has_side else 1
    axial = left_in_slab(half_thickness) if half_thickness else 1
    assert left_in(TABLET | changes) == pytest.approx(radial * axial, abs=0.002)


@pytest.mark.parametrize(
    ("sizes", "spacing"), [((2, 2, 2), 0.25), pytest.param((2, 3, 4), 2, marks=pytest.mark.slow)]
)
def test_a_box_that_does_not_swell(sizes, spacing, tmp_path):
    series = np.prod([left_in_slab(size / 2) for size in sizes], axis=0)
    assert left_in(box(sizes, spacing).shape(tmp_path)) == pytest.approx(series, abs=0.005)


def test_a_box_with_mirrors_and_a_sealed_face(tmp_path):
    mesh = box_corner([1, 1.5, 1], 0.25).with_faces(lid=lambda x, y, z: z > 0.999)
    shape = mesh.moved(lambda X: X + 7).shape(tmp_path, mirror=["cuts"], sealed=["lid"])
    assert left_in(shape) == pytest.approx(left_in_slab(1) * left_in_slab(1.5), abs=0.005)


def test_a_meshed_tablet_with_a_sealed_side_is_a_slab(tmp_path):
    mesh = box([1, 2], 0.1).with_faces(side=lambda r, z: r > 0.999)
    shape = mesh.shape(tmp_path, sealed=["side"])
    assert left_in(shape) == pytest.approx(left_in_slab(1), abs=0.002)


def test_a_wide_ring_is_a_cylinder():
    ring = {"kind": "ring", "radius": 50, "tube_radius": 1}
    assert left_in(ring) == pytest.approx(left_in_cylinder(), abs=0.002)


@pytest.mark.parametrize(("radius", "height"), [(1, 12), (6, 2)])
def test_a_spheroid_has_its_mean_release_time(radius, height):
    """∇²T = −1 has a quadratic solution in an ellipsoid, whose mean is 1 / (5 Σ a⁻²)."""
    times = np.linspace(0, 2, 2001) ** 2
    case = still({"kind": "spheroid", "radius": radius, "height": height})
    mean = np.trapezoid(1 - Model(case).curve(times[-1]).at(times)[:, 0], times)
    assert mean == pytest.approx(1 / (5 * (2 / radius**2 + 4 / height**2)), rel=0.01)


@pytest.mark.parametrize("dimension", [2, 3])
def test_shells_and_zones_release_as_a_spheres_layers_do(dimension, tmp_path):
    layers = {"kind": "layers", "edges": [0.5], "concentrations": [1, 0]}
    truth = left_in({"kind": "sphere", "radius": 1}, loading=layers)
    mesh = ball_corner(dimension, 0.125).with_zones(
        core=lambda *X: np.linalg.norm(X, axis=0) < 0.5,
        coat=lambda *X: np.linalg.norm(X, axis=0) > 0.5,
    )
    shape, tolerance = mesh.shape(tmp_path, mirror=["cuts"]), {2: 0.005, 3: 0.02}[dimension]
    assert left_in(shape, loading=layers) == pytest.approx(truth, abs=tolerance)

    zoned = still(shape, design={"zones": ["core", "coat"]}, output={"horizon": 1})
    basis = fegel.release_basis(zoned)
    assert 1 - basis.at(TIMES)[:, 0] == pytest.approx(truth, abs=tolerance)
    corners = [mesh.points[mesh.groups[name]] for name in basis.zones]
    volumes = [signed_volumes(c) @ c[..., 0].mean(axis=1) ** (3 - dimension) for c in corners]
    assert basis.volumes == pytest.approx(volumes / np.sum(volumes), rel=1e-6)


def test_a_low_resolution_gets_a_warning(tmp_path):
    case = swelling_case(ball_corner(3, 0.25).shape(tmp_path, mirror=["cuts"]), times=(0.1, 1))
    result = fegel.simulate(case.replace({"numerics.resolution": 0.4}))
    assert any("too coarse for this result" in warning for warning in result.warnings)
