"""NumPy's npz archives, which hold all of a model, and its npy files."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel.io import atomic
from macrovel_reading.models import Stored, require_size

FORMAT_VERSION = 1
_ATTRIBUTES = [field.name for field in fields(VelocityGrid) if field.name != "arrays"]
# An array is compressed if so many values from its middle shrink to this share.
_TRIAL_VALUES, _WORTHWHILE = 4096, 0.6
_DAMAGED = (ValueError, TypeError, OSError, EOFError, RuntimeError, SyntaxError)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGED, tokenize.TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"not a readable file of numbers: {error}") from None


def _read_array(file: IO[bytes], size: int, kinds: str = "fiub") -> np.ndarray:
    """Read an array of these kinds of values, which takes `size` bytes with its header."""
    reader = np.lib.format.read_array_header_1_0
    if np.lib.format.read_magic(file) > (1, 0):
        reader = np.lib.format.read_array_header_2_0
    shape, _, kind = reader(file)
    require_size(math.prod(shape))
    if kind.kind not in kinds or math.prod(shape) * kind.itemsize > size:
        raise ValueError("an array is cut off, or holds other things")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npy(path: Path) -> Stored:
    """Read ``v[x, z]`` alone."""
    with _refusing_damage(), path.open("rb") as file:
        return Stored(_read_array(file, path.stat().st_size).astype(float))


def read_npz(path: Path, context: Context) -> Stored:
    """Read x, z and v, and all the other arrays that hold numbers or text."""
    own, arrays = {}, {}
    with _refusing_damage(), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                if name in (*_ATTRIBUTES, "format_version"):
                    own[name] = _read_array(file, member.file_size).astype(float)
                    continue
                try:
                    arrays[name] = _read_array(file, member.file_size, "fiubcUSMm")
                except ValueError:
                    context.warn(
                        f"{path}: {name[:40]} is no array of numbers or text; it is left out."
                    )
        version = int(own.pop("format_version", 0))
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} needs a newer macrovel")
    if missing := [name for name in "xzv" if name not in own]:
        raise InputError(f"a model needs the arrays x, z and v; it lacks {' and '.join(missing)}")
    v, x, z = (own.pop(name) for name in "vxz")
    return Stored(v, x, z, version > 0, own, arrays, ("axes", "v") if version else ())


def _compresses(values: np.ndarray) -> bool:
    """Smooth floats shrink by a few per cent, which is not worth the time."""
    flat = values.reshape(-1)
    sample = flat[flat.size // 2 :][:_TRIAL_VALUES].tobytes()
    return len(zlib.compress(sample, 1)) < _WORTHWHILE * len(sample)


def write_npz(path: Path, grid: VelocityGrid) -> None:
    """Write every array of a model."""
    arrays = {**grid.arrays, **{name: getattr(grid, name) for name in _ATTRIBUTES}}
    arrays["format_version"] = np.array(FORMAT_VERSION)
    # numpy.savez would take an array called "file" for its own argument.
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w", compresslevel=1) as archive:
        for name, values in arrays.items():
            if values is not None:
                smaller = _compresses(values)
                archive.compression = zipfile.ZIP_DEFLATED if smaller else zipfile.ZIP_STORED
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.lib.format.write_array(file, values, allow_pickle=False)
