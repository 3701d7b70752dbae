"""One implicit step of the gel, by PETSc's SNES."""

import weakref
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from mpi4py import MPI
from petsc4py import PETSc
from scipy.linalg import qr

from fegel.arrays import Floats, Integers
from fegel.solvers.compilation import compile_form
from fegel.solvers.gel_form import GelForm, Parameters
from fegel.solvers.linear import destroy, use_lu
from fegel.solvers.meshing import mirror_normals
from fegel.solvers.nodes import Nodes

MAX_ITERATIONS = 30
MAX_JACOBIANS = 10
SLOW_CONTRACTION = {1: 0.1, 2: 0.4, 3: 0.5}
"""By dimension: once an iteration shrinks the update by less, a new Jacobian pays for itself."""

_Reason = PETSc.SNES.ConvergedReason


class GelSolver:
    """Newton's method, keeping each factorised Jacobian for as long as it converges quickly."""

    def __init__(self, form: GelForm) -> None:
        self.form = form
        space = form.state.function_space
        self.comm = space.mesh.comm
        self.nodes = Nodes(form.domain.grid)
        self.volume_shares = self.nodes.volume_shares(form.domain.kinematics)
        self._slots = self.nodes.slots(space)
        self._owned = space.dofmap.index_map.size_local
        self.jacobians = self.iterations = 0
        self._pinned = np.flatnonzero(np.isin(self._slots[: self._owned], self._pinned_slots()))
        self._residual = compile_form(form.residual, self.comm)
        self._jacobian = compile_form(ufl.derivative(form.residual, form.state), self.comm)
        self._assembled = fem.Function(space).x
        self._stale = True

        self._matrix = fem.petsc.create_matrix(self._jacobian)
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._unknowns, right_side = self._matrix.createVecs()
        self._snes = PETSc.SNES().create(self.comm)
        self._snes.getLineSearch().setType("basic")
        self._snes.setTolerances(max_it=MAX_ITERATIONS)
        self._snes.getKSP().setType("preonly")
        use_lu(self._snes.getKSP().getPC(), banded=form.domain.grid.dimension == 1)
        # PETSc holds its callbacks; through a proxy, they do not keep this solver alive.
        this = weakref.proxy(self)
        self._snes.setFunction(lambda _, x, b: this._assemble_residual(x, b), right_side)
        self._snes.setJacobian(lambda *_: this._assemble_jacobian(), self._matrix)
        self._snes.setConvergenceTest(lambda _, iteration, norms: this._judge(iteration))
        weakref.finalize(self, destroy, self._snes, self._matrix, self._unknowns, right_side)

    def solve(
        self, guess: Floats, past: Floats, parameters: Parameters, tolerances: Floats
    ) -> Floats | None:
        """The new state, whole on every rank, or None if Newton's method did not converge."""
        self.form.parameters.value[:] = parameters
        self.form.past.x.array[:] = past[self._slots]
        mine = self._slots[: self._owned]
        self._tolerances = tolerances[mine]
        self._jacobians_before = self.jacobians
        self._unknowns.array[:] = guess[mine]
        self._snes.solve(None, self._unknowns)
        if self._snes.getConvergedReason() <= 0:
            self.forget_jacobian()
            return None
        state = np.zeros(self.nodes.state_size)
        state[mine] = self._unknowns.array_r
        self.comm.Allreduce(MPI.IN_PLACE, state)
        if self.form.domain.held:
            self.nodes.split(state).uniform_strain[:] = parameters.held_strain
        return state

    def forget_jacobian(self) -> None:
        self._stale = True

    def _assemble_residual(self, x: Any, b: Any) -> None:
        state = self.form.state.x
        state.array[: self._owned] = x.array_r
        state.scatter_forward()
        self._assembled.array[:] = 0
        fem.assemble_vector(self._assembled.array, self._residual)
        self._assembled.scatter_reverse(la.InsertMode.add)
        self._assembled.array[self._pinned] = 0
        b.array[:] = self._assembled.array[: self._owned]

    def _assemble_jacobian(self) -> None:
        """PETSc factorises again only if the matrix was touched."""
        if self._stale:
            self._stale = False
            self.jacobians += 1
            self._matrix.zeroEntries()
            fem.petsc.assemble_matrix(self._matrix, self._jacobian)
            self._matrix.assemble()
            if self.form.domain.grid.dimension > 1:
                self._matrix.zeroRowsLocal(self._pinned.astype(PETSc.IntType))

    def _judge(self, iteration: int) -> int:
        """By the size of the update: the penalties make the residual's norm meaningless."""
        if iteration == 0:
            return _Reason.CONVERGED_ITERATING
        self.iterations += 1
        update = np.abs(self._snes.getSolutionUpdate().array_r / self._tolerances).max()
        update = self.comm.allreduce(float(np.nan_to_num(update, nan=np.inf)), MPI.MAX)
        contraction = update / self._last_update if iteration > 1 else 0.5
        self._last_update = update
        if update * min(2 * contraction, 1) < 1:
            return _Reason.CONVERGED_SNORM_RELATIVE
        if iteration > 1 and contraction > SLOW_CONTRACTION[self.form.domain.grid.dimension]:
            self._stale = True
        if update == np.inf or self.jacobians - self._jacobians_before >= MAX_JACOBIANS:
            return _Reason.DIVERGED_MAX_IT
        return _Reason.CONVERGED_ITERATING

    def _pinned_slots(self) -> Integers:
        """Holding one point stops the drift that no mirror stops. No force acts there."""
        grid = self.nodes.grid
        normals = mirror_normals(grid)
        if self.form.domain.kinematics.radial_power:
            normals = np.vstack([normals, np.eye(grid.dimension)[0]])
        fixed = np.linalg.matrix_rank(normals, tol=1e-3) if len(normals) else 0
        axes = qr(normals, pivoting=True)[2][fixed:] if fixed else np.arange(grid.dimension)
        central = np.linalg.norm(grid.points - grid.points.mean(axis=0), axis=1).argmin()
        return central * grid.dimension + axes
