"""A line's geometry from a table beside it."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.io import naming
from macrovel_reading.geometry import WORDS
from macrovel_reading.headers import ALIASES, apply_scalar
from macrovel_reading.tables import Table, read_table
from macrovel_reading.units import to_si

_HEIGHTS = ("source_elevation", "receiver_elevation", "source_depth")
_KEYS = ("trace", "shot", "channel")


def with_table(headers: np.ndarray, path: Path, unit: float) -> np.ndarray:
    """Return headers of floats, with the table's coordinates and heights in units of `unit` m.

    Rows go to traces by ``trace``, counted from 1, or by ``shot`` and ``channel``, or in order.
    A trace with no row is marked as dead.
    """
    known = {*WORDS, *_HEIGHTS, *_KEYS}
    with naming(path):
        table = read_table(path, lambda names: len({ALIASES.get(n, n) for n in names} & known))
        columns = {ALIASES.get(name, name): name for name in table.cells}
        if missing := [word for word in ("source_x", "receiver_x") if word not in columns]:
            raise InputError(f"the geometry table has no column {' or '.join(missing)}")
        if ("source_y" in columns) != ("receiver_y" in columns):
            raise InputError("the geometry table needs both source_y and receiver_y, or neither")
        rows = _rows(table, columns, headers)
        result = headers.astype([(name, "f8") for name in headers.dtype.names or ()])
        for word in _HEIGHTS:
            result[word] = apply_scalar(headers[word], headers["elevation_scalar"])
        for word in (*WORDS, "coordinate_scalar", "elevation_scalar", "coordinate_units", "offset"):
            result[word] = 0
        for word in (word for word in (*WORDS, *_HEIGHTS) if word in columns):
            given = table.units.get(columns[word])
            factor = to_si(word, given, (0, 1)) / unit if given else 1.0
            result[word] = factor * table.numbers(columns[word], required=True)[rows]
    result["identification"][rows < 0] = 2
    return result


def _rows(table: Table, columns: dict[str, str], headers: np.ndarray) -> np.ndarray:
    def numbers(word: str) -> list[float]:
        return table.numbers(columns[word], required=True).tolist()

    if "shot" in columns and "channel" in columns:
        keys = list(zip(numbers("shot"), numbers("channel"), strict=True))
        wanted = list(zip(headers["shot"].tolist(), headers["channel"].tolist(), strict=True))
    elif "trace" in columns:
        if 0 in numbers("trace"):
            raise table.error(numbers("trace").index(0), columns["trace"], "traces count from 1")
        keys, wanted = [(n, 0) for n in numbers("trace")], [(n + 1, 0) for n in range(len(headers))]
    elif len(table.rows) == len(headers):
        return np.arange(len(headers))
    else:
        raise InputError(
            f"it has {len(table.rows)} rows for {len(headers)} traces; add the column 'trace', or "
            "'shot' and 'channel'"
        )
    index: dict[tuple[float, float], int] = {}
    for row, key in enumerate(keys):
        if index.setdefault(key, row) != row:
            raise InputError(f"rows {table.rows[index[key]]} and {table.rows[row]} name one trace")
    rows = np.array([index.get(key, -1) for key in wanted])
    if np.mean(rows < 0) > 0.5:
        raise InputError(f"only {np.sum(rows >= 0)} of the {len(headers)} traces have a row in it")
    return rows
