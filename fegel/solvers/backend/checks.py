"""Small trials of the finite-element stack, for `fegel doctor`. Each says what it found."""

import os
import tempfile

import dolfinx
import numpy as np
import ufl
from petsc4py import PETSc

from fegel.errors import SolverError
from fegel.geometry.grids.line import line_grid
from fegel.runtime.parallel import alone
from fegel.solvers.backend.compilation import cache_folder
from fegel.solvers.backend.forms import OnMesh
from fegel.solvers.backend.linear import destroy, use_lu
from fegel.solvers.backend.meshing import any_mesh

OLDEST = (0, 9)


def try_dolfinx() -> str:
    version = dolfinx.__version__
    if tuple(map(int, version.split(".")[:2])) < OLDEST:
        raise SolverError(f"{version} is too old")
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise SolverError(f"{version} is built for {np.dtype(PETSc.ScalarType)}, not float64")
    return f"{version}, with PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))}"


def try_mumps() -> str:
    matrix = PETSc.Mat().createAIJ(2, csr=([0, 2, 4], [0, 1, 0, 1], [2, 1, 1, 2]), comm=alone())
    solver = PETSc.KSP().create(alone())
    solver.setOperators(matrix)
    solver.setType("preonly")
    use_lu(solver.getPC(), banded=False)
    solution, load = matrix.createVecs()
    load.set(3)
    solver.solve(load, solution)
    if not np.allclose(solution.array, 1):
        raise SolverError("gave a wrong answer")
    destroy(solver, matrix, solution, load)
    return "solves a linear system"


def try_compiler() -> str:
    """In an empty cache, since a form that is already compiled would prove nothing."""
    with tempfile.TemporaryDirectory() as empty:
        os.environ["XDG_CACHE_HOME"] = empty
        _integrate()
    return "compiles a weak form"


def try_cache() -> str:
    _integrate()
    return str(cache_folder())


def _integrate() -> None:
    mesh, on_line = any_mesh(1), OnMesh(line_grid(np.linspace(0, 1, 3)), alone())
    form = on_line.assembler(2 * ufl.SpatialCoordinate(mesh)[0] * ufl.dx(mesh)).form
    if not np.isclose(dolfinx.fem.assemble_scalar(form), 1):
        raise SolverError("a compiled form gave a wrong answer")
