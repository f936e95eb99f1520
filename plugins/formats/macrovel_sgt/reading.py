"""A .sgt file: a count, a ``#`` line of names and the stations; then the same for the picks."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Kind
from macrovel.io import is_text
from macrovel_reading.columns import Table
from macrovel_reading.headings import meaning, name_and_unit
from macrovel_reading.picks import picks_from
from macrovel_reading.plain_rows import Row, read_rows, table_of
from macrovel_reading.units import LENGTH, TIME
from macrovel_reading.wild import refuse_wild_heights, refuse_wild_stations

_OPENING_BYTES = 2048
_STATIONS = ("x", "y", "elevation")
_PICKS = ("s", "g", "t", "sigma_t", "only_error", "valid", "source_depth", "receiver_depth")
_HEADING = re.compile(r"[^\s,;|\[(]+(?:\s*[\[(][^\])]*[\])])?")


def is_sgt(path: Path) -> bool:
    """Whether a file has the suffix of a .sgt file, or its first count and its heading of picks."""
    if not is_text(path):
        return False
    if path.suffix.lower() == ".sgt":
        return True
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        opening = [line.partition("#")[0].strip() for line in file.read(_OPENING_BYTES).split("\n")]
    if not next(filter(None, opening), "").isdecimal():
        return False
    return any({"s", "g"} <= dict(_headings(row)).keys() for row in read_rows(path))


def read_picks(path: Path, kind: Kind, unit: float, context: Context) -> Picks:
    """Read the picks. Unstated lengths are in `unit` m."""
    stations, rest = _block(read_rows(path), "stations", _STATIONS, ("x", "y", "z"))
    table, rest = _block(rest, "picks", _PICKS, ("s", "g", "t", "err"))
    # pyGIMLi may add a count, and so many points of the topography.
    more = [row for row in rest if row.cells]
    if more and len(more[0].cells) > 1:
        raise InputError(
            f"row {more[0].number}: more picks follow the {len(table.rows)} that the file counts; "
            "correct that number"
        )
    table.require(["s", "g", "t"], "a block of picks")
    table = table.with_error_of(["t"])
    table.refuse_lookalikes(["sigma_t"])
    places = _places(stations, unit)
    source, receiver = (_station_of(table, name, len(stations.rows)) for name in "sg")
    columns = {"t": table.in_si("t", TIME, unit, required=False)}
    for name, of_source, of_receiver in (
        ("x", "xs", "xr"),
        ("y", "ys", "yr"),
        ("elevation", "source_elevation", "receiver_elevation"),
    ):
        if name in places:
            columns |= {of_source: places[name][source], of_receiver: places[name][receiver]}
    if "sigma_t" in table.cells and ((errors := _errors(table, columns["t"])) > 0).any():
        columns["sigma_t"] = errors
    if "valid" in table.cells and not (valid := table.numbers("valid", required=True)).all():
        columns["weight"] = 1.0 * (valid != 0)
    for end in ("source", "receiver"):
        if f"{end}_depth" in table.cells:
            columns[f"{end}_depth"] = table.in_si(f"{end}_depth", LENGTH, unit)
            columns[f"{end}_elevation"] += columns[f"{end}_depth"]
    with table.naming_rows():
        return picks_from(columns, table.units, kind, path, context)


def _headings(row: Row) -> list[tuple[str, str]]:
    """Return the names and units in a comment, up to any further ``#``."""
    names = row.comment.lstrip("#").partition("#")[0]
    return [name_and_unit(word) for word in _HEADING.findall(names)]


def _block(
    rows: list[Row], what: str, quantities: Sequence[str], usual: Sequence[str]
) -> tuple[Table, list[Row]]:
    """Read a count and so many rows, whose `usual` names a comment may replace. Return the rest."""
    filled = [index for index, row in enumerate(rows) if row.cells]
    if not filled:
        raise InputError(f"the file ends before the number of {what}")
    first = rows[filled[0]]
    if not re.fullmatch(r"\d{1,9}", " ".join(first.cells)):
        raise InputError(f"row {first.number} should hold the number of {what}")
    count = int(first.cells[0])
    if not count:
        raise InputError(f"the file has no {what}")
    own = filled[1 : count + 1]
    if len(own) < count:
        raise InputError(f"the file ends after {len(own)} of its {count} {what}")
    width = len(rows[own[0]].cells)

    def merit(headings: list[tuple[str, str]]) -> tuple[bool, int]:
        known = sum(meaning(name, quantities) is not None for name, _ in headings)
        return known > 0 and len(headings) == width, known

    comments = [_headings(row) for row in rows[filled[0] + 1 : own[0]]]
    headings = max(reversed(comments), key=merit, default=[])
    fits, known = merit(headings)
    if not fits and known < 2:  # it is prose, and no heading
        headings = [(name, "") for name in usual]
    table = table_of([rows[index] for index in own], headings[:width])
    return table.named(quantities), rows[own[-1] + 1 :]


def _places(stations: Table, unit: float) -> dict[str, np.ndarray]:
    """Return the stations' x and elevation in m, and their y if they lie on the map.

    The elevation is z if that is used, and else y.
    """
    stations.require(["x"], "a block of stations")
    if "elevation" not in stations.cells and (unknown := stations.numbers_left_over()):
        raise InputError(
            f"the stations' column {unknown[0]!r} could be z; rename it or take it out"
        )
    places = {name: stations.in_si(name, LENGTH, unit) for name in stations.headings}
    height = "elevation"
    if not np.any(places.get("elevation", 0)):
        places["elevation"] = places.pop("y", np.zeros(len(stations.rows)))
        height = "y"
    with stations.naming_rows():
        refuse_wild_stations({name: own for name, own in places.items() if name != "elevation"})
        # Without their x, as stations in holes may lie well below their neighbours.
        refuse_wild_heights(places["elevation"], height)
    return places


def _station_of(table: Table, name: str, count: int) -> np.ndarray:
    numbers = table.numbers(name, required=True)
    if (wrong := ~np.isin(numbers, np.arange(1, count + 1))).any():
        cause = f"it is {numbers[wrong][0]:g}, but the stations are numbered from 1 to {count}"
        raise table.error(int(wrong.argmax()), name, cause)
    return numbers.astype(int) - 1


def _errors(table: Table, times: np.ndarray) -> np.ndarray:
    """Return the picks' errors, s."""
    errors = table.numbers("sigma_t", required=False)
    if table.units["sigma_t"] == "%":
        return errors / 100 * times
    # pyGIMLi takes errors with no unit as s. If they would outlast the times, they have their unit.
    if not table.units["sigma_t"] and not (errors > np.nanmax(times)).any():
        return errors
    return errors * table.factor("sigma_t", TIME, 1.0)
