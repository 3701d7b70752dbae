"""Layers whose edges may fall anywhere, from a basis that knows only its shells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from fegel.arrays import Floats
from fegel.records.basis import ReleaseBasis

_SURFACE_SHELLS = 4  # release changes too quickly across these to interpolate within 0.3 %
_FEWEST_SMOOTH_SHELLS = 16
_SHELLS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Layering:
    """Any quantities that are linear in the loading, as smooth functions of a layer's edges.

    Arrays of edges may have leading axes, for many recipes at once.
    """

    within: PPoly
    """The volume inside a position, then the quantities for a unit concentration there."""

    @classmethod
    def of(cls, basis: ReleaseBasis, rows: Floats) -> Self:
        """`rows` is (quantities, shells), for a unit dose in each shell."""
        edges = basis.edges
        assert edges is not None
        shares = np.column_stack([basis.volumes, (rows * basis.volumes).T])
        totals = np.vstack([np.zeros(shares.shape[1]), np.cumsum(shares, axis=0)])
        # The outermost shell's burst would make a spline ring, so it gets a parabola of its own.
        inner = CubicSpline(edges[:-1], totals[:-1])
        width, slope = edges[-1] - edges[-2], inner(edges[-2], 1)
        last = np.array([0 * slope, (shares[-1] / width - slope) / width, slope, totals[-2]])
        return cls(PPoly(np.concatenate([inner.c, last[:, None]], axis=1), edges))

    def layers(self, edges: Floats) -> tuple[Floats, Floats]:
        """Each layer's volume, and its (layers, quantities) for a unit concentration."""
        inside = self.within(edges)
        shares = inside[..., 1:, :] - inside[..., :-1, :]
        return shares[..., 0], shares[..., 1:]

    def slopes(self, edges: Floats) -> tuple[Floats, Floats]:
        """How the volume and the quantities inside each edge change as it moves out."""
        slopes = self.within(edges, 1)
        return slopes[..., 0], slopes[..., 1:]

    def total(self, edges: Floats, concentrations: Floats) -> Floats:
        return np.einsum("...l,...lq->...q", concentrations, self.layers(edges)[1])


def mixture_of(basis: ReleaseBasis, edges: Floats, concentrations: Floats) -> Floats:
    """The dose fraction in each shell that releases as these layers do."""
    shells = basis.volumes.size
    at_once = min(shells, _SHELLS_AT_ONCE)
    blocks = (np.eye(at_once, shells, first) for first in range(0, shells, at_once))
    parts = [Layering.of(basis, block).total(edges, concentrations) for block in blocks]
    return np.concatenate(parts, axis=-1)[..., :shells]


def smooth_up_to(shell_edges: Floats) -> float:
    """Outside this position, a layer's edge must be a shell's edge for its score to be true."""
    if shell_edges.size <= _FEWEST_SMOOTH_SHELLS:
        return 0.0
    return float(shell_edges[-1 - _SURFACE_SHELLS])
