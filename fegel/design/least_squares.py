"""The integral of a squared gap, written as a sum of squares in the mixture of shells."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import qr_multiply

from fegel.arrays import Floats

type Curve = Callable[[Floats], Floats]
"""A function of time."""

_NODES, _WEIGHTS = legendre.leggauss(3)
_NEGLIGIBLE = 1e-9  # pivots of the QR factorisation, relative to the largest


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """|matrix @ mixture − wanted|² + constant."""

    matrix: Floats
    wanted: Floats
    constant: float

    def __call__(self, mixture: Floats) -> float:
        gap = self.matrix @ mixture - self.wanted
        return float(gap @ gap + self.constant)

    def root(self, mixture: Floats) -> float:
        """What a design minimises."""
        return float(self.mean_root((self.matrix @ mixture)[None])[0])

    def mean_root(self, values: Floats) -> tuple[float, Floats]:
        """The mean of `root` over devices, and its gradient, from each one's matrix @ mixture."""
        gaps = values - self.wanted
        roots = np.sqrt((gaps * gaps).sum(axis=1) + self.constant + 1e-30)
        return float(roots.sum()) / roots.size, gaps / (roots[:, None] * roots.size)

    def near(self, mixture: Floats) -> "LeastSquares":
        """A sum of squares that equals `root` squared at this mixture, and is nowhere below it."""
        return self

    def divided_by(self, size: float) -> "LeastSquares":
        return LeastSquares(self.matrix / size**0.5, self.wanted / size**0.5, self.constant / size)

    def compressed(self) -> "LeastSquares":
        """The same sum in as many rows as its numerical rank, which is about 40."""
        # Surface shells have far longer columns, and would otherwise drown the rest.
        lengths = np.maximum(np.linalg.norm(self.matrix, axis=0), 1.0)
        wanted, triangle, order = qr_multiply(self.matrix / lengths, self.wanted, pivoting=True)
        pivots = np.abs(triangle.diagonal())
        rank = np.count_nonzero(pivots >= _NEGLIGIBLE * pivots[0])
        matrix, wanted = triangle[:rank, np.argsort(order)] * lengths, wanted[:rank]
        beyond = max(0.0, float(self.wanted @ self.wanted - wanted @ wanted))
        return LeastSquares(matrix, wanted, self.constant + beyond)


@dataclass(frozen=True, eq=False)
class MeanRoot(LeastSquares):
    """Several equally likely sums, whose `root` is the mean of theirs.

    As a plain sum it is their mean, which is near enough to screen guesses with. Each of them sees
    a mixture only through this one's matrix, so that a recipe needs no more to be interpolated.
    """

    maps: Floats
    """(sums, terms, rows): from matrix @ mixture to each sum's own."""
    wants: Floats
    constants: Floats

    @classmethod
    def of(cls, sums: Iterable[LeastSquares]) -> Self:
        parts = [one.compressed() for one in sums]
        terms = max(len(part.wanted) for part in parts)
        matrices = np.array([np.pad(p.matrix, [(0, terms - len(p.wanted)), (0, 0)]) for p in parts])
        wants = np.array([np.pad(part.wanted, (0, terms - len(part.wanted))) for part in parts])
        constants, rows = np.array([part.constant for part in parts]), np.vstack(list(matrices))
        mean = LeastSquares(rows, wants.ravel(), constants.sum())
        mean = mean.divided_by(len(parts)).compressed()
        maps = np.linalg.lstsq(mean.matrix.T, rows.T)[0].T.reshape(len(parts), terms, -1)
        return cls(mean.matrix, mean.wanted, mean.constant, maps, wants, constants)

    def mean_root(self, values: Floats) -> tuple[float, Floats]:
        gaps, roots = self._gaps(values)
        by_gap = gaps / (roots[..., None] * roots.size)
        return float(roots.mean()), np.tensordot(by_gap, self.maps, 2)

    def near(self, mixture: Floats) -> LeastSquares:
        roots = self._gaps((self.matrix @ mixture)[None])[1][0]
        weights = roots.mean() / (roots * roots.size)
        scales = np.sqrt(weights)[:, None]
        rows = np.vstack(list(scales[..., None] * self.maps))
        own = LeastSquares(rows, (scales * self.wants).ravel(), float(weights @ self.constants))
        own = own.compressed()
        return LeastSquares(own.matrix @ self.matrix, own.wanted, own.constant)

    def compressed(self) -> Self:
        return self

    def _gaps(self, values: Floats) -> tuple[Floats, Floats]:
        """(devices, sums, terms), and the roots of their squares."""
        gaps = np.tensordot(values, self.maps, (1, 2)) - self.wants
        return gaps, np.sqrt(np.einsum("dst,dst->ds", gaps, gaps) + self.constants + 1e-30)


def squared_gap(
    columns: Curve,
    wanted: Curve,
    knots: Floats,
    breaks: Floats,
) -> LeastSquares:
    """∫ (columns @ x − wanted)² dt by Gauss quadrature, where `wanted` is linear between breaks.

    On each interval `wanted` is split exactly into a quadratic and a remainder, to which the
    smooth columns are orthogonal. So the matrix does not grow with the rows of a table.
    """
    times, weights = _gauss(knots)
    cuts = np.union1d(knots, np.clip(breaks, knots[0], knots[-1]))
    fine_times, fine_weights = _gauss(cuts)
    values = wanted(fine_times)

    first_cuts = np.searchsorted(cuts, knots)
    interval = np.repeat(np.arange(knots.size - 1), np.diff(first_cuts))
    widths = np.diff(knots)[interval, None]
    local = 2 * (fine_times - knots[interval, None]) / widths - 1
    polynomials = legendre.legvander(local, 2)
    moments = np.einsum("cn,cnp->cp", values * fine_weights / widths, polynomials)
    coefficients = np.add.reduceat(moments, first_cuts[:-1]) * [1, 3, 5]
    remainder = values - np.einsum("cp,cnp->cn", coefficients[interval], polynomials)

    roots = np.sqrt(weights.ravel())
    return LeastSquares(
        roots[:, None] * columns(times.ravel()),
        roots * (coefficients @ legendre.legvander(_NODES, 2).T).ravel(),
        float(np.sum(fine_weights * remainder**2)),
    )


def _gauss(knots: Floats) -> tuple[Floats, Floats]:
    """(intervals, nodes): times and weights."""
    halves = np.diff(knots)[:, None] / 2
    return knots[:-1, None] + halves * (1 + _NODES), halves * _WEIGHTS
