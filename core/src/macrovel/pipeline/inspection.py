"""What a file holds, and what reading it assumes. Light to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macrovel._arrays import extremes
from macrovel.data import Line, Picks, VelocityGrid
from macrovel.data.grid import PLACE
from macrovel.data.medium import THOMSEN
from macrovel.errors import InputError
from macrovel.hooks import Context, InputOptions, ModelFileOptions
from macrovel.io import length_unit, read_model, read_picks
from macrovel.io.files import PathLike, Units, as_paths
from macrovel.io.reading import format_of, line_format
from macrovel.options import by_section
from macrovel.registry import Registry


def info(
    paths: PathLike | Sequence[PathLike] | Line | Picks | VelocityGrid,
    *,
    units: Units | None = None,
    v0: float | None = None,
    options: Mapping[str, Any] | None = None,
    registry: Registry | None = None,
) -> dict[str, Any]:
    """Describe a line, a pick table or a model, in files or in memory, in SI units.

    Parameters
    ----------
    paths : path, list of paths, Line, Picks or VelocityGrid
    units : "metres" or "feet", optional
        The unit of the input's lengths.
    v0 : float, optional
        The velocity at the surface, m/s. Only a table with ``beta0`` needs it.
    options : mapping, optional
        As for `run`. Only the sections ``input``, ``selection`` and ``model`` count.
    registry : Registry, optional
        By default, the installed plugins.

    Returns
    -------
    dict
        What ``macrovel info --json`` prints.

    Examples
    --------
    >>> macrovel.info("line.sgy")["dt"]
    0.004
    """
    context = Context(v0=v0, registry=registry or Registry())
    length_unit(units)
    sections = by_section(options)
    if isinstance(paths, Line | Picks | VelocityGrid):
        files, facts = [], _describe(_selected(paths, sections, context))
    else:
        files = as_paths(paths)
        facts = _describe_files(files, units, sections, context)
    notes = {"warnings": context.warnings, "assumptions": context.assumptions}
    return {"files": [str(file) for file in files], **facts, **notes}


def model_options(sections: Mapping[str, Any], units: str | None) -> ModelFileOptions:
    """Return the section ``model`` of a command whose `units` are those of its model."""
    named = {} if units is None else {"units": "metres" if length_unit(units) == 1 else "feet"}
    return ModelFileOptions.parse("model", named | sections.get("model", {}))


def _describe_files(
    files: list[Path], units: Units | None, sections: dict[str, Any], context: Context
) -> dict[str, Any]:
    reading = InputOptions.parse("input", sections.get("input", {}))
    layout = model_options(sections, units)
    contents = ["model" if layout.shape else format_of(f, context.registry).holds(f) for f in files]
    others = [file for file, content in zip(files, contents, strict=True) if content != "line"]
    if others and len(files) > 1:
        raise InputError(f"{others[0]}: only the files of one line can be described together")
    if contents[0] == "model":
        return _describe(read_model(files[0], **layout.layout(), context=context))
    if contents[0] == "table":
        picks = read_picks(files[0], units=units, context=context)
        return _describe(_selected(picks, sections, context))
    facts, line = line_format(files, context.registry).describe_line(files, units, reading, context)
    if (part := _selected(line, sections, context)) is not line:
        facts, line = facts | {"traces": len(part), "samples": part.samples}, part
    return {
        "kind": "line",
        **facts,
        "max_offset": None,
        **({} if line is None else _geometry(line)),
    }


def _selected(data: Any, sections: dict[str, Any], context: Context) -> Any:
    if isinstance(data, Line | Picks) and context.registry is not None:
        for selector in context.registry.all("selector"):
            section = selector.section or selector.name
            options = selector.options.parse(section, sections.get(section, {}))
            data = selector.given(data, options, context)
    return data


def _describe(value: Line | Picks | VelocityGrid) -> dict[str, Any]:
    if isinstance(value, Line):
        axis = {"samples": value.samples, "dt": value.dt, "t_start": value.t_start}
        return {
            "kind": "line",
            "traces": len(value),
            **axis,
            "max_offset": None,
            **_geometry(value),
        }
    if isinstance(value, Picks):
        facts = {"kind": value.family, "picks": len(value), "columns": list(value.columns())}
        x = value.stations[np.isfinite(value.stations)]  # a table may leave them to its line
        return facts | {"x_range": extremes(x) if x.size else None}
    ranges = {f"{name}_range": extremes(getattr(value, name)) for name in "xzv"}
    place = {name: value.arrays[name] for name in PLACE if name in value.arrays}
    ranges |= {f"{name}_range": extremes(own) for name, own in place.items() if own.ndim}
    ranges |= {f"{k}_range": extremes(value.arrays[k]) for k in THOMSEN if k in value.arrays}
    judged = {} if value.verdict is None else {"verdict": value.verdict}
    levels = {name: float(own) for name, own in place.items() if not own.ndim}
    return {"kind": "model", "shape": list(value.v.shape), **judged, **ranges, **levels}


def _geometry(line: Line) -> dict[str, Any]:
    if line.passive:
        return {
            "shots": int(np.unique(line.shot).size),
            "receiver_range": extremes(line.receiver_x),
        }
    return {
        "max_offset": float(np.abs(line.offset).max()),
        "min_offset": float(np.abs(line.offset).min()),
        "shots": line.shot_positions.size,
        "midpoint_range": extremes(line.midpoint),
        **line.survey_facts(),
    }
