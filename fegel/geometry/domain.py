"""What the solvers know of a shape."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from fegel.arrays import Floats, Integers
from fegel.geometry.kinematics import Kinematics


class _Fingerprinted(ABC):
    """Compared by a digest of its arrays, so that it can be part of a problem in the cache."""

    @abstractmethod
    def _content(self) -> tuple[bytes, ...]: ...

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"|".join(self._content())).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.fingerprint[:16]}>"


@dataclass(frozen=True, eq=False, repr=False)
class Grid(_Fingerprinted):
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
    columns: Integers = field(default_factory=lambda: np.empty((0, 1), dtype=np.int64))
    """(columns, levels): the points straight down through any thin layers under the surface."""

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    def _content(self) -> tuple[bytes, ...]:
        arrays = (self.points.round(12) + 0.0, self.cells, self.wet, self.mirror, self.columns)
        return tuple(array.tobytes() for array in arrays)


@dataclass(frozen=True)
class Domain:
    """A device's shape, and the grid on which its gel swells.

    Domains that differ only in size swell alike, and are equal.
    """

    kinematics: Kinematics
    grid: Grid
    finest_cell: float = field(compare=False, repr=False)
    """The typical thickness of the cells at the wet surface, in the grid's units."""
    depth: float = field(compare=False, repr=False)
    """The greatest depth as the device enters the bath, in metres or dimensionless."""
    volume: float | None = field(compare=False, repr=False)
    """Of one whole device as it enters the bath, likewise. None where a size is unknown."""
    held: bool = False
    """The uniform axes keep their initial stretch."""

    @property
    def held_axes(self) -> int:
        return self.kinematics.uniform_axes if self.held else 0


@dataclass(frozen=True, eq=False, repr=False)
class Shells(_Fingerprinted):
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

    def _content(self) -> tuple[bytes, ...]:
        edges = b"" if self.edges is None else self.edges.tobytes()
        names = f"{self.grid.fingerprint}{self.zones}".encode()
        return names, edges, self.volumes.round(12).tobytes()

    @cached_property
    def volumes(self) -> Floats:
        """Each shell's share of the device."""
        volumes = self.content.sum(axis=0)
        return volumes / volumes.sum()
