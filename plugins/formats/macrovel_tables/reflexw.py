"""First arrivals in the .tom files that ReflexW writes for tomography.

A row holds the time in ms, a code, and then x and z of the source and of the receiver, or x, y and
z of each. z points down.
"""

from pathlib import Path

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Kind
from macrovel_reading.picks import picks_from
from macrovel_reading.plain_rows import read_rows, table_of
from macrovel_reading.units import LENGTH, TIME

_STATIONS = {6: ("xs", "zs", "xr", "zr"), 8: ("xs", "ys", "zs", "xr", "yr", "zr")}


def read_picks(path: Path, kind: Kind, unit: float, context: Context) -> Picks:
    """Read the picks, with positions in `unit` m."""
    rows = [row for row in read_rows(path) if row.cells]
    if not rows or len(rows[0].cells) not in _STATIONS:
        raise InputError("a .tom file needs rows of a time in ms, a code, xs, zs, xr and zr")
    lengths = _STATIONS[len(rows[0].cells)]
    table = table_of(rows, [("t", "ms"), ("code", ""), *((name, "") for name in lengths)])
    columns = {name: table.in_si(name, LENGTH, unit) for name in lengths}
    columns["t"] = table.in_si("t", TIME, unit, required=False)
    source, receiver = columns.pop("zs"), columns.pop("zr")
    if source.any() or receiver.any():
        columns |= {"source_elevation": -source, "receiver_elevation": -receiver}
        context.assume(f"{path}: z points down, so the stations' elevations are -z.")
    with table.naming_rows():
        return picks_from(columns, table.units, kind, path, context)
