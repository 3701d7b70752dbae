"""From a `Grid` of plain arrays to a DOLFINx mesh, keeping track of which cell is which."""

from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Grid
from fegel.runtime.parallel import Comm

WET_TAG, MIRROR_TAG = 1, 2
_CELLS = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}


def cell_type(grid: Grid) -> Any:
    return _CELLS[grid.dimension]


def any_mesh(dimension: int) -> Any:
    """The symbol that stands for a mesh in a weak form."""
    return ufl.Mesh(basix.ufl.element("Lagrange", _CELLS[dimension], 1, shape=(dimension,)))


def create_mesh(grid: Grid, comm: Comm) -> Any:
    """DOLFINx partitions it among the ranks. Each cell keeps the order of its vertices."""
    share = slice(None if comm.rank == 0 else 0)
    return dolfinx.mesh.create_mesh(
        comm, cells=grid.cells[share], x=grid.points[share], e=any_mesh(grid.dimension)
    )


def grid_cells(mesh: Any) -> Integers:
    """The grid's number for each of this rank's cells."""
    return np.asarray(mesh.topology.original_cell_index)


def tagged_facets(mesh: Any, grid: Grid, tag: int) -> Any:
    """This rank's wet or mirror facets, each as its cell followed by its number in that cell."""
    dimension = grid.dimension
    mesh.topology.create_connectivity(dimension - 1, dimension)
    mesh.topology.create_connectivity(dimension, dimension - 1)
    corners = grid.cells[grid_cells(mesh)][:, basix.topology(cell_type(grid))[dimension - 1]]
    tagged = _as_keys({WET_TAG: grid.wet, MIRROR_TAG: grid.mirror}[tag])
    is_tagged = np.isin(_as_keys(corners.reshape(-1, dimension)), tagged)
    return np.argwhere(is_tagged.reshape(-1, dimension + 1)).astype(np.int32).ravel()


def mirror_normals(grid: Grid) -> Floats:
    """(planes, dimension): the unit normal of each plane of symmetry."""
    normals: list[Floats] = []
    corners = grid.points[grid.mirror]
    if len(corners):
        # A facet's normal is the direction in which its corners do not spread.
        facet_normals = np.linalg.svd(corners - corners[:, :1])[2][:, -1]
        while len(facet_normals):
            normals.append(facet_normals[0])
            facet_normals = facet_normals[np.abs(facet_normals @ normals[-1]) < 0.9999]
    return np.reshape(normals, (-1, grid.dimension))


def _as_keys(facets: Integers) -> Any:
    rows = np.ascontiguousarray(np.sort(facets, axis=1), dtype=np.int64)
    return rows.view(f"V{8 * rows.shape[1]}").ravel()
