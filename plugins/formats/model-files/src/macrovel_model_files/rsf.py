"""Madagascar's RSF format."""

import math
import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.io import atomic, leading_bytes
from macrovel_reading.models import Stored, even_steps, require_size
from macrovel_reading.units import FOOT, to_si

_RSF_END, _RSF_HEADER_BYTES = b"\x0c\x0c\x04", 1 << 20
_RSF_TYPES = {
    "native_float": "<f4",
    "xdr_float": ">f4",
    "native_double": "<f8",
    "xdr_double": ">f8",
}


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


def write_rsf(path: Path, grid: VelocityGrid) -> None:
    """Write RSF with the samples after the header, so that it is one file."""
    across, down = even_steps(path, grid)
    header = (
        f'n1={grid.z.size} d1={down!r} o1={float(grid.z[0])!r} label1="Depth" unit1="m"\n'
        f'n2={grid.x.size} d2={across!r} o2={float(grid.x[0])!r} label2="Distance" unit2="m"\n'
        'label="Velocity" unit="m/s" data_format="native_float" esize=4 in="stdin"\n\n'
    )
    with atomic(path) as scratch:
        scratch.write_bytes(header.encode() + _RSF_END + grid.v.astype("<f4").tobytes())
