"""The tables of a selection: traces to kill, a mute, and polygons."""

import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import naming
from macrovel_reading.columns import Table
from macrovel_reading.numerals import is_number
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH, TIME
from macrovel_reading.wild import refuse_far

Kill = dict[str, list[tuple[float, float]]]
"""For each column that a row fills, the first and last value of each of its ranges."""

_NUMBERED = {"record": "shot", "channel": "channel"}
_ANY = ("", "all", "*", "-", "any", "nan", "na", "n/a")
_RANGE = re.compile(r"(\d+)(?:[.,]0+)?(?:\s*(?:[-:\N{EN DASH}]|\.\.|to)\s*(\d+))?")
_RANGES = re.compile(rf"{_RANGE.pattern}([\s,;]+{_RANGE.pattern})*")
_PLACE = re.compile(r"shot|source|ffid|fldr|record|cdp|cmp|^(x|xs|sx|sp)$")
_LONGEST_RECORD = 30.0  # s
# A mute may be drawn out far beyond the spread, but not by so many times its length.
_SPANS = 100.0
# An outline of more corners was drawn, and a small loop in it is no slip of the order.
_MOST_TYPED_CORNERS = 40


def read_kills(path: Path, context: Context) -> list[Kill]:
    """Return what each row names. A cell of shots or channels may be a list of ranges."""
    with naming(path):
        table = read_named(path, (*_NUMBERED, "xs", "xr"), tuple(_NUMBERED))
        if not table.headings:
            raise InputError(
                "traces to kill need a column shot, channel, xs or xr" + table.unknown_columns()
            )
        table.require(list(table.headings))
        for heading, cells in table.left_over.items():
            # Passing over a column such as "trace" would kill whole shots.
            if any(_RANGES.fullmatch(cell) or is_number(cell) for cell in cells):
                raise InputError(
                    f"the column {heading[:40]!r} holds numbers, but traces are named only by "
                    "shot, channel, xs and xr; rename it or take it out"
                )
        for heading in table.answers_left_over():
            raise InputError(
                f"the column {heading[:40]!r} tells good traces from bad, but every row is "
                "killed; keep only the rows of the bad ones"
            )
        table.report(path, context, 1.0, ())
        kills: list[Kill] = [{} for _ in table.rows]
        for name in table.headings:
            for kill, ranges in zip(kills, _ranges_of(table, name), strict=True):
                if ranges:
                    kill[_NUMBERED.get(name, name)] = ranges
        if {} in kills:
            raise InputError(f"row {table.rows[kills.index({})]} names no trace")
    return kills


def _ranges_of(table: Table, name: str) -> list[list[tuple[float, float]]]:
    """Return the ranges in each cell of a column; none where it stands for any value."""
    if name not in _NUMBERED:
        places = table.in_si(name, LENGTH, 1.0, required=False)
        return [[(place, place)] if np.isfinite(place) else [] for place in places]
    column = []
    for index, cell in enumerate(table.cells[name]):
        if re.fullmatch(r"\d\.\d+[eE]\+?\d\d?", cell):  # as numpy.savetxt writes any number
            column.append([(float(cell), float(cell))])
            continue
        if cell.lower() not in _ANY and not _RANGES.fullmatch(cell):
            raise table.error(index, name, f"{cell[:40]!r} is no number, or range such as 7-9")
        if re.fullmatch(r"\d{1,3}[, ]\d{3}", cell):
            cause = f"{cell!r} may be one number or two; write it with no mark, or with ', '"
            raise table.error(index, name, cause)
        ranges = [(float(first), float(last or first)) for first, last in _RANGE.findall(cell)]
        if any(last < first for first, last in ranges):
            raise table.error(index, name, f"the range {cell[:40]} must rise")
        column.append(ranges)
    return column


def read_mute(path: Path, context: Context) -> np.ndarray:
    """Return ``[point, (offset, t)]`` in m and s."""
    with naming(path):
        names = ("offset", "mute_time")
        table = read_named(path, names, names)
        points = _points(table, *names)
        for heading in table.numbers_left_over():
            if len(set(table.left_over[heading])) > 1 and _PLACE.search(heading):
                raise InputError(
                    f"the column {heading[:40]!r} gives several mutes, but one serves the whole "
                    "line; keep the rows of one"
                )
        if not table.units["mute_time"] and (late := points[:, 1] > _LONGEST_RECORD).any():
            cause = "no record is so long; its times are in s, unless the heading is 't [ms]'"
            raise table.error(int(late.argmax()), "mute_time", cause)
        with table.naming_rows():
            refuse_far(points[:, 0], "offset", _SPANS)
            refuse_far(points[:, 1], "mute_time", least=_LONGEST_RECORD)
        table.report(path, context, 1.0, ())
    return points


def read_polygons(path: Path, context: Context) -> list[np.ndarray]:
    """Return each polygon's ``[corner, (x, t)]`` in m and s. With no labels, there is one."""
    with naming(path):
        names = ("x", "section_time")
        table = read_named(path, ("polygon", *names), names)
        corners = _points(table, *names)
        table.refuse_lookalikes(["polygon"])
        times = corners[corners[:, 1] > 0, 1]
        if not table.units["section_time"] and times.size and times.min() > _LONGEST_RECORD:
            raise InputError(
                f"its times, up to {times.max():g} s, lie outside the data; if they are in "
                "milliseconds, head the column 't [ms]'"
            )
        table.report(path, context, 1.0, ())
        labels = np.array(table.cells.get("polygon", [""] * len(corners)))
        for index in range(1, labels.size):
            labels[index] = labels[index] or labels[index - 1]  # a name may stand only once
        polygons = {str(label): corners[labels == label] for label in dict.fromkeys(labels)}
        for label, polygon in polygons.items():
            called = f"the polygon {label[:40]!r}" if label else "the polygon"
            if len(polygon) < 3:
                raise InputError(f"{called} has {len(polygon)} corners, and needs three")
            if len(polygon) <= _MOST_TYPED_CORNERS and _crosses_itself(polygon):
                raise InputError(
                    f"{called} crosses itself; list its corners in order around it, and tell "
                    "several polygons apart by a column 'polygon'"
                )
    return list(polygons.values())


def _crosses_itself(corners: np.ndarray) -> bool:
    """Two edges cross if the ends of each lie on either side of the other."""
    edges = np.roll(corners, -1, axis=0) - corners
    to_corner = corners[None, :] - corners[:, None]
    side = edges[:, None, 0] * to_corner[..., 1] - edges[:, None, 1] * to_corner[..., 0]
    straddles = side * np.roll(side, -1, axis=1) < 0
    return bool((straddles & straddles.T).any())


def _points(table: Table, length: str, time: str) -> np.ndarray:
    table.require([length, time])
    return np.column_stack([table.in_si(length, LENGTH, 1.0), table.in_si(time, TIME, 1.0)])
