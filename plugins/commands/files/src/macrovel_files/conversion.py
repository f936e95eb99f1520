"""A model from one format into another: `convert`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import VelocityGrid
from macrovel.hooks import ModelFileOptions
from macrovel.io import read_model, write_model
from macrovel.io.files import PathLike
from macrovel.io.reading import format_of
from macrovel.io.writing import writer_of
from macrovel.options import by_section
from macrovel.pipeline.outputs import guard


def convert(
    model: PathLike, out: PathLike, *, options: Mapping[str, Any] | None = None, force: bool = False
) -> VelocityGrid:
    """Write a model in the format of `out`'s suffix. Of `options`, the section ``model`` counts."""
    layout = ModelFileOptions.parse("model", by_section(options).get("model", {}))
    guard(Path(out), format_of(Path(model), None).files(Path(model)), force)
    grid = read_model(model, **layout.model_dump())
    write_model(out, grid)
    held = [name for name, values in vars(grid).items() if isinstance(values, np.ndarray)]
    extra = [name for name in [*held, *grid.arrays] if name not in ("x", "z", "v")]
    if extra and not writer_of(out, "model").keeps_arrays:
        warnings.warn(f"{out}: holds v alone, without {', '.join(extra)}.", stacklevel=2)
    return grid
