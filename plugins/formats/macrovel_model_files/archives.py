"""NumPy's npz archives, which hold all of a model, and its npy files."""

import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel.io import atomic
from macrovel_reading.stored import SI, Stored, require_size

FORMAT_VERSION = 1
_ATTRIBUTES = [field.name for field in fields(VelocityGrid) if field.name != "arrays"]
_DAMAGED = (ValueError, TypeError, OSError, EOFError, RuntimeError, SyntaxError, MemoryError)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGED, tokenize.TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is cut off, or holds other things than numbers: {error}") from None


def _checked(values: object, kinds: str = "fiub") -> np.ndarray:
    """Return an array whose values are of these kinds, and not too many."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in kinds:
        raise ValueError("it has an array of another type")
    require_size(values.size)
    return values


def read_npy(path: Path) -> Stored:
    """Read ``v[x, z]`` alone."""
    with _refusing_damage():
        return Stored(np.array(_checked(np.load(path, mmap_mode="r", allow_pickle=False)), float))


def read_npz(path: Path, context: Context) -> Stored:
    """Read x, z and v, and all the other arrays that hold numbers or text."""
    own, arrays, version = {}, {}, 0
    with _refusing_damage(), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        for member in archive.zip.infolist():
            require_size(member.file_size // 8)  # in doubles, before it is unpacked
        for name in archive:
            if name == "format_version":
                # Other programs have versions too, and write them as text.
                version = int(archive[name]) if archive[name].dtype.kind in "iuf" else 0
                continue
            if name in _ATTRIBUTES:
                own[name] = _checked(archive[name]).astype(float)
                continue
            try:
                arrays[name] = _checked(archive[name], "fiubcUSMm")
            except ValueError:
                context.warn(
                    f"{path}: {name[:40]} is no array of numbers or text; it is left out.",
                    harmless=True,
                )
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} needs a newer macrovel")
    if missing := [name for name in "xzv" if name not in own]:
        raise InputError(f"a model needs the arrays x, z and v; it lacks {' and '.join(missing)}")
    v, x, z = (own.pop(name) for name in "vxz")
    return Stored(v, x, z, SI if version else {}, others=own, arrays=arrays)


def write_npz(path: Path, grid: VelocityGrid) -> None:
    """Write every array of a model."""
    arrays = {**grid.arrays, **{name: getattr(grid, name) for name in _ATTRIBUTES}}
    arrays["format_version"] = np.array(FORMAT_VERSION)
    # numpy.savez_compressed would take an array called "file" for its own argument.
    with (
        atomic(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, values in arrays.items():
            if values is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, values, allow_pickle=False)
