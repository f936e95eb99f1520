"""Models in SEG-Y and SU, with one trace for each x."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import MapFrame, VelocityGrid
from macrovel.hooks import Context, InputOptions
from macrovel.io import atomic, leading_bytes
from macrovel_reading.headers import apply_scalar
from macrovel_reading.models import Stored, even_steps, require_size
from macrovel_reading.units import FOOT
from macrovel_segy.layout import TEXT
from macrovel_segy.output import write_columns
from macrovel_segy.traces import TraceFile

# A depth step of this many millimetres or fewer was meant as metres.
_FINEST_STEP = 100
_SU_AXES = ("d1", "f1", "d2", "f2")
_FIRST_X = "X OF THE FIRST TRACE ALONG THE LINE, M:"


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


def write_segy(path: Path, grid: VelocityGrid, frame: MapFrame | None) -> None:
    """Write SEG-Y, with the depth step in millimetres."""
    step = grid.spacing[1]
    if not np.allclose(grid.z, step * np.arange(grid.z.size)):
        raise InputError(f"{path}: SEG-Y needs depths that are evenly spaced from zero")
    text = ["VELOCITY IN M/S AGAINST DEPTH", f"THE SAMPLE INTERVAL IS IN MM: {step:g} M"]
    write_columns(path, grid.x, grid.v, 1000 * step, [*text, f"{_FIRST_X} {grid.x[0]:.3f}"], frame)


def write_su(path: Path, grid: VelocityGrid) -> None:
    """Write little-endian SU, with the axes in d1, f1, d2 and f2."""
    (across, down), rows = even_steps(path, grid), grid.z.size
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


def on_whole_millimetres(grid: VelocityGrid) -> VelocityGrid:
    """SEG-Y needs depths from zero, in equal steps of whole millimetres up to 32.767 m."""
    step = min(round(grid.spacing[1], 3), 25.0)
    z = step * np.arange(int(grid.z[-1] / step + 1e-6) + 1)
    return VelocityGrid(grid.x, z, grid(grid.x[:, None], z))
