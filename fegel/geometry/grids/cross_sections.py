"""Graded cross-sections of the tablet, the spheroid and the ring, in units of their depth.

Their cells halve rectangles, or nearly so, which keeps concentrations from going negative.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Grid
from fegel.geometry.grids.line import Grading
from fegel.geometry.grids.simplices import boundary_of, has_distinct_corners, oriented

SIDES_OF_A_QUARTER = 12
FAR_GROWTH = 0.22
"""Beyond the greatest depth little varies along a wide or long device, so cells grow again."""
SEALED_COARSENING = 4
"""A sealed face has no boundary layer, and needs only cells this much finer than the coarsest."""


def tablet(
    radius: float, height: float, sealed: Collection[str], grading: Grading, resolution: float
) -> Grid:
    """The upper half, or the whole section where only one of top and bottom is sealed."""
    gentle = replace(grading, finest=grading.coarsest / SEALED_COARSENING)
    flat_faces = len({"top", "bottom"} - set(sealed))
    top = height if flat_faces == 1 else height / 2
    r = radius - _depths(radius, gentle if "side" in sealed else grading, resolution)[::-1]
    z = top - _depths(top, grading if flat_faces else gentle, resolution)[::-1]
    points = np.stack(np.meshgrid(r, z, indexing="ij"), axis=-1)
    index = np.arange(r.size * z.size).reshape(r.size, z.size)
    wet = [index[-1]] * ("side" not in sealed) + [index[:, -1]] * (flat_faces > 0)
    mirror = [index[0]] + [index[:, 0]] * (flat_faces != 1)
    if flat_faces == 1 and "top" in sealed:
        points[..., 1] = top - points[..., 1]
    points = points.reshape(-1, 2)
    return Grid(points, oriented(points, _triangles(index)), _segments(wet), _segments(mirror))


def spheroid(
    radius: float, half_height: float, grading: Grading, resolution: float, splits: int = 1
) -> Grid:
    """The upper half, between confocal ellipses. `splits` divides each side of those polygons."""
    long, short = max(radius, half_height), min(radius, half_height)
    sides = max(math.ceil(SIDES_OF_A_QUARTER * resolution * (long / short) ** 0.25), 2)
    angle = np.linspace(0, np.pi / 2, sides + 1)
    minor = short - _depths(short, grading, resolution)[::-1]
    major = np.sqrt(long**2 - short**2 + minor**2)
    points = np.stack([np.outer(major, np.cos(angle)), np.outer(minor, np.sin(angle))], axis=-1)
    points = points[..., ::-1] if half_height > radius else points
    return _concentric_grid(_equal_area_factor(angle[1]) * points, splits)


def ring(radius: float, grading: Grading, resolution: float, splits: int = 1) -> Grid:
    """The upper half of a tube of radius 1."""
    angle = np.linspace(0, np.pi, max(math.ceil(1.5 * SIDES_OF_A_QUARTER * resolution), 4) + 1)
    # A ring whose hole is nearly closed has no room to widen.
    widening = min(_equal_area_factor(angle[1]), (1 + radius) / 2)
    circles = widening * (1 - _depths(1, grading, resolution)[::-1])
    points = circles[:, None, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return _concentric_grid(points + np.array([radius, 0]), splits)


def _depths(length: float, grading: Grading, resolution: float) -> Floats:
    """The depths of the grid's lines, from 0 to `length`, closest together at the surface."""
    near = min(length, 1.0)
    far = Grading(grading.coarsest, min(FAR_GROWTH, grading.growth), 1e9)
    near_cells = float(grading.cells_above(np.array(near)))
    total = near_cells + float(far.cells_above(np.array(length - near)))
    marks = np.linspace(0, total, max(round(total * resolution), 2) + 1)
    depths = grading.depth_under(np.minimum(marks, near_cells))
    depths += far.depth_under(np.maximum(marks - near_cells, 0))
    return np.append(depths[:-1], length)


def _equal_area_factor(angle: float) -> float:
    """The factor by which a polygon must outgrow its circle to have the circle's area."""
    return math.sqrt(angle / math.sin(angle))


def _concentric_grid(rings: Floats, splits: int) -> Grid:
    """Joins nested curves, given as (rings, angles, 2) with the innermost first.

    The outermost curve is wet, and the rest of the boundary is a mirror.
    """
    side, along = np.divmod(np.arange((rings.shape[1] - 1) * splits + 1), splits)
    steps = np.diff(rings, axis=1, append=0)
    rings = rings[:, side] + steps[:, side] * (along / splits)[:, None]
    points, index = np.unique(rings.reshape(-1, 2).round(12) + 0.0, axis=0, return_inverse=True)
    index = index.reshape(rings.shape[:2])
    cells = _triangles(index)
    cells = oriented(points, cells[has_distinct_corners(cells)])
    boundary = boundary_of(cells)
    is_wet = np.isin(boundary, index[-1]).all(axis=1)
    return Grid(points, cells, boundary[is_wet], boundary[~is_wet])


def _triangles(index: Integers) -> Integers:
    """Halves a table's rectangles towards its last corner, so no cell has only wet corners."""
    low, high = index[:-1, :-1], index[1:, 1:]
    halves = [np.stack([low, side, high], axis=-1) for side in (index[1:, :-1], index[:-1, 1:])]
    return np.reshape(halves, (-1, 3))


def _segments(lines: list[Integers]) -> Integers:
    return np.vstack([np.column_stack([line[:-1], line[1:]]) for line in lines])
