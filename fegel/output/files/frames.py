"""A study's tables in memory, with the columns of their CSV files."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fegel.errors import InputError
from fegel.output.files.tables import Columns
from fegel.output.wording import as_typed


class Tabular(ABC):
    """Gives the tables that `save` would write, without writing them."""

    @abstractmethod
    def _tables(self) -> dict[str, Columns]:
        """By the names of their files, the main one first."""

    def table(self, name: str | None = None) -> dict[str, NDArray[Any]]:
        """One of the CSV files, as an array for each heading. The arrays are copies.

        Parameters
        ----------
        name
            `"release"`, `"loading"`, `"fit"`, `"sweep"` or `"fits"`. The default is the first of
            `"sweep"`, `"fits"` and `"release"` that there is.

        Returns
        -------
        dict
            A missing number is NaN.

        Raises
        ------
        InputError
            If this study has no such table.
        """
        tables = {file.removesuffix(".csv"): table for file, table in self._tables().items()}
        chosen = next(iter(tables)) if name is None else str(name).removesuffix(".csv")
        if chosen not in tables:
            known = ", ".join(f'"{other}"' for other in tables)
            raise InputError(f'There is no table "{name}". This result has {known}.')
        return {heading: _array(column) for heading, column in tables[chosen].items()}

    def to_pandas(self, name: str | None = None) -> Any:
        """The same as `table`, as a pandas DataFrame. Only this method needs pandas.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        columns = self.table(name)
        try:
            import pandas
        except ImportError as error:
            raise ImportError(
                "to_pandas needs pandas: pip install pandas. Without it, table() gives the same "
                "columns as NumPy arrays."
            ) from error
        return pandas.DataFrame(columns)


def _array(column: Any) -> NDArray[Any]:
    if isinstance(column, np.ndarray):
        return column.copy()
    cells = list(column)
    if all(cell is None or isinstance(cell, int | float | np.number) for cell in cells):
        return np.array([np.nan if cell is None else cell for cell in cells])
    return np.array([None if cell is None else as_typed(cell) for cell in cells], dtype=object)
