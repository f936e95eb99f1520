"""Tables of well velocities and of the sea floor."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.tables import Table, read_table
from macrovel_reading.units import to_si

_DIMENSIONS = {"x": (0, 1), "z": (0, 1), "v": (-1, 1), "sigma_v": (-1, 1)}
_VELOCITIES = (30.0, 15_000.0)
# A well so shallow may be in km, unless it is all soil, or too slow for the rock 2 km down.
_SHALLOWEST_WELL, _FASTEST_SOIL, _DEEP, _SLOWEST_DEEP_ROCK = 15.0, 1400.0, 2.0, 2500.0


def _columns(
    path: Path, names: list[str], unit: float, context: Context
) -> tuple[Table, dict[str, np.ndarray]]:
    table = read_table(path, lambda found: len(found & set(_DIMENSIONS)))
    if missing := [name for name in names if name not in table.cells]:
        raise InputError(
            f"the table has no column {', '.join(missing)}; it needs {', '.join(names)}"
        )
    if not table.rows:
        raise InputError("the table has no rows")
    table.report(path, context, unit, _DIMENSIONS)
    columns = {}
    for name in (name for name in _DIMENSIONS if name in table.cells):
        given = table.units.get(name) or (table.units.get("v") if name == "sigma_v" else "")
        factor = to_si(name, given, _DIMENSIONS[name]) if given else table.length_unit(unit)
        columns[name] = factor * table.numbers(name, required=name in names)
        if name != "x" and (negative := columns[name] < 0).any():
            raise table.error(int(negative.argmax()), name, "it must not be negative")
    return table, columns


def read_wells(path: Path, options: ConstraintOptions, unit: float, context: Context) -> np.ndarray:
    """Return ``[point, (x, z, v, error)]``; the error is a share of v where none is stated."""
    table, columns = _columns(path, ["x", "z", "v"][options.well_x is not None :], unit, context)
    z, v = columns["z"], columns["v"]
    if options.well_x is not None and "x" in columns:
        raise InputError("the table has a column x, so --well-x would contradict it")
    if (odd := (v < _VELOCITIES[0]) | (v > _VELOCITIES[1])).any():
        cause = f"{v[odd][0]:g} is no velocity in m/s; give another unit as in 'v [km/s]'"
        raise table.error(int(odd.argmax()), "v", cause)
    soil = v.max() < (_SLOWEST_DEEP_ROCK if z.max() >= _DEEP else _FASTEST_SOIL)
    if 0 < z.max() < _SHALLOWEST_WELL and not (table.units.get("z") or soil):
        raise InputError("the depths look like kilometres; head the column 'z [km]' or 'z [m]'")
    stated, x = columns.get("sigma_v", 0 * v), columns.get("x", np.full(v.size, options.well_x))
    return np.column_stack([x, z, v, np.where(stated > 0, stated, options.well_error * v)])


def read_sea_floor(path: Path, unit: float, context: Context) -> np.ndarray:
    """Return ``[point, (x, z)]`` in m, in order of x."""
    columns = _columns(path, ["x", "z"], unit, context)[1]
    return np.column_stack([columns["x"], columns["z"]])[np.argsort(columns["x"])]
