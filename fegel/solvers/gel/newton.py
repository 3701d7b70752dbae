"""One implicit step of the gel, by PETSc's SNES."""

import logging
import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem, la
from mpi4py import MPI
from petsc4py import PETSc
from scipy.linalg import qr

from fegel.arrays import Floats, Integers
from fegel.errors import SolverError
from fegel.geometry.domain import Domain
from fegel.laws.base import parameter_values
from fegel.laws.materials import Gel
from fegel.laws.network import Branch
from fegel.runtime.parallel import Comm
from fegel.solvers.backend.compat import take_full_newton_steps
from fegel.solvers.backend.forms import OnMesh
from fegel.solvers.backend.linear import destroy
from fegel.solvers.backend.meshing import grid_cells, mirror_normals
from fegel.solvers.gel.form import QUADRATURE_DEGREE, GelForm, Parameters
from fegel.solvers.gel.jacobian import CorrectedJacobian, KeptJacobian
from fegel.solvers.gel.nodes import Nodes, Probe, Share

MAX_ITERATIONS = 50
MAX_JACOBIANS = 10

_Reason = PETSc.SNES.ConvergedReason
_log = logging.getLogger(__name__)


class GelSolver:
    """Newton's method, with a factorised Jacobian that serves for several steps.

    States come and go whole, in the layout of `Nodes`; inside, each rank has its own part.
    """

    def __init__(self, form: GelForm, domain: Domain, comm: Comm) -> None:
        self.comm, self._is_shared, self._is_held = comm, comm.size > 1, domain.held
        self.nodes = Nodes(domain.grid)
        self.volume_shares = self.nodes.volume_shares(domain.kinematics)
        self._branches: Sequence[Branch] = ()
        self._dimension = domain.grid.dimension
        on_mesh = OnMesh(domain.grid, comm)
        space = on_mesh[form.state].function_space
        self._slots = self.nodes.slots(space)
        self._owned = self._slots[: space.dofmap.index_map.size_local]
        pinned = np.flatnonzero(np.isin(self._owned, pinned_slots(domain)))
        self._pinned = pinned.astype(PETSc.IntType)
        self._residual = on_mesh.assembler(form.residual)
        self._memories = [on_mesh[memory] for memory in form.memories]
        self._state, self._assembled = on_mesh[form.state].x, fem.Function(space).x
        # In 1D, asking for these again at each iteration would cost as much as assembling.
        self._iterate, self._sums = self._state.array, self._assembled.array
        self._past = on_mesh[form.past].x.array
        self._parameters = on_mesh[form.parameters].value
        self._law_parameters = on_mesh[form.law_parameters].value

        self._snes = PETSc.SNES().create(self.comm)
        take_full_newton_steps(self._snes)
        self._snes.setTolerances(max_it=MAX_ITERATIONS)
        ksp = self._snes.getKSP()
        ksp.setType("preonly")
        share = Share(self.nodes, self._owned, self._pinned)
        kind = CorrectedJacobian if self._dimension == 3 else KeptJacobian
        self.jacobian = jacobian = kind(form, on_mesh, share, ksp.getPC())
        self._unknowns, right_side = jacobian.matrix.createVecs()
        # PETSc holds its callbacks; through a proxy, they do not keep this solver alive.
        this = weakref.proxy(self)
        self._snes.setFunction(lambda _, x, b: this._on_new_iterate(x, b), right_side)
        self._snes.setJacobian(lambda *_: jacobian.refresh(), jacobian.matrix)
        self._snes.setConvergenceTest(lambda *_: this._verdict)
        owned = self._snes, self._unknowns, right_side
        self.close = weakref.finalize(self, _close, jacobian, *owned)
        """Collective: on several ranks, it must not be left to the garbage collector."""

    @cached_property
    def quadrature_points(self) -> Probe:
        """Where the form keeps its memories."""
        return Probe.at_quadrature(self.nodes, QUADRATURE_DEGREE[self._dimension])

    def set_laws(self, gel: Gel) -> None:
        """Take the parameters of laws of the kinds that the form was made for."""
        self._law_parameters[:] = parameter_values(gel.laws) or 0
        self._branches = gel.branches

    def recall(self, memories: Sequence[Floats]) -> None:
        """Set what each branch recalls at `quadrature_points` during the next step."""
        for function, values in zip(self._memories, memories, strict=True):
            space = function.function_space
            by_cell = values.reshape(len(self.nodes.grid.cells), -1, 9)
            function.x.array.reshape(-1, 9)[space.dofmap.list] = by_cell[grid_cells(space.mesh)]

    def solve(
        self, guess: Floats, past: Floats, parameters: Parameters, tolerances: Floats
    ) -> Floats | None:
        """The new state, or None if Newton's method did not converge."""
        self._parameters[:] = parameters
        self._past[:] = past[self._slots]
        self._tolerances = tolerances[self._owned]
        weight = parameters.rate_weight
        modulus = parameters.intact + sum(branch.modulus(weight) for branch in self._branches)
        self.jacobian.start_step(weight, modulus, self._tolerances)
        self._jacobian_limit = self.jacobian.count + MAX_JACOBIANS
        self._updates: list[float] = []
        self._verdict = None
        self._unknowns.array[:] = guess[self._owned]
        try:
            self._snes.solve(None, self._unknowns)
        except PETSc.Error as error:
            # PETSc wraps whatever a callback raised, Ctrl-C included.
            raise (
                error.__cause__ or error.__context__ or SolverError(f"PETSc failed: {error}")
            ) from None
        converged = self._snes.getConvergedReason() > 0
        _log.debug(
            "Newton %s in %d iterations, with %d new Jacobians",
            "converged" if converged else "failed",
            self._snes.getIterationNumber(),
            self.jacobian.count + MAX_JACOBIANS - self._jacobian_limit,
        )
        if not converged:
            self.jacobian.recover()
            return None
        state = np.zeros(self.nodes.state_size)
        state[self._owned] = self._unknowns.array_r
        if self._is_shared:
            self.comm.Allreduce(MPI.IN_PLACE, state)
        if self._is_held:
            self.nodes.split(state).uniform_strain[:] = parameters.held_strain
        return state

    def _on_new_iterate(self, x: Any, b: Any) -> None:
        """Test the last update and, only if another is needed, assemble the residual."""
        new, old = x.array_r, self._iterate[: len(self._owned)]
        is_first = self._verdict is None
        self._verdict = _Reason.CONVERGED_ITERATING if is_first else self._judge(new - old)
        if self._verdict != _Reason.CONVERGED_ITERATING:
            return
        old[:] = new
        if self._is_shared:
            self._state.scatter_forward()
        self._residual.vector(self._sums)
        if self._is_shared:
            self._assembled.scatter_reverse(la.InsertMode.add)
        if len(self._pinned):
            self._sums[self._pinned] = 0
        b.array = self._sums[: len(new)]

    def _judge(self, change: Floats) -> Any:
        """Test for convergence by the update, since the penalties dominate the residual."""
        update = float(np.maximum.reduce(np.abs(change / self._tolerances), initial=0))
        update = update if math.isfinite(update) else math.inf
        if self._is_shared:
            update = self.comm.allreduce(update, MPI.MAX)
        contraction = min(update / self._updates[-1], 0.9) if self._updates else 0.5
        if update * contraction / (1 - contraction) < 0.5:
            return _Reason.CONVERGED_SNORM_RELATIVE
        if update == math.inf or self.jacobian.count >= self._jacobian_limit:
            return _Reason.DIVERGED_MAX_IT
        if self._updates:
            self.jacobian.review(update, self._updates[-1])
        self._updates.append(update)
        return _Reason.CONVERGED_ITERATING


def _close(jacobian: KeptJacobian, *objects: Any) -> None:
    destroy(*objects)
    jacobian.close()


def pinned_slots(domain: Domain) -> Integers:
    """The displacements that are held at 0, at one point, against drift that no mirror stops."""
    grid = domain.grid
    normals = mirror_normals(grid)
    if domain.kinematics.radial_power:
        normals = np.vstack([normals, np.eye(grid.dimension)[0]])
    fixed = np.linalg.matrix_rank(normals, tol=1e-3) if len(normals) else 0
    axes = qr(normals, pivoting=True)[2][fixed:] if fixed else np.arange(grid.dimension)
    central = np.linalg.norm(grid.points - grid.points.mean(axis=0), axis=1).argmin()
    return central * grid.dimension + axes
