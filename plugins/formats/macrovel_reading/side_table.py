"""A line's geometry from a table beside it."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import formats_of, naming
from macrovel_reading.columns import Table
from macrovel_reading.geometry import WORDS
from macrovel_reading.headers import apply_scalar
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH
from macrovel_reading.wild import refuse_wild_stations

_PLACES = dict(zip(("xs", "ys", "xr", "yr"), WORDS, strict=True))
_HEIGHTS = ("source_elevation", "receiver_elevation", "source_depth")
_KEYS = ("trace", "shot", "channel")


def with_table(headers: np.ndarray, path: Path, unit: float, context: Context) -> np.ndarray:
    """Return headers of floats, with the table's coordinates and heights in units of `unit` m.

    Rows go to traces by ``trace``, counted from 1, or by ``shot`` and ``channel``.
    A trace with no row is marked as dead.
    """
    with naming(path):
        if own := next(formats_of(path, context.registry, "read_geometry"), None):
            columns, lines = own.read_geometry(path, unit, context), None
        else:
            columns, lines = _read_columns(path, unit, context)
        rows = _rows(columns, lines, headers)
    if missing := int(np.sum((rows < 0) & np.isin(headers["identification"], (0, 1)))):
        context.warn(
            f"{path}: {missing} traces have no row in it, and are left out.", harmless=True
        )
    result = headers.astype([(name, "f8") for name in headers.dtype.names or ()])
    for word in (*_HEIGHTS, "source_datum", "receiver_datum", "water_depth"):
        result[word] = apply_scalar(headers[word], headers["elevation_scalar"])
    for word in (*WORDS, "coordinate_scalar", "elevation_scalar", "coordinate_units", "offset"):
        result[word] = 0
    for word in set(columns) - set(_KEYS):
        result[word] = columns[word][rows] / unit
    result["identification"][rows < 0] = 2
    return result


def _read_columns(
    path: Path, unit: float, context: Context
) -> tuple[dict[str, np.ndarray], list[int]]:
    """Return a text table's columns, with lengths in m, and the line number of each row."""
    scalars = ("coordinate_scalar", "elevation_scalar")
    table = read_named(path, (*_PLACES, *_HEIGHTS, *scalars, "record", "channel", "trace"))
    table.require(["xs", "xr"], "a geometry table")
    if ("ys" in table.cells) != ("yr" in table.cells):
        raise InputError("the geometry table needs both source_y and receiver_y, or neither")
    table.refuse_lookalikes(["ys", "yr", *_HEIGHTS, *scalars])
    keys = _keys(table)
    table.report(path, context, unit, (*_PLACES, *_HEIGHTS))
    lengths = {}
    for names, scalar in zip((_PLACES, _HEIGHTS), scalars, strict=True):
        for name in (name for name in names if name in table.cells):
            lengths[name] = table.in_si(name, LENGTH, unit)
            if scalar in table.cells:
                lengths[name] = apply_scalar(lengths[name], _scalars(table, scalar, name))
    with table.naming_rows():
        refuse_wild_stations(lengths)
    return {_PLACES.get(name, name): own for name, own in lengths.items()} | keys, table.rows


def _scalars(table: Table, scalar: str, name: str) -> np.ndarray:
    """Return the SEG-Y scalars of a column. They apply to whole numbers, as headers hold them."""
    scalars = table.numbers(scalar, required=True)
    has_decimals = table.numbers(name, required=True) % 1 != 0
    if (doubtful := has_decimals & (np.abs(scalars) > 1)).any():
        cause = f"it has decimals, so {table.headings[scalar]} may have been applied already"
        raise table.error(int(doubtful.argmax()), name, f"{cause}; if so, take that column out")
    return scalars


def _keys(table: Table) -> dict[str, np.ndarray]:
    """Return the columns that say which trace each row is of."""
    names = [name for name in ("record", "channel", "trace") if name in table.cells]
    keys = {name: table.numbers(name, required=True) for name in names}
    if "record" in keys and "channel" in keys:
        return {"shot": keys["record"], "channel": keys["channel"]}
    if "trace" not in keys:
        raise InputError(
            "the table does not say which trace each row is of; it needs the columns shot and "
            f"channel, or a column trace that counts from 1{table.unknown_columns()}"
        )
    if "record" in keys and np.unique(keys["trace"]).size < len(table.rows):
        # Numbers that come again can only count within each record.
        return {"shot": keys["record"], "channel": keys["trace"]}
    if not keys["trace"].all():
        raise table.error(int(np.argmin(keys["trace"] != 0)), "trace", "traces count from 1")
    return {"trace": keys["trace"]}


def _rows(
    columns: dict[str, np.ndarray], lines: list[int] | None, headers: np.ndarray
) -> np.ndarray:
    if "shot" in columns:
        keys = list(zip(columns["shot"].tolist(), columns["channel"].tolist(), strict=True))
        wanted = list(zip(headers["shot"].tolist(), headers["channel"].tolist(), strict=True))
    else:
        keys = [(number, 0) for number in columns["trace"].tolist()]
        wanted = [(number + 1, 0) for number in range(len(headers))]
    index: dict[tuple[float, float], int] = {}
    for row, key in enumerate(keys):
        if index.setdefault(key, row) == row:
            continue
        if lines is None:
            raise InputError(f"channel {key[1]:g} of record {key[0]:g} is there twice")
        raise InputError(f"rows {lines[index[key]]} and {lines[row]} name one trace")
    rows = np.array([index.get(key, -1) for key in wanted])
    # A table may be of a few whole shots. Other numbers than the line's leave rows over.
    judged = np.ones(rows.size, bool)
    if "shot" in columns and np.isin(columns["shot"], headers["shot"]).all():
        judged = np.isin(headers["shot"], columns["shot"])
    if np.mean(rows[judged] < 0) > 0.5:
        raise InputError(f"only {np.sum(rows >= 0)} of the {len(headers)} traces have a row in it")
    return rows
