"""A .sgt file: a count, a ``#`` line of names and the stations; then the same for the picks."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import atomic, is_text, read_text
from macrovel_reading.units import to_si

_OPENING_BYTES = 2048
_STATION_NAMES, _PICK_NAMES = ("x", "y", "z"), ("s", "g", "t", "err")
_TIME, _LENGTH = (1, 0), (0, 1)

Lines = Iterator[tuple[int, str]]


def is_sgt(path: Path) -> bool:
    """Whether a file opens as a .sgt file does, and has its suffix or its heading of picks."""
    if not is_text(path):
        return False
    if path.suffix.lower() == ".sgt":
        return True
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        first = next((line for line in file.read(_OPENING_BYTES).splitlines() if _words(line)), "")
    if not re.fullmatch(r"\d+", " ".join(_words(first))):
        return False
    headings = (line.strip()[1:].lower().split() for line in read_text(path).split("\n"))
    return any({"s", "g"} <= set(names) for names in headings)


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()


def _block(lines: Lines, what: str, usual: tuple[str, ...], unit: float) -> dict[str, np.ndarray]:
    """Read a count and so many rows. Return the columns in SI units, and each row's ``line``."""
    number, line = next(((n, line) for n, line in lines if _words(line)), (0, ""))
    if not re.fullmatch(r"\d{1,9}", " ".join(_words(line))):
        place = f"line {number} should hold" if number else "the file ends before"
        raise InputError(f"{place} the number of {what}")
    count, names, rows, numbers = int(_words(line)[0]), [], list[list[float]](), []
    if not count:
        raise InputError(f"the file has no {what}")
    for number, line in lines:
        if not (words := _words(line)):
            heading = line.strip().lstrip("#").lower().split()
            if not rows and usual[0] in [name.partition("/")[0] for name in heading]:
                names = heading
            continue
        names = names or list(usual[: len(words)])
        try:
            rows.append([float(word) for word in words[: len(names)]])
        except ValueError:
            raise InputError(f"line {number}: {line.strip()[:40]!r} is no row of numbers") from None
        if len(words) < len(names):
            raise InputError(f"line {number}: {len(names)} values are needed, not {len(words)}")
        numbers.append(number)
        if len(rows) == count:
            break
    if len(rows) < count:
        raise InputError(f"the file ends after {len(rows)} of its {count} {what}")
    columns = {"line": np.array(numbers)}
    for heading_word, values in zip(names, np.transpose(rows), strict=True):
        name, _, stated = heading_word.partition("/")
        if name in usual and not np.isfinite(values).all():
            raise InputError(f"line {numbers[np.isfinite(values).argmin()]}: {name} is not finite")
        if name in _STATION_NAMES:
            values = values * (to_si(name, stated, _LENGTH) if stated else unit)
        elif name in ("t", "err") and stated:
            values = values * to_si(name, stated, _TIME)
        columns[name] = values
    return columns


def _profile(stations: dict[str, np.ndarray], context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Return x along the line and the elevation, which is z if that is used, and else y."""
    x = stations["x"]
    y, z = (stations.get(name, np.zeros(x.size)) for name in "yz")
    if not z.any():
        return x, y
    if np.ptp(y) == 0:
        return x, z
    centred = np.column_stack([x - x.mean(), y - y.mean()])
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    along *= 1 if along[-1] >= along[0] else -1
    context.assume("The stations have x, y and z. They are projected onto one straight line.")
    return along - along.min(), z


def read_columns(path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
    """Return the columns of `FirstArrivalPicks`. Unstated lengths are in `unit` m."""
    lines = enumerate(read_text(path).split("\n"), 1)
    x, elevation = _profile(_block(lines, "stations", _STATION_NAMES, unit), context)
    rows = _block(lines, "picks", _PICK_NAMES, unit)
    if missing := [name for name in "sgt" if name not in rows]:
        raise InputError(f"the picks have no column {', '.join(missing)}; they need s, g and t")
    for name in "sg":
        if (wrong := ~np.isin(rows[name], np.arange(1, x.size + 1))).any():
            raise InputError(
                f"line {rows['line'][wrong][0]}: {name} = {rows[name][wrong][0]:g}, but the "
                f"stations are numbered from 1 to {x.size}"
            )
    source, receiver = (rows[name].astype(int) - 1 for name in "sg")
    columns = {"xs": x[source], "xr": x[receiver], "t": rows["t"]}
    columns |= {"source_elevation": elevation[source], "receiver_elevation": elevation[receiver]}
    if "err" in rows and (rows["err"] > 0).any():
        columns["sigma_t"] = rows["err"]
    if "valid" in rows and not rows["valid"].all():
        columns["weight"] = 1.0 * (rows["valid"] != 0)
    if "source_depth" in rows:
        columns["source_depth"] = unit * rows["source_depth"]
        columns["source_elevation"] += columns["source_depth"]
    return columns


def write_picks(path: Path, picks: FirstArrivalPicks, extra: Mapping[str, np.ndarray]) -> None:
    """Write picks in m and s. A buried source is a station at its own height."""
    if not np.isfinite(picks.stations).all():
        raise InputError(f"{path}: a .sgt file needs the positions xs and xr")
    source, receiver, depth = (
        np.zeros(len(picks)) if own is None else np.nan_to_num(own)
        for own in (picks.source_elevation, picks.receiver_elevation, picks.source_depth)
    )
    points = np.concatenate([picks.xs + 1j * (source - depth), picks.xr + 1j * receiver])
    stations, index = np.unique(np.round(points, 3), return_inverse=True)
    columns = {"s": index[: len(picks)] + 1, "g": index[len(picks) :] + 1, "t": picks.t}
    if picks.sigma_t is not None or picks.weight is not None:
        columns["err"] = picks.error("t")
    if not picks.used.all():
        columns["valid"] = 1 * picks.used
    if depth.any():
        columns["source_depth"] = depth
    columns |= extra
    lines = [f"{stations.size} # shot/geophone points", "#x y"]
    lines += [f"{point.real:.3f} {point.imag:.3f}" for point in stations]
    lines += [f"{len(picks)} # measurements", "#" + " ".join(columns)]
    lines += [" ".join(f"{v:.9g}" for v in row) for row in zip(*columns.values(), strict=True)]
    with atomic(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
