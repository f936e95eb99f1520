"""Tables of logs, check shots and markers, and of the sea floor."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.tables import Table, read_table
from macrovel_reading.units import to_si

_DIMENSIONS = {"x": (0, 1), "z": (0, 1), "v": (-1, 1), "sigma_v": (-1, 1)}
_DIMENSIONS |= dict.fromkeys(["t", "t0", "sigma_t", "sigma_t0"], (1, 0))
# For each column of times: how often the wave passes the well, and the usual error in s. A marker's
# time is read from a section, and is only as good as the match of its wavelet.
_TIMES = {"t": (1, 0.002), "t0": (2, 0.008)}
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
        given = table.units.get(name) or table.units.get(name.removeprefix("sigma_"))
        plain = table.length_unit(unit) ** _DIMENSIONS[name][1]
        factor = to_si(name, given, _DIMENSIONS[name]) if given else plain
        columns[name] = factor * table.numbers(name, required=name in names)
        if name != "x" and (negative := columns[name] < 0).any():
            raise table.error(int(negative.argmax()), name, "it must not be negative")
    return table, columns


def read_wells(path: Path, options: ConstraintOptions, unit: float, context: Context) -> np.ndarray:
    """Return the rows of `Format.read_wells`, for a table of any of v, t and t0."""
    table, columns = _columns(path, ["x", "z"][options.well_x is not None :], unit, context)
    z = columns["z"]
    if not {"v", *_TIMES} & set(columns):
        raise InputError(
            "the table has no column v; it needs v for a log, t for check shots or t0 for markers"
        )
    if options.well_x is not None and "x" in columns and len(options.well_files) == 1:
        raise InputError("the table has a column x, so --well-x would contradict it")
    x, missing = columns.get("x", np.full(z.size, options.well_x)), np.full(z.size, np.nan)
    v, t, t0 = (columns.get(name, missing) for name in ("v", *_TIMES))
    if (empty := np.isnan([v, t, t0]).all(axis=0)).any():
        name = next(name for name in ("v", *_TIMES) if name in columns)
        raise table.error(int(empty.argmax()), name, "the cell is empty")
    if np.isfinite(v).any():
        _require_velocities(table, z, v)
    stated = columns.get("sigma_v", missing)
    error = np.where(stated > 0, stated, options.well_error * v)
    rows = [np.column_stack([x, z, v, error, missing, missing])[np.isfinite(v)]]
    for name, (passes, usual) in _TIMES.items():
        time, stated = (columns.get(own, missing) / passes for own in (name, f"sigma_{name}"))
        _require_times(table, name, x, z, time)
        error = np.where(stated > 0, stated, usual / passes)
        rows.append(np.column_stack([x, z, missing, missing, time, error])[np.isfinite(time)])
    return np.vstack(rows) if np.isfinite([t, t0]).any() else rows[0][:, :4]


def _require_velocities(table: Table, z: np.ndarray, v: np.ndarray) -> None:
    if (odd := (v < _VELOCITIES[0]) | (v > _VELOCITIES[1])).any():
        cause = f"{v[odd][0]:g} is no velocity in m/s; give another unit as in 'v [km/s]'"
        raise table.error(int(odd.argmax()), "v", cause)
    soil = np.nanmax(v) < (_SLOWEST_DEEP_ROCK if z.max() >= _DEEP else _FASTEST_SOIL)
    if 0 < z.max() < _SHALLOWEST_WELL and not (table.units.get("z") or soil):
        raise InputError("the depths look like kilometres; head the column 'z [km]' or 'z [m]'")


def _require_times(table: Table, name: str, x: np.ndarray, z: np.ndarray, time: np.ndarray) -> None:
    """Refuse one-way times that no mean velocity explains, or that fall down a well."""
    for place in np.unique(x[np.isfinite(time)]):
        own = np.flatnonzero((x == place) & np.isfinite(time))
        top, bottom = own[z[own].argmin()], own[z[own].argmax()]
        if not _VELOCITIES[0] * time[bottom] < z[bottom] < _VELOCITIES[1] * time[bottom]:
            cause = f"no velocity fits this time and depth; give other units as in '{name} [ms]'"
            raise table.error(int(bottom), name, cause)
        if time[bottom] < time[top]:
            raise table.error(int(bottom), name, "times must grow down a well")


def read_sea_floor(path: Path, unit: float, context: Context) -> np.ndarray:
    """Return ``[point, (x, z)]`` in m, in order of x."""
    columns = _columns(path, ["x", "z"], unit, context)[1]
    return np.column_stack([columns["x"], columns["z"]])[np.argsort(columns["x"])]
