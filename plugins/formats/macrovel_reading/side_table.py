"""A line's geometry from a table beside it."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import formats_of, naming
from macrovel_reading.geometry import WORDS
from macrovel_reading.headers import ALIASES, apply_scalar
from macrovel_reading.tables import read_table

_HEIGHTS = ("source_elevation", "receiver_elevation", "source_depth")
_KEYS = ("trace", "shot", "channel")


def with_table(headers: np.ndarray, path: Path, unit: float, context: Context) -> np.ndarray:
    """Return headers of floats, with the table's coordinates and heights in units of `unit` m.

    Rows go to traces by ``trace``, counted from 1, or by ``shot`` and ``channel``, or in order.
    A trace with no row is marked as dead.
    """
    with naming(path):
        if own := next(formats_of(path, context.registry, "read_geometry"), None):
            columns, lines = own.read_geometry(path, unit, context), None
        else:
            columns, lines = _read_columns(path, unit, context)
        rows = _rows(columns, lines, headers)
    if missing := int(np.sum((rows < 0) & np.isin(headers["identification"], (0, 1)))):
        context.warn(f"{path}: {missing} traces have no row in it, and are left out.")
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
    known = {*WORDS, *_HEIGHTS, *_KEYS}
    table = read_table(path, lambda names: len({ALIASES.get(n, n) for n in names} & known))
    names = {ALIASES.get(name, name): name for name in table.cells}
    if missing := [word for word in ("source_x", "receiver_x") if word not in names]:
        raise InputError(f"the geometry table has no column {' or '.join(missing)}")
    if ("source_y" in names) != ("receiver_y" in names):
        raise InputError("the geometry table needs both source_y and receiver_y, or neither")
    lengths = [word for word in (*WORDS, *_HEIGHTS) if word in names]
    table.report(path, context, unit, [names[word] for word in lengths])
    keys = ["shot", "channel"] if {"shot", "channel"} <= set(names) else set(names) & {"trace"}
    columns = {word: table.numbers(names[word], required=True) for word in (*lengths, *keys)}
    for word in lengths:
        columns[word] *= table.factor(names[word], (0, 1), table.length_unit(unit))
    if "trace" in columns and not columns["trace"].all():
        raise table.error(int(np.argmin(columns["trace"] != 0)), "trace", "traces count from 1")
    return columns, table.rows


def _rows(
    columns: dict[str, np.ndarray], lines: list[int] | None, headers: np.ndarray
) -> np.ndarray:
    count = columns["source_x"].size
    if "shot" in columns:
        keys = list(zip(columns["shot"].tolist(), columns["channel"].tolist(), strict=True))
        wanted = list(zip(headers["shot"].tolist(), headers["channel"].tolist(), strict=True))
    elif "trace" in columns:
        keys = [(number, 0) for number in columns["trace"].tolist()]
        wanted = [(number + 1, 0) for number in range(len(headers))]
    elif count == len(headers):
        return np.arange(len(headers))
    else:
        raise InputError(
            f"it has {count} rows for {len(headers)} traces; add the column 'trace', or "
            "'shot' and 'channel'"
        )
    index: dict[tuple[float, float], int] = {}
    for row, key in enumerate(keys):
        if index.setdefault(key, row) == row:
            continue
        if lines is None:
            raise InputError(f"channel {key[1]:g} of record {key[0]:g} is there twice")
        raise InputError(f"rows {lines[index[key]]} and {lines[row]} name one trace")
    rows = np.array([index.get(key, -1) for key in wanted])
    if np.mean(rows < 0) > 0.5:
        raise InputError(f"only {np.sum(rows >= 0)} of the {len(headers)} traces have a row in it")
    return rows
