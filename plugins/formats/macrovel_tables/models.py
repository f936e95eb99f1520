"""A model as a table of points, and its stacking velocities as parameters of ``sunmo``."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import PLACE, THOMSEN, VERDICT, VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import atomic, leading_bytes
from macrovel_reading.stored import Stored
from macrovel_reading.tables import count_known, read_table
from macrovel_reading.times import in_time, in_unit
from macrovel_reading.units import as_velocity, parse_unit
from macrovel_tables.picks import write_table

FIELDS = ("std", "coverage")
# The quantities that every model has, and their names here.
_AXES = {"x": "x", "depth": "z", "v": "v"}
_UNITS = dict.fromkeys([*PLACE, "x", "z", "time_datum"], "m") | {
    "t": "s",
    "cdp": "",
    "coverage": "",
    **dict.fromkeys(THOMSEN, ""),
}
_UNITS |= dict.fromkeys(["v", "std", "replacement_velocity"], "m/s")
_WRITTEN_UNITS = _UNITS | dict.fromkeys(["v_rms", "v_interval", "v_average"], "m/s")
_WRITTEN_UNITS |= {"elevation": "m"}
# Enough functions and times for sunmo's linear interpolation to follow a smooth model.
_MOST_FUNCTIONS, _MOST_TIMES = 100, 60


def write_points(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write one row for each point, column by column, with the units in the headings."""
    grid = in_unit(grid, options)
    if options.velocity == "depth":
        arrays, columns = grid.arrays, {"z": grid.z, "v": grid.v}
        if "datum" in arrays:
            columns["elevation"] = (arrays["datum"] - grid.z).round(9)
        columns |= {name: own for name in FIELDS if (own := getattr(grid, name)) is not None}
        columns |= {name: arrays[name] for name in THOMSEN if name in arrays}
    else:
        times = in_time(grid, options)
        arrays, columns = times.arrays, {"t": times.t.round(9), f"v_{options.velocity}": times.v}
    place = {
        name: arrays[name].reshape(-1, 1)
        for name in _UNITS
        if name in arrays and name not in THOMSEN
    }
    columns = {"x": grid.x[:, None], **columns, **place}
    if grid.verdict is not None:
        columns[VERDICT] = np.array(grid.verdict)
    units = {name: _WRITTEN_UNITS.get(name, "").replace("m", options.symbol) for name in columns}
    headings = [f"{name} [{unit}]" if unit else name for name, unit in units.items()]
    values = (own.ravel() for own in np.broadcast_arrays(*columns.values()))
    write_table(path, dict(zip(headings, values, strict=True)))


def is_model(path: Path) -> bool:
    """Whether a table begins as those of `write_points` do."""
    return leading_bytes(path, 64).startswith((b"x [m],z [m],v [m/s]", b"x [ft],z [ft],v [ft/s]"))


def read_points(path: Path) -> Stored | None:
    """Read a table of x, z and v that fills a grid; None if it has other columns."""
    table = read_table(path, partial(count_known, _AXES))
    usual = table.named(_AXES)
    for quantity, heading in usual.headings.items():
        units = table.units | {heading: usual.units[quantity]}
        table = replace(table, units=units).renamed(heading, _AXES[quantity])
    if not set("xzv") <= set(table.cells):
        return None
    names = [name for name in (*"xzv", *FIELDS, *PLACE, *THOMSEN) if name in table.cells]
    columns = {name: table.numbers(name, required=name not in ("v", *FIELDS)) for name in names}
    for name in names:
        if name == "v" and table.units.get(name):
            columns[name] = as_velocity("column v", table.units[name], columns[name])
        elif _UNITS[name] or name in THOMSEN:
            columns[name] *= table.factor(name, parse_unit(name, _UNITS[name])[1], 1.0)
    (x, i), (z, j) = (np.unique(columns.pop(axis), return_inverse=True) for axis in "xz")
    if not len(table.rows) == x.size * z.size == np.unique(i * z.size + j).size > 0:
        raise InputError(f"its {len(table.rows)} rows do not fill a grid of {x.size} by {z.size}")
    order = np.argsort(i * z.size + j)
    grids = {name: own[order].reshape(x.size, z.size) for name, own in columns.items()}
    arrays = {n: grids[n][0, 0] if n in PLACE[:2] else grids[n][:, 0] for n in PLACE if n in grids}
    arrays |= {name: grids[name] for name in THOMSEN if name in grids}
    others = {name: grids[name] for name in FIELDS if name in grids}
    if VERDICT in table.cells:
        arrays[VERDICT] = np.array(table.cells[VERDICT][0])
    units = {name: table.units.get(name, "") for name in "xzv"}
    return Stored(grids["v"], x, z, units, others=others, arrays=arrays)


def write_stacking(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write ``cdp=``, and ``tnmo=`` and ``vnmo=`` for each, as ``sunmo par=FILE`` takes them."""
    if options.velocity not in ("depth", "rms"):
        raise InputError(
            f"{path}: stacking velocities are RMS velocities, not {options.velocity} ones"
        )
    # Gathers are corrected from the datum that their statics have put them on.
    times = in_time(in_unit(grid, options), options, "floating")
    if "cdp" not in grid.arrays:
        warnings.warn(
            f"{path}: the model has no CDP numbers, so its columns are numbered from 1, at "
            f"x = {grid.x[0]:g} m and every {grid.spacing[0]:g} m.",
            stacklevel=2,
        )
    numbers = np.round(grid.arrays.get("cdp", 1 + np.arange(grid.x.size))).astype(np.int64)
    columns = np.unique(numbers, return_index=True)[1]
    columns = columns[_spread(columns.size, _MOST_FUNCTIONS)]
    rows = _spread(times.t.size, _MOST_TIMES)
    lines = ["cdp=" + ",".join(map(str, numbers[columns]))]
    for column in columns:
        lines.append("tnmo=" + ",".join(f"{t:.6g}" for t in times.t[rows]))
        lines.append("vnmo=" + ",".join(f"{v:.1f}" for v in times.v[column, rows]))
    if grid.verdict is not None:
        lines.append(f"{VERDICT}={grid.verdict}")  # sunmo skips a parameter that it does not know
    with atomic(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.int64))
