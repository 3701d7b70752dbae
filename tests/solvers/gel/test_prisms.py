"""Across the thin layers of a 3D grid the displacement is linear."""

from dataclasses import replace

import numpy as np
import pytest
from meshing import ball_corner, box_corner, domain_of, inflated, still
from pytest import approx

import fegel
from fegel.geometry.shapes import build_domain
from fegel.laws.equilibrium import equilibrium_swelling
from fegel.laws.materials import Gel
from fegel.runtime.parallel import alone, locally, world
from fegel.runtime.resources import Resources
from fegel.solvers.gel.nodes import Nodes
from fegel.solvers.gel.prisms import displacement_ties
from fegel.solvers.gel.swelling import swell

BALL, CUBE = ball_corner(3, 0.25), box_corner([1, 1, 1], 0.25)
SOFT = Gel(7e-5, 0.5)


@pytest.mark.parametrize("mesh", [BALL, CUBE], ids=["ball", "cube"])
def test_the_ties_leave_far_fewer_unknowns_and_allow_uniform_swelling(mesh, tmp_path):
    nodes = Nodes(domain_of(mesh, tmp_path, 1).grid)
    ties = displacement_ties(nodes)
    is_free = ties.diagonal() > 0
    assert 0.5 < is_free.mean() < 0.7
    assert abs(ties[:, np.flatnonzero(~is_free)]).sum() == 0
    uniform = (1.7 * nodes.coordinates + [0.3, -2, 5]).ravel()
    assert ties @ uniform == approx(uniform, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_upright_prisms_can_bend_and_thicken_unevenly(seed, tmp_path):
    """Any field that is quadratic, but not in the depth. Less would make thin layers too stiff."""
    grid, rng = domain_of(BALL, tmp_path, 1).grid, np.random.default_rng(seed)
    points = grid.points.copy()
    points[grid.columns, :2] = points[grid.columns[:, :1], :2] / (
        1 + points[grid.columns[:, :1], 2:]
    )
    points[grid.columns, 2] = -(1.5 ** np.arange(grid.columns.shape[1]))
    nodes = Nodes(replace(grid, points=points))
    x, y, z = nodes.coordinates.T
    field = np.column_stack([x * x, x * y, y * y, x * z, y * z, x, y, z]) @ rng.normal(size=(8, 3))
    assert displacement_ties(nodes) @ field.ravel() == approx(field.ravel(), abs=1e-9)


def test_the_stress_in_a_ball_is_that_of_the_sphere(tmp_path):
    """Layers that are too stiff show here first: the swelling can even gain from them."""
    tables = {"gel": {"shear_modulus": 7e-4, "chi": 0.5}, "output": {"horizon": 5}}
    shapes = ball_corner(3, 0.125).shape(tmp_path, mirror=["cuts"]), {"kind": "sphere", "radius": 1}
    ball, sphere = (fegel.simulate(still(shape, **tables)).fields([5]) for shape in shapes)
    found, truth = (np.trace(one.stress[0], axis1=1, axis2=2) for one in (ball, sphere))
    gaps = found - np.interp(np.linalg.norm(ball.points, axis=1), sphere.points[:, 0], truth)
    assert np.abs(gaps).max() < 0.12 * np.ptp(truth)


@pytest.mark.slow
def test_a_tablet_with_its_sharp_rim_swells_as_its_section_does(tmp_path):
    rounded = CUBE.moved(lambda X: np.column_stack([inflated(X[:, :2]), X[:, 2]]))
    section = build_domain(still({"kind": "tablet", "radius": 1, "height": 2}).shape, 1.5)
    times = [0.1, 1, 10]
    solid, truth = (swell(one, SOFT, 10) for one in (domain_of(rounded, tmp_path, 1), section))
    assert solid.volume_at(times) == approx(truth.volume_at(times), rel=0.02)
    for what in ("diameter", "thickness"):
        assert solid.extent_at(times, what) == approx(truth.extent_at(times, what), rel=0.03)


def test_a_soft_cube_comes_to_rest_uniformly_stretched(tmp_path):
    """A cell that folds would force a restart, and a zigzag in pressure a false state of rest."""
    history = swell(domain_of(CUBE, tmp_path, 0.7), SOFT)
    assert history.at_rest and history.restart == 0
    last, stretch = history.nodes.split(history.states[-1]), equilibrium_swelling(SOFT) ** (1 / 3)
    assert last.displacement == approx((stretch - 1) * history.nodes.coordinates, abs=2e-3)


@pytest.mark.mpi
def test_ranks_share_the_ties(tmp_path):
    domain = locally(world(), lambda: domain_of(BALL, tmp_path))
    shared, serial = (
        swell(domain, SOFT, 1, resources=Resources(comm)) for comm in (world(), alone())
    )
    assert len(domain.grid.columns)
    assert shared.volume_at([0.1, 1]) == approx(serial.volume_at([0.1, 1]), rel=1e-3)
