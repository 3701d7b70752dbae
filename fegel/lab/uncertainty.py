"""Intervals that allow for errors which accumulate along a curve.

A cumulative curve is a running sum, so one poor sample shifts every later point. The residuals
then look small and smooth, and the textbook interval is several times too narrow. Which kind of
error a data set has is seldom certain, so each kind is weighted by how well it explains the
residuals (their restricted likelihood), and the estimate's error is drawn from that mixture.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.stats import chi2

from fegel.arrays import Floats, Integers
from fegel.lab.estimation import RESOLUTION, Estimate

_DRAWS = 20_000
_MOST_READINGS = 240
_SHARES = (0.7, 0.95, 0.998)
"""Of the variance, that a kind of error might have beside the independent one."""


def half_widths(estimate: Estimate) -> Floats:
    """Of each unknown's 95 % interval, in its coordinate."""
    random = np.random.default_rng(0)
    scores = sum(_score_draws(estimate, s, random) for s in range(len(estimate.sets)))
    jacobian = np.vstack(estimate.jacobians)
    lengths = np.linalg.norm(jacobian, axis=0)
    alive = lengths > 1e-9
    unit = jacobian[:, alive] / lengths[alive]
    information = unit.T @ unit + 1e-12 * np.eye(alive.sum())
    errors = np.linalg.solve(information, np.asarray(scores)[alive] / lengths[alive, None])
    widths = np.full(len(lengths), np.inf)
    widths[alive] = np.quantile(np.abs(errors), 0.95, axis=1) / lengths[alive]
    # Finite differences cannot see an exact tie between two unknowns; only that it is very close.
    return np.where(inflation(jacobian) > 1e5, np.inf, widths)


def inflation(jacobian: Floats) -> Floats:
    """How many times each variance exceeds what it would be were the other unknowns known."""
    return np.diag(scaled_covariance(jacobian))


def scaled_covariance(jacobian: Floats) -> Floats:
    lengths = np.linalg.norm(jacobian, axis=0)
    unit = jacobian / np.where(lengths > 1e-9, lengths, np.inf)
    return np.linalg.inv(unit.T @ unit + np.diag(np.where(lengths > 1e-9, 1e-12, 1.0)))


def tangent_space(jacobian: Floats) -> Floats:
    """An orthonormal basis of the changes that the unknowns can make to the curve."""
    lengths = np.linalg.norm(jacobian, axis=0)
    unit = jacobian[:, lengths > 1e-9] / lengths[lengths > 1e-9]
    directions, sizes, _ = np.linalg.svd(unit, full_matrices=False)
    return directions[:, sizes > 1e-6]


def _score_draws(estimate: Estimate, s: int, random: np.random.Generator) -> Floats:
    """(unknowns, draws) of Jᵀe, where e are the weighted errors that set s might have had."""
    data, sigma = estimate.sets[s], estimate.sigmas[s]
    series, bins = _bins(data.series)
    counts = np.bincount(bins)

    def pooled(values: Floats) -> Floats:
        return np.bincount(bins, values) / np.sqrt(counts)

    residuals = pooled((data.values - estimate.fitted[s]) / sigma)
    jacobian = np.column_stack([pooled(column) for column in estimate.jacobians[s].T])
    tangent = tangent_space(jacobian)
    freedom = len(residuals) - tangent.shape[1]
    normal = random.standard_normal((tangent.shape[1], _DRAWS))

    unexplained = residuals - tangent @ (tangent.T @ residuals)
    squares = float(unexplained @ unexplained)
    stated = data.sigma is not None
    if freedom < 1 or (stated and freedom < 4 and chi2.sf(squares, freedom) > 0.01):
        return jacobian.T @ tangent @ normal
    floor = RESOLUTION * data.height / float(np.mean(sigma))
    if stated and chi2.cdf(squares, freedom) < 0.01:
        floor = 1.0  # the points lie closer than the user says they are known
    errors = floor * normal
    if squares > 0 and tangent.size:
        curve = np.bincount(bins, estimate.fitted[s]) / counts
        kinds = _kinds_of_error(series, curve, np.bincount(bins, sigma) / counts)
        errors += _tangent_draws(unexplained, tangent, list(kinds), random)
    return jacobian.T @ tangent @ errors


def _bins(series: Integers) -> tuple[Integers, Integers]:
    """Pools neighbours in a long record. Gives each bin's series, and each reading's bin."""
    series = np.unique(series, return_inverse=True)[1]
    size = -(-len(series) // _MOST_READINGS)
    if series.max() >= _MOST_READINGS / 4:
        series = np.zeros_like(series)
    rank = np.empty_like(series)
    for one in range(series.max() + 1):
        rank[series == one] = np.arange(np.sum(series == one))
    labels, bins = np.unique(series * len(series) + rank // size, return_inverse=True)
    return labels // len(series), bins


def _kinds_of_error(
    series: Integers, curve: Floats, sigma: Floats
) -> Iterator[tuple[float, Floats]]:
    """Prior weights and covariances. Readings are in order of series, then of time."""
    count = len(series)
    same = series[:, None] == series[None, :]
    running_sum = np.tril(same).astype(float)
    increments = np.linalg.solve(running_sum, curve)
    kinds = [
        (0.2, running_sum @ running_sum.T),  # each sample adds an error of one size
        (0.1, (running_sum * increments**2) @ running_sum.T),  # or one in proportion to itself
        (0.1, np.diag(curve**2)),  # each reading errs in proportion to itself
    ]
    if len(set(series)) > 1:
        kinds.append((0.1, same * np.outer(curve, curve)))  # each replicate has its own dose
    yield 0.6, np.eye(count)
    for prior, covariance in kinds:
        weighted = covariance / np.outer(sigma, sigma)
        weighted *= count / max(np.trace(weighted), 1e-300)
        for share in _SHARES:
            yield prior / len(_SHARES), (1 - share) * np.eye(count) + share * weighted


def _tangent_draws(
    residuals: Floats,
    tangent: Floats,
    kinds: list[tuple[float, Floats]],
    random: np.random.Generator,
) -> Floats:
    """The part of the errors that the fit absorbed, given the part that it left: Student's t."""
    freedom = len(residuals) - tangent.shape[1]
    evidence, centres, roots = [], [], []
    for prior, covariance in kinds:
        factor = cho_factor(covariance)
        whitened = cho_solve(factor, tangent)
        spread = np.linalg.inv(tangent.T @ whitened)
        centre = spread @ whitened.T @ residuals
        left = residuals - tangent @ centre
        squares = left @ cho_solve(factor, left)
        determinants = 2 * np.log(np.diag(factor[0])).sum() - np.linalg.slogdet(spread)[1]
        evidence.append(np.log(prior) - (determinants + freedom * np.log(squares)) / 2)
        centres.append(centre)
        roots.append(np.linalg.cholesky(spread * squares))
    weights = np.exp(np.array(evidence) - max(evidence))
    counts = np.diff(np.round(np.cumsum([0, *weights]) / weights.sum() * _DRAWS).astype(int))
    student = random.standard_normal((tangent.shape[1], _DRAWS))
    student /= np.sqrt(random.chisquare(freedom, _DRAWS))
    parts = np.split(student, np.cumsum(counts)[:-1], axis=1)
    draws = [
        root @ part - centre[:, None]
        for root, part, centre in zip(roots, parts, centres, strict=True)
    ]
    return random.permutation(np.hstack(draws), axis=1)
