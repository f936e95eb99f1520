"""A model from one format into another: `convert`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import PLACE, VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import read_model
from macrovel.io.files import PathLike, Units
from macrovel.io.reading import format_of, has, require_usable
from macrovel.io.writing import writer_of
from macrovel.options import by_section
from macrovel.pipeline.inspection import model_options
from macrovel.pipeline.outputs import guard


def convert(
    model: PathLike,
    out: PathLike,
    *,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
) -> VelocityGrid:
    """Write a model in the format of `out`'s suffix, and return it as it was read.

    Parameters
    ----------
    model : path
        A model file in any installed format.
    out : path
        The file to write.
    units : "metres" or "feet", optional
        The unit of length, where the file states none.
    options : mapping, optional
        As for `run`. Only the sections ``model`` and ``output`` count.
    force : bool
        Replace `out` if it exists.

    Returns
    -------
    VelocityGrid
        The model in depth and in SI units, whatever was written.

    Examples
    --------
    >>> model = macrovel.convert("model.npz", "rms.sgy", options={"output.velocity": "rms"})
    """
    sections = by_section(options)
    layout = model_options(sections, units)
    output = OutputOptions.parse("output", sections.get("output", {}))
    sources = format_of(Path(model), None).files(Path(model))
    guard(Path(out), sources, force)
    writer = writer_of(out, "model")
    grid = read_model(model, **layout.layout())
    # Only a file that could be read as the model again may be mistaken for all of it.
    is_model = has(writer, "read_model") or writer.keeps
    if is_model or output.velocity != "depth":  # a figure is how one sees what is wrong
        require_usable(grid, model, layout)
    if grid.verdict == "doubtful":
        warnings.warn(f"{model}: its run has judged it doubtful; see its report.", stacklevel=2)
    for path in writer.outputs(Path(out), grid) if output.velocity == "depth" else ():
        guard(path, sources, force)
    writer.export(Path(out), grid, output)
    held = [name for name, values in vars(grid).items() if isinstance(values, np.ndarray)]
    lost = [name for name in [*held, *grid.arrays] if name not in ("x", "z", "v", *writer.keeps)]
    if lost and is_model and output.velocity == "depth" and not writer.keeps_arrays:
        placed = set(PLACE) & set(writer.keeps) & set(grid.arrays)
        kept = "v and its place" if placed else "v alone"
        warnings.warn(f"{out}: holds {kept}, without {', '.join(lost)}.", stacklevel=2)
    return grid
