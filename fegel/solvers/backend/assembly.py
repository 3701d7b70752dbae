"""Assembles one form again and again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dolfinx import fem

from fegel.arrays import Floats
from fegel.solvers.backend.compat import packed


class Assembler:
    """DOLFINx first packs the form's `values` cell by cell, which in 1D costs more than the
    integrals. So it packs their numbers once, and that shows where each value goes.
    """

    def __init__(self, form: Any, values: Sequence[Floats]) -> None:
        self.form, self._values = form, values
        kept, count = [array.copy() for array in values], 0
        for array in values:
            array[:] = np.arange(count, count := count + len(array))
        self._packed = packed(form)
        packs = self._packed["constants"], *self._packed["coeffs"].values()
        self._places = [(pack, pack.astype(np.intp)) for pack in packs if pack.size]
        for array, before in zip(values, kept, strict=True):
            array[:] = before

    def vector(self, sums: Floats) -> None:
        """Overwrite `sums` with this rank's part of the vector."""
        sums[:] = 0
        fem.assemble_vector(sums, self.form, **self._pack())

    def add_to_matrix(self, matrix: Any) -> None:
        """For DOLFINx's own kind of matrix."""
        fem.assemble_matrix(matrix, self.form, **self._pack())

    def matrix(self, matrix: Any) -> None:
        """Overwrite PETSc's kind of matrix. It is collective."""
        matrix.zeroEntries()
        fem.petsc.assemble_matrix(matrix, self.form, **self._pack())
        matrix.assemble()

    def _pack(self) -> dict[str, Any]:
        values = np.concatenate(self._values)
        for pack, places in self._places:
            values.take(places, out=pack, mode="clip")  # Any other mode would use a buffer.
        return self._packed
