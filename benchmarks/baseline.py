"""The scheme of Penn and Hennessy's paper, as a modeller would write it in NumPy and SciPy.

Uniform staggered cells and equal Euler steps; Newton's method for the gel, with the mobility of the
step before; a nearly dry start. So that the comparison is fair, it is written for speed: water and
pressure are eliminated, which leaves a tridiagonal Jacobian, known exactly; and one LAPACK call
advances the drug of all shells. It shares no code with fegel. All is dimensionless.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr
from scipy.optimize import nnls

DOSE = 4 * np.pi / 3
CELLS = 199
INITIAL_WATER = 1e-3
NEWTON_TOLERANCE = 1e-4
"""On the relative change in water. Convergence is quadratic, so about its square is left."""

WIDTH = 1 / CELLS
EDGES = np.linspace(0, 1, CELLS + 1)[1:]
"""Without the centre, where nothing moves or flows."""
VOLUMES = np.diff(EDGES**3, prepend=0) / 3
GAPS = np.append(np.full(CELLS - 1, WIDTH), WIDTH / 2)
"""Across each edge: between two midpoints, or from the last to the surface."""
CONDUCTANCE = EDGES**2 / GAPS

# The balance of stress across an edge, as weights on the hoop stress there and on the radial stress
# of the cells outside and inside it. The surface is free, so nothing lies outside the last edge.
HOOP = 2 * GAPS / EDGES
OUTER = 1 + HOOP[:-1] / 2
INNER = np.append(HOOP[:-1] / 2, HOOP[-1]) - 1


@dataclass(frozen=True)
class Parameters:
    stiffness: float = 7e-4
    chi: float = 0.5
    exponent: float = 1.5
    diffusivity: float = 0.1
    beta: float = 1.0
    duration: float = 12.0
    horizon: float = 50.0


@dataclass(frozen=True)
class Solution:
    times: np.ndarray
    swelling: np.ndarray
    released: np.ndarray
    """(times, shells): the fraction of each shell's dose that has left."""
    dose_fractions: np.ndarray
    objective: float


def solve(parameters: Parameters, step: float) -> Solution:
    """Swelling, basis and optimal loading. The step should divide the target's duration."""
    times = step * np.arange(round(parameters.horizon / step) + 1)
    swelling = np.empty(len(times))
    released = np.zeros((len(times), CELLS))

    # The gel's unknown is the water inside each edge, (r³ - R³)/3.
    inside = before = INITIAL_WATER * EDGES**3 / 3
    water, stretch, _ = _state(inside)
    swelling[0] = 1 + 3 * inside[-1]
    drug = np.asfortranarray(np.diag(1 / VOLUMES))
    for n in range(1, len(times)):
        mobility = water * (1 + water) ** parameters.exponent / stretch**2
        resistance = 1 / (step * CONDUCTANCE * _at_edges(mobility))
        inside, before = _swell(parameters, inside, inside - before, resistance), inside
        water, stretch, _ = _state(inside)
        swelling[n] = 1 + 3 * inside[-1]

        mobility = parameters.diffusivity * np.exp(-parameters.beta / water) / stretch**2
        transfer = step * CONDUCTANCE * _at_edges(mobility)
        drug = _diffuse(drug, transfer)
        released[n] = released[n - 1] + transfer[-1] * drug[-1]

    return Solution(times, swelling, released, *_optimise(times, released, parameters.duration))


def _differences(values):
    """`np.diff(values, prepend=0)`, without its overhead."""
    differences = values.copy()
    differences[1:] -= values[:-1]
    return differences


def _at_edges(values):
    means = values.copy()
    means[:-1] = (values[:-1] + values[1:]) / 2
    return means


def _state(inside):
    """Water and radial stretch at the midpoints, and the swollen radius of the edges."""
    radius = np.cbrt(EDGES**3 + 3 * inside)
    return _differences(inside) / VOLUMES, _differences(radius) / WIDTH, radius


def _swell(parameters, old, trend, resistance):
    """One step: the water that crosses each edge follows the jump in chemical potential there."""
    inside = old + trend if _differences(old + trend).min() > 0 else old
    for _ in range(200):
        jump, lower, diagonal, upper = _potential_jump(parameters, inside)
        residual = jump - resistance * (inside - old)
        update = lapack.dgtsv(-lower, resistance - diagonal, -upper, residual)[3]
        change = _differences(update) / _differences(inside)
        inside = inside + update / max(1, -2 * change.min())  # no cell loses over half its water
        if np.abs(change).max() < NEWTON_TOLERANCE:
            return inside
    raise RuntimeError("Newton's method did not converge.")


def _potential_jump(parameters, inside):
    """The rise in chemical potential across each edge, and the three bands of its Jacobian."""
    water, stretch, radius = _state(inside)
    solid = 1 / (1 + water)
    osmotic = np.log(water * solid) + solid + parameters.chi * solid**2
    d_osmotic = solid**2 * (1 / water - 2 * parameters.chi * solid) / VOLUMES

    hoop_stretch = radius / EDGES
    radial_stress = stretch - 1 / stretch
    d_radial_stress = (1 + stretch**-2) / WIDTH
    force = INNER * radial_stress - HOOP * (hoop_stretch - 1 / hoop_stretch)
    force[:-1] += OUTER * radial_stress[1:]
    scale = parameters.stiffness / hoop_stretch**2

    jump = scale * force - osmotic
    jump[:-1] += osmotic[1:]

    d_radius = radius**-2
    by_inner, by_outer = INNER * d_radial_stress, OUTER * d_radial_stress[1:]
    d_force = by_inner - HOOP * (1 + hoop_stretch**-2) / EDGES - 2 * force / radius
    d_force[:-1] -= by_outer
    diagonal = scale * d_force * d_radius - d_osmotic
    diagonal[:-1] -= d_osmotic[1:]
    lower = d_osmotic[1:] - scale[1:] * by_inner[1:] * d_radius[:-1]
    upper = d_osmotic[1:] + scale[:-1] * by_outer * d_radius[1:]
    return jump, lower, diagonal, upper


def _diffuse(drug, transfer):
    """One implicit step for all shells, in place."""
    diagonal = VOLUMES + transfer
    diagonal[1:] += transfer[:-1]
    drug *= VOLUMES[:, None]
    return lapack.dptsv(diagonal, -transfer[:-1], drug, overwrite_b=True)[2]


def _optimise(times, released, duration):
    """The dose fractions with least H, and that H, by non-negative least squares."""
    step = times[1]
    effluxes = np.diff(released, axis=0, prepend=0) / step  # none leaves the dry gel at t = 0
    target = (times < duration + step / 2) / duration
    trapezoid = np.full(len(times), step)
    trapezoid[[0, -1]] /= 2
    # The fractions sum to 1, so the target can be taken from every column.
    gaps = (effluxes - target[:, None]) * (DOSE * np.sqrt(trapezoid))[:, None]
    (triangle,) = qr(gaps, mode="r")
    triangle = triangle[:CELLS]
    # What is left is homogeneous, so asking for a sum near 1 and rescaling is exact.
    weights, _ = nnls(np.vstack([triangle, np.ones(CELLS)]), np.eye(CELLS + 1)[-1], maxiter=10_000)
    fractions = weights / weights.sum()
    return fractions, float(np.sum((triangle @ fractions) ** 2))
