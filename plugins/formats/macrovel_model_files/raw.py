"""Floats with no header."""

import math
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import atomic
from macrovel_reading.fields import each_field
from macrovel_reading.models import even_steps
from macrovel_reading.stored import Stored, require_size

# The sizes that most of a field's values have. In the wrong byte order, few have.
_SIZES = (1e-6, 1e3)


def _in_either_order(path: Path, shape: tuple[int, int]) -> list[np.ndarray]:
    size, points = path.stat().st_size, math.prod(shape)
    require_size(points)
    if size not in (4 * points, 8 * points):
        raise InputError(
            f"{shape[0]} by {shape[1]} floats take {4 * points} or {8 * points} bytes, but the "
            f"file has {size}"
        )
    return [np.fromfile(path, f"{order}f{size // points}").reshape(shape) for order in "<>"]


def read_field(path: Path, shape: tuple[int, int]) -> np.ndarray:
    """Read epsilon or delta, in the byte order that makes more of them ordinary numbers."""

    def ordinary(values: np.ndarray) -> int:
        return int(np.sum((np.abs(values) > _SIZES[0]) & (np.abs(values) < _SIZES[1])))

    return max(_in_either_order(path, shape), key=ordinary)


def read_raw(path: Path, shape: tuple[int, int]) -> Stored:
    """Read floats of four or eight bytes, in whichever byte order makes them velocities."""
    for v in _in_either_order(path, shape):
        if ((v > 0.05) & (v < 30_000)).all():
            return Stored(v.astype(float))
    raise InputError("its floats are not all velocities, in either byte order")


def write_raw(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write floats of four bytes, with depth the fastest."""
    if options.velocity != "depth":
        raise InputError(f"{path}: raw floats could not say how many times they hold; use .su")
    even_steps(path, grid)
    kind = ">f4" if options.byte_order == "big" else "<f4"
    for file, own, _ in each_field(path, grid, options):
        with atomic(file) as scratch:
            scratch.write_bytes(own.v.astype(kind).tobytes())
