"""A weak form is written on symbols, once for all grids, and then put on a mesh."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from fegel.errors import InputError
from fegel.geometry.domain import Grid
from fegel.laws.base import Law, structure
from fegel.runtime.parallel import Comm
from fegel.solvers.backend.assembly import Assembler
from fegel.solvers.backend.compilation import compiled
from fegel.solvers.backend.meshing import create_mesh, tagged_facets

_WRITTEN: dict[Hashable, Any] = {}


def written_once[T](write: Callable[[], T], laws: Sequence[Law], kind: Hashable) -> T:
    """The forms of one `kind` for these kinds of law. Writing them costs a tenth of a 1D run.

    A modeller's law may read what has changed since, so a form with one is written anew.
    """
    own = [type(law).__name__ for law in laws if not law.__module__.startswith("fegel.")]
    if not own:
        key = kind, structure(laws)
        return _WRITTEN[key] if key in _WRITTEN else _WRITTEN.setdefault(key, write())
    try:
        return write()
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The law {' or '.join(own)} cannot be put into the weak form ({error}).\n"
            "Write it with arithmetic and the functions of fegel.laws, such as laws.log and "
            "laws.maximum, in place of math, NumPy and `if`."
        ) from error


class OnMesh:
    """A grid's mesh, with a function or a constant on it for each symbol. They start at 0."""

    def __init__(self, grid: Grid, comm: Comm) -> None:
        self.mesh, self._grid = create_mesh(grid, comm), grid
        self._made: dict[Any, Any] = {}

    def __getitem__(self, symbol: Any) -> Any:
        """DOLFINx's counterpart of UFL's space, coefficient or constant. It is collective."""
        if symbol not in self._made:
            self._made[symbol] = self._make(symbol)
        return self._made[symbol]

    def assembler(self, form: Any) -> Assembler:
        """It is collective."""
        tags = {part.subdomain_id() for part in form.integrals_by_type("exterior_facet")}
        facets = [(tag, tagged_facets(self.mesh, self._grid, tag)) for tag in sorted(tags)]
        functions = {symbol: self[symbol] for symbol in form.coefficients()}
        constants = {symbol: self[symbol] for symbol in form.constants()}
        bound = fem.create_form(
            compiled(form, self.mesh.comm),
            [self[argument.ufl_function_space()] for argument in form.arguments()],
            self.mesh,
            {fem.IntegralType.exterior_facet: facets} if facets else {},
            functions,
            constants,
        )
        values = [f.x.array for f in functions.values()] + [c.value for c in constants.values()]
        return Assembler(bound, values)

    def _make(self, symbol: Any) -> Any:
        if isinstance(symbol, ufl.Constant):
            return fem.Constant(self.mesh, np.zeros(symbol.ufl_shape))
        if isinstance(symbol, ufl.Coefficient):
            return fem.Function(self[symbol.ufl_function_space()])
        return fem.functionspace(self.mesh, symbol.ufl_element())
