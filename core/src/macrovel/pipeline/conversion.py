"""A model from one format into another: `convert`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import LABELS, PLACE, POINTS, VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import read_model
from macrovel.io.files import PathLike, Units
from macrovel.io.reading import format_of, has, require_usable
from macrovel.io.writing import writer_of
from macrovel.options import by_section
from macrovel.pipeline.inspection import model_options
from macrovel.pipeline.outputs import guard
from macrovel.pipeline.shaping import shaped


def convert(
    model: PathLike,
    out: PathLike,
    *,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
) -> VelocityGrid:
    """Write a model in the format of `out`'s suffix, and return it on the grid that was written.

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
    labels = {
        name: np.array(own) for name in ("line_name", "crs") if (own := getattr(output, name))
    }
    grid = shaped(replace(grid, arrays={**grid.arrays, **labels}), writer, output)
    for path in writer.outputs(Path(out), grid) if output.velocity == "depth" else ():
        guard(path, sources, force)
    writer.export(Path(out), grid, output)
    held = [name for name, values in vars(grid).items() if isinstance(values, np.ndarray)]
    dispensable = ("x", "z", "v", *LABELS, *POINTS, *writer.keeps)
    lost = [name for name in [*held, *grid.arrays] if name not in dispensable]
    if lost and is_model and output.velocity == "depth" and not writer.keeps_arrays:
        placed = set(PLACE) & set(writer.keeps) & set(grid.arrays)
        kept = "v and its place" if placed else "v alone"
        warnings.warn(f"{out}: holds {kept}, without {', '.join(lost)}.", stacklevel=2)
    return grid
