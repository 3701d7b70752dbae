"""What the solvers know of a shape."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from fegel.arrays import Floats, Integers
from fegel.geometry.kinematics import Kinematics


@dataclass(frozen=True, eq=False)
class Grid:
    """Straight simplices, in units of the device's greatest depth. Every rank holds it whole."""

    points: Floats
    """(points, dimension), each in some cell."""
    cells: Integers
    """(cells, dimension + 1)."""
    wet: Integers
    """(facets, dimension): the boundary facets that touch the bath."""
    mirror: Integers
    """Facets that slide in their own plane: planes of symmetry, the axis, a 1D shape's centre.
    The origin lies in all of those planes. Other boundary facets are sealed and free."""

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal grids."""
        arrays = (self.points.round(12) + 0.0, self.cells, self.wet, self.mirror)
        return hashlib.sha256(b"|".join(np.ascontiguousarray(a).data for a in arrays)).hexdigest()


@dataclass(frozen=True, eq=False)
class Domain:
    """A device's shape, and the grid on which its gel swells."""

    kinematics: Kinematics
    grid: Grid
    finest_cell: float
    """The typical thickness of the cells at the wet surface, in the grid's units."""
    depth: float
    """The greatest depth as the device enters the bath, in metres or dimensionless."""
    volume: float | None
    """Of one whole device as it enters the bath, likewise. None where a size is unknown."""
    held: bool = False
    """The uniform axes keep their initial stretch."""

    @property
    def fingerprint(self) -> tuple[str, str, bool]:
        """Equal for domains that differ only in size, and so swell alike."""
        return self.kinematics.name, self.grid.fingerprint, self.held

    @property
    def held_axes(self) -> int:
        return self.kinematics.uniform_axes if self.held else 0


@dataclass(frozen=True, eq=False)
class Shells:
    """The parts that can be loaded, on the grid where the drug diffuses.

    The drug has one unknown at each point, so its grid can be finer than the gel's at little cost.
    It covers the same region, and need not be nested in the gel's.
    """

    grid: Grid
    finest_cell: float
    content: csc_array
    """(points, shells): ∫ φ w dX over each shell, innermost first, φ being a point's hat function.
    The shells fill the device, so the rows sum to the lumped mass matrix."""
    edges: Floats | None = None
    zones: tuple[str, ...] | None = None

    @property
    def fingerprint(self) -> tuple[object, ...]:
        """Equal for shells that release alike."""
        edges = None if self.edges is None else self.edges.tobytes()
        return self.grid.fingerprint, edges, self.zones, self.volumes.round(12).tobytes()

    @cached_property
    def volumes(self) -> Floats:
        """Each shell's share of the device."""
        volumes = self.content.sum(axis=0)
        return volumes / volumes.sum()
