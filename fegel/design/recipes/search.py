"""The search for the best recipe of uniform layers, which has many local optima.

Each number of layers builds on the best few recipes with one and two fewer: edges are inserted
all across the device, these guesses are screened, and the most promising are refined.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from fegel.arrays import Floats
from fegel.design.goal import MOST_LAYERS, Goal
from fegel.design.least_squares import LeastSquares
from fegel.design.limits import Limits
from fegel.design.recipes.layering import Layering, smooth_up_to
from fegel.design.recipes.manufacturing import Devices, SampledDevices
from fegel.design.recipes.refinement import LayerProblem, Recipe, refined
from fegel.design.shells import upper_bounds_of
from fegel.records.basis import ReleaseBasis

_STARTS = 6  # guesses refined for each number of layers
_KEPT = 3  # local optima that the next number builds on
_ROUGH, _FINE = 1e-6, 1e-12  # relative precision of the objective
_ROUGH_DEVICES, _FINE_DEVICES, _SEED = 64, 256, 1
_WORTHWHILE = 1e-5  # the least relative gain for which a recipe is rearranged


def best_recipes(
    basis: ReleaseBasis, goal: Goal, squares: LeastSquares, limits: Limits
) -> Iterator[Recipe]:
    """The best recipe with 1, 2, ... layers, up to one more than the goal's where that fits."""
    assert basis.edges is not None
    final = layer_problem(basis, goal, squares, limits)
    robust = rough = replace(
        final,
        limits=Layering.of(basis, limits.rows[limits.sparse]),
        bounds=limits.bounds[limits.sparse],
        devices=Devices(),
    )
    if error := goal.manufacturing_error:
        robust = replace(rough, devices=SampledDevices.drawn(error, _ROUGH_DEVICES, _SEED))

    best = final.recipe(np.array([0.0, 1.0]), np.ones(1))
    yield best
    grid = _grid(final.thinnest)
    two_fewer: list[Recipe] = []
    one_fewer = [best]
    for layers in range(2, most_layers(final, goal) + 1):
        guesses = rough.spaced(np.array(_guesses(layers, one_fewer, two_fewer, grid)))
        starts = _distinct(_screened(rough, np.unique(guesses, axis=0)), grid, 1.2, _STARTS)
        found = _local_optima(rough, [*starts, *splits_of(rough, best)[:1]], grid)
        two_fewer, one_fewer = one_fewer, found
        if error:
            found = _local_optima(robust, [*found, *splits_of(robust, best)], grid)
        rival = _finished(final, found, basis.edges)
        split = on_surface_shells(final, splits_of(final, best)[0], basis.edges)
        best = rival if _beats(rival, split) else split
        yield best


def layer_problem(
    basis: ReleaseBasis, goal: Goal, squares: LeastSquares, limits: Limits, rough: bool = False
) -> LayerProblem:
    """What a recipe is finally judged by or, if `rough`, the same on fewer devices."""
    assert basis.edges is not None
    squares, error = squares.compressed(), goal.manufacturing_error
    count = _ROUGH_DEVICES if rough else _FINE_DEVICES
    devices = SampledDevices.drawn(error, count, _SEED) if error else Devices()
    return LayerProblem(
        squares,
        fitted=Layering.of(basis, squares.matrix),
        limits=Layering.of(basis, limits.rows),
        bounds=limits.bounds,
        cap=goal.cap,
        thinnest=max(goal.min_thickness, float(np.diff(basis.edges).max())),
        devices=devices,
    )


def most_layers(problem: LayerProblem, goal: Goal) -> int:
    """One more than the goal's, where that is wanted and fits."""
    assert goal.layers is not None
    return min(goal.layers + goal.one_more_layer, MOST_LAYERS, int(1 / problem.thinnest + 1e-9))


def _beats(recipe: Recipe, other: Recipe) -> bool:
    return (recipe.excess, recipe.value * (1 + _WORTHWHILE)) < other.rank


def _grid(thinnest: float) -> Floats:
    """Where to try an edge: closer together towards the surface."""
    inner = np.linspace(thinnest, min(0.75, 1 - thinnest), 10)
    depths = np.geomspace(thinnest + 0.02, 0.27, 8)[:-1] - 0.02
    return np.unique(np.r_[inner, 1 - depths[depths < 0.25]])


def _guesses(
    layers: int, one_fewer: list[Recipe], two_fewer: list[Recipe], grid: Floats
) -> list[Floats]:
    """Edges, not yet spaced. Two at one place become the thinnest packet that there can be."""
    pairs = [*combinations(grid, 2), *zip(grid, grid, strict=True)]
    guesses = [np.linspace(0, 1, layers + 1)]
    for recipe in one_fewer:
        guesses += [np.append(recipe.edges, edge) for edge in np.r_[grid, recipe.edges]]
    for recipe in two_fewer[:1]:
        guesses += [np.append(recipe.edges, pair) for pair in pairs]
    return [np.sort(edges) for edges in guesses]


def _screened(problem: LayerProblem, guesses: Floats) -> Iterator[Recipe]:
    """The guesses with their best dose fractions, the most promising first."""
    volumes, columns = problem.fitted.layers(guesses)
    limited = problem.limits.layers(guesses)[1]
    trials = [
        _penalised_fit(problem, v, c.T / v, rows.T / v)
        for v, c, rows in zip(volumes, columns, limited, strict=True)
    ]
    for index in np.argsort([merit for _, merit in trials], kind="stable"):
        yield problem.recipe(guesses[index], trials[index][0])


def _penalised_fit(
    problem: LayerProblem, volumes: Floats, matrix: Floats, limited: Floats
) -> tuple[Floats, float]:
    """Non-negative least squares, with the dose, the cap and the limits as stiff penalties.

    That takes microseconds, and ranks a guess that breaks a limit by how far it does.
    """
    layers, terms = volumes.size, len(matrix)
    stiffness = 300 * max(1.0, np.abs(matrix[:, 0]).max())
    rows = stiffness * np.vstack([np.ones(layers), np.eye(layers), limited / 10])
    upper_bounds = upper_bounds_of(volumes, problem.cap)
    bounds = stiffness * np.concatenate([[1.0], upper_bounds, problem.bounds / 10])
    included = np.arange(bounds.size) == 0
    while True:
        count = np.count_nonzero(included)
        slacks = np.eye(terms + count, count - 1, -terms - 1)
        system = np.hstack([np.vstack([matrix, rows[included]]), slacks])
        wanted = np.concatenate([problem.squares.wanted, bounds[included]])
        solution, merit = nnls(system, wanted, maxiter=100 * system.shape[1])
        broken = (rows @ solution[:layers] > bounds) & ~included
        if not broken.any():
            return solution[:layers], merit
        included |= broken


def splits_of(problem: LayerProblem, recipe: Recipe) -> list[Recipe]:
    """The recipe with one layer cut in two, the thickest first."""
    concentrations = recipe.dose_fraction / recipe.volumes
    splits = []
    for layer in np.argsort(-np.diff(recipe.edges), kind="stable")[:_KEPT]:
        middle = recipe.edges[layer : layer + 2].mean()
        edges = problem.spaced(np.insert(recipe.edges, layer + 1, middle))
        dose_fraction = (
            np.insert(concentrations, layer, concentrations[layer])
            * problem.fitted.layers(edges)[0]
        )
        splits.append(problem.recipe(edges, dose_fraction))
    return splits


def _local_optima(problem: LayerProblem, starts: list[Recipe], grid: Floats) -> list[Recipe]:
    found = [
        refined(problem, problem.recipe(start.edges, start.dose_fraction), _ROUGH)
        for start in starts
    ]
    return _distinct(sorted(found, key=lambda recipe: recipe.rank), grid, 0.5, _KEPT)


def _distinct(recipes: Iterable[Recipe], grid: Floats, apart: float, count: int) -> list[Recipe]:
    """The first few whose edges differ from each other's by that many steps of the grid."""
    chosen: list[Recipe] = []
    places: list[Floats] = []
    for recipe in recipes:
        place = np.interp(recipe.edges, grid, np.arange(grid.size))
        if all(np.abs(place - other).max() > apart for other in places):
            chosen.append(recipe)
            places.append(place)
        if len(chosen) == count:
            break
    return chosen


def _finished(problem: LayerProblem, found: list[Recipe], shell_edges: Floats) -> Recipe:
    """The best of the local optima, to full precision and within every limit."""
    finished: list[Recipe] = []
    for rough in found:
        start = problem.recipe(rough.edges, rough.dose_fraction)
        hoped = replace(start, excess=rough.excess)
        if not all(_beats(hoped, recipe) for recipe in finished):
            continue
        recipe = refined(problem, start, _FINE)
        finished.append(on_surface_shells(problem, recipe, shell_edges))
    return min(finished, key=lambda recipe: recipe.rank)


def on_surface_shells(problem: LayerProblem, recipe: Recipe, shell_edges: Floats) -> Recipe:
    """Moves each edge that lies too near the surface to the better of its shell's two edges."""
    for index in range(recipe.dose_fraction.size - 1, 0, -1):
        edge = recipe.edges[index]
        if edge <= smooth_up_to(shell_edges):
            break
        if np.abs(shell_edges - edge).min() < 1e-9:
            continue
        outer = np.searchsorted(shell_edges, edge)
        options = []
        for place in shell_edges[outer - 1 : outer + 1]:
            edges = recipe.edges.copy()
            edges[: index + 1] = np.minimum(
                edges[: index + 1], place - problem.thinnest * np.arange(index, -1, -1)
            )
            edges[index] = place
            if edges[0] > -1e-9 and edges[index + 1] - place > problem.thinnest - 1e-9:
                options.append(
                    refined(problem, problem.recipe(edges, recipe.dose_fraction), _FINE, index)
                )
        recipe = min(options, key=lambda option: option.rank, default=recipe)
    return recipe
