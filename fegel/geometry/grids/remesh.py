"""The gel's and the drug's grids for a user's body, which gives only the shape."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Grid
from fegel.geometry.grids.coarsen import coarsen
from fegel.geometry.grids.layers import THICKNESS, add_layers
from fegel.geometry.grids.line import Grading
from fegel.geometry.grids.refine import refine
from fegel.geometry.grids.simplices import boundary_of, edges_of
from fegel.geometry.grids.size_limit import check_memory
from fegel.geometry.grids.surface import MIRROR, SEALED, WET, Surface


@dataclass(frozen=True)
class Fineness:
    """How fine a grid is at resolution 1, in units of the greatest depth."""

    size: float
    """Of the cells along the surface."""
    surface_points: int
    """A wide or long body gets larger cells, to have about this many points on its surface."""
    layers: Grading

    def cell_size(self, grid: Grid, resolution: float) -> float:
        area = _outer_area(grid)
        return (
            max(self.size, (area / self.surface_points) ** (1 / (grid.dimension - 1))) / resolution
        )

    def depths(self, resolution: float) -> Floats:
        cells = float(self.layers.cells_above(np.array(THICKNESS)))
        return self.layers.depth_under(np.linspace(0, cells, max(round(cells * resolution), 3) + 1))


GEL = {
    2: Fineness(0.13, 80, Grading(finest=1e-3, growth=0.35, coarsest=0.18)),
    3: Fineness(0.3, 100, Grading(finest=2e-3, growth=0.52, coarsest=0.3)),
}
DRUG = {
    2: Fineness(0.05, 200, Grading(finest=5e-4, growth=0.2, coarsest=0.025)),
    3: Fineness(0.18, 350, Grading(finest=2e-3, growth=0.33, coarsest=0.065)),
}
TILT = {2: 0.12, 3: 0.24}
"""Radians by which a facet may turn as the surface is coarsened, at resolution 1."""
TURN = 0.336
"""Radians by which a curved 3D surface should turn along an edge, likewise."""


@lru_cache(maxsize=8)
def gel_grid(body: Grid, resolution: float) -> Grid:
    """The grid on which the gel swells. Raises `InputError` if it would not fit in memory."""
    fineness, dimension = GEL[body.dimension], body.dimension
    size, depths = fineness.cell_size(body, resolution), fineness.depths(resolution)
    # An estimate refuses a huge grid before any work. Small details can still add points to it.
    check_memory(_outer_area(body) / size ** (dimension - 1) * len(depths), dimension)
    core = refine(_coarsened(body, resolution), 2 * size)
    check_memory(len(core.points) + len(np.unique(core.wet)) * len(depths), dimension)
    return add_layers(core, depths)


@lru_cache(maxsize=8)
def drug_grid(body: Grid, resolution: float) -> Grid:
    """The grid on which the drug diffuses: the gel's region, finer at its surface and rims."""
    fineness = DRUG[body.dimension]
    size = fineness.cell_size(body, resolution)
    core = refine(_coarsened(body, resolution), 2.5 * size)
    core = refine(core, 1.5 * size, _surface_edges)
    core = refine(core, 0.9 * size, partial(_surface_edges, touching=_rims(core)))
    return add_layers(core, fineness.depths(resolution))


@lru_cache(maxsize=4)
def _coarsened(body: Grid, resolution: float) -> Grid:
    """The body with coarse cells. Both grids refine it, so that they cover the same region."""
    size = GEL[body.dimension].cell_size(body, resolution)
    return coarsen(body, size, TILT[body.dimension] / max(resolution, 0.6), TURN / resolution)


def _outer_area(grid: Grid) -> float:
    surface = Surface(grid)
    return surface.areas[surface.kinds != MIRROR].sum()


def _rims(grid: Grid) -> Integers:
    """The points where the wet surface folds or ends. Near them, the drug varies along it too."""
    surface = Surface(grid)
    kinds = surface.kinds[surface.pairs]
    is_wet = (kinds == WET).any(axis=1) & (kinds != MIRROR).all(axis=1)
    return surface.ridges(is_wet & ((np.abs(surface.bends) > 1) | (kinds == SEALED).any(axis=1)))


def _surface_edges(cells: Integers, touching: Integers | None = None) -> Integers:
    edges = edges_of(boundary_of(cells))
    return edges if touching is None else edges[np.isin(edges, touching).any(axis=1)]
