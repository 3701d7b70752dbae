"""From a guess at a recipe to the best one near it, by sequential quadratic programming."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize

from fegel.arrays import Floats
from fegel.design.least_squares import LeastSquares
from fegel.design.limits import TOLERANCE
from fegel.design.programme import whole_dose
from fegel.design.recipes.layering import Layering
from fegel.design.recipes.manufacturing import Devices
from fegel.design.shells import upper_bounds_of

_PENALTY = 1e4  # on the worst excess over a limit, against an objective of 1
_MARGIN = 1e-7  # kept inside each limit, since the solver meets them only nearly
_ROUNDS, _STEPS = 3, 40
_TRACE = 1e-9  # a dose fraction that is only rounding


@dataclass(frozen=True, eq=False)
class Recipe:
    """Uniform layers, innermost first, and how well they do."""

    edges: Floats
    """From 0 to 1."""
    dose_fraction: Floats
    volumes: Floats
    value: float
    """The root of the squares, averaged over the devices."""
    excess: float
    """Over the limit that is broken most. 0 where all are met."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better, and meeting the limits comes first."""
        return self.excess, self.value


@dataclass(frozen=True, eq=False)
class LayerProblem:
    """The objective and the constraints of a recipe, with their derivatives.

    The unknowns are the inner edges, then each layer's dose fraction.
    """

    squares: LeastSquares
    fitted: Layering
    """Of the squares' matrix."""
    limits: Layering
    bounds: Floats
    cap: float
    thinnest: float
    devices: Devices
    region: tuple[Floats, Floats] | None = None
    """The least and the greatest value of each unknown, where the basis holds only nearby."""

    def spaced(self, edges: Floats) -> Floats:
        """The edges, pushed apart until no layer is too thin."""
        least = self.thinnest * np.arange(edges.shape[-1])
        spare = np.minimum(np.maximum(edges - least, 0), 1 - least[-1])
        spaced = np.maximum.accumulate(spare, axis=-1) + least
        spaced[..., 0], spaced[..., -1] = 0.0, 1.0
        return spaced

    def recipe(self, edges: Floats, dose_fraction: Floats) -> Recipe:
        """The nearest recipe that can be made, with its value and its excess."""
        edges = self.spaced(edges)
        volumes, limited = self.limits.layers(edges)
        upper_bounds = upper_bounds_of(volumes, self.cap)
        dose_fraction = np.where(
            dose_fraction > (1 - _TRACE) * upper_bounds,
            upper_bounds,
            np.where(dose_fraction < _TRACE, 0.0, dose_fraction),
        )
        dose_fraction = whole_dose(dose_fraction, upper_bounds)
        excess = float(np.max(dose_fraction / volumes @ limited - self.bounds, initial=0))
        value = self.objective(edges, dose_fraction)[0]
        return Recipe(edges, dose_fraction, volumes, value, excess if excess > TOLERANCE else 0.0)

    def objective(self, edges: Floats, dose_fraction: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        volumes, areas = self.fitted.layers(edges)[0], self.fitted.slopes(edges[1:-1])[0]
        concentrations = dose_fraction / volumes
        made_edges, made = self.devices.made(edges, concentrations)
        columns = self.fitted.layers(made_edges)[1]
        value, by_gap = self.squares.mean_root((made[:, None] @ columns)[:, 0])

        slopes, by_gap = self.fitted.slopes(made_edges[:, 1:-1])[1], by_gap[..., None]
        by_edge, by_concentration = self.devices.pulled_back(
            edges,
            (made[:, :-1] - made[:, 1:]) * (slopes @ by_gap)[..., 0],
            (columns @ by_gap)[..., 0],
        )
        by_dose = by_concentration / volumes
        by_volume = by_dose * concentrations
        return value, np.concatenate([by_edge + areas * (by_volume[1:] - by_volume[:-1]), by_dose])

    def slack(self, edges: Floats, dose_fraction: Floats) -> Floats:
        """What is left to spare in each layer's thickness and capacity, and in each limit."""
        volumes, limited = self.limits.layers(edges)
        spare = [self._safe_cap * volumes - dose_fraction] if self._is_capped else []
        unused = self.bounds - _MARGIN - dose_fraction / volumes @ limited
        return np.concatenate([edges[1:] - edges[:-1] - self.thinnest, *spare, unused])

    def slack_jacobian(self, edges: Floats, dose_fraction: Floats) -> Floats:
        thickening, adding = _layer_changes(dose_fraction.size)
        blocks = [thickening]
        if self._is_capped:
            growing = thickening.copy()
            growing[:, : len(edges) - 2] *= self._safe_cap * self.limits.slopes(edges[1:-1])[0]
            blocks.append(growing - adding)
        if self.bounds.size:
            blocks.append(-_jacobian(self.limits, edges, dose_fraction).T)
        return np.concatenate(blocks)

    @property
    def _safe_cap(self) -> float:
        """Just under the cap, or rounding would spill drug from full layers into empty ones."""
        return max(1.0, self.cap * (1 - 1e-10))

    @property
    def _is_capped(self) -> bool:
        return bool(np.isfinite(self.cap))


def refined(
    problem: LayerProblem, start: Recipe, precision: float, pinned_from: int | None = None
) -> Recipe:
    """The local optimum. The edges from index `pinned_from` outwards stay where they are."""
    best = start
    # Where the objective is concave, the solver's estimate of curvature decays: so it restarts.
    for _ in range(_ROUNDS):
        path, converged = _descent(problem, best, precision, pinned_from)
        last = problem.recipe(*path[-1])
        if converged and last.rank <= best.rank:
            return last
        found = min((problem.recipe(*point) for point in path), key=lambda recipe: recipe.rank)
        if found.rank >= best.rank:
            break
        best = found
    return best


def _descent(
    problem: LayerProblem, start: Recipe, precision: float, pinned_from: int | None
) -> tuple[list[tuple[Floats, Floats]], bool]:
    """The edges and dose fractions that the solver passed through, and whether it converged."""
    layers = start.dose_fraction.size
    free_edges = (layers if pinned_from is None else pinned_from) - 1
    moving = np.r_[np.arange(free_edges), layers - 1 + np.arange(layers)]
    origin = np.r_[start.edges[1:-1], start.dose_fraction]
    # Steps that change the objective alike; thin outer layers are by far the most sensitive.
    sensitivity = np.linalg.norm(
        _jacobian(problem.fitted, start.edges, start.dose_fraction), axis=1
    )
    steps = 1 / np.hypot(sensitivity / start.value, 3.0)[moving]

    # One more unknown, a penalised excess, lets the search start outside the limits.
    def unpack(point: Floats) -> tuple[Floats, Floats]:
        unknowns = origin.copy()
        unknowns[moving] += steps * point[:-1]
        return np.concatenate([[0.0], unknowns[: layers - 1], [1.0]]), unknowns[layers - 1 :]

    def objective(point: Floats) -> tuple[float, Floats]:
        edges, dose_fraction = unpack(point)
        value, gradient = problem.objective(problem.spaced(edges), dose_fraction)
        gradient = gradient[moving] * steps / start.value
        return value / start.value + point[-1], np.concatenate([gradient, [1.0]])

    relief = np.zeros(problem.slack(start.edges, start.dose_fraction).size)
    relief[relief.size - problem.bounds.size :] = 1 / _PENALTY
    adds_dose = np.append(np.where(moving >= layers - 1, steps, 0.0), 0.0)
    constraints = [
        {"type": "eq", "fun": lambda point: adds_dose @ point, "jac": lambda _: adds_dose},
        {
            "type": "ineq",
            "fun": lambda point: problem.slack(*unpack(point)) + relief * point[-1],
            "jac": lambda point: np.column_stack(
                [problem.slack_jacobian(*unpack(point))[:, moving] * steps, relief]
            ),
        },
    ]
    region = problem.region or (np.zeros(origin.size), np.full(origin.size, np.inf))
    lowest, highest = ((side - origin)[moving] / steps for side in region)
    path = [np.append(np.zeros(moving.size), _PENALTY * start.excess)]
    with np.errstate(divide="ignore", invalid="ignore"):  # a trial step may close a layer
        found = minimize(
            objective,
            path[0],
            jac=True,
            method="SLSQP",
            bounds=[*zip(lowest, highest, strict=True), (0.0, np.inf)],
            constraints=constraints,
            options={"ftol": precision, "maxiter": _STEPS},
            callback=lambda point: path.append(point.copy()),
        )
    points = [point for point in [*path, found.x] if np.isfinite(point).all()]
    return [unpack(point) for point in points], found.success


@cache
def _layer_changes(layers: int) -> tuple[Floats, Floats]:
    """(layers, unknowns): the derivatives of each layer's thickness, and of its dose fraction."""
    outer_edge = np.pad(np.eye(layers, layers - 1), [(0, 0), (0, layers)])
    return outer_edge - np.roll(outer_edge, 1, axis=0), np.eye(layers, 2 * layers - 1, layers - 1)


def _jacobian(layering: Layering, edges: Floats, dose_fraction: Floats) -> Floats:
    """(unknowns, quantities). A layer that grows spreads its dose over the volume gained."""
    volumes, columns = layering.layers(edges)
    per_dose, concentrations = columns / volumes[:, None], (dose_fraction / volumes)[:, None]
    areas, slopes = layering.slopes(edges[1:-1])
    diluted = areas[:, None] * np.diff(concentrations * per_dose, axis=0)
    return np.vstack([diluted - np.diff(concentrations, axis=0) * slopes, per_dose])
