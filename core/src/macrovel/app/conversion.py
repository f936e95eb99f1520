"""A model from one format into another: `convert`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from macrovel.app.outputs import guard
from macrovel.data import VelocityGrid
from macrovel.io import read_model, write_model
from macrovel.io.files import PathLike
from macrovel.io.models import model_files
from macrovel.options import ModelFileOptions, by_section


def convert(
    model: PathLike, out: PathLike, *, options: Mapping[str, Any] | None = None, force: bool = False
) -> VelocityGrid:
    """Write a model in the format of `out`'s suffix. Of `options`, the section ``model`` counts."""
    layout = ModelFileOptions.parse("model", by_section(options).get("model", {}))
    guard(Path(out), model_files(Path(model)), force)
    grid = read_model(model, **layout.model_dump())
    write_model(out, grid)
    extra = [name for name, values in vars(grid).items() if values is not None][3:]
    if extra and Path(out).suffix.lower() != ".npz":
        warnings.warn(f"{out}: holds v alone, without {', '.join(extra)}.", stacklevel=2)
    return grid
