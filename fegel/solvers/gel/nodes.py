"""The gel's state as nodal values on its grid, whatever the number of ranks that solved for it."""

from functools import cached_property, reduce
from typing import Any, NamedTuple

import basix
import dolfinx
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Grid
from fegel.geometry.kinematics import Kinematics
from fegel.runtime.parallel import alone
from fegel.solvers.backend.meshing import cell_type, create_mesh, grid_cells


class GelState(NamedTuple):
    """The named fields of one state vector, as views."""

    displacement: Any
    """(nodes, dimension)."""
    pressure: Any
    water: Any
    uniform_strain: Any


class Nodes:
    """The grid's points, then the midpoints of its edges."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        corners = np.sort(grid.cells[:, basix.topology(cell_type(grid))[1]], axis=2)
        keys, edge_of = np.unique(corners @ [len(grid.points), 1], return_inverse=True)
        self.edges = np.column_stack(np.divmod(keys, len(grid.points)))
        self.coordinates = np.vstack([grid.points, grid.points[self.edges].mean(axis=1)])
        self.of_cell = np.hstack([grid.cells, len(grid.points) + edge_of.reshape(len(corners), -1)])
        start, points = self.coordinates.size, len(grid.points)
        self.state_size = start + 3 * points
        self.pressure, self.water, self._strain = (
            slice(at, at + points) for at in range(start, self.state_size, points)
        )
        """Where these fields lie in a state vector."""

    def split(self, state: Any) -> GelState:
        displacement = state[: self.coordinates.size].reshape(self.coordinates.shape)
        return GelState(displacement, state[self.pressure], state[self.water], state[self._strain])

    def uniform_state(self, stretch: float, strain: float, pressure: float, water: float) -> Floats:
        scalars = np.repeat([pressure, water, strain], len(self.grid.points))
        return np.concatenate([(stretch - 1) * self.coordinates.ravel(), scalars])

    def slots(self, space: Any) -> Integers:
        """Where each of this rank's degrees of freedom lies in a state vector."""
        index = self.split(np.arange(self.state_size))
        cells = grid_cells(space.mesh)
        slots = np.empty(space.dofmap.index_map.size_local + space.dofmap.index_map.num_ghosts, int)
        slots[space.sub(0).dofmap.list.ravel()] = index.displacement[self.of_cell[cells]].ravel()
        for field in range(1, space.num_sub_spaces):
            slots[space.sub(field).dofmap.list] = index[field][self.grid.cells[cells]]
        return slots

    def volume_shares(self, kinematics: Kinematics) -> Floats:
        """The weights that average a linear field over the device."""
        local, weights = basix.make_quadrature(cell_type(self.grid), 3)
        hats = np.column_stack([1 - local.sum(axis=1), local])
        X = np.einsum("qk,cki->icq", hats, self.grid.points[self.grid.cells])
        sizes = 1 / np.abs(np.linalg.det(self.hat_gradients))
        parts = sizes[:, None] * ((kinematics.weight(X) * weights) @ hats)
        return np.bincount(self.grid.cells.ravel(), parts.ravel()) / parts.sum()

    @cached_property
    def hat_gradients(self) -> Floats:
        return hat_gradients(self.grid.points[self.grid.cells])

    @cached_property
    def corner_gradient(self) -> csr_array:
        """From nodal values to their gradient, which is linear in a cell, at its corners."""
        slopes = self.shape_functions(basix.geometry(cell_type(self.grid)), 1)[1:]
        values = np.einsum("cij,ikn->ckjn", self.hat_gradients, slopes)
        columns = np.broadcast_to(self.of_cell[:, None, None], values.shape)
        return _rows(values, columns, len(self.coordinates))

    def shape_functions(self, local: Floats, derivatives: int = 0) -> Floats:
        element = basix.create_element(basix.ElementFamily.P, cell_type(self.grid), 2)
        return element.tabulate(derivatives, np.ascontiguousarray(local))[..., 0]

    def locate(self, points: Floats) -> tuple[Integers, Floats]:
        """The cell that holds each point (or comes closest to), and the barycentric coordinates."""
        if self.grid.dimension == 1:
            X = self.grid.points[:, 0]
            cells = np.searchsorted(X[1:-1], points[:, 0])
            along = np.clip((points[:, 0] - X[cells]) / np.diff(X)[cells], 0, 1)
            return cells, np.column_stack([1 - along, along])
        mesh = create_mesh(self.grid, alone())
        boxes = dolfinx.geometry.bb_tree(mesh, self.grid.dimension, padding=1e-9)
        in_space = np.pad(points, ((0, 0), (0, 3 - self.grid.dimension)))
        hits = dolfinx.geometry.compute_collisions_points(boxes, in_space)
        owner = np.repeat(np.arange(len(points)), np.diff(hits.offsets))
        candidate = grid_cells(mesh)[hits.array]
        if len(outside := np.flatnonzero(np.diff(hits.offsets) == 0)):
            centres = KDTree(self.grid.points[self.grid.cells].mean(axis=1))
            owner = np.concatenate([owner, outside])
            candidate = np.concatenate([candidate, centres.query(points[outside])[1]])
        offset = points[owner] - self.grid.points[self.grid.cells[candidate, 0]]
        local = np.einsum("cij,cj->ci", self.hat_gradients[candidate], offset)
        local = np.column_stack([1 - local.sum(axis=1), local])
        margin, widest = reduce(np.minimum, local.T), np.full(len(points), -np.inf)
        np.maximum.at(widest, owner, margin)
        tied = np.flatnonzero(margin == widest[owner])
        order = tied[np.lexsort((candidate[tied], owner[tied]))]
        best = order[np.unique(owner[order], return_index=True)[1]]
        inside = np.maximum(local[best], 0)
        return candidate[best], inside / inside.sum(axis=1, keepdims=True)


class Share(NamedTuple):
    """The unknowns that one rank solves for."""

    nodes: Nodes
    owned: Integers
    """Where each lies in a state vector."""
    pinned: Integers
    """Which of them are held at 0."""


class Probe:
    """Reads the gel's state at fixed points."""

    def __init__(self, nodes: Nodes, cells: Integers, local: Floats) -> None:
        """Each point lies in one of `cells`, at the barycentric coordinates `local`."""
        self._nodes, self._cells, self._local = nodes, cells, local
        grid, corners = nodes.grid, nodes.grid.dimension + 1
        self._linear = _rows(local, grid.cells[cells], len(grid.points))
        cell_corners = corners * cells[:, None] + np.arange(corners)
        self._from_corners = _rows(local, cell_corners, grid.cells.size)

    @classmethod
    def at(cls, nodes: Nodes, points: Floats) -> "Probe":
        return cls(nodes, *nodes.locate(points))

    @classmethod
    def at_quadrature(cls, nodes: Nodes, degree: int) -> "Probe":
        """At the points of that rule, cell by cell."""
        local = basix.make_quadrature(cell_type(nodes.grid), degree)[0]
        local = np.column_stack([1 - local.sum(axis=1), local])
        cells = np.arange(len(nodes.grid.cells))
        return cls(nodes, np.repeat(cells, len(local)), np.tile(local, (len(cells), 1)))

    def scalar(self, values: Floats) -> Floats:
        return self._linear @ values

    def displacement(self, values: Floats) -> Floats:
        return self._quadratic @ values

    def gradient(self, displacement: Floats) -> Floats:
        """(points, i, j): ∂u_i/∂X_j."""
        size = displacement.shape[1]
        at_corners = (self._nodes.corner_gradient @ displacement).reshape(-1, size * size)
        return (self._from_corners @ at_corners).reshape(-1, size, size).transpose(0, 2, 1)

    def deformation(self, state: GelState, kinematics: Kinematics) -> Floats:
        """(points, 3, 3): the deformation gradient F."""
        size = self._nodes.grid.dimension
        gradient, R = (
            self.gradient(state.displacement),
            self._linear @ self._nodes.grid.points[:, 0],
        )
        F = np.tile(np.eye(3), (len(R), 1, 1))
        F[:, :size, :size] += gradient
        # On the axis u/R is 0/0, and tends to ∂u/∂R.
        on_axis = np.abs(R) < 1e-12
        radial = np.where(on_axis, gradient[:, 0, 0], self.displacement(state.displacement)[:, 0])
        strains = kinematics.normal_strains(
            [radial], self.scalar(state.uniform_strain), [np.where(on_axis, 1, R)]
        )
        for axis, strain in enumerate(strains, start=size):
            F[:, axis, axis] += strain
        return F

    @cached_property
    def _quadratic(self) -> csr_array:
        shapes = self._nodes.shape_functions(self._local[:, 1:])[0]
        return _rows(shapes, self._nodes.of_cell[self._cells], len(self._nodes.coordinates))


def hat_gradients(corners: Floats) -> Floats:
    """(cells, dimension, dimension): ∇ of the barycentric coordinates after the first."""
    return np.linalg.inv((corners[:, 1:] - corners[:, :1]).mT)


def _rows(values: Floats, columns: Integers, width: int) -> csr_array:
    """The sparse matrix with one row for each run along the last axis."""
    starts = np.arange(0, values.size + 1, values.shape[-1])
    return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(starts) - 1, width))
