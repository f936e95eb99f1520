"""Tables of horizons, in depth or in two-way time, and of the outlines of bodies."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH, TIME, VELOCITY

_QUANTITIES = ("horizon", "x", "cdp", "depth", "section_time")
# No record is longer, so times beyond this are milliseconds.
_LATEST = 30.0
# In m/s: from loose soil to the mantle.
_VELOCITIES = (300.0, 8000.0)


def read_horizons(path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
    """Return ``horizon``, ``x`` in m or ``cdp``, and ``z`` in m or the two-way time ``t`` in s."""
    table = read_named(path, _QUANTITIES)
    table.require(["cdp" if "cdp" in table.cells else "x"], "a table of horizons")
    table.require(["depth" if "depth" in table.cells else "section_time"], "one in time")
    columns = {}
    if "horizon" in table.cells:
        columns["horizon"] = np.array(table.cells["horizon"])
    if "cdp" in table.cells:
        columns["cdp"] = table.numbers("cdp", required=True)
    for name, quantity in (("x", "x"), ("z", "depth")):
        if quantity in table.cells:
            columns[name] = table.in_si(quantity, LENGTH, unit)
    if "section_time" in table.cells:
        columns["t"] = table.in_si("section_time", TIME, 1.0)
        if columns["t"].max() > _LATEST:
            raise InputError(f"its times reach {columns['t'].max():g} s; head them 't [ms]'")
    for name, quantity in (("z", "depth"), ("t", "section_time")):
        if name in columns and (above := columns[name] < 0).any():
            raise table.error(int(above.argmax()), quantity, "it counts downwards from the datum")
    return columns


def read_bodies(path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
    """Return ``x`` and ``z`` in m around each outline, and any ``body`` and ``velocity`` in m/s."""
    table = read_named(path, ("body", "x", "depth", "v"), ("x", "depth"))
    table.require(["x", "depth"], "the outline of a body")
    table.refuse_lookalikes(["v"])
    columns = {"x": table.in_si("x", LENGTH, unit), "z": table.in_si("depth", LENGTH, unit)}
    if (above := columns["z"] < 0).any():
        raise table.error(int(above.argmax()), "depth", "it counts downwards from the datum")
    if "body" in table.cells:
        columns["body"] = np.array(table.cells["body"])
    if "v" in table.cells:
        velocity = table.numbers("v", required=False) * table.factor("v", VELOCITY, unit)
        if (wild := (velocity < _VELOCITIES[0]) | (velocity > _VELOCITIES[1])).any():
            cause = "no rock has that in m/s; head the column with its unit, as 'velocity [km/s]'"
            raise table.error(int(wild.argmax()), "v", cause)
        columns["velocity"] = velocity
    return columns
