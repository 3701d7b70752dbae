"""What differs between DOLFINx 0.11 and Debian 13's 0.9, which comes with PETSc 3.22."""

from typing import Any

from dolfinx import cpp
from petsc4py import PETSc


def packed(form: Any) -> dict[str, Any]:
    """A form's values as the assemblers take them. The older wrappers fail on a form."""
    inner = form._cpp_object
    return {"constants": cpp.fem.pack_constants(inner), "coeffs": cpp.fem.pack_coefficients(inner)}


def take_full_newton_steps(snes: Any) -> None:
    """The basic line search, which the older petsc4py reaches only through the options."""
    if hasattr(snes, "getLineSearch"):
        snes.getLineSearch().setType("basic")
        return
    options = PETSc.Options("fegel_")
    options["snes_linesearch_type"] = "basic"
    snes.setOptionsPrefix("fegel_")
    snes.setFromOptions()
    del options["snes_linesearch_type"]
