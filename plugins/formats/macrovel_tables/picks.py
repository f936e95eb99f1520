"""Pick tables of any kind of data, as CSV."""

import csv
import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Kind, RowError
from macrovel.io import atomic
from macrovel_reading.tables import LENGTH_UNIT, Table, read_table
from macrovel_reading.units import parse_unit

FORMAT_VERSION = 1
_BLOCK_ROWS = 50_000


def _names(kind: Kind) -> set[str]:
    return {field.name for field in fields(kind.table)} | set(kind.units)


def read_picks(path: Path, kinds: list[Kind], unit: float, context: Context) -> Picks:
    """Read picks of the kind whose columns the table has. Unstated lengths are in `unit` m."""
    known = set().union(*map(_names, kinds))
    table = read_table(path, lambda names: len(names & known))
    if (
        "format_version" in table.cells
        and (table.numbers("format_version", required=False) > FORMAT_VERSION).any()
    ):
        raise InputError("its format version needs a newer macrovel")
    kind = _kind_of(table, kinds)
    if not table.rows:
        raise InputError("the table has no picks")
    lengths = [name for name, own in kind.units.items() if parse_unit(name, own)[1][1]]
    table.report(path, context, unit, lengths)
    unit = table.length_unit(unit)
    columns = {
        name: _column(table, name, kind, unit) for name in table.cells if name in _names(kind)
    }
    try:
        picks = kind.from_columns(columns, table.units, context)
    except RowError as error:
        raise table.error(error.index, error.column, error.cause) from None
    used = {*columns, LENGTH_UNIT, "format_version"}
    if ignored := [name[:40] for name in table.cells if name not in used]:
        context.assume(f"{path}: these columns are not used: {', '.join(ignored)}.")
    return picks


def _kind_of(table: Table, kinds: list[Kind]) -> Kind:
    """Return the kind of which the table has the most required columns, and lacks the fewest."""
    names = set(table.cells)

    def match(kind: Kind) -> tuple[int, int]:
        required = set(kind.table.required())
        convertible = set(kind.units) - {field.name for field in fields(kind.table)}
        return len((required | convertible) & names), -len(required - names)

    if not any(match(kind)[0] for kind in kinds):
        needs = " or ".join(", ".join(kind.table.required()) for kind in kinds)
        raise InputError(f"the table has no column of picks; picks need {needs or 'a plugin'}")
    return max(kinds, key=match)


def _column(table: Table, name: str, kind: Kind, unit: float) -> np.ndarray:
    if name in kind.table.text_columns:
        return np.array(table.cells[name])
    if name in kind.labels:
        return _labels(table, name)
    dimension = parse_unit(name, kind.units.get(name.removeprefix("sigma_"), "1"))[1]
    factor = table.factor(name, dimension, unit)
    values = factor * table.numbers(name, required=name in kind.table.required())
    if name.startswith(("sigma_", "weight")) and (values < 0).any():
        raise table.error(int(np.argmax(values < 0)), name, "it must not be negative")
    return values


def _labels(table: Table, name: str) -> np.ndarray:
    """Read numbers, or number names in the order in which they come."""
    try:
        return table.numbers(name, required=False)
    except InputError:
        order = {label: number for number, label in enumerate(dict.fromkeys(table.cells[name]))}
        return np.array([order[label] if label else np.nan for label in table.cells[name]])


def write_picks(path: Path, picks: Picks, extra: Mapping[str, np.ndarray] | None = None) -> None:
    """Write a pick table in SI units, with `extra` columns of numbers after the picks' own."""
    # In a column, the unit outlives any editing of rows and leaves the headings as they were.
    stated = {
        LENGTH_UNIT: np.ones(len(picks)),
        "format_version": np.full(len(picks), FORMAT_VERSION),
    }
    write_table(path, picks.columns() | dict(extra or {}) | stated)


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """Write columns as CSV; a number that is not finite leaves its cell empty."""

    def text(value: float | str | None) -> str:
        if isinstance(value, str):
            # A spreadsheet would run a cell that begins so.
            return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value
        return repr(value).removesuffix(".0") if value is not None and math.isfinite(value) else ""

    def cells(column: np.ndarray) -> list[str]:
        if column.dtype == object:
            return [text(value) for value in column]
        # Positions, weights and errors repeat, and spelling a number is what takes the time.
        values, rows = np.unique(column, return_inverse=True)
        return np.array([text(value) for value in values.tolist()], object)[rows].tolist()

    with (
        atomic(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(text, columns))
        for first in range(0, max(map(len, columns.values()), default=0), _BLOCK_ROWS):
            block = (cells(column[first : first + _BLOCK_ROWS]) for column in columns.values())
            writer.writerows(zip(*block, strict=True))
