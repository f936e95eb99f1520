"""Velocity models as ``.npz`` and SEG-Y files."""

import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import MapFrame, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import FOOT, PathLike, atomic, leading_bytes, naming
from macrovel.io.segy_output import write_columns
from macrovel.io.traces import TraceFile, apply_scalar

FORMAT_VERSION = 1
_ARRAYS = ("x", "z", "v", "coverage", "std", "interfaces", "sources", "scored")
_FASTEST_KM_PER_S = 20.0


def is_archive(path: Path) -> bool:
    """Whether a file is a zip archive, as an ``.npz`` is."""
    return leading_bytes(path, 4) == b"PK\x03\x04"


def read_model(path: PathLike, *, context: Context | None = None) -> VelocityGrid:
    """Read a model from an ``.npz`` file, or from SEG-Y with the depth step in mm.

    Warnings go to `context`, or without one to `warnings.warn`.
    """
    file = Path(path)
    with Context.or_warnings(context) as log, naming(file):
        grid = _read_archive(file) if is_archive(file) else _read_segy(file, log)
        if not (np.isfinite(grid.v).all() and grid.v.min() > 0):
            raise InputError("v must be finite and positive everywhere")
        if grid.v.max() < _FASTEST_KM_PER_S:
            log.warn(f"{file}: the velocities are taken as km/s, and the axes as m.")
            grid = replace(grid, v=1000 * grid.v, std=None if grid.std is None else 1000 * grid.std)
        return grid


def _read_archive(path: Path) -> VelocityGrid:
    try:
        with np.load(path, allow_pickle=False) as archive:
            version = int(archive["format_version"]) if "format_version" in archive else 0
            arrays = {name: archive[name].astype(float) for name in _ARRAYS if name in archive}
    except (ValueError, TypeError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"not a readable .npz file of numbers: {error}") from None
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} needs a newer macrovel")
    if missing := [name for name in "xzv" if name not in arrays]:
        raise InputError(f"a model needs the arrays x, z and v; it lacks {' and '.join(missing)}")
    return VelocityGrid(**arrays)


def _read_segy(path: Path, context: Context) -> VelocityGrid:
    file = TraceFile(path, context)
    if file.dt is None:
        raise InputError("no header gives the depth step")
    headers, unit = file.headers, FOOT if file.layout.feet else 1.0
    for word in ("cmp", "source", "receiver"):
        scalar = headers["coordinate_scalar"]
        east, north = (unit * apply_scalar(headers[f"{word}_{axis}"], scalar) for axis in "xy")
        if len(np.unique(east + 1j * north)) == len(file) > 1:
            break
    else:
        raise InputError("not a model: the traces do not each have a position of their own")
    x = east
    if np.ptp(north):
        end = np.lexsort((north, east))[0]
        x = np.hypot(east - east[end], north - north[end])
        context.assume(f"{path}: x is the distance from the model's western end.")
    step = 1000 * unit * file.dt
    context.assume(f"{path}: the sample interval is read as a depth step of {step:g} m.")
    order = np.argsort(x)
    return VelocityGrid(x[order], step * np.arange(file.layout.samples), unit * file.read(order))


def write_model(path: PathLike, grid: VelocityGrid, *, frame: MapFrame | None = None) -> None:
    """Write a model as ``.npz``, or as SEG-Y if the name ends in ``.sgy`` or ``.segy``.

    SEG-Y holds `v` alone, and `frame` puts it on the map.
    """
    if Path(path).suffix.lower() in (".sgy", ".segy"):
        step = grid.spacing[1]
        if not np.allclose(grid.z, step * np.arange(grid.z.size)):
            raise InputError(f"{path}: SEG-Y needs depths that are evenly spaced from zero")
        text = ["VELOCITY IN M/S AGAINST DEPTH", f"THE SAMPLE INTERVAL IS IN MM: {step:g} M"]
        write_columns(path, grid.x, grid.v, 1000 * step, text, frame)
        return
    arrays: dict[str, Any] = {
        name: getattr(grid, name) for name in _ARRAYS if getattr(grid, name) is not None
    }
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)
