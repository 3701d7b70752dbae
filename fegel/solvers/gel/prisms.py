"""In the thin layers of a 3D grid, the displacement is quadratic along each and linear across it.

That halves the unknowns there. DOLFINx cannot mix prisms with tetrahedra, so the form is assembled
on fully quadratic tetrahedra, and the nodes between two levels are tied to those on the levels.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse import block_diag, coo_array, csr_array, eye_array

from fegel.arrays import Floats, Integers
from fegel.solvers.backend.linear import (
    SPARE_WORKSPACE,
    destroy,
    has_single_precision,
    mend_factor,
    reset_factor,
    use_lu,
)
from fegel.solvers.gel.nodes import Nodes, Share

ROUGHEST_SOLVE = 0.3
"""The relative error past which a factor in single precision is of no use."""


def displacement_ties(nodes: Nodes) -> csr_array:
    """From the displacements of the nodes that are not tied to those of all, node after node."""
    columns, points, count = nodes.grid.columns, len(nodes.grid.points), len(nodes.coordinates)
    column, level = np.full((2, points), -1)
    column[columns], level[columns] = np.indices(columns.shape)
    start, end = np.vstack([nodes.edges, nodes.edges[:, ::-1]]).T
    middle = np.tile(np.arange(points, count), 2)
    crosses = (level[start] >= 0) & (level[end] == level[start] + 1)
    slants = crosses & (column[start] != column[end])
    upright = crosses & ~slants

    def terms(tied: Integers, sources: Integers, weight: Floats | float) -> Any:
        """`sources` is (sources, tied), and `weight` a number or (sources, tied, 3, 3)."""
        blocks = weight * np.eye(3) if isinstance(weight, float) else weight
        rows = 3 * tied[:, None, None] + np.arange(3)[:, None]
        entries = 3 * sources[..., None, None] + np.arange(3)
        values, *where = np.broadcast_arrays(blocks, rows, entries)
        return coo_array((values.ravel(), [at.ravel() for at in where]), shape=(3 * count,) * 2)

    free = np.setdiff1d(np.arange(count), middle[crosses])
    ties = terms(free, free, 1.0) + terms(middle[upright], np.array([start, end])[:, upright], 0.5)
    if slants.any():
        # A slanted edge is the diagonal of a prism's side, from its upper left to its lower right.
        left, right = column[start[slants]], column[end[slants]]
        top = level[start[slants]]
        corners = columns[[left, right, left, right], [top, top, top + 1, top + 1]]
        middle_of = csr_array((middle, (start, end)), shape=(points, points))
        middles = np.array([middle_of[corners[0], corners[1]], middle_of[corners[2], corners[3]]])
        ties += terms(middle[slants], middles, 0.5)  # The side's centre.
        ties += terms(middle[slants], corners, _off_centre(nodes.grid.points[corners]))
    ties.eliminate_zeros()
    return csr_array(ties)


def _off_centre(corners: Floats) -> Floats:
    """(4, sides, 3, 3): what each corner adds between a side's centre and its diagonal's middle.

    Those two points differ unless the side is a parallelogram. The strain out of its plane is
    unknown, and is taken to be that along the side. So uniform swelling is exact.
    """
    along, down = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]]) / 2
    offset, side, depth = (np.tensordot(w, corners, 1) for w in (along * down, along, down))
    normal = np.cross(side, depth)
    axes = np.stack([side, depth, normal], axis=2)
    sideways, downwards, outwards = np.linalg.solve(axes, offset[..., None]).swapaxes(0, 1)
    strain = side / np.sum(side**2, axis=1, keepdims=True)
    by_side = sideways[..., None] * np.eye(3) + np.einsum("si,sj->sij", outwards * normal, strain)
    by_depth = downwards[..., None] * np.eye(3)
    return np.multiply.outer(along, by_side) + np.multiply.outer(down, by_depth)


class TiedFactor:
    """Solves with a matrix A for an update that keeps the ties P: x = P (Pᵀ A P)⁻¹ Pᵀ b.

    It works in single precision where that will do, which takes half the time and memory.
    """

    def __init__(self, matrix: Any, share: Share) -> None:
        nodes, comm = share.nodes, matrix.comm
        scalars = eye_array(nodes.state_size - nodes.coordinates.size)
        ties = csr_array(block_diag([displacement_ties(nodes), scalars]))
        self._is_free = ties.diagonal()[share.owned] > 0
        self._is_free[share.pinned] = False
        free = comm.tompi4py().allgather(share.owned[self._is_free])
        mine = ties[share.owned][:, np.concatenate(free)].sorted_indices()
        pattern = mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType)
        sizes = (len(share.owned), None), (len(free[comm.rank]), None)
        self._ties = PETSc.Mat().createAIJ(sizes, csr=(*pattern, mine.data), comm=comm)
        self._transposed = self._ties.transpose(PETSc.Mat())  # PETSc's PtAP is slower to set up.
        self._matrix, self._tied = matrix, PETSc.Mat()
        self._right_side, self._solution = (self._ties.createVecRight() for _ in range(2))
        self._factor: Any = PETSc.PC().create(comm)
        self._spare_workspace = SPARE_WORKSPACE
        self.is_single = has_single_precision()

    def renew(self, sizes: Floats) -> None:
        """Factorise the matrix as it stands. `sizes` are typical of this rank's unknowns."""
        is_first = not self._tied
        self._transposed.matMatMult(self._matrix, self._ties, result=self._tied)
        if is_first:
            self._factor.setOperators(self._tied)
            use_lu(self._factor, banded=False, single=self.is_single)
        if self.is_single and not self._rounding_error(sizes[self._is_free]) < ROUGHEST_SOLVE:
            self.is_single = False
            reset_factor(self._factor, self._tied, self._spare_workspace)

    def solve(self, right_side: Any, solution: Any) -> None:
        self._transposed.mult(right_side, self._right_side)
        self._factor.apply(self._right_side, self._solution)
        self._ties.mult(self._solution, solution)

    def mend(self) -> None:
        self._spare_workspace = mend_factor(self._factor, self._tied, self._spare_workspace)

    def close(self) -> None:
        matrices = self._tied, self._ties, self._transposed
        destroy(self._factor, *matrices, self._right_side, self._solution)

    def _rounding_error(self, known: Floats) -> float:
        """On a known solution. Very flat cells and oblique mirrors make it large."""
        self._solution.array = known
        self._tied.mult(self._solution, self._right_side)
        self._factor.apply(self._right_side, self._solution)
        self._solution.array = np.nan_to_num(self._solution.array_r / known - 1, nan=1)
        return self._solution.norm(PETSc.NormType.INFINITY)
