"""PETSc's direct solvers."""

from functools import cache
from typing import Any

from petsc4py import PETSc

SPARE_WORKSPACE = 60
"""Per cent, for MUMPS: pivots change as the gel swells, after MUMPS has planned its memory."""
MOST_SPARE_WORKSPACE = 1000
LOW_PRECISION = "single"
_ALLOCATION_FAILED = -13  # MUMPS's INFOG(1)


def use_lu(
    factor: Any,
    banded: bool,
    spare_workspace: int = SPARE_WORKSPACE,
    single: bool = False,
    definite: bool = False,
) -> None:
    """PETSc's own LU for the narrow band of a 1D grid, where it is the fastest; else MUMPS.

    `single` asks MUMPS for single precision, and needs `has_single_precision()`.
    `definite` promises a symmetric, positive definite matrix, which halves the work.
    """
    factor.setType("cholesky" if definite else "lu")
    if banded:
        # It does not pivot. DOLFINx numbers cell by cell, displacement first, which keeps the
        # pressure's zero diagonal from becoming a pivot; other orderings do not.
        factor.setFactorOrdering("natural")
        factor.setFactorPivot(zeropivot=1e-300)
    else:
        factor.setFactorSolverType("mumps")
        prefix = "fegel_single_" if single else "fegel_double_"
        if single:  # It is read only at the first factorisation.
            PETSc.Options(prefix)["pc_precision"] = LOW_PRECISION
        factor.setOptionsPrefix(prefix)
        factor.setFactorSetUpSolverType()
        factor.getFactorMatrix().setOptionsPrefix(prefix)
        factor.getFactorMatrix().setMumpsIcntl(14, spare_workspace)
        if single:  # Pivots off the diagonal mix fields of unlike scales, and round far worse.
            factor.getFactorMatrix().setMumpsCntl(1, 1e-6)
        if definite:  # It needs neither scaling nor pivoting.
            factor.getFactorMatrix().setMumpsIcntl(8, 0)
            factor.getFactorMatrix().setMumpsCntl(1, 0.0)


@cache
def has_single_precision() -> bool:
    """Whether MUMPS can factorise in it. An older PETSc ignores that, and some builds refuse."""
    matrix = PETSc.Mat().createAIJ(1, csr=([0, 1], [0], [3.0]), comm=PETSc.COMM_SELF)
    factor = PETSc.PC().create(PETSc.COMM_SELF)
    factor.setOperators(matrix)
    use_lu(factor, banded=False, single=True)
    third, one = matrix.createVecs()
    one.set(1)
    try:
        factor.apply(one, third)
    except PETSc.Error:
        factor.incRef()  # Freeing a MUMPS that never started would crash.
        return False
    error = abs(3 * third.sum() - 1)
    destroy(factor, matrix, third, one)
    return 1e-12 < error < 1e-6


def mend_factor(factor: Any, matrix: Any, spare_workspace: int) -> int:
    """Rebuild MUMPS's factor if it failed, and return the spare workspace that it now has.

    PETSc never clears MUMPS's errors of memory, so every later factorisation would fail too.
    """
    reason = factor.getFailedReason()
    if reason == PETSc.PC.FailedReason.NOERROR:
        return spare_workspace
    error = factor.getFactorMatrix().getMumpsInfog(1)
    if reason == PETSc.PC.FailedReason.FACTOR_OUTMEMORY or error == _ALLOCATION_FAILED:
        if error == _ALLOCATION_FAILED or spare_workspace >= MOST_SPARE_WORKSPACE:
            raise MemoryError(f"MUMPS ran out of memory (its error {error}).")
        spare_workspace = max(3 * spare_workspace, SPARE_WORKSPACE)
    reset_factor(factor, matrix, spare_workspace)
    return spare_workspace


def reset_factor(factor: Any, matrix: Any, spare_workspace: int) -> None:
    """Start MUMPS anew, with the safest settings: double precision, and no use of symmetry."""
    factor.setType("none")
    factor.setOperators(matrix)
    use_lu(factor, banded=False, spare_workspace=spare_workspace)
    factor.setFailedReason(PETSc.PC.FailedReason.NOERROR)


def destroy(*objects: Any) -> None:
    """Free PETSc objects, which leak memory and communicators if left to the garbage collector."""
    for item in objects:
        item.destroy()
