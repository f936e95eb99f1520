"""The formats that other software keeps velocity models in: SEG-Y, SU, RSF and raw floats."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from macrovel.context import Context
from macrovel.data import MapFrame, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import FOOT, PathLike, atomic, leading_bytes
from macrovel.io.layout import TEXT
from macrovel.io.segy_output import write_columns
from macrovel.io.traces import TraceFile, apply_scalar
from macrovel.io.units import to_si
from macrovel.options import InputOptions

MOST_POINTS = 200_000_000

_RSF_END, _RSF_HEADER_BYTES = b"\x0c\x0c\x04", 1 << 20
_RSF_TYPES = {
    "native_float": "<f4",
    "xdr_float": ">f4",
    "native_double": "<f8",
    "xdr_double": ">f8",
}
# A depth step of this many millimetres or fewer was meant as metres.
_FINEST_STEP = 100
_SU_AXES = ("d1", "f1", "d2", "f2")
_FIRST_X = "X OF THE FIRST TRACE ALONG THE LINE, M:"


@dataclass(frozen=True, eq=False)
class Stored:
    """``v[x, z]`` as a file holds it. An axis that the file does not give is None.

    `in_metres` says that the format, or the file, states the axes' unit.
    """

    v: np.ndarray
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    in_metres: bool = False


def require_size(points: int) -> None:
    """Refuse a grid that is too large, before it is allocated."""
    if points > MOST_POINTS:
        raise InputError(f"the model has {points:.3g} points, and the limit is {MOST_POINTS:.3g}")


def read_npy(file: IO[bytes], size: int) -> np.ndarray:
    """Read an array of numbers that takes `size` bytes with its header."""
    reader = np.lib.format.read_array_header_1_0
    if np.lib.format.read_magic(file) > (1, 0):
        reader = np.lib.format.read_array_header_2_0
    shape, _, kind = reader(file)
    require_size(math.prod(shape))
    if kind.kind not in "fiub" or math.prod(shape) * kind.itemsize > size:
        raise ValueError("an array is cut off, or holds other things")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False).astype(float)


def read_raw(path: Path, shape: tuple[int, int]) -> Stored:
    """Read floats of four or eight bytes, in whichever byte order makes them velocities."""
    size, points = path.stat().st_size, math.prod(shape)
    require_size(points)
    if size not in (4 * points, 8 * points):
        raise InputError(
            f"{shape[0]} by {shape[1]} floats take {4 * points} or {8 * points} bytes, but the "
            f"file has {size}"
        )
    for order in "<>":
        v = np.fromfile(path, f"{order}f{size // points}").reshape(shape)
        if ((v > 0.05) & (v < 30_000)).all():
            return Stored(v.astype(float))
    raise InputError("its floats are not all velocities, in either byte order")


def rsf_header(path: Path) -> dict[str, str] | None:
    """Return the last value of each key in an RSF header, or None if the file is none."""
    header = leading_bytes(path, _RSF_HEADER_BYTES).partition(_RSF_END)[0]
    if b"\0" in header:
        return None
    pairs = re.findall(
        r"""(?<!\S)(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)""", header.decode(errors="replace")
    )
    keys = {key: value.strip("\"'") for key, value in pairs}
    return keys if {"n1", "in"} <= set(keys) else None


def rsf_binary(path: Path, keys: dict[str, str]) -> Path:
    """Return the file with the samples. One that has moved with its header is found beside it."""
    if keys["in"] == "stdin":
        return path
    places = [path.parent / keys["in"], path.parent / Path(keys["in"]).name]
    if not (found := [place for place in places if place.is_file()]):
        raise InputError(f"{path}: its samples should be in '{keys['in']}', which is not there")
    return found[0]


def read_rsf(path: Path, keys: dict[str, str]) -> Stored:
    """Read Madagascar's format. The first axis is depth, unless the labels say the second."""
    try:
        sizes = [int(keys.get(f"n{axis}", 1)) for axis in range(1, 10)]
        steps, origins = ([float(keys.get(f"{k}{n}", 0)) for n in (1, 2)] for k in "do")
    except ValueError as error:
        raise InputError(f"the RSF header is damaged: {error}") from None
    if min(sizes) < 1 or max(sizes[2:]) > 1:
        raise InputError("the RSF file is not two-dimensional")
    if (kind := _RSF_TYPES.get(keys.get("data_format", "native_float"))) is None:
        raise InputError(f"the RSF data_format must be one of {', '.join(_RSF_TYPES)}")
    require_size(points := math.prod(sizes))
    binary, first = rsf_binary(path, keys), 0
    if binary == path:
        first = leading_bytes(path, _RSF_HEADER_BYTES).find(_RSF_END) + len(_RSF_END)
    if (held := binary.stat().st_size - first) != points * np.dtype(kind).itemsize:
        raise InputError(f"the RSF header gives {sizes[0]} by {sizes[1]} samples, not {held} bytes")
    units = [keys.get(f"unit{axis}", "") for axis in (1, 2)]
    scales = [
        to_si(f"unit{n}", unit or any(units) * max(units) or "m", (0, 1))
        for n, unit in enumerate(units, 1)
    ]
    z, x = (
        scale * (origin + step * np.arange(size)) if step else None
        for scale, origin, step, size in zip(scales, origins, steps, sizes, strict=False)
    )
    v = np.fromfile(binary, kind, offset=first).reshape(sizes[1], sizes[0]).astype(float)
    v *= FOOT if keys.get("unit", "").lower() in ("ft/s", "feet/s") else 1.0
    if keys.get("label2", "").lower() in ("z", "depth"):
        x, z, v = z, x, v.T
    return Stored(v, x, z, any(units))


def read_columns(path: Path, frame: MapFrame | None, context: Context) -> Stored:
    """Read SEG-Y or SU with one trace for each x. `frame` turns map coordinates into x."""
    places = tuple(f"{word}={181 + 4 * k}:f4" for k, word in enumerate(_SU_AXES))
    file = TraceFile(path, Context(), InputOptions(headers=places), more=_SU_AXES)
    require_size(len(file) * file.layout.samples)
    unit, first = FOOT if file.layout.feet else 1.0, file.headers[0]
    v, rows = unit * file.read(np.arange(len(file))), np.arange(file.layout.samples)
    if np.ptp(file.headers["offset"]) and v.min() <= 0:
        raise InputError("is a line, not a model")
    if file.layout.kind == "SU" and first["d1"] > 0:
        x = first["f2"] + first["d2"] * np.arange(len(file)) if first["d2"] else None
        return Stored(
            v,
            _positions(file, unit, frame, context) if x is None else x,
            first["f1"] + first["d1"] * rows,
        )
    z, ours = None, "MACROVEL" in _text(path)
    if file.dt is not None and not file.doubt:
        word = round(1e6 * file.dt, 6)
        step = unit * (word if word <= _FINEST_STEP and not ours else word / 1000)
        context.assume(f"{path}: the sample interval is read as a depth step of {step:g} m.")
        z = 1000 * unit * file.seconds("delay")[0] + step * rows
    return Stored(v, _positions(file, unit, frame, context), z, True)


def _text(path: Path) -> str:
    return leading_bytes(path, TEXT).decode("cp037")


def _positions(
    file: TraceFile, unit: float, frame: MapFrame | None, context: Context
) -> np.ndarray | None:
    headers, scalar = file.headers, file.headers["coordinate_scalar"]
    for word in ("cmp", "source", "receiver")[file.layout.kind == "SU" :]:
        east, north = (unit * apply_scalar(headers[f"{word}_{axis}"], scalar) for axis in "xy")
        if len(np.unique(east + 1j * north)) == len(file) > 1:
            break
    else:
        return None
    if frame is not None and frame.direction != MapFrame().direction and north.any():
        return (np.column_stack([east, north]) - frame.origin) @ frame.direction
    if not np.ptp(north):
        return east
    if stated := re.search(rf"{_FIRST_X} (-?\d+\.\d+)", _text(file.path)):
        return float(stated[1]) + np.hypot(east - east[0], north - north[0])
    end = np.lexsort((north, east))[0]
    context.assume(f"{file.path}: x is the distance from the model's western end.")
    return np.hypot(east - east[end], north - north[end])


def _steps(path: PathLike, grid: VelocityGrid) -> tuple[float, float]:
    for axis, step in zip((grid.x, grid.z), grid.spacing, strict=True):
        if not np.allclose(np.diff(axis), step, rtol=1e-3):
            raise InputError(f"{path}: this format needs evenly spaced x and z")
    return grid.spacing


def write_segy(path: PathLike, grid: VelocityGrid, frame: MapFrame | None) -> None:
    """Write SEG-Y, with the depth step in millimetres."""
    step = grid.spacing[1]
    if not np.allclose(grid.z, step * np.arange(grid.z.size)):
        raise InputError(f"{path}: SEG-Y needs depths that are evenly spaced from zero")
    text = ["VELOCITY IN M/S AGAINST DEPTH", f"THE SAMPLE INTERVAL IS IN MM: {step:g} M"]
    write_columns(path, grid.x, grid.v, 1000 * step, [*text, f"{_FIRST_X} {grid.x[0]:.3f}"], frame)


def write_su(path: PathLike, grid: VelocityGrid) -> None:
    """Write little-endian SU, with the axes in d1, f1, d2 and f2."""
    (across, down), rows = _steps(path, grid), grid.z.size
    if rows >= 1 << 15:
        raise InputError(f"{path}: SU holds {(1 << 15) - 1} samples a trace, not {rows}")
    layout: Any = {
        "names": ["trace", "kind", "samples", "interval", "axes", "v"],
        "formats": ["<i4", "<i2", "<u2", "<u2", "4<f4", f"{rows}<f4"],
        "offsets": [0, 28, 114, 116, 180, 240],
    }
    traces: Any = np.zeros(grid.x.size, np.dtype(layout))
    traces["trace"], traces["samples"], traces["v"] = np.arange(grid.x.size) + 1, rows, grid.v
    traces["kind"] = 130  # SU's code for a depth section
    traces["interval"] = round(1000 * down) * (down < 32.767)
    traces["axes"] = down, grid.z[0], across, grid.x[0]
    with atomic(path) as scratch:
        scratch.write_bytes(traces.tobytes())


def write_rsf(path: PathLike, grid: VelocityGrid) -> None:
    """Write RSF with the samples after the header, so that it is one file."""
    across, down = _steps(path, grid)
    header = (
        f'n1={grid.z.size} d1={down!r} o1={float(grid.z[0])!r} label1="Depth" unit1="m"\n'
        f'n2={grid.x.size} d2={across!r} o2={float(grid.x[0])!r} label2="Distance" unit2="m"\n'
        'label="Velocity" unit="m/s" data_format="native_float" esize=4 in="stdin"\n\n'
    )
    with atomic(path) as scratch:
        scratch.write_bytes(header.encode() + _RSF_END + grid.v.astype("<f4").tobytes())


def write_raw(path: PathLike, grid: VelocityGrid) -> None:
    """Write little-endian floats of four bytes, with depth the fastest."""
    _steps(path, grid)
    with atomic(path) as scratch:
        scratch.write_bytes(grid.v.astype("<f4").tobytes())
