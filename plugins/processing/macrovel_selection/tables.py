"""The tables of a selection: traces to kill, a mute, and polygons."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import naming
from macrovel_reading.numerals import NUMBER
from macrovel_reading.tables import Table, read_table
from macrovel_reading.units import to_si

_SHOT, _CHANNEL = ("shot", "ffid", "fldr"), ("channel", "tracf", "chan")
_TIME = ("t", "time", "t0", "twt")
_KILLS = {"shot": _SHOT, "channel": _CHANNEL, "xs": ("xs", "source_x"), "xr": ("xr", "receiver_x")}
_DIMENSIONS = {"t": (1, 0)} | dict.fromkeys(["x", "xs", "xr", "offset"], (0, 1))


def _read(
    path: Path, names: Mapping[str, Sequence[str]], bare: Sequence[str], context: Context
) -> tuple[Table, dict[str, str]]:
    """Return a table, and its heading for each of the `names` that it has."""
    table = read_table(
        path, lambda found: sum(not found.isdisjoint(usual) for usual in names.values()), bare
    )
    table.report(path, context, 1.0, ())
    found = {name: [own for own in usual if own in table.cells] for name, usual in names.items()}
    return table, {name: own[0] for name, own in found.items() if own}


def _column(table: Table, name: str, heading: str, *, required: bool) -> np.ndarray:
    unit = table.units.get(heading) if name in _DIMENSIONS else None
    factor = to_si(heading, unit, _DIMENSIONS[name]) if unit else 1.0
    return factor * table.numbers(heading, required=required)


def _points(table: Table, headings: dict[str, str], names: Sequence[str]) -> np.ndarray:
    if missing := [name for name in names if name not in headings]:
        raise InputError(f"the table has no column {missing[0]}; it needs {' and '.join(names)}")
    if not table.rows:
        raise InputError("the table has no rows")
    return np.column_stack([_column(table, n, headings[n], required=True) for n in names])


def read_kills(path: Path, context: Context) -> dict[str, np.ndarray]:
    """Return the columns that name traces. NaN, an empty cell, stands for any value."""
    with naming(path):
        table, headings = _read(path, _KILLS, ("shot", "channel"), context)
        if not headings:
            raise InputError("traces to kill need a column shot, channel, xs or xr")
        for name, cells in table.cells.items():
            # Passing over a column such as "trace" would kill whole shots.
            if (
                name not in headings.values()
                and all(map(NUMBER.fullmatch, filter(None, cells)))
                and any(cells)
            ):
                raise InputError(
                    f"the column {name[:40]!r} holds numbers, but traces are named only by shot, "
                    "channel, xs and xr; rename it or take it out"
                )
        columns = {n: _column(table, n, own, required=False) for n, own in headings.items()}
        if (blank := np.isnan(list(columns.values())).all(axis=0)).any():
            raise InputError(f"row {table.rows[blank.argmax()]} names no trace")
    return columns


def read_mute(path: Path, context: Context) -> np.ndarray:
    """Return ``[point, (offset, t)]`` in m and s."""
    with naming(path):
        names = {"offset": ("offset",), "t": (*_TIME, "mute")}
        return _points(*_read(path, names, list(names), context), list(names))


def read_polygons(path: Path, context: Context) -> list[np.ndarray]:
    """Return each polygon's ``[corner, (x, t)]`` in m and s. With no labels, there is one."""
    with naming(path):
        names = {"polygon": ("polygon", "region", "name"), "x": ("x",), "t": _TIME}
        table, headings = _read(path, names, ("x", "t"), context)
        corners = _points(table, headings, ("x", "t"))
        labels = np.array(table.cells.get(headings.get("polygon", ""), [""] * len(corners)))
        polygons = {str(label): corners[labels == label] for label in dict.fromkeys(labels)}
        for label, polygon in polygons.items():
            if len(polygon) < 3:
                called = f"the polygon {label[:40]!r}" if label else "the polygon"
                raise InputError(f"{called} has {len(polygon)} corners, and needs three")
    return list(polygons.values())
