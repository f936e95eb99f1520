"""Epsilon and delta in formats that hold one field: files of their own, beside the velocity's.

For ``model.sgy`` they are ``model-epsilon.sgy`` and ``model-delta.sgy``.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import THOMSEN, VelocityGrid
from macrovel.hooks import Context, OutputOptions
from macrovel.io import naming
from macrovel_reading.models import ModelFormat, Stored


def field_files(path: Path) -> dict[str, Path]:
    """Return where each field of a model lies, if it has that field."""
    return {name: path.with_name(f"{path.stem}-{name}{path.suffix}") for name in THOMSEN}


class OneFieldFormat(ModelFormat):
    """A format of models whose further fields lie in files of their own."""

    def files(self, path: Path) -> list[Path]:
        return with_field_files(path)

    def outputs(self, path: Path, grid: VelocityGrid) -> list[Path]:
        return [path, *(own for name, own in field_files(path).items() if name in grid.arrays)]


def with_field_files(path: Path) -> list[Path]:
    """Return a model's file, and those of its fields that exist."""
    return [path, *(own for own in field_files(path).values() if own.is_file())]


def each_field(
    path: Path, grid: VelocityGrid, options: OutputOptions
) -> Iterator[tuple[Path, VelocityGrid, str]]:
    """Yield each file to write, a grid whose `v` is its content, and the field's name or ""."""
    yield path, grid, ""
    for name, own in field_files(path).items() if options.velocity == "depth" else ():
        if name in grid.arrays:
            yield own, replace(grid, v=np.broadcast_to(grid.arrays[name], grid.v.shape)), name
        elif own.exists():
            warnings.warn(
                f"{own} is of another model, but will be read with {path.name}; remove it.",
                stacklevel=2,
            )


def with_fields(
    stored: Stored, path: Path, read: Callable[[Path], np.ndarray], context: Context
) -> Stored:
    """Add the fields that lie beside a model; `read` returns the samples of such a file."""
    fields = {}
    for name, own in field_files(path).items():
        if own.is_file():
            with naming(own):
                fields[name] = np.asarray(read(own), float)
                if fields[name].shape != stored.v.shape:
                    raise InputError(
                        f"holds {name} in the shape {fields[name].shape}, but the velocity's is "
                        f"{stored.v.shape}"
                    )
            context.assume(f"The model's {name} is read from {own}.")
    return replace(stored, arrays=stored.arrays | fields)
