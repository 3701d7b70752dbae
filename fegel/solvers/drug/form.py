"""The weak form of the drug's diffusion through a swollen gel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import basix.ufl
import ufl

from fegel.geometry.kinematics import Kinematics
from fegel.laws.base import parameter_values, with_symbols
from fegel.laws.transport import Conditions, Transport
from fegel.solvers.backend.forms import written_once
from fegel.solvers.backend.meshing import any_mesh
from fegel.solvers.gel.form import pulled_back

QUADRATURE_DEGREE = {1: 2, 2: 2, 3: 1}
"""By dimension. In 3D each layer's three tetrahedra sample it at three depths already."""


@dataclass(frozen=True, eq=False)
class DrugForm:
    """UFL's symbols, which `OnMesh` gives values."""

    conduction: Any
    """−∫ Q·∇φ w dX, bilinear in the nominal concentration and the test function φ.

    Both are linear in each cell by itself, so that this gives the cells' own matrices. Adding those
    up afterwards is far quicker than having each entry looked up in K.
    """
    water: Any
    displacement_gradient: Any
    parameters: Any
    """𝒟, β, the time, 1 for the actual gradient or 0 for the nominal, and the laws' own."""


def drug_form(kinematics: Kinematics, dimension: int, laws: Sequence[Transport]) -> DrugForm:
    """The transport term. The others are local, and `implicit.py` adds them point by point."""
    shape = kinematics, dimension
    return written_once(lambda: _write(laws, *shape), laws, (DrugForm, shape))


def _write(laws: Sequence[Transport], kinematics: Kinematics, dimension: int) -> DrugForm:
    mesh = any_mesh(dimension)
    cell = mesh.ufl_coordinate_element().cell_type
    P1 = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, 1))
    by_cell = ufl.FunctionSpace(mesh, basix.ufl.element("DG", cell, 1))
    tensors = ufl.FunctionSpace(mesh, basix.ufl.element("DG", cell, 0, shape=(dimension,) * 2))
    N, grad_u = ufl.Coefficient(P1), ufl.Coefficient(tensors)
    parameters = ufl.Constant(mesh, (4 + len(parameter_values(laws)),))

    D, beta, time, actual, *rest = parameters
    symbols = iter(rest)
    c, phi = ufl.TrialFunction(by_cell), ufl.TestFunction(by_cell)
    w = kinematics.weight(ufl.SpatialCoordinate(mesh))
    dX = ufl.dx(mesh, degree=QUADRATURE_DEGREE[dimension])

    here = Conditions(1 + N, beta, time)
    diffusivity = D * math.prod(with_symbols(law, symbols).factor(here) for law in laws)
    # J ∇(c/J) = ∇c − c ∇J/J is Fick's law in the swollen gel; the paper keeps the first term.
    gradient = ufl.grad(c) - actual * c * ufl.grad(N) / (1 + N)
    flux = -diffusivity * pulled_back(grad_u, gradient)
    return DrugForm(-ufl.dot(flux, ufl.grad(phi)) * w * dX, N, grad_u, parameters)
