"""What a file holds, and what reading it assumes. Light to import."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import Line
from macrovel.errors import InputError
from macrovel.io import read_model, read_picks
from macrovel.io.files import PathLike, Units, length_unit
from macrovel.io.lines import as_paths, assemble
from macrovel.io.models import is_archive
from macrovel.io.text import is_text
from macrovel.io.traces import TraceFile


def info(
    paths: PathLike | Sequence[PathLike], *, units: Units | None = None, v0: float | None = None
) -> dict[str, Any]:
    """Describe a line in one or more files, a pick table or a model, in SI units.

    `v0`, in m/s, is needed only for a table with ``beta0``.
    """
    files, context = [Path(path) for path in as_paths(paths)], Context(v0=v0)
    length_unit(units)
    others = [file for file in files if is_archive(file) or is_text(file)]
    if others and len(files) > 1:
        raise InputError(f"{others[0]}: only the files of one line can be described together")
    if not others:
        facts = _traces([TraceFile(file, context) for file in files], units, context)
    elif is_archive(files[0]):
        grid = read_model(files[0], context=context)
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


def _traces(files: list[TraceFile], units: Units | None, context: Context) -> dict[str, Any]:
    first = files[0]
    squares, count, dead = 0.0, 0, 0
    for file in files:
        bad = 0
        for block in file.blocks():
            values = file.read(block)
            finite = np.isfinite(values)
            values[~finite] = 0.0
            squares += float(np.einsum("ij,ij->", values, values))
            count += int(finite.sum())
            bad += int((~finite.all(axis=1)).sum())
            dead += int((~values.any(axis=1)).sum())
        if bad:
            context.warn(f"{file.path}: {bad} traces have non-finite samples, and are not used.")
    facts = {
        "kind": "line",
        "format": first.layout.kind,
        "byte_order": "big" if first.layout.order == ">" else "little",
        "sample_format": first.layout.sample_format,
        "traces": sum(map(len, files)),
        "samples": max(file.layout.samples for file in files),
        "dt": first.dt,
        "t_start": min(float(file.seconds("delay").min()) for file in files),
        "rms": (squares / max(count, 1)) ** 0.5,
        "dead_traces": dead,
        "max_offset": None,
    }
    try:
        return facts | _geometry(assemble(files, units, context))
    except InputError as error:
        context.warn(f"{error}. It cannot be picked.")
        return facts


def _geometry(line: Line) -> dict[str, Any]:
    if line.passive:
        return {"shots": int(np.unique(line.shot).size), "receiver_range": _range(line.receiver_x)}
    return {
        "max_offset": float(np.abs(line.offset).max()),
        "min_offset": float(np.abs(line.offset).min()),
        "shots": int(np.unique(line.source_x.round(1)).size),
        "midpoint_range": _range(line.midpoint),
    }
