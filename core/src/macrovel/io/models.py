"""Reading and writing velocity models."""

import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import MapFrame, VelocityGrid
from macrovel.errors import InputError
from macrovel.io import model_formats as formats
from macrovel.io.files import PathLike, atomic, leading_bytes, naming
from macrovel.io.layout import UnknownFormatError
from macrovel.options import ModelFileOptions

FORMAT_VERSION = 1
_ARRAYS = ("x", "z", "v", "coverage", "std", "interfaces", "sources", "scored")
_FASTEST_KM_PER_S, _SLOWEST, _FASTEST = 20.0, 50.0, 9500.0
# No seismic model in metres has so fine a step; none in km/s and metres is so shallow.
_FINEST_STEP, _DEEPEST_KM = 0.2, 12.0
_DAMAGED = (ValueError, TypeError, OSError, EOFError, RuntimeError, SyntaxError)
_WRITERS = {".su": formats.write_su, ".rsf": formats.write_rsf}
_WRITERS |= dict.fromkeys([".bin", ".raw", ".f32"], formats.write_raw)


def is_archive(path: Path) -> bool:
    """Whether a file is a zip archive, as an ``.npz`` is."""
    return leading_bytes(path, 4) == b"PK\x03\x04"


def is_model(path: Path) -> bool:
    """Whether a file can be nothing but a model."""
    return is_archive(path) or _is_npy(path) or formats.rsf_header(path) is not None


def _is_npy(path: Path) -> bool:
    return leading_bytes(path, 6) == b"\x93NUMPY"


def model_files(path: Path) -> list[Path]:
    """Return a model's file and, for RSF, that of its samples."""
    keys = formats.rsf_header(path)
    return list(dict.fromkeys([path, path if keys is None else formats.rsf_binary(path, keys)]))


def read_model(
    path: PathLike,
    *,
    shape: tuple[int, int] | None = None,
    spacing: tuple[float, float] | None = None,
    origin: float | None = None,
    frame: MapFrame | None = None,
    context: Context | None = None,
) -> VelocityGrid:
    """Read a model from npz, npy, SEG-Y, SU, RSF or raw floats, whatever the file's name.

    Parameters
    ----------
    path : path
    shape : (int, int), optional
        The points across and down of raw floats, in which depth is the fastest.
    spacing : (float, float), optional
        The steps across and down, m, over any that the file gives.
    origin : float, optional
        x of the first column, m, over the file's.
    frame : MapFrame, optional
        A line's, to turn the map coordinates of SEG-Y into its x.
    context : Context, optional
        Receives warnings and assumptions. Without one, warnings go to `warnings.warn`.
    """
    file = Path(path)
    given = ModelFileOptions.parse("model", {"shape": shape, "spacing": spacing, "origin": origin})
    with Context.or_warnings(context) as log, naming(file):
        try:
            stored, others = _read(file, given.shape, frame, log)
        except InputError:
            raise
        except (*_DAMAGED, tokenize.TokenError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"not a readable file of numbers: {error}") from None
        return _in_si(stored, others, given, file, log)


def _read(
    path: Path, shape: tuple[int, int] | None, frame: MapFrame | None, context: Context
) -> tuple[formats.Stored, dict[str, np.ndarray]]:
    if is_archive(path):
        return _read_archive(path)
    if _is_npy(path):
        with path.open("rb") as file:
            return formats.Stored(formats.read_npy(file, path.stat().st_size)), {}
    if (keys := formats.rsf_header(path)) is not None:
        return formats.read_rsf(path, keys), {}
    if shape and path.stat().st_size in (4 * shape[0] * shape[1], 8 * shape[0] * shape[1]):
        return formats.read_raw(path, shape), {}
    try:
        return formats.read_columns(path, frame, context), {}
    except UnknownFormatError:
        if shape:
            return formats.read_raw(path, shape), {}
        raise InputError(
            "not a model in npz, SEG-Y, SU or RSF; raw floats need --shape and --spacing"
        ) from None


def _read_archive(path: Path) -> tuple[formats.Stored, dict[str, np.ndarray]]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) in (*_ARRAYS, "format_version"):
                with archive.open(member) as file:
                    arrays[name] = formats.read_npy(file, member.file_size)
    if (version := int(arrays.pop("format_version", 0))) > FORMAT_VERSION:
        raise InputError(f"format version {version} needs a newer macrovel")
    if missing := [name for name in "xzv" if name not in arrays]:
        raise InputError(f"a model needs the arrays x, z and v; it lacks {' and '.join(missing)}")
    v, x, z = (arrays.pop(name) for name in "vxz")
    return formats.Stored(v, x, z, version > 0), arrays


def _in_si(
    stored: formats.Stored,
    others: dict[str, np.ndarray],
    given: ModelFileOptions,
    path: Path,
    context: Context,
) -> VelocityGrid:
    x, z, v = stored.x, stored.z, stored.v
    if v.ndim != 2 or min(v.shape) < 2:
        raise InputError(f"v must be [x, z], with two or more points each way, not {v.shape}")
    if not (np.isfinite(v).all() and v.min() > 0):
        raise InputError("v must be finite and positive everywhere")
    if given.spacing:
        first = 0.0 if x is None else float(np.min(x))
        x, z = (
            first + given.spacing[0] * np.arange(len(v)),
            given.spacing[1] * np.arange(v.shape[1]),
        )
    if x is None or z is None:
        lacking = "its columns no positions" if x is None else "no usable depth step"
        raise InputError(f"the file gives {lacking}; --spacing DX,DZ settles it")
    if x.shape == (len(v),) and not others and (np.diff(x) < 0).any():
        x, v = np.sort(x), v[np.argsort(x)]
    slow = v.max() < _FASTEST_KM_PER_S
    grid = VelocityGrid(x, z, v, **others)
    fine = grid.spacing[1] < _FINEST_STEP and grid.z[-1] < 100
    small = not (stored.in_metres or given.spacing) and (
        fine or (slow and grid.z[-1] < _DEEPEST_KM)
    )
    speed, length = 1000.0 if slow else 1.0, 1000.0 if small else 1.0
    if slow or small:
        context.warn(
            f"{path}: the velocities are taken as {'k' * int(slow)}m/s, and the axes as "
            f"{'k' * int(small)}m."
        )
    if speed * v.min() < _SLOWEST:
        raise InputError(f"v from {v.min():g} to {v.max():g} is neither in m/s nor in km/s")
    if speed * v.max() > _FASTEST:
        context.warn(f"{path}: no rock has {speed * v.max():.0f} m/s. Is the model in feet?")
    if stored.x is None and min(v.shape) > 8 and _looks_transposed(v):
        context.warn(f"{path}: v changes far more across than down. Is depth the fastest axis?")
    shift = 0.0 if given.origin is None else given.origin - length * grid.x[0]
    for name, factor in {"std": speed, "interfaces": length, "sources": length}.items():
        if name in others:
            others[name] = factor * others[name] + ([shift, 0] if name == "sources" else 0)
    return VelocityGrid(length * grid.x + shift, length * grid.z, speed * v, **others)


def _looks_transposed(v: np.ndarray) -> bool:
    return bool(np.abs(np.diff(v, axis=0)).mean() > 3 * np.abs(np.diff(v, axis=1)).mean())


def write_model(path: PathLike, grid: VelocityGrid, *, frame: MapFrame | None = None) -> None:
    """Write a model in the format of its suffix: npz, sgy or segy, su, rsf, or bin for raw floats.

    Only npz holds more than `v`. `frame` puts SEG-Y on the map.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".sgy", ".segy"):
        formats.write_segy(path, grid, frame)
    elif suffix in _WRITERS:
        _WRITERS[suffix](path, grid)
    elif suffix == ".npz":
        arrays: dict[str, Any] = {
            n: getattr(grid, n) for n in _ARRAYS if getattr(grid, n) is not None
        }
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)
    else:
        raise InputError(f"{path}: a model's name must end in .npz, .sgy, .su, .rsf or .bin")
