"""Tables of well velocities and of the sea floor."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel_reading.tables import Table, read_table
from macrovel_reading.units import to_si

_DIMENSIONS = {"x": (0, 1), "z": (0, 1), "v": (-1, 1), "sigma_v": (-1, 1)}
_VELOCITIES = (100.0, 15_000.0)
_SHALLOWEST_WELL = 15.0


def _columns(path: Path, names: list[str], unit: float) -> tuple[Table, dict[str, np.ndarray]]:
    table = read_table(path, lambda found: len(found & set(_DIMENSIONS)))
    if missing := [name for name in names if name not in table.cells]:
        raise InputError(
            f"the table has no column {', '.join(missing)}; it needs {', '.join(names)}"
        )
    if not table.rows:
        raise InputError("the table has no rows")
    columns = {}
    for name in (name for name in _DIMENSIONS if name in table.cells):
        given = table.units.get(name)
        factor = to_si(name, given, _DIMENSIONS[name]) if given else unit
        columns[name] = factor * table.numbers(name, required=name in names)
        if name != "x" and (negative := columns[name] < 0).any():
            raise table.error(int(negative.argmax()), name, "it must not be negative")
    return table, columns


def read_wells(path: Path, share: float, unit: float) -> np.ndarray:
    """Return ``[point, (x, z, v, error)]``; the error is `share` of v where none is stated."""
    table, columns = _columns(path, ["x", "z", "v"], unit)
    v = columns["v"]
    if (odd := (v < _VELOCITIES[0]) | (v > _VELOCITIES[1])).any():
        cause = f"{v[odd][0]:g} is no velocity in m/s; give another unit as in 'v [km/s]'"
        raise table.error(int(odd.argmax()), "v", cause)
    if 0 < columns["z"].max() < _SHALLOWEST_WELL and not table.units.get("z"):
        raise InputError("the depths look like kilometres; head the column 'z [km]' or 'z [m]'")
    stated = columns.get("sigma_v", 0 * v)
    return np.column_stack([columns["x"], columns["z"], v, np.where(stated > 0, stated, share * v)])


def read_sea_floor(path: Path, unit: float) -> np.ndarray:
    """Return ``[point, (x, z)]`` in m, in order of x."""
    columns = _columns(path, ["x", "z"], unit)[1]
    return np.column_stack([columns["x"], columns["z"]])[np.argsort(columns["x"])]
