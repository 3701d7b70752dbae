"""Thin layers of cells under a grid's surface.

The grid shrinks smoothly into a core, and prisms fill the gap that its surface leaves. The shape
stays exactly as it was, and no cell is left with only wet corners.
"""

import math

import numpy as np
from scipy.sparse import bsr_array, coo_array, csr_array, eye_array, kron
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Grid
from fegel.geometry.grids import simplices as sx
from fegel.geometry.grids.surface import MIRROR, RIGID, SEALED, Surface

THICKNESS = 0.8
"""Of all the layers together, wherever the body has room for that."""
THIN = 0.3
"""The depth down to which layers are far thinner than their cells are wide."""
PULL = 30.0
"""How closely the core follows the surface's details, against how smoothly it shrinks."""
BACK_OFF = 0.8
"""The factor by which the layers thin, at each try, where they would crush cells."""


def add_layers(grid: Grid, depths: Floats) -> Grid:
    """The same shape, with layers between `depths`, which ascend from 0 to THICKNESS."""
    surface = Surface(grid)
    slides = _sliding_facets(surface)
    prisms = _Prisms(surface, ~slides, depths / depths[-1])
    shift = _shrinkage(surface, slides, prisms)
    points = prisms.points(shift)

    # A point that could not move has no layers under it.
    becomes = np.where(shift.any(axis=1)[prisms.source], np.arange(len(points)), prisms.source)
    cells = becomes[np.vstack([grid.cells, prisms.cells])]
    cells = cells[sx.has_distinct_corners(cells)]
    boundary = sx.boundary_of(cells)
    normals = surface.normals[surface.kinds == MIRROR]
    normals = normals[np.unique(normals.round(4) + 0.0, axis=0, return_index=True)[1]]
    on_mirror = (np.abs(points[boundary] @ normals.T) < 1e-7).all(axis=1).any(axis=1)
    wet = becomes[prisms.at_level[0, grid.wet]]
    mirror = boundary[on_mirror & ~sx.is_among(boundary, wet)]
    columns = becomes[prisms.at_level[depths <= THIN].T]
    return Grid(*sx.compact(points, cells, wet, mirror, columns[columns[:, 0] != columns[:, -1]]))


class _Prisms:
    """The layers under some of a surface's facets, as prisms that are cut into simplices.

    The grid's own points move inwards with the core. Each level above it gets copies of them.
    """

    def __init__(self, surface: Surface, layered: np.ndarray, shares: Floats) -> None:
        grid, facets = surface.grid, np.sort(surface.facets[layered], axis=1)
        count, layers, columns = len(grid.points), len(shares) - 1, np.unique(facets)
        self._grid = grid
        self.source = np.concatenate([np.arange(count), np.tile(columns, layers)])
        self._share = np.concatenate([np.ones(count), np.repeat(shares[:-1], len(columns))])
        self.at_level = np.tile(np.arange(count), (layers + 1, 1))
        self.at_level[:-1, columns] = np.arange(count, len(self.source)).reshape(layers, -1)

        # Stepping down a facet's corners in ascending order, neighbours cut their sides alike.
        upper, lower = self.at_level[:-1, facets], self.at_level[1:, facets]
        steps = range(grid.dimension)
        prisms = np.stack([np.dstack([lower[..., : k + 1], upper[..., k:]]) for k in steps])
        prisms = prisms.reshape(-1, grid.dimension + 1)
        self._column = np.stack([np.tile(facets[:, k], layers) for k in steps]).ravel()
        vectors = sx.facet_vectors(grid.points[facets])
        areas = np.linalg.norm(vectors, axis=1)
        self._base = np.tile(np.outer(np.diff(shares), areas).ravel(), len(steps)) / len(steps)

        # A simplex's orientation is that which it would have in an upright prism.
        inward = -np.tile(surface.normals[layered], (layers * len(steps), 1))
        upright = grid.points[self.source[prisms]] + self._share[prisms, None] * inward[:, None]
        swapped = prisms[:, [1, 0, *range(2, prisms.shape[1])]]
        self.cells = np.where(sx.signed_volumes(upright)[:, None] < 0, swapped, prisms)
        self._least_quality = 0.12 * np.minimum(sx.qualities(grid.points[grid.cells]), 0.7)
        self._least_volume = 1e-3 * sx.signed_volumes(grid.points[grid.cells])

    def points(self, shift: Floats) -> Floats:
        """Those of the core and of every level, once the core's have moved by `shift`."""
        return self._grid.points[self.source] + self._share[:, None] * shift[self.source]

    def crushed_points(self, shift: Floats) -> Integers:
        """The grid's points whose cells this shift would flatten or turn inside out."""
        points, cells = self.points(shift), self._grid.cells
        crushed = sx.qualities(points[cells]) < self._least_quality
        crushed |= sx.signed_volumes(points[cells]) < self._least_volume
        upright = self._base * np.linalg.norm(shift, axis=1)[self._column]
        leaning = (sx.signed_volumes(points[self.cells]) < 0.03 * upright) & (upright > 0)
        return np.union1d(cells[crushed], self.source[self.cells[leaning]])


def _sliding_facets(surface: Surface) -> np.ndarray:
    """The facets that need no layers, since the core can slide in their plane.

    Those are the mirrors, and the flat sealed faces that end in sharp outer edges all round.
    """
    faces, kinds = surface.faces[surface.pairs], surface.kinds[surface.pairs]
    border = (faces[:, 0] != faces[:, 1]) & (kinds != MIRROR).all(axis=1)
    is_sharp = ~np.isin(surface.faces, faces[border & (surface.bends < math.radians(50))])
    return (surface.kinds == MIRROR) | ((surface.kinds == SEALED) & is_sharp)


def _shrinkage(surface: Surface, slides: np.ndarray, prisms: _Prisms) -> Floats:
    """The smoothest shift that moves the surface inwards, less far wherever that crushes cells."""
    grid = surface.grid
    blocks, rows = surface.springs(np.where(slides, RIGID, PULL)), np.arange(len(grid.points) + 1)
    springs = bsr_array((blocks, rows[:-1], rows))
    matrix = kron(_laplacian(grid), eye_array(grid.dimension)) + springs
    solver = splu(
        (matrix + 1e-8 * eye_array(grid.points.size)).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    layered, thickness = np.flatnonzero(~slides), np.where(slides, 0, THICKNESS)
    centres, width = surface.centres[layered], surface.areas[layered] ** (1 / (grid.dimension - 1))
    for _ in range(14):
        pull = -(PULL * thickness * surface.areas)[:, None] * surface.normals
        shift = solver.solve(surface.sum_at_points(pull).ravel()).reshape(grid.points.shape)
        if not len(crushed := prisms.crushed_points(shift)):
            return shift
        distance = KDTree(grid.points[crushed]).query(centres)[0]
        reach = distance.min() + 2 * np.maximum(width, thickness[layered])
        thickness[layered] *= BACK_OFF ** np.exp(-((distance / reach) ** 2))

    # As a last resort points are held back, and in the end stay where they are.
    while len(crushed := prisms.crushed_points(shift)):
        shift[crushed] *= BACK_OFF
        shift[np.linalg.norm(shift, axis=1) < 1e-3] = 0
    return shift


def _laplacian(grid: Grid) -> csr_array:
    corners = grid.points[grid.cells]
    faces = sx.facet_vectors(grid.points[sx.facets_of(grid.cells)]).reshape(corners.shape)
    values = np.einsum("cik,cjk,c->cij", faces, faces, 1 / sx.signed_volumes(corners))
    rows, columns = np.broadcast_arrays(grid.cells[:, :, None], grid.cells[:, None])
    return coo_array((values.ravel() / grid.dimension**2, (rows.ravel(), columns.ravel()))).tocsr()
