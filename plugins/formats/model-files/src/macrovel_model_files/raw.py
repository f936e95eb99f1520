"""Floats with no header."""

import math
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import atomic
from macrovel_reading.models import Stored, even_steps, require_size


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


def write_raw(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write floats of four bytes, with depth the fastest."""
    if options.velocity != "depth":
        raise InputError(f"{path}: raw floats could not say how many times they hold; use .su")
    even_steps(path, grid)
    with atomic(path) as scratch:
        scratch.write_bytes(
            grid.v.astype(">f4" if options.byte_order == "big" else "<f4").tobytes()
        )
