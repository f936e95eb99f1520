"""Epsilon and delta in formats that hold one field: files of their own, beside the velocity's.

For ``model.sgy`` they are ``model-epsilon.sgy`` and ``model-delta.sgy``.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError, MacrovelError
from macrovel.data import THOMSEN, VelocityGrid
from macrovel.hooks import Context, OutputOptions
from macrovel.io import naming
from macrovel_reading.models import ModelFormat
from macrovel_reading.stored import Stored


def field_files(path: Path) -> dict[str, Path]:
    """Return where each field of a model lies, if it has that field."""
    return {name: path.with_name(f"{path.stem}-{name}{path.suffix}") for name in THOMSEN}


class OneFieldFormat(ModelFormat):
    """A format of models whose further fields lie in files of their own."""

    def files(self, path: Path) -> list[Path]:
        return with_field_files(path)

    def outputs(self, path: Path, grid: VelocityGrid) -> list[Path]:
        fields = field_files(path).items()
        return [path, *(own for name, own in fields if name in grid.arrays or own.exists())]


def with_field_files(path: Path) -> list[Path]:
    """Return a model's file, and those of its fields that exist."""
    return [path, *(own for own in field_files(path).values() if own.is_file())]


def each_field(
    path: Path, grid: VelocityGrid, options: OutputOptions
) -> Iterator[tuple[Path, VelocityGrid, str]]:
    """Yield each file to write, a grid whose `v` is its content, and the field's name or "".

    The fields of the model that is replaced go with it, as they would be read with the new one.
    """
    yield path, grid, ""
    for name, own in field_files(path).items() if options.velocity == "depth" else ():
        if name in grid.arrays:
            yield own, replace(grid, v=np.broadcast_to(grid.arrays[name], grid.v.shape)), name
        elif own.is_file():
            try:
                own.unlink()
            except OSError as error:
                raise MacrovelError(f"{own}: cannot be removed: {error.strerror}") from None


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
