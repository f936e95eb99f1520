"""The fixed columns of the Shell Processing Support format, revisions 2.1 and 0."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import FOOT, is_text, leading_bytes, read_text
from macrovel_reading.headers import MOST_TRACES

_KINDS = {"S": "source", "R": "receiver", "X": "relation"}
_SUFFIX = re.compile(r"\.([srx](ps|\d*)|sp[srx]|rcv|src|rel|txt)", re.IGNORECASE)
_PLACE = {"x": (47, 55), "y": (56, 65), "elevation": (66, 71)}
# The first and last column of each field, counted from 1: of points, and of relations.
_REVISION_2 = (
    {"line": (2, 11), "point": (12, 21), "index": (24, 24), "code": (25, 26)}
    | {"depth": (31, 34), **_PLACE},
    {"record": (8, 15), "source_line": (18, 27), "source_point": (28, 37), "source_index": (38, 38)}
    | {"first": (39, 43), "last": (44, 48), "step": (49, 49), "line": (50, 59)}
    | {"from": (60, 69), "to": (70, 79), "index": (80, 80)},
)
_REVISION_0 = (
    {"line": (2, 17), "point": (18, 25), "index": (26, 26), "code": (27, 28)}
    | {"depth": (33, 36), **_PLACE},
    {"record": (8, 11), "source_line": (14, 29), "source_point": (30, 37), "source_index": (38, 38)}
    | {"first": (39, 42), "last": (43, 46), "step": (47, 47), "line": (48, 63)}
    | {"from": (64, 71), "to": (72, 79), "index": (80, 80)},
)
_COLUMNS = [f"source_{name}" for name in (*_PLACE, "depth")] + [
    f"receiver_{name}" for name in _PLACE
]

# The point codes of a permanent marker, which is no station, and of a point that was killed.
_MARKER, _KILLED = "PM", "KL"
_LAYOUT = re.compile(r"[SR].{45}[-\d. ]{17,18}\d.*|X.{37}[\d ]{8}.{17}[-\d. ]{12,}")
# A file may begin with a few points that have no coordinates.
_FIRST_RECORDS = 20

Station = tuple[float | str, float, float]
Fields = dict[str, tuple[int, int]]
Points = dict[Station, list[float] | None]
"""Easting, northing, elevation and depth; None for a point that is killed or has no place."""


@dataclass(frozen=True)
class _Record:
    """One row of a file, with the columns of its fields."""

    text: str
    where: str
    fields: Fields

    def word(self, name: str) -> str:
        first, last = self.fields[name]
        return self.text[first - 1 : last].strip()

    def number(self, name: str, default: float | None = None) -> float:
        word = self.word(name)
        if not word.strip("-*") and default is not None:
            return default
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", word):
            first, last = self.fields[name]
            raise InputError(f"{self.where}, columns {first}-{last}: {word!r} is not a number")
        return float(word)

    def station(self, point: float, prefix: str = "") -> Station:
        """A line may have a name in place of a number."""
        name = self.word(f"{prefix}line")
        line = float(name) if re.fullmatch(r"\d+\.?\d*", name) else name
        return line, round(point, 2), self.number(f"{prefix}index", 1) or 1


def first_kind(path: Path) -> str | None:
    """Return S, R or X for a file's first record of data; None if it is no SPS."""
    if not is_text(path):
        return None
    start = leading_bytes(path, 1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    rows = [row for row in start.decode("latin-1").splitlines() if row.strip()]
    for row in [row for row in rows if not re.match(r"H\d\d|H |C|#", row)][:_FIRST_RECORDS]:
        if row[0] not in _KINDS or re.search(r"[,;\t]", row):
            return None
        if _LAYOUT.fullmatch(row.rstrip()):
            return row[0]
    return None


def companions(path: Path) -> list[Path]:
    """Return the file and the rest of its set: those of its name, or its folder's only ones."""
    held = {row[:1] for row in read_text(path).split("\n")}
    beside = [own for own in sorted(path.parent.iterdir()) if own != path and own.is_file()]
    beside = [own for own in beside if own.stem == path.stem or _SUFFIX.fullmatch(own.suffix)]
    kinds = {own: first_kind(own) for own in beside if own.stat().st_size}
    files = [path]
    for kind in (kind for kind in _KINDS if kind not in held):
        able = [own for own in kinds if kinds[own] == kind]
        able = [own for own in able if own.stem == path.stem] or able
        if len(able) != 1:
            raise InputError(
                f"{path}: SPS needs one {_KINDS[kind]} file beside it, and there are {len(able)}; "
                "give the three files one name, with the suffixes .s, .r and .x"
            )
        files += able
    return files


def read_geometry(path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
    """Return the stations of each field record and channel, m. A blank elevation is NaN.

    Heights are in units of `unit` m, and so is the grid unless the headers give its own.
    """
    files = companions(path)
    rows = {}
    for file in files:
        for number, row in enumerate(read_text(file).split("\n"), 1):
            rows[f"{file.name}, row {number}"] = row
    likelier, other = _revisions(list(rows.values()))
    try:
        table = _table(rows, *likelier)
    except InputError as error:
        try:
            table = _table(rows, *other)
        except InputError:
            raise error from None
    grid = _grid_unit("\n".join(row for row in rows.values() if row[:1] == "H"), unit)
    context.assume(
        f"{path}: the geometry is that of {', '.join(file.name for file in files)}, with "
        f"coordinates in units of {grid:g} m and heights in units of {unit:g} m. Their statics "
        "are not used."
    )
    columns = {"shot": table[:, 0], "channel": table[:, 1]}
    for name, values in zip(_COLUMNS, table[:, 2:].T, strict=True):
        columns[name] = values * (grid if name.endswith(("_x", "_y")) else unit)
    return columns


def _revisions(rows: list[str]) -> list[tuple[Fields, Fields]]:
    """Return the two layouts, the likelier first. Headers are often missing, or out of date.

    Column 25 ends a point's number in revision 0, and begins its code in revision 2.1.
    """
    digits = [row[24:25].isdigit() for row in rows if row[:1] in ("S", "R")]
    old = 2 * sum(digits) > len(digits)
    return [_REVISION_0, _REVISION_2] if old else [_REVISION_2, _REVISION_0]


def _table(rows: dict[str, str], points: Fields, relations: Fields) -> np.ndarray:
    """Return the record, the channel and the `_COLUMNS` of each trace whose points are live."""
    stations: dict[str, Points] = {"S": {}, "R": {}}
    links = []
    for where, row in rows.items():
        if row[:1] == "X":
            links.append(_Record(row, where, relations))
        elif row[:1] in stations:
            _add(stations[row[0]], _Record(row, where, points))
    count = sum(len(_channels(link)) for link in links)
    if count > MOST_TRACES:
        raise InputError(f"its relations name {count} traces; the limit is {MOST_TRACES}")
    traces = [row for link in links for row in _traces(link, stations["S"], stations["R"])]
    if not traces:
        raise InputError("its relations name no trace with a live source and receiver")
    return np.array(traces)


def _add(known: Points, record: _Record) -> None:
    code = record.word("code").upper()
    if code == _MARKER:
        return
    station = record.station(record.number("point"))
    place = [record.number(name, math.nan) for name in _PLACE] + [record.number("depth", 0)]
    earlier = known.setdefault(station, place)
    if earlier is None or code == _KILLED or np.isnan(place[:2]).any():
        known[station] = None
    elif not np.array_equal(earlier, place, equal_nan=True):
        raise InputError(f"{record.where}: the point is there twice, at two places")


def _channels(link: _Record) -> range:
    first, last = int(link.number("first")), int(link.number("last"))
    direction = 1 if last >= first else -1
    return range(first, last + direction, direction * int(link.number("step", 1) or 1))


def _traces(link: _Record, sources: Points, receivers: Points) -> list[list[float]]:
    """Spread a relation's channels evenly over its receiver points."""

    def place(known: Points, station: Station, kind: str) -> list[float] | None:
        if station not in known:
            raise InputError(
                f"{link.where}: the {kind} file has no point {station[1]:g} on line {station[0]}"
            )
        return known[station]

    source = place(sources, link.station(link.number("source_point"), "source_"), "source")
    channels = _channels(link)
    points = np.linspace(link.number("from"), link.number("to"), len(channels)).tolist()
    record, traces = link.number("record"), []
    for channel, point in zip(channels, points, strict=True):
        receiver = place(receivers, link.station(point), "receiver")
        if source is not None and receiver is not None:
            traces.append([record, channel, *source, *receiver[:3]])
    return traces


def _grid_unit(headers: str, given: float) -> float:
    """Return the metres in a grid unit, by the header H201 or H20, and else as `given`."""
    factor = re.search(r"(?m)^H201.{28}\s*(\d*\.?\d+)", headers)
    if factor and float(factor[1]):
        return float(factor[1])
    if name := re.search(r"(?im)^H20 .*?(met|f[eo]{2}t|\bft\b)", headers):
        return 1.0 if name[1].lower() == "met" else FOOT
    return given
