"""The weak form of a swelling gel, for every shape.

The unknowns are the displacement u, the pressure p, the water content N and, where a cylinder's
length or a slab's width is free, the strain z along it. docs/model.md derives the form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import basix.ufl
import ufl

from fegel.geometry.domain import Domain
from fegel.geometry.kinematics import Kinematics
from fegel.laws.base import parameter_values, with_symbols
from fegel.laws.materials import Gel
from fegel.solvers.backend.forms import written_once
from fegel.solvers.backend.meshing import MIRROR_TAG, WET_TAG, any_mesh

SURFACE_PENALTY = 1e14
MIRROR_PENALTY = 1e9
UNIFORMITY_PENALTY = 1e5
VOLUME_PENALTY = 2.0
QUADRATURE_DEGREE = {1: 4, 2: 4, 3: 2}


class Parameters(NamedTuple):
    """The entries of one constant, so that a form compiles once for all materials."""

    stiffness: Any
    chi: Any
    diffusivity_exponent: Any
    rotation_penalty: Any
    held_strain: Any
    time: Any = 0.0
    bath_activity: Any = 0.0
    intact: Any = 1.0
    """The share of the network's modulus that has not degraded."""
    rate_weight: Any = 0.0
    """∂N/∂t = rate_weight × N + the N of `past`."""


@dataclass(frozen=True, eq=False)
class GelForm:
    """UFL's symbols, which `OnMesh` gives values."""

    residual: Any
    state: Any
    past: Any
    parameters: Any
    law_parameters: Any
    """A constant with those of the gel's laws."""
    memories: tuple[Any, ...]
    """For each of the gel's branches, what it recalls at each quadrature point."""
    water_balance: Callable[[Any], Any]
    """The water's part of the residual, for any test function."""

    @cached_property
    def jacobian(self) -> Any:
        return ufl.derivative(self.residual, self.state)

    @cached_property
    def water_block(self) -> Any:
        """The part of the Jacobian that ties the water's balance to the water."""
        space = self.state.ufl_function_space()
        space = ufl.FunctionSpace(space.ufl_domain(), space.ufl_element().sub_elements[2])
        balance, N = self.water_balance(ufl.TestFunction(space)), ufl.split(self.state)[2]
        return ufl.derivative(balance, N, ufl.TrialFunction(space))


def gel_form(domain: Domain, gel: Gel) -> GelForm:
    """Only the kinds of the gel's laws are compiled in. Their values are constants."""
    has_free_strain = domain.kinematics.uniform_axes > 0 and not domain.held
    shape = domain.kinematics, domain.grid.dimension, has_free_strain
    return written_once(lambda: _write(gel, *shape), gel.laws, (GelForm, shape))


def _write(gel: Gel, kinematics: Kinematics, dimension: int, has_free_strain: bool) -> GelForm:
    mesh, degree = any_mesh(dimension), QUADRATURE_DEGREE[dimension]
    cell = mesh.ufl_coordinate_element().cell_type
    P2 = basix.ufl.element("Lagrange", cell, 2, shape=(dimension,))
    P1 = basix.ufl.element("Lagrange", cell, 1)
    tensor = basix.ufl.quadrature_element(cell, value_shape=(3, 3), degree=degree)
    space = ufl.FunctionSpace(mesh, basix.ufl.mixed_element([P2] + [P1] * (2 + has_free_strain)))
    state = ufl.Coefficient(space)
    memories = tuple(ufl.Coefficient(ufl.FunctionSpace(mesh, tensor)) for _ in gel.branches)
    past = ufl.Coefficient(space)  # The Jacobian drops it, and DOLFINx 0.9 may drop only the last.
    parameters = ufl.Constant(mesh, (len(Parameters._fields),))
    law_parameters = ufl.Constant(mesh, (max(len(parameter_values(gel.laws)), 1),))

    symbols = iter(law_parameters)
    network, mixing = with_symbols(gel.network, symbols), with_symbols(gel.mixing, symbols)
    branches = [with_symbols(branch, symbols) for branch in gel.branches]
    G, chi, a, kappa, held_strain, _, bath, intact, rate_weight = Parameters(*parameters)
    u, p, N, *free_strain = ufl.split(state)
    v, q, xi, *free_test = ufl.TestFunctions(space)
    z, zeta = (*free_strain, *free_test) if has_free_strain else (held_strain, 0)
    X, n = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
    dX, ds = ufl.dx(mesh, degree=degree), ufl.ds(mesh)
    w = kinematics.weight(X)

    F = ufl.Identity(3) + full_gradient(kinematics, u, z, X)
    J = 1 + N
    modulus = intact + sum(branch.modulus(rate_weight) for branch in branches)
    stress = (
        intact * network.stress(F, ufl.inv(F).T, ufl.inner(F, F))
        - p * ufl.cofac(F)
        + kappa * modulus * (F - F.T)  # Keeps the swollen skin from creasing; zero in 1D.
    )
    for branch, recalled in zip(branches, memories, strict=True):
        stress += branch.stress(F, ufl.inv(F).T, recalled, rate_weight)
    # N ∇μ, multiplied out so that the gel can start exactly dry.
    driving_force = mixing.osmotic_stiffness(N, chi) * ufl.grad(N) + G * N * ufl.grad(p)
    flux = -(J**a) * pulled_back(ufl.grad(u), driving_force)
    dN_dt = rate_weight * N + ufl.split(past)[2]

    momentum = ufl.inner(stress, full_gradient(kinematics, v, zeta, X)) * w * dX
    volume = (ufl.det(F) - J) * q * w * dX
    if dimension == 3:  # Across thin layers u is only linear (prisms.py), which needs steadying.
        stiffness = modulus * network.stiffening(ufl.inner(F, F))
        volume += _covariance(p, q, mesh) / stiffness * dX  # Or p could zigzag.
        squeeze = VOLUME_PENALTY * stiffness * (ufl.det(F) / J - 1)  # Or part of a cell could fold.
        momentum += squeeze * ufl.inner(ufl.cofac(F), ufl.grad(v)) * dX
    sliding = MIRROR_PENALTY * ufl.dot(u, n) * ufl.dot(v, n) * ds(MIRROR_TAG)

    # Vertex quadrature makes the bath's activity a condition at each wet node.
    at_nodes = {"quadrature_rule": "vertex", "quadrature_degree": 1} if dimension > 1 else {}
    imbalance = mixing.activity(N, chi, G * p) - bath

    def water(xi: Any) -> Any:
        inside = (dN_dt * xi - ufl.dot(flux, ufl.grad(xi))) * w * dX
        return inside + SURFACE_PENALTY * imbalance * xi * ds(WET_TAG, metadata=at_nodes)

    residual = momentum + volume + water(xi) + sliding
    if has_free_strain:
        # A stiff field in place of one number keeps the matrix banded.
        residual += UNIFORMITY_PENALTY * ufl.dot(ufl.grad(z), ufl.grad(zeta)) * dX
    return GelForm(residual, state, past, parameters, law_parameters, memories, water)


def _covariance(p: Any, q: Any, mesh: Any) -> Any:
    """The mean of (p − p̄)(q − q̄) over a tetrahedron in which both are linear."""
    a, b = (ufl.Jacobian(mesh).T * ufl.grad(field) for field in (p, q))  # The rise along 3 edges.
    return (ufl.dot(a, b) - sum(a) * sum(b) / 4) / 20


def full_gradient(kinematics: Kinematics, u: Any, z: Any, X: Any) -> Any:
    """∇u as a 3 × 3 tensor."""
    size = len(u)
    rows = [[ufl.grad(u)[i, j] for j in range(size)] + [0] * (3 - size) for i in range(size)]
    for axis, strain in enumerate(kinematics.normal_strains(u, z, X), start=size):
        rows.append([strain if j == axis else 0 for j in range(3)])
    return ufl.as_matrix(rows)


def pulled_back(grad_u: Any, gradient: Any) -> Any:
    """C⁻¹ × gradient. Nothing varies along the axes that the mesh leaves out, so they drop out."""
    F_inverse = ufl.inv(ufl.Identity(len(gradient)) + grad_u)
    return F_inverse * (F_inverse.T * gradient)
