"""Pick tables of any kind of data, as CSV."""

import csv
import math
import re
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Kind
from macrovel.io import atomic
from macrovel_reading.columns import LENGTH_UNIT, LINES, Table
from macrovel_reading.picks import FIRST_ARRIVALS, picks_from
from macrovel_reading.tables import count_known, read_table
from macrovel_reading.units import parse_unit
from macrovel_reading.wild import NORTHINGS

FORMAT_VERSION = 1
_BLOCK_ROWS = 50_000
_BOREHOLES = "borehole-arrivals"
# Columns that would change what a pick means, and what to do about each.
_NOT_APPLIED = {
    r"(r|g|rec|rcv|receiver|geophone)_?depth.*": "keep the receivers on the ground",
    r"scal(co|el)|.*scalar": "apply it to the positions",
    r".*(trigger|delay).*": "take it off the times if they include it",
}
_JUDGEMENT = r"reject|exclu|ignor|kill|bad|good|ok|keep|quality|status|qc"


def _names(kind: Kind) -> list[str]:
    """Return the quantities that a table of this kind may hold."""
    names = dict.fromkeys([*(field.name for field in fields(kind.table)), *kind.units])
    northings = [twin for name, twin in NORTHINGS.items() if name in names]
    return [*names, *northings, "only_error"]


def read_picks(path: Path, kinds: list[Kind], unit: float, context: Context) -> Picks:
    """Read picks of the kind whose columns the table has. Unstated lengths are in `unit` m."""
    # First arrivals turn into those of boreholes by where their stations are, not by a column.
    kinds = [kind for kind in kinds if kind.name != _BOREHOLES]
    known = dict.fromkeys(name for kind in kinds for name in _names(kind))
    table = read_table(path, partial(count_known, known))
    if (
        "format_version" in table.cells
        and (table.numbers("format_version", required=False) > FORMAT_VERSION).any()
    ):
        raise InputError("its format version needs a newer macrovel")
    kind = _kind_of(table, kinds)
    table = table.named(_names(kind))
    if not table.rows:
        raise InputError("the table has no picks")
    required = kind.table.required()
    if kind.name == FIRST_ARRIVALS:
        by_trace = {"shot", "channel"} <= set(table.cells) and not {"xs", "xr"} & set(table.cells)
        table.require(["t"] if by_trace else required, "a table of first arrivals")
        table.refuse_lookalikes(["ps", "pr"])
    elif not _convertible(kind) & set(table.cells):
        table.require(required, f"a table of {kind.called or kind.name}")
    table = table.with_error_of(["t"] if kind.name == FIRST_ARRIVALS else required)
    table.refuse_lookalikes(_names(kind))
    _refuse_other_meanings(table)
    table = table.with_answers_as_numbers("weight")
    lengths = [name for name, own in kind.units.items() if parse_unit(name, own)[1][1]]
    table.report(path, context, unit, lengths)
    columns: dict[str, np.ndarray] = {}
    for name in table.headings:
        if name in kind.labels:
            columns |= _labels(table, name)
        else:
            columns[name] = _column(table, name, kind, unit)
    with table.naming_rows():
        return picks_from(columns, table.units, kind, path, context)


def _refuse_other_meanings(table: Table) -> None:
    """Refuse a left-over column without which the picks would be misunderstood."""
    table.refuse_mixture(LINES, "lines")
    table.refuse_mixture("phase|wave|wave_type|component", "kinds of waves")
    for heading in table.answers_left_over():
        if re.search(_JUDGEMENT, heading):
            raise InputError(
                f"the column {heading[:40]!r} seems to reject picks; head a column 'valid', with "
                "yes for each pick to use, or take it out"
            )
    for heading in table.numbers_left_over():
        neutral = "[-+]?[01]" if "scal" in heading else "[-+0.,]*"
        if all(re.fullmatch(neutral, cell) for cell in set(table.left_over[heading])):
            continue
        for pattern, remedy in _NOT_APPLIED.items():
            if re.fullmatch(pattern, heading):
                raise InputError(
                    f"the column {heading[:40]!r} cannot be applied; {remedy}, and take it out"
                )


def _convertible(kind: Kind) -> set[str]:
    return set(kind.units) - {field.name for field in fields(kind.table)}


def _kind_of(table: Table, kinds: list[Kind]) -> Kind:
    """Return the kind of which the table has the most required columns, and lacks the fewest."""
    headings = set(table.cells)

    def match(kind: Kind) -> tuple[int, int]:
        required = kind.table.required()
        held = count_known([*required, *_convertible(kind)], headings)
        return held, count_known(required, headings) - len(required)

    if not any(match(kind)[0] for kind in kinds):
        needs = " or ".join(f"'{', '.join(kind.table.required())}'" for kind in kinds) or "a plugin"
        if not headings:
            raise InputError(f"the table has no headings; add a first row such as {needs}")
        unknown = table.named(()).unknown_columns()
        raise InputError(f"the table has no column of picks; picks need {needs}{unknown}")
    return max(kinds, key=match)


def _column(table: Table, name: str, kind: Kind, unit: float) -> np.ndarray:
    if name in kind.table.text_columns:
        return _text(table, name)
    is_northing = name in NORTHINGS.values()
    si_unit = "m" if is_northing else kind.units.get(name.removeprefix("sigma_"), "1")
    # A trace without a first arrival has a blank time.
    may_be_blank = kind.name == FIRST_ARRIVALS and name == "t"
    required = is_northing or (name in kind.table.required() and not may_be_blank)
    values = table.in_si(name, parse_unit(name, si_unit)[1], unit, required=required)
    if name.startswith(("sigma_", "weight")) and (values < 0).any():
        raise table.error(int(np.argmax(values < 0)), name, "it must not be negative")
    return values


def _text(table: Table, name: str) -> np.ndarray:
    """Return cells without the apostrophe that keeps a spreadsheet from running them."""
    return np.array([re.sub(r"^'(?=[-=+@])", "", cell) for cell in table.cells[name]])


def _labels(table: Table, name: str) -> dict[str, np.ndarray]:
    """Read numbers; or number names in the order in which they come, and keep them beside."""
    try:
        return {name: table.numbers(name, required=False)}
    except InputError:
        labels = _text(table, name)
    order = {label: number for number, label in enumerate(dict.fromkeys(filter(None, labels)), 1)}
    numbers = np.array([order.get(label, np.nan) for label in labels])
    return {name: numbers, f"{name}_name": labels}


def write_picks(path: Path, picks: Picks, extra: Mapping[str, np.ndarray] | None = None) -> None:
    """Write a pick table in SI units, with `extra` columns of numbers after the picks' own."""
    # In a column, the unit outlives any editing of rows and leaves the headings as they were.
    stated = {
        LENGTH_UNIT: np.ones(len(picks)),
        "format_version": np.full(len(picks), FORMAT_VERSION),
    }
    columns = picks.columns()
    for name in [name for name in columns if f"{name}_name" in columns]:
        columns[name] = columns.pop(f"{name}_name")
    write_table(path, columns | dict(extra or {}) | stated)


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
