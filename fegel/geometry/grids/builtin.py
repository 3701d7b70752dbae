"""The tablet, the spheroid and the ring: their sizes, and their grids at a resolution."""

import math
from dataclasses import dataclass
from functools import lru_cache

from fegel.case.sections import ShapeSection
from fegel.geometry.domain import Grid
from fegel.geometry.grids import cross_sections
from fegel.geometry.grids.line import Grading
from fegel.geometry.grids.size_limit import check_memory

GEL_GRADING = Grading(finest=1e-3, growth=0.35, coarsest=0.18)
DRUG_GRADING = Grading(finest=5e-4, growth=0.2, coarsest=0.03)


@dataclass(frozen=True)
class Proportions:
    """A shape's sizes in units of its greatest depth, so that similar shapes are equal."""

    kind: str
    radius: float
    height: float
    sealed: frozenset[str]


def measure(shape: ShapeSection) -> tuple[Proportions, float, float]:
    """The proportions, the greatest depth and the volume."""
    radius, height, sealed = shape.radius or 0.0, shape.height or 0.0, set(shape.sealed)
    if shape.kind == "ring":
        depth = shape.tube_radius or 0.0
        volume = 2 * math.pi**2 * radius * depth**2
    elif shape.kind == "spheroid":
        depth, volume = min(radius, height / 2), 2 / 3 * math.pi * radius**2 * height
    else:
        assert shape.kind == "tablet"
        if shape.mirror:
            # With its mirror image, it is a tablet twice as high whose two ends are alike.
            height, sealed = (
                2 * height,
                sealed | ({"top", "bottom"} if sealed - {"side"} else set()),
            )
        wet_ends = len({"top", "bottom"} - sealed)
        depth = min(
            math.inf if "side" in sealed else radius, height / wet_ends if wet_ends else math.inf
        )
        volume = math.pi * radius**2 * height
    # Rounded, so that similar shapes share their grids.
    radius, height = (float(f"{size / depth:.10g}") for size in (radius, height))
    return Proportions(shape.kind, radius, height, frozenset(sealed)), depth, volume


@lru_cache(maxsize=16)
def gel_grid(shape: Proportions, resolution: float) -> Grid:
    check_memory(len(_grid(shape, GEL_GRADING, 1, splits=1).points) * resolution**2, dimension=2)
    return _grid(shape, GEL_GRADING, resolution, splits=1)


@lru_cache(maxsize=16)
def drug_grid(shape: Proportions, resolution: float) -> Grid:
    return _grid(shape, DRUG_GRADING, resolution, splits=2)


def _grid(shape: Proportions, grading: Grading, resolution: float, splits: int) -> Grid:
    if shape.kind == "ring":
        return cross_sections.ring(shape.radius, grading, resolution, splits)
    if shape.kind == "spheroid":
        return cross_sections.spheroid(shape.radius, shape.height / 2, grading, resolution, splits)
    assert shape.kind == "tablet"
    return cross_sections.tablet(shape.radius, shape.height, shape.sealed, grading, resolution)
