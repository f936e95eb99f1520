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
    {"line": (2, 11), "point": (12, 21), "index": (24, 24), "depth": (31, 34), **_PLACE},
    {"record": (8, 15), "source_line": (18, 27), "source_point": (28, 37), "source_index": (38, 38)}
    | {"first": (39, 43), "last": (44, 48), "step": (49, 49), "line": (50, 59)}
    | {"from": (60, 69), "to": (70, 79), "index": (80, 80)},
)
_REVISION_0 = (
    {"line": (2, 17), "point": (18, 25), "index": (26, 26), "depth": (33, 36), **_PLACE},
    {"record": (8, 11), "source_line": (14, 29), "source_point": (30, 37), "source_index": (38, 38)}
    | {"first": (39, 42), "last": (43, 46), "step": (47, 47), "line": (48, 63)}
    | {"from": (64, 71), "to": (72, 79), "index": (80, 80)},
)
_COLUMNS = [f"source_{name}" for name in (*_PLACE, "depth")] + [
    f"receiver_{name}" for name in _PLACE
]

Station = tuple[float | str, float, float]


@dataclass(frozen=True)
class _Record:
    """One row of a file, with the columns of its fields."""

    text: str
    where: str
    fields: dict[str, tuple[int, int]]

    def word(self, name: str) -> str:
        first, last = self.fields[name]
        return self.text[first - 1 : last].strip()

    def number(self, name: str, default: float | None = None) -> float:
        word = self.word(name)
        if not word and default is not None:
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
    for row in start.decode("latin-1").splitlines():
        if row.strip() and not re.match(r"H\d\d|H |C|#", row):
            fixed = re.fullmatch(
                r"[SR].{45}[-\d. ]{17,18}\d.*|X.{37}[\d ]{8}.{17}[-\d. ]{12,}", row
            )
            return row[0] if fixed and not re.search(r"[,;\t]", row) else None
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
    """Return the stations of each field record and channel, m."""
    files = companions(path)
    texts = {file: read_text(file) for file in files}
    headers = "\n".join(
        row for text in texts.values() for row in text.split("\n") if row[:1] == "H"
    )
    points, relations = _REVISION_0 if re.search(r"H00.*SPS0", headers) else _REVISION_2
    stations: dict[str, dict[Station, list[float]]] = {"S": {}, "R": {}}
    links = []
    for file, text in texts.items():
        for number, row in enumerate(text.split("\n"), 1):
            if row[:1] == "X":
                links.append(_Record(row, f"{file.name}, row {number}", relations))
            elif row[:1] in stations:
                _add(stations[row[0]], _Record(row, f"{file.name}, row {number}", points))
    rows = [row for link in links for row in _traces(link, stations["S"], stations["R"])]
    if not 0 < len(rows) <= MOST_TRACES:
        raise InputError(f"its relations name {len(rows)} traces")
    table, scale = np.array(rows), _unit(headers, unit)
    context.assume(
        f"{path}: the geometry is that of {', '.join(file.name for file in files)}, in units of "
        f"{scale:g} m. Their statics are not used."
    )
    columns = dict(zip(_COLUMNS, scale * table[:, 2:].T, strict=True))
    return {"shot": table[:, 0], "channel": table[:, 1], **columns}


def _add(known: dict[Station, list[float]], record: _Record) -> None:
    place = [record.number("x"), record.number("y"), record.number("elevation", 0)]
    place.append(record.number("depth", 0))
    if known.setdefault(record.station(record.number("point")), place) != place:
        raise InputError(f"{record.where}: the point is there twice, at two places")


def _traces(
    link: _Record, sources: dict[Station, list[float]], receivers: dict[Station, list[float]]
) -> list[list[float]]:
    """Spread a relation's channels evenly over its receiver points."""

    def place(known: dict[Station, list[float]], station: Station, kind: str) -> list[float]:
        if station not in known:
            raise InputError(
                f"{link.where}: the {kind} file has no point {station[1]:g} on line {station[0]}"
            )
        return known[station]

    source = place(sources, link.station(link.number("source_point"), "source_"), "source")
    first, last = link.number("first"), link.number("last")
    step = math.copysign(link.number("step", 1) or 1, last - first)
    channels = np.arange(first, last + step / 2, step).tolist()
    points = np.linspace(link.number("from"), link.number("to"), len(channels)).tolist()
    record = link.number("record")
    return [
        [record, channel, *source, *place(receivers, link.station(point), "receiver")[:3]]
        for channel, point in zip(channels, points, strict=True)
    ]


def _unit(headers: str, given: float) -> float:
    """Return the metres in a grid unit, by the header H201 or H20, and else as `given`."""
    factor = re.search(r"(?m)^H201.{28}\s*(\d*\.?\d+)", headers)
    if factor and float(factor[1]):
        return float(factor[1])
    if name := re.search(r"(?im)^H20 .*?(met|f[eo]{2}t|\bft\b)", headers):
        return 1.0 if name[1].lower() == "met" else FOOT
    return given
