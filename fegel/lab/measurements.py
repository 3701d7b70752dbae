"""One quantity measured over time, read from a file, with an account of how it was read."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fegel.arrays import Floats, Integers
from fegel.case import Columns
from fegel.case.units import ONE, Unit, parse_quantity, parse_unit, time_symbol
from fegel.errors import InputError
from fegel.lab import selection
from fegel.lab.cells import is_missing, is_number, is_text
from fegel.lab.headings import key
from fegel.lab.sheets import SEPARATORS, listed, quoted
from fegel.lab.table import Column, Table, read_table

A_LITTLE_OVER = 1.25
"""Assay error and a dose above its label take a reading past 100 %, but not past this."""

_RATIO = re.compile(r"fraction(al)?( \w+)*|ratio|[vw] [vw]0?|g g|mt m(∞| ∞| ?inf\w*|0)?|1|0 1")
_NO_TIME_UNIT = (
    'the times have no unit. Set time_unit to "s", "min", "h" or "d", or head them "time (h)".'
)
_EXAMPLE_UNITS = {
    "released": '"%", "fraction" or an amount such as "mg"',
    "bath_concentration": 'a concentration, such as "mg/ml" or "mM"',
}


@dataclass(frozen=True, eq=False)
class Measurements:
    """One entry for each reading, ascending in time."""

    source: str
    heading: str
    times: Floats
    """In seconds; or as the file gives them, where `time_unit` is None or "1"."""
    time_unit: str | None
    values: Floats
    """In `unit`, as the file gives them."""
    unit: Unit
    series: Integers
    """Which replicate each belongs to, from 0."""
    sigma: Floats | None
    sample_times: Floats
    """Every time listed, even with no reading: a sample may have been taken and then lost."""
    notes: tuple[str, ...]

    @property
    def means(self) -> Floats:
        """At each distinct time."""
        group = np.unique(self.times, return_inverse=True)[1]
        return np.bincount(group, self.values) / np.bincount(group)

    def in_own_unit(self, time: float) -> float:
        return time / parse_unit(self.time_unit or "1").scale

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")


def read_measurements(
    path: Path,
    keys: Columns,
    measures: str = "released",
    sigma: float | str | None = None,
    *,
    dimensionless: bool = False,
    file_wins: bool = False,
) -> Measurements:
    """With `file_wins`, a unit in `keys` may differ from the file's: it was meant for another."""
    whole = read_table(path, None if keys.sheet is None else str(keys.sheet), keys.decimal)
    table = selection.matching_rows(whole, keys.where)
    time = selection.time_column(table, keys)
    columns = selection.value_columns(table, keys, time, measures)
    table, skipped = _timed_rows(table, time, columns)

    times, time_unit = _times(table, time, keys.time_unit, file_wins)
    try:
        values, unit = _values(table, columns, keys.value_unit, measures, dimensionless, file_wins)
    except InputError as error:
        if time_unit or dimensionless or file_wins:
            raise
        raise InputError(f"{error}\nAlso, {_NO_TIME_UNIT}") from None
    if keys.value is None:
        _check_alike(table, columns, values)
    present = np.isfinite(values)
    read = present.any(axis=1)
    sample_times = np.unique(times[times <= times[read].max()])
    skipped += [row.number for row, used in zip(table.rows, read, strict=True) if not used]
    table = table.keeping(row for row, used in zip(table.rows, read, strict=True) if used)
    times, values, present = times[read], values[read], present[read]

    filters = [table.find(name, "where")[0] for name in keys.where]
    labels = selection.replicate_labels(table, times, [time, *columns, *filters])
    rows, sides = np.nonzero(present)
    order = np.argsort(times[rows], kind="stable")
    rows, sides = rows[order], sides[order]
    series = np.unique(labels[rows] * len(columns) + sides, return_inverse=True)[1]
    deviations = _sigma(table, sigma, unit)

    notes = [
        f"Read {len(rows)} readings at {len(np.unique(times))} times from {_origin(table, keys)}.",
        f"Times: {time}{_in(time_unit)}. Values: {_spelt_columns(columns)}{_in(unit.symbol)}.",
    ]
    if series.max() > 0:
        notes.append(f"Readings at the same time count as replicates, {series.max() + 1} at most.")
    if skipped:
        notes.append(f"Left out, as notes or for want of a value: {_spelt_rows(skipped)}.")
    if gaps := int(np.sum(~present)):
        notes.append(f"Cells with no value: {gaps}.")
    return Measurements(
        table.source,
        columns[0].group or columns[0].heading,
        times[rows],
        time_unit,
        values[rows, sides],
        unit,
        series,
        None if deviations is None else deviations[rows],
        sample_times,
        tuple(notes),
    )


def require_time_unit(data: Measurements, dimensionless: bool) -> str:
    if dimensionless and data.time_unit not in (None, "1"):
        raise data.error(
            f"the times are in {data.time_unit}, but the case is dimensionless. "
            "Give the case in laboratory units, or the times as bare numbers."
        )
    if not dimensionless and data.time_unit == "1":
        raise data.error("the times are dimensionless, but the case is in laboratory units.")
    if not (dimensionless or data.time_unit):
        raise data.error(_NO_TIME_UNIT)
    return data.time_unit or "1"


def _timed_rows(table: Table, time: Column, columns: list[Column]) -> tuple[Table, list[int]]:
    """Parts the rows that have a time from the notes among and below them."""
    timed = [row for row in table.rows if is_number(row[time.index])]
    notes = [row for row in table.rows if not is_number(row[time.index])]
    for row in notes:
        cell = row[time.index]
        if any(is_number(row[column.index]) for column in columns):
            below = bool(timed) and row.number > timed[-1].number
            if is_missing(cell) and not below:
                raise table.error(f"a value has no time in {time}. Fill that in.", row)
            if not below or re.match(r"[<>~=]?\d", str(cell)):
                table.keeping([row]).numbers(time)
    kept = table.keeping(timed)
    if not timed:
        raise table.error(f"{time} holds no numbers. Set time to another column.")
    times, numbers = kept.numbers(time)[0], np.array([row.number for row in timed])
    for row in notes:
        split = int(np.searchsorted(numbers, row.number))
        restarts = 0 < split < len(times) and times[split] <= times[0] < times[split - 1]
        if restarts and any(map(is_text, row.cells)):
            raise table.error(
                "the times start again after this note, as if a second table began. Give each "
                "table a file of its own; or, if they are replicates, delete this row.",
                row,
            )
    return kept, [row.number for row in notes]


def _times(
    table: Table, column: Column, given: str | None, file_wins: bool
) -> tuple[Floats, str | None]:
    times, units = table.numbers(column)
    if times.min() < 0:
        raise table.error("the time is negative. Count from 0.", table.rows[int(times.argmin())])
    symbols = {}
    for text in dict.fromkeys(units):
        try:
            symbols[text] = (text if text == "1" else time_symbol(text)) if text else given
        except InputError:
            if not given:
                raise table.error(
                    f"{quoted(text)} in {column} is not a unit of time. Set time_unit, as "
                    '"min"; or set time to another column.'
                ) from None
            symbols[text] = given
    distinct = set(symbols.values())
    if given and not file_wins and len(distinct) == 1 and distinct != {given}:
        raise table.error(
            f"{column} is in {units[0]}, but time_unit is {given}. Remove or correct one of them."
        )
    if len(distinct) > 1 and None in distinct:
        raise table.error(f"only some times in {column} have a unit. Set time_unit for the rest.")
    scales = {text: parse_unit(symbol or "1").scale for text, symbol in symbols.items()}
    return (times * [scales[text] for text in units]), symbols[units[int(times.argmax())]]


def _values(
    table: Table,
    columns: list[Column],
    given: str | None,
    measures: str,
    dimensionless: bool,
    file_wins: bool,
) -> tuple[Floats, Unit]:
    """(rows, replicates), with NaN where a reading is missing."""
    read = [table.numbers(column) for column in columns]
    values = np.column_stack([numbers for numbers, _ in read])
    if np.isnan(values).all():
        raise table.error(f"{columns[0]} holds no numbers. Set value to another column.")
    texts = np.array([units for _, units in read], dtype=object).T
    fractional = np.nanmax(values) <= A_LITTLE_OVER
    stated = {text: _known_unit(text) for text in dict.fromkeys(texts[np.isfinite(values)])}
    wanted = _value_unit(given)

    in_header = all(column.unit for column in columns) and "%" not in str(
        table.rows[-1][columns[0].index]
    )
    if (
        fractional
        and in_header
        and measures == "released"
        and set(stated.values()) == {parse_unit("%")}
    ):
        # Cells formatted as per cent hold fractions, and lose that format when they are copied.
        if wanted is None:
            raise table.error(
                f"{columns[0]} is headed as per cent, but goes no higher than "
                f'{np.nanmax(values):g}. Set value_unit to "fraction" or "%" to say which is meant.'
            )
        stated = dict.fromkeys(stated, wanted) if wanted is ONE else stated

    name = columns[0].name
    implied = (
        "fraction" in name or bool(_RATIO.fullmatch(name)) or name == "released" or dimensionless
    )
    unitless = measures not in _EXAMPLE_UNITS or (fractional and implied and measures == "released")
    default = wanted or (ONE if unitless or (dimensionless and measures != "released") else None)
    units = {}
    for text, unit in stated.items():
        unit = unit or (default if wanted or not text else None)
        if unit is None or (not text and len(stated) > 1 and not wanted):
            problem = f"has the unknown unit {quoted(text)}" if text else "does not give its unit"
            examples = _EXAMPLE_UNITS.get(measures, '"fraction" or "%"')
            raise table.error(f"{columns[0]} {problem}. Set value_unit to {examples}.")
        units[text] = unit
    first = next(iter(units.values()))
    if any(unit.dimension != first.dimension for unit in units.values()):
        raise table.error(f"the values mix the units {listed(stated)}. Set value to one quantity.")
    if (
        wanted
        and not file_wins
        and (wanted.scale, wanted.dimension) != (first.scale, first.dimension)
    ):
        raise table.error(
            f"{columns[0]} is in {first.symbol}, but value_unit is {given}. "
            "Remove or correct one of them."
        )
    for text, unit in units.items():
        values[texts == text] *= unit.scale / first.scale
    return values, first


def _known_unit(text: str) -> Unit | None:
    if _RATIO.fullmatch(key(text)) and key(text) not in ("w w", "w v", "v v"):
        return ONE
    try:
        return parse_unit(re.sub(r"(?i)per ?cent(age)?|pct", "%", text)) if text else None
    except InputError:
        return None


def _value_unit(given: str | None) -> Unit | None:
    unit = _known_unit(given or "")
    if given and unit is None:
        raise InputError(
            f'value_unit: {quoted(given)} is not a unit that fegel knows. Give "%", "fraction", '
            'an amount such as "mg", or a concentration such as "mg/ml".'
        )
    return unit


def _check_alike(table: Table, columns: list[Column], values: Floats) -> None:
    """A standard deviation under its mean's heading must not pass for a replicate."""
    complete = np.abs(values[np.isfinite(values).all(axis=1)]).sum(axis=0)
    if complete.max() > 2 * complete.min():
        raise table.error(
            f"{_spelt_columns(columns)} are headed like replicates, but differ more than twofold. "
            f"Set value to the number of one column, or to a list of those that are replicates."
        )


def _sigma(table: Table, sigma: float | str | None, unit: Unit) -> Floats | None:
    if sigma is None:
        return None
    if not isinstance(sigma, str):
        return np.full(len(table.rows), float(sigma))
    if re.match(r"[\d.]", sigma):
        given = parse_quantity(sigma)
        if given.unit.dimension != unit.dimension:
            raise table.error(
                f"sigma is {sigma}, but the values are{_in(unit.symbol)}. Use that unit."
            )
        return np.full(len(table.rows), given.si / unit.scale)
    column = table.find(sigma, "sigma")[0]
    deviations, units = table.numbers(column)
    own = _known_unit(units[-1]) or unit
    if own.dimension != unit.dimension or not np.any(deviations > 0) or np.any(deviations < 0):
        raise table.error(
            f"{column} does not hold standard deviations of the values. Correct sigma."
        )
    # A deviation that is missing, or is 0 by the luck of a few replicates, must not rule the fit.
    typical = np.median(deviations[deviations > 0])
    return np.maximum(np.nan_to_num(deviations, nan=typical), typical / 4) * own.scale / unit.scale


def _origin(table: Table, keys: Columns) -> str:
    how = [f"where {name} is {value}" for name, value in keys.where.items()]
    how.append(f"rows {table.rows[0].number} to {table.rows[-1].number}")
    if table.sheet.separator:
        how.append(f"separated by {SEPARATORS[table.sheet.separator]}")
    if "," in (table.decimal or table.marks):
        how.append("with decimal commas")
    return f"{table.source} ({', '.join(how)})"


def _in(unit: str | None) -> str:
    return {None: "", "1": ", as bare numbers"}.get(unit, f", in {unit}")


def _spelt_columns(columns: list[Column]) -> str:
    if len(columns) == 1:
        return str(columns[0])
    numbers = ", ".join(str(column.index + 1) for column in columns[:24])
    headings = [column.group or column.heading for column in columns if column.heading]
    return f"columns {numbers} {listed(headings)}".strip()


def _spelt_rows(numbers: list[int]) -> str:
    shown = ", ".join(map(str, sorted(numbers)[:10]))
    more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
    return f"row{'s' * (len(numbers) > 1)} {shown}{more}"
