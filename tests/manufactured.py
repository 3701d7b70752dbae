"""Manufactured solutions in a sphere, and the solvers' errors on them.

Each function returns {cells or steps: error}. The sources come from the paper's strong form, so
they check the weak form as well as its order.
"""

from dataclasses import replace

import numpy as np
import ufl

from fegel.geometry.domain import Domain
from fegel.geometry.grids.line import line_content, line_grid
from fegel.geometry.kinematics import SPHERE
from fegel.laws.materials import Drug, Gel
from fegel.runtime.parallel import alone
from fegel.solvers.drug.diffusion import Diffusion
from fegel.solvers.drug.system import DrugSystem
from fegel.solvers.gel.form import Parameters, gel_form
from fegel.solvers.gel.history import SwellingHistory, SwellingStage
from fegel.solvers.gel.newton import GelSolver
from fegel.solvers.gel.nodes import Nodes
from fegel.solvers.gel.stepping import march

GEL = Gel(stiffness=0.05, chi=0.3)
DRUG = Drug(diffusivity=2.0)
END = 1.0


def orders(errors):
    counts, values = np.log(list(errors)), np.log(list(errors.values()))
    return -np.diff(values) / np.diff(counts)


def gel_errors_in_space():
    return {cells: _gel_run(cells, resolution=8)[1] for cells in (8, 16, 32)}


def gel_errors_in_time():
    return dict(_gel_run(1000, resolution) for resolution in (1, 2, 4))


def drug_errors_in_space():
    return {cells: _drug_run(cells, steps=400) for cells in (10, 20, 40)}


def drug_errors_in_time():
    return {steps: _drug_run(1000, steps) for steps in (10, 20, 40)}


def _sphere(cells):
    return Domain(SPHERE, line_grid(np.linspace(0, 1, cells + 1)), 1 / cells, 1.0, None)


def _rms(values, shares):
    return float(np.sqrt(shares @ values**2))


def _exact_gel(R, t, maths):
    """The radial and hoop stretches, the water content and the pressure."""
    size = maths.sin(2 * t) / 2
    hoop = 1.2 + size * (0.3 + 0.2 * R**2 + 0.1 * R**4)
    radial = 1.2 + size * (0.3 + 0.6 * R**2 + 0.5 * R**4)
    return radial, hoop, radial * hoop**2 - 1, 0.3 + t * maths.cos(2 * R)


def _potential(N, p, log):
    return log(N / (1 + N)) + (1 + N + GEL.chi) / (1 + N) ** 2 + GEL.stiffness * p


def _forced_form(domain):
    form = gel_form(domain, GEL)
    space = form.state.ufl_function_space()
    mesh = space.ufl_domain()
    R, t = ufl.SpatialCoordinate(mesh)[0], ufl.variable(Parameters(*form.parameters).time)
    radial, hoop, N, p = _exact_gel(R, t, ufl)
    S_r, S_h = (stretch - 1 / stretch - p * (1 + N) / stretch for stretch in (radial, hoop))
    flux = -N * (1 + N) ** GEL.diffusivity_exponent / radial**2 * _potential(N, p, ufl.ln).dx(0)
    force = -((R**2 * S_r).dx(0) - 2 * R * S_h)
    source = R**2 * ufl.diff(N, t) + (R**2 * flux).dx(0)
    v, _, xi = ufl.TestFunctions(space)
    # The traction on the surface, as the integral of a derivative.
    forcing = force * v[0] + (R**2 * S_r * v[0]).dx(0) + source * xi
    return replace(form, residual=form.residual - forcing * ufl.dx(mesh, degree=6))


def _gel_run(cells, resolution):
    """The number of steps, and the worst error in water and displacement together."""
    domain = _sphere(cells)
    solver = GelSolver(_forced_form(domain), domain, alone())
    nodes = solver.nodes

    def parameters_at(t):
        _, _, N, p = _exact_gel(1.0, t, np)
        bath = np.exp(_potential(N, p, np.log))
        return Parameters(GEL.stiffness, GEL.chi, GEL.diffusivity_exponent, 0, 0, t, bath)

    R, errors = domain.grid.points[:, 0], []
    initial = nodes.uniform_state(1.2, 0, 0.3, 1.2**3 - 1)
    for t, state in march(solver, initial, parameters_at, 2e-3, 1.0, resolution):
        if t > END:
            return len(errors), max(errors)
        u, _, water, _ = nodes.split(state)
        _, hoop, N, _ = _exact_gel(R, t, np)
        gaps = np.hypot(water - N, u[: len(R), 0] - R * (hoop - 1))
        errors.append(_rms(gaps, solver.volume_shares))
    raise AssertionError("the march ended")


def _exact_drug(R, t):
    """A concentration, and the conductivity under which it solves the diffusion equation."""
    a, b, s = np.exp(-t), np.exp(-2 * t), 1 - R**2
    outflow = a * (1 / 3 - R**2 / 5) + 2 * b * (1 / 3 - 2 * R**2 / 5 + R**4 / 7)
    return a * s + b * s**2, outflow / (2 * a + 4 * b * s)


def _drug_run(cells, steps):
    """The gel is made to swell in just the way that gives that conductivity."""
    domain = _sphere(cells)
    nodes, R = Nodes(domain.grid), domain.grid.points[:, 0]
    times = np.linspace(0, END, 201)
    states = np.zeros((len(times), nodes.state_size))
    for t, state in zip(times, map(nodes.split, states), strict=True):
        state.displacement[:] = t * nodes.coordinates**3 / 4
        diffusivity = _exact_drug(R, t)[1] * (1 + 3 * t * R**2 / 4) ** 2
        state.water[:] = -DRUG.beta / np.log(diffusivity / DRUG.diffusivity)

    mass = line_content(SPHERE, R, np.array([0.0, 1.0])).sum(axis=1)
    system = DrugSystem(domain, domain.grid, mass, DRUG.terms)
    system.start(SwellingHistory(domain, GEL, nodes, (SwellingStage(times, states),), False), DRUG)
    diffusion = Diffusion(system, (mass * _exact_drug(R, 0)[0])[:, None], None)
    for _ in range(steps):
        diffusion.advance(END / steps)
    errors = diffusion.concentrations[:, 0] - _exact_drug(R, END)[0]
    return _rms(errors, system.mass / mass.sum())
