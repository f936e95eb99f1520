"""Where the columns of a model, an image or a section lie, in trace and text headers."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from macrovel.data import VERDICT
from macrovel_reading.headers import apply_scalar
from macrovel_segy.cards import VERDICT_LABEL

Arrays = Mapping[str, np.ndarray]

_EXACT_X = "BYTES 233-240: X ALONG THE LINE IN M, AS AN IEEE DOUBLE"
STEP = "DEPTH STEP, M"
TIME_DATUM = "BYTES 53-60: THE FLOATING DATUM, AT WHICH TIMES START"
STATIC_WORDS = {"floating_datum": (219, "i4"), "weathering_base": (225, "i4")}
"""Words that describe a source, and so are free in a model."""
_SCALARS = {
    "datum": "ELEVATION OF THE DATUM, M",
    "replacement_velocity": "REPLACEMENT VELOCITY, M/S",
}
_COLUMNS = {
    "cdp": "BYTES 21-24: THE CDP NUMBERS",
    "surface": "BYTES 41-48: THE ELEVATION OF THE GROUND",
    "sea_floor": "BYTES 61-68: THE DEPTH OF THE SEA FLOOR",
    "time_datum": TIME_DATUM,
    "floating_datum": "BYTES 219-222: THE DEPTH OF THE FLOATING DATUM",
    "weathering_base": "BYTES 225-228: THE DEPTH OF THE BASE OF THE WEATHERING",
}
_ENDS = [f"MAP {axis} OF THE {end} TRACE, M" for axis in "XY" for end in ("FIRST", "LAST")]


def _stored(*columns: np.ndarray) -> tuple[int, list[np.ndarray]]:
    """Return the coarsest scalar that keeps these lengths, or the finest that fits, and words."""
    values = np.concatenate(columns)
    fitting = [scale for scale in (1, 10, 100, 1000, 10000) if np.abs(values).max() * scale < 2**31]
    exact = (s for s in fitting[2:] if np.allclose(s * values, np.round(s * values), 0, 1e-4))
    scale = next(exact, max(fitting, default=1))
    return -scale, [np.round(scale * own).astype(np.int64) for own in columns]


def words_of(x: np.ndarray, arrays: Arrays, unit: float = 1.0) -> dict[int, np.ndarray]:
    """Return the header words of each column by their first byte, with lengths in `unit` m."""
    zero = np.zeros(x.size)
    scalar, (east, north) = _stored(arrays.get("map_x", x) / unit, arrays.get("map_y", zero) / unit)
    words: dict[int, Any] = {71: scalar}
    for byte in (73, 81, 181):  # the source, the receiver and the midpoint
        words |= {byte: east, byte + 4: north}
    datum = zero + arrays.get("datum", 0.0)
    ground = datum - arrays["surface"] if "surface" in arrays else zero
    heights = ground, arrays.get("time_datum", datum), arrays.get("sea_floor", zero)
    statics = {byte: arrays[name] for name, (byte, _) in STATIC_WORDS.items() if name in arrays}
    lengths = [own / unit for own in (*heights, *statics.values())]
    scalar, (ground, datum, water, *depths) = _stored(*lengths)
    words |= dict(zip(statics, depths, strict=True))
    words |= {69: scalar, 41: ground, 45: ground, 53: datum, 57: datum, 61: water, 65: water}
    words[93] = min(round(float(arrays.get("replacement_velocity", 0)) / unit), 32_767)
    words[21] = np.round(arrays.get("cdp", 1 + np.arange(x.size))).astype(np.int64)
    return {byte: np.broadcast_to(own, x.shape) for byte, own in words.items()}


def exact_x(x: np.ndarray) -> dict[int, np.ndarray]:
    """Return x as the two last words of a big-endian header."""
    halves = x.astype(">f8").view(">i4").reshape(-1, 2)
    return {233: halves[:, 0], 237: halves[:, 1]}


def datum_text(arrays: Arrays) -> list[str]:
    """Return the lines of the text header that give the datum."""
    lines = [f"{label}: {float(arrays[n])!r}" for n, label in _SCALARS.items() if n in arrays]
    if "datum" not in arrays:
        lines.insert(0, "DATUM: THE LEVEL OF THE STATIONS, WHOSE ELEVATION IS NOT KNOWN")
    return lines


def text_of(arrays: Arrays) -> list[str]:
    """Return the lines of the text header that place the columns. Numbers have all their digits."""
    lines = datum_text(arrays)
    if "map_x" in arrays and "map_y" in arrays:
        ends = [*arrays["map_x"][[0, -1]].tolist(), *arrays["map_y"][[0, -1]].tolist()]
        lines += [f"{label}: {end!r}" for label, end in zip(_ENDS, ends, strict=True)]
    lines += [label for name, label in _COLUMNS.items() if name in arrays]
    return [
        *lines,
        "BYTES 73-88 AND 181-188: COORDINATES; 53-60: DATUM; 93-94: ITS VELOCITY",
        "BYTES 189-192: THE INLINE, WHICH IS 1; 193-196: THE CROSSLINE",
        _EXACT_X,
    ]


def stated(text: str, label: str) -> float | None:
    """Return the number after a label in a text header."""
    match = re.search(rf"{re.escape(label)}: (-?\d+(\.\d+)?(e[-+]\d+)?)", text)
    return float(match[1]) if match else None


def read_place(
    headers: np.ndarray, text: str, unit: float, su: bool
) -> tuple[np.ndarray | None, dict[str, np.ndarray]]:
    """Return x, if the file has it along the line, and the arrays. `text` is the text header.

    Other programs pass text headers on unchanged, so ours counts only where the words agree.
    """
    arrays, x = _heights(headers, text, unit), None
    if verdict := re.search(rf"{VERDICT_LABEL}: (\w+)", text):
        arrays[VERDICT] = np.array(verdict[1].lower())
    cdp = headers["cmp"].astype(np.int64)
    if _COLUMNS["cdp"] in text or (np.ptp(cdp) and (cdp != 1 + np.arange(cdp.size)).any()):
        arrays["cdp"] = cdp
    scalar = headers["coordinate_scalar"]
    for word in ("cmp", "source", "receiver")[su:]:
        east, north = (unit * apply_scalar(headers[f"{word}_{axis}"], scalar) for axis in "xy")
        if len(np.unique(east + 1j * north)) == len(headers) > 1:
            break
    else:
        return None, arrays
    rounding = 1.5 * unit * float(apply_scalar(np.ones(1), scalar[:1])[0])
    ends = [stated(text, label) for label in _ENDS]
    own = headers["x"].astype(float)
    if _EXACT_X in text and np.isfinite(own).all() and own[0] != own[-1]:
        share = (own - own[0]) / (own[-1] - own[0])
        straight = [own, 0 * own]
        if None not in ends:
            straight = [np.interp(share, [0, 1], np.array(ends[k : k + 2])) for k in (0, 2)]
        if np.abs(np.subtract(straight, [east, north])).max() < rounding:
            x, (east, north) = own, straight
        elif None not in ends:
            x = own
    if north.any() or None not in ends:
        arrays |= {"map_x": east, "map_y": north}
    return (east if x is None and not np.ptp(north) else x), arrays


def _heights(headers: np.ndarray, text: str, unit: float) -> dict[str, np.ndarray]:
    def height(*words: str) -> np.ndarray:
        word = next((word for word in words if headers[word].any()), words[0])
        return unit * apply_scalar(headers[word], headers["elevation_scalar"])

    arrays, datum = {}, height("receiver_datum", "source_datum")
    velocity = unit * headers["replacement_velocity"]
    for name, words, rounding in (("datum", datum, 0.01), ("replacement_velocity", velocity, 1)):
        exact = stated(text, _SCALARS[name])
        if exact is not None and np.abs(words - exact).max() < rounding:
            arrays[name] = np.array(exact)
        elif words[0] and not np.ptp(words):
            arrays[name] = np.array(float(words[0]))
    ground, water = height("receiver_elevation", "source_elevation"), height("water_depth")
    if _COLUMNS["surface"] in text or (ground.any() and "datum" in arrays):
        arrays["surface"] = arrays.get("datum", 0.0) - ground
    if _COLUMNS["sea_floor"] in text or (water > 0).all():
        arrays["sea_floor"] = water
    arrays |= {name: height(name) for name in STATIC_WORDS if _COLUMNS[name] in text}
    return arrays
