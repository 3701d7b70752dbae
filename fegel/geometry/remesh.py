"""The gel's and the drug's grids for a user's body, which gives only the shape."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fegel.arrays import Floats
from fegel.geometry.coarsen import coarsen
from fegel.geometry.domain import Grid
from fegel.geometry.layers import THICKNESS, add_layers
from fegel.geometry.line import Grading
from fegel.geometry.memory import check_memory
from fegel.geometry.refine import refine
from fegel.geometry.surface import MIRROR, Surface


@dataclass(frozen=True)
class Fineness:
    """At resolution 1, in units of the greatest depth."""

    size: float
    """Of the cells along the surface."""
    surface_points: int
    """A wide or long body gets larger cells, to have about this many points on its surface."""
    layers: Grading

    def cell_size(self, grid: Grid, resolution: float) -> float:
        surface = Surface(grid)
        area = surface.areas[surface.kinds != MIRROR].sum()
        return (
            max(self.size, (area / self.surface_points) ** (1 / (grid.dimension - 1))) / resolution
        )

    def depths(self, resolution: float) -> Floats:
        cells = float(self.layers.cells_above(np.array(THICKNESS)))
        return self.layers.depth_under(np.linspace(0, cells, max(round(cells * resolution), 2) + 1))


GEL = {
    2: Fineness(0.13, 80, Grading(finest=1e-3, growth=0.35, coarsest=0.18)),
    3: Fineness(0.28, 100, Grading(finest=3e-3, growth=0.65, coarsest=0.3)),
}
DRUG = {
    2: Fineness(0.05, 200, Grading(finest=5e-4, growth=0.2, coarsest=0.025)),
    3: Fineness(0.18, 450, Grading(finest=3e-3, growth=0.3, coarsest=0.07)),
}
TILT = {2: 0.12, 3: 0.4}
"""Radians by which a facet may turn as the surface is coarsened, at resolution 1."""
LONGEST_EDGE = 1.5
"""In cell sizes."""


@lru_cache(maxsize=8)
def gel_grid(body: Grid, resolution: float) -> Grid:
    return _layered(body, GEL[body.dimension], resolution, for_gel=True)


@lru_cache(maxsize=8)
def drug_grid(body: Grid, resolution: float) -> Grid:
    return _layered(body, DRUG[body.dimension], resolution, for_gel=False)


def _layered(body: Grid, fineness: Fineness, resolution: float, for_gel: bool) -> Grid:
    size, depths = fineness.cell_size(body, resolution), fineness.depths(resolution)
    surface = Surface(body)
    columns = surface.areas[surface.kinds != MIRROR].sum() / size ** (body.dimension - 1)
    if for_gel:
        check_memory(math.ceil(columns) * len(depths), body.dimension)
    refined = refine(_outline(body, resolution), LONGEST_EDGE * size * (1.3 if for_gel else 1))
    if for_gel:
        check_memory(len(refined.points) * len(depths) // 2, body.dimension)
    return add_layers(refined, depths)


@lru_cache(maxsize=4)
def _outline(body: Grid, resolution: float) -> Grid:
    """Both grids are cut from this one, so that they cover the same region."""
    size = GEL[body.dimension].cell_size(body, resolution)
    return coarsen(body, size, TILT[body.dimension] / max(resolution, 0.6))
