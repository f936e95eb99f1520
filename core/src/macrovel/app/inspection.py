"""What a file holds, and what reading it assumes. Light to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import Line
from macrovel.errors import InputError
from macrovel.io import read_model, read_picks
from macrovel.io.files import PathLike, Units, length_unit
from macrovel.io.lines import as_paths, assemble
from macrovel.io.models import is_model
from macrovel.io.samples import DEAD, NOT_FINITE
from macrovel.io.text import is_text
from macrovel.io.traces import TraceFile
from macrovel.options import InputOptions, ModelFileOptions, by_section


def info(
    paths: PathLike | Sequence[PathLike],
    *,
    units: Units | None = None,
    v0: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Describe a line in one or more files, a pick table or a model, in SI units.

    `v0`, in m/s, is needed only for a table with ``beta0``. Of `options`, the sections ``input``
    and ``model`` count.
    """
    files, context = [Path(path) for path in as_paths(paths)], Context(v0=v0)
    length_unit(units)
    sections = by_section(options)
    reading = InputOptions.parse("input", sections.get("input", {}))
    layout = ModelFileOptions.parse("model", sections.get("model", {}))
    others = [file for file in files if layout.shape or is_model(file) or is_text(file)]
    if others and len(files) > 1:
        raise InputError(f"{others[0]}: only the files of one line can be described together")
    if not others:
        facts = _traces(
            [TraceFile(file, context, reading) for file in files], units, reading, context
        )
    elif layout.shape or is_model(files[0]):
        grid = read_model(files[0], **layout.model_dump(), context=context)
        ranges = {f"{name}_range": _range(getattr(grid, name)) for name in "xzv"}
        facts = {"kind": "model", "shape": list(grid.v.shape), **ranges}
    else:
        picks = read_picks(files[0], units=units, context=context)
        facts = {"kind": picks.family, "picks": len(picks), "columns": list(picks.columns())}
        facts["x_range"] = _range(picks.stations)
    notes = {"warnings": context.warnings, "assumptions": context.assumptions}
    return {"files": [str(file) for file in files], **facts, **notes}


def _range(values: np.ndarray) -> list[float]:
    return [float(values.min()), float(values.max())]


def _traces(
    files: list[TraceFile], units: Units | None, options: InputOptions, context: Context
) -> dict[str, Any]:
    first, squares, count = files[0], 0.0, 0
    for file in files:
        for block in file.blocks():
            with np.errstate(invalid="ignore"):
                values = file.read(block).astype(float)
            count += values.size
            if (file.quality[block] == NOT_FINITE).any():
                count -= int((bad := ~(np.abs(values) < 1e100)).sum())
                values[bad] = 0.0
            if (starts := file.layout.starts) is not None:
                unused = file.layout.stride - np.diff(starts)[block]
                count -= (
                    int(unused.sum())
                    * values.shape[1]
                    // (file.layout.stride - file.layout.header_bytes)
                )
            squares += float(np.einsum("ij,ij->", values, values))
    t_start = min(float(file.seconds("delay").min()) for file in files)
    facts = {
        "kind": "line",
        "format": first.layout.kind,
        "byte_order": "big" if first.layout.order == ">" else "little",
        "sample_format": first.layout.sample_format,
        "traces": sum(map(len, files)),
        "samples": max(file.layout.samples for file in files),
        "dt": first.dt,
        "t_start": t_start if options.t_start is None else options.t_start,
        "rms": (squares / max(count, 1)) ** 0.5,
        "dead_traces": sum(int((file.quality == DEAD).sum()) for file in files),
        "max_offset": None,
    }
    try:
        return facts | _geometry(assemble(files, units, options, context))
    except InputError as error:
        context.warn(f"{error}. It cannot be picked.")
        return facts


def _geometry(line: Line) -> dict[str, Any]:
    if line.passive:
        return {"shots": int(np.unique(line.shot).size), "receiver_range": _range(line.receiver_x)}
    return {
        "max_offset": float(np.abs(line.offset).max()),
        "min_offset": float(np.abs(line.offset).min()),
        "shots": line.shot_positions.size,
        "midpoint_range": _range(line.midpoint),
    }
