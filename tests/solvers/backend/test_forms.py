"""Forms on symbols, against integrals in closed form."""

from dataclasses import dataclass

import basix.ufl
import numpy as np
import pytest
import ufl
from pytest import approx

import fegel
from fegel.geometry.grids.line import line_grid
from fegel.runtime.parallel import alone
from fegel.solvers.backend.forms import OnMesh
from fegel.solvers.backend.meshing import MIRROR_TAG, WET_TAG, any_mesh


@pytest.mark.parametrize("cells", [1, 7])
def test_an_assembler_follows_its_values_and_keeps_those_set_before(cells):
    mesh = any_mesh(1)
    space = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", "interval", 1))
    f, g, k = ufl.Coefficient(space), ufl.Coefficient(space), ufl.Constant(mesh, (2,))
    v, ds = ufl.TestFunction(space), ufl.ds(mesh)
    form = k[0] * f * g * v * ufl.dx + k[1] * g * v * ds(WET_TAG) + f * v * ds(MIRROR_TAG)
    on_mesh = OnMesh(line_grid(np.linspace(0, 1, cells + 1) ** 2), alone())
    on_mesh[f].interpolate(lambda x: 2 + x[0])
    assembler, sums = on_mesh.assembler(form), np.ones(cells + 1)
    for slope, weights in ((3, (1, 10)), (-5, (4, 0.5))):
        on_mesh[g].interpolate(lambda x, slope=slope: slope * x[0])
        on_mesh[k].value[:] = weights
        assembler.vector(sums)
        assert sums.sum() == approx(slope * (weights[0] * 4 / 3 + weights[1]) + 2)


def test_a_modellers_law_is_read_again_once_the_cache_is_cleared():
    outside = {"factor": 1.0}

    @dataclass(frozen=True)
    class Borrowed(fegel.laws.Hindrance):
        def relative_diffusivity(self, J, beta):
            return outside["factor"] / J

    def half_time():
        changes = {"drug.hindrance": Borrowed(), "gel.model": "instant"}
        case = fegel.Case.example("paper").replace(changes)
        return fegel.simulate(case, cache=fegel.Cache()).t50

    before = half_time()
    outside["factor"] = 4.0
    assert half_time() == approx(before / 4, rel=1e-3)
