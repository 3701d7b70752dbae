"""The gel's factorised Jacobian: when it is renewed, and how an old one is made to last."""

import math
from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from fegel.arrays import Floats
from fegel.solvers.backend.forms import OnMesh
from fegel.solvers.backend.linear import SPARE_WORKSPACE, destroy, mend_factor, use_lu
from fegel.solvers.gel.form import GelForm
from fegel.solvers.gel.nodes import Share
from fegel.solvers.gel.prisms import TiedFactor

SLOW_CONTRACTION = {1: 0.1, 2: 0.4}
"""By dimension: once an iteration shrinks the update by less, a new Jacobian pays for itself."""
FACTORISATION_COST = 40
"""In 3D, in iterations."""
LONGEST_RUN = 10
"""Iterations of one step with one Jacobian, in 3D."""
MIXED_UPDATES = 5


class KeptJacobian:
    """Serves for as long as Newton's method converges quickly with it."""

    def __init__(self, form: GelForm, on_mesh: OnMesh, share: Share, preconditioner: Any) -> None:
        self._assembler = on_mesh.assembler(form.jacobian)
        self._pinned, self._dimension = share.pinned, on_mesh.mesh.topology.dim
        self.matrix = fem.petsc.create_matrix(self._assembler.form)
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.count = 0
        self._made_for = math.nan
        """The `_scale` of the factorised Jacobian, or NaN if a new one is due."""
        self._spare_workspace = SPARE_WORKSPACE
        preconditioner.setOperators(self.matrix)
        self._serve(preconditioner)

    def start_step(self, rate_weight: float, modulus: float, tolerances: Floats) -> None:
        self._scale = rate_weight

    def refresh(self) -> None:
        """Before each iteration: assemble if that is due. PETSc factorises only what changed."""
        # A much stiffer Jacobian gives small updates, which would pass for convergence.
        if not 0.3 < self._scale / self._made_for < 3:
            self._made_for = self._scale
            self.count += 1
            self._renew()

    def review(self, update: float, previous: float) -> None:
        """Take in the sizes, in tolerances, of the last two updates of a step that goes on."""
        if update > SLOW_CONTRACTION[self._dimension] * previous:
            self.forget()

    def forget(self) -> None:
        self._made_for = math.nan

    def recover(self) -> None:
        """After a step that failed."""
        self.forget()
        if self._dimension > 1:
            self._spare_workspace = mend_factor(self._factor, self.matrix, self._spare_workspace)

    def close(self) -> None:
        self.matrix.destroy()

    def _serve(self, preconditioner: Any) -> None:
        use_lu(preconditioner, banded=self._dimension == 1)
        self._factor = preconditioner

    def _renew(self) -> None:
        self._assembler.matrix(self.matrix)
        if self._dimension > 1:
            self.matrix.zeroRowsLocal(self._pinned)


class CorrectedJacobian(KeptJacobian):
    """For 3D, where a factorisation is so dear that one must last for decades of time.

    The step's length and the water's front change mostly W, the small block that ties the water's
    balance to the water. So each step factorises its own W, and multiplies the water's residual by
    W₀ W⁻¹ before the old factor sees it. Anderson's mixing of the updates makes up for the rest,
    and for a factor in single precision.
    """

    def __init__(self, form: GelForm, on_mesh: OnMesh, share: Share, preconditioner: Any) -> None:
        super().__init__(form, on_mesh, share, preconditioner)
        self.factor = TiedFactor(self.matrix, share)
        self._comm = on_mesh.mesh.comm
        self._block_assembler = on_mesh.assembler(form.water_block)
        space = on_mesh[form.water_block.arguments()[0].ufl_function_space()]
        rows = np.empty(space.dofmap.list.max(initial=-1) + 1, dtype=int)
        rows[space.dofmap.list] = on_mesh[form.state].function_space.sub(2).dofmap.list
        self._water_rows = rows[: space.dofmap.index_map.size_local]
        self._block, self._old_block = (
            fem.petsc.create_matrix(self._block_assembler.form) for _ in range(2)
        )
        self._block_factor = PETSc.PC().create(self._comm)
        self._block_factor.setOperators(self._block)
        use_lu(self._block_factor, banded=False)
        self._water, self._solved = self._block.createVecs()
        self._right_side = self.matrix.createVecLeft()
        self._steps = self._iterations = self._run = 0

    def start_step(self, rate_weight: float, modulus: float, tolerances: Floats) -> None:
        # The mean cost of a step, its factorisation included, is least when it stops falling.
        if self._run * self._steps > FACTORISATION_COST + self._iterations:
            self.forget()
        self._scale, self._tolerances = modulus, tolerances
        self._steps += 1
        self._start_run()

    def review(self, update: float, previous: float) -> None:
        if self._run >= LONGEST_RUN or update > max(1.5 * previous, 30):
            self.forget()

    def recover(self) -> None:
        self.forget()
        self.factor.mend()
        self._spare_workspace = mend_factor(self._block_factor, self._block, self._spare_workspace)

    def close(self) -> None:
        self.factor.close()
        vectors = self._water, self._solved, self._right_side
        destroy(self._block_factor, self._block, self._old_block, *vectors)
        super().close()

    def apply(self, _: Any, residual: Any, update: Any) -> None:
        """PETSc calls this for each of Newton's updates."""
        if self._run == 0:
            self._block_assembler.matrix(self._block)
        self._run += 1
        self._iterations += 1
        residual.copy(self._right_side)
        self._water.array = residual.array_r[self._water_rows]
        self._block_factor.apply(self._water, self._solved)
        self._old_block.mult(self._solved, self._water)
        self._right_side.array[self._water_rows] = self._water.array_r
        self.factor.solve(self._right_side, update)
        update.array = self._tolerances * self._mixed(update.array_r / self._tolerances)

    def _serve(self, preconditioner: Any) -> None:
        preconditioner.setType("python")
        preconditioner.setPythonContext(self)

    def _renew(self) -> None:
        super()._renew()
        self._block_assembler.matrix(self._old_block)
        self.factor.renew(self._tolerances)
        self._steps, self._iterations = 1, 0
        self._start_run()

    def _start_run(self) -> None:
        self._run = 0
        self._plain: list[Floats] = []
        self._taken: list[Floats] = []

    def _mixed(self, plain: Floats) -> Floats:
        """The update from the mixture of the last iterates whose plain update would be least."""
        self._plain = [*self._plain[-MIXED_UPDATES:], plain]
        update = plain
        if self._taken:
            changes = np.diff(self._plain, axis=0)
            products = self._comm.allreduce(changes @ np.vstack([changes, plain]).T)
            if np.isfinite(products).all():
                shares = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-10)[0]
                update = plain - shares @ (changes + self._taken)
        self._taken = [*self._taken, update][-MIXED_UPDATES:]
        return update
