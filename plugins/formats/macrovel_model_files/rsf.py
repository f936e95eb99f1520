"""Madagascar's RSF format."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VERDICT, VelocityGrid
from macrovel.hooks import ModelFileOptions, OutputOptions
from macrovel.io import atomic, leading_bytes
from macrovel_reading.models import even_steps
from macrovel_reading.stored import (
    NUMBERED,
    TIME,
    UPWARD,
    Stored,
    is_other_quantity,
    require_size,
    words,
)
from macrovel_reading.times import in_time
from macrovel_reading.units import as_velocity, parse_unit, to_si

SCALARS, ON_MAP = ("datum", "replacement_velocity"), ("map_x", "map_y")
_DOWN = re.compile(r"depth|^z\b|^tvd|vertical|elev|height")
_ACROSS = re.compile(r"distance|^x\b|lateral|position|midpoint|horizontal|cdp|cmp")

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


def read_rsf(path: Path, given: ModelFileOptions) -> Stored:
    """Read Madagascar's format. The first axis is depth, unless the labels say the second."""
    if (keys := rsf_header(path)) is None:
        raise InputError("is not RSF")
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
    labels, units = zip(*(_label_and_unit(keys, suffix) for suffix in "12"), strict=True)
    scales = [_metres(label, unit, given) for label, unit in zip(labels, units, strict=True)]
    z, x = (
        scale * (origin + step * np.arange(size)) if step and scale else None
        for scale, origin, step, size in zip(scales, origins, steps, sizes, strict=False)
    )
    v = np.fromfile(binary, kind, offset=first).reshape(sizes[1], sizes[0]).astype(float)
    down = [bool(_DOWN.search(label)) for label in labels]
    if not down[0] and (down[1] or (_ACROSS.search(labels[0]) and not _ACROSS.search(labels[1]))):
        x, z, v, labels, units = z, x, v.T, labels[::-1], units[::-1]
    label, unit = _label_and_unit(keys, "")
    if is_other_quantity(label):
        raise InputError(f"it holds {label[:60]!r}, and not the interval velocity of P waves")
    if not unit and "slow" in label:
        raise InputError('it holds slownesses with no unit; add one, as in unit="s/km"')
    v = as_velocity("unit", unit, v) if unit else v
    positive = "down" if "depth" in labels[0] else "up" if UPWARD.search(labels[0]) else ""
    stated = {"z": units[0], "x": units[1], "v": unit}
    return Stored(v, x, z, stated, positive=positive, arrays=_place(keys, len(v)))


def _label_and_unit(keys: dict[str, str], axis: str) -> tuple[str, str]:
    """The unit may stand in the label, as in ``Depth (m)``."""
    label, unit = keys.get(f"label{axis}", "").lower(), keys.get(f"unit{axis}", "")
    if not unit and (inside := re.search(r"[\[(](.+)[\])]", label)):
        with suppress(InputError):
            unit = inside[1] if any(parse_unit("label", inside[1])[1]) else ""
    return label, unit


def _metres(label: str, unit: str, given: ModelFileOptions) -> float | None:
    """Return the metres in an axis's unit; None if that is no length, and the user gives steps."""
    if unit:
        with suppress(InputError):
            return to_si("unit", unit, (0, 1))
        cause = f"an axis is in {unit[:40]!r}, which is no unit of length"
    elif TIME.search(words(label)):
        cause = f"its axis {label[:40]!r} is time"
    elif NUMBERED.search(words(label)):
        cause = f"its axis {label[:40]!r} counts the columns, and has no unit of length"
    else:
        return 1.0
    if given.spacing:
        return None
    raise InputError(f"{cause}. If the model is in depth, --spacing DX,DZ settles it")


def _place(keys: dict[str, str], columns: int) -> dict[str, np.ndarray]:
    """Programs pass unknown keys on, so the map's count only while the second axis is as it was."""
    try:
        arrays = {name: np.array(float(keys[name])) for name in SCALARS if name in keys}
        if keys.get("map_axis") == ",".join(keys.get(key, "") for key in ("n2", "d2", "o2")):
            for name in ON_MAP:
                first, last = map(float, keys[name].split(","))
                arrays[name] = np.linspace(first, last, columns)
    except (ValueError, KeyError) as error:
        raise InputError(f"the RSF header is damaged: {error}") from None
    if VERDICT in keys:
        arrays[VERDICT] = np.array(keys[VERDICT])
    return arrays


def write_rsf(path: Path, grid: VelocityGrid, options: OutputOptions, field: str) -> None:
    """Write v, or the `field` in its place, with the samples after the header in one file."""
    (across, down), v, arrays, left = even_steps(path, grid), grid.v, grid.arrays, float(grid.x[0])
    unit, label = options.symbol, "Velocity"
    axis = f'd1={down!r} o1={float(grid.z[0])!r} label1="Depth" unit1="{unit}"'
    if options.velocity != "depth":
        times = in_time(grid, options)
        v, axis, label = times.v, f'd1={times.dt!r} o1=0 label1="Time" unit1="s"', times.title
    meaning = f'label="{field.title()}"' if field else f'label="{label}" unit="{unit}/s"'
    # The keys of the georeference state no unit, and so stay in metres.
    arrays = {name: options.unit * arrays[name] for name in (*SCALARS, *ON_MAP) if name in arrays}
    keys = [f"{name}={float(arrays[name])!r}" for name in SCALARS if name in arrays]
    if set(ON_MAP) <= set(arrays):
        keys += ["{}={!r},{!r}".format(name, *arrays[name][[0, -1]].tolist()) for name in ON_MAP]
        keys.append(f"map_axis={len(v)},{across!r},{left!r}")
    if grid.verdict is not None:
        keys.append(f"{VERDICT}={grid.verdict}")
    header = (
        f"n1={v.shape[1]} {axis}\n"
        f'n2={len(v)} d2={across!r} o2={left!r} label2="Distance" unit2="{unit}"\n'
        f'{meaning} data_format="native_float" esize=4 in="stdin"\n'
        f"{' '.join(keys)}\n"
    )
    with atomic(path) as scratch:
        scratch.write_bytes(header.encode() + _RSF_END + v.astype("<f4").tobytes())
