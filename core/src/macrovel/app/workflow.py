"""From a line or a pick table to a model: `pick`, `problem` and `run`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.app.inputs import Inputs, Source, files_of
from macrovel.app.job import Job, start_job
from macrovel.app.outputs import ResultFolder, guard, plain, provenance
from macrovel.app.registry import Registry
from macrovel.app.report import write_report
from macrovel.app.result import FILES, Result, write_result
from macrovel.context import Context
from macrovel.data import Inversion, Picking, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.interfaces import Problem
from macrovel.io import read_model, write_picks, write_section
from macrovel.io.files import PathLike, Units, naming


def pick(
    picker: str,
    line: Source,
    out: PathLike | None = None,
    *,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Picking:
    """Condition a line and pick it.

    With `out`, the picks are written there as CSV, and each section beside them as
    ``STEM-NAME.sgy``. The other arguments are those of `run`.
    """
    with start_job(options, registry, threads, progress, v0) as job:
        component = job.registry.get("picker", picker)
        if out is not None:
            guard(Path(out), files_of(line), force)
        inputs = Inputs(line, units, job)
        picking = inputs.pick(component)
        job.warn_of_unused_options()
        if out is not None:
            table = Path(out)
            paths = {name: table.with_name(f"{table.stem}-{name}.sgy") for name in picking.sections}
            for path in paths.values():
                guard(path, inputs.files, force)
            for name, path in paths.items():
                write_section(path, picking.sections[name], frame=inputs.frame)
            write_picks(table, picking.picks)
    return picking


def problem(
    method: str,
    source: Source,
    *,
    start: PathLike | VelocityGrid | None = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    registry: Registry | None = None,
) -> Problem:
    """Return a method's Model, Data, ForwardOperator and Objective, for a solver of your own.

    The arguments are those of `run`.
    """
    with start_job(options, registry, v0=v0) as job:
        component = job.registry.get("method", method)
        inputs = Inputs(source, units, job)
        job.context.start = _start(start, job)
        with naming(inputs.name):
            return component.problem(inputs.data_for(component), job.options(method), job.context)


def run(
    source: Source,
    out: PathLike | None = None,
    *,
    method: str | Sequence[str] | None = None,
    start: PathLike | VelocityGrid | None = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Result:
    """Build a depth velocity model. Warnings go to `warnings.warn` and into the result.

    Parameters
    ----------
    source : path, list of paths, Line or Picks
        A prestack line or a pick table. A line is picked as the method needs.
    out : path, optional
        The folder for the model, picks, sections, report and ``run.json``.
    method : str or list of str, optional
        A method, or a chain such as ``"dix,focusing"`` in which each starts from the model
        before it. By default, the best one for the input.
    start : path or VelocityGrid, optional
        The model to start from.
    v0 : float, optional
        The velocity at the surface, m/s. By default it is estimated.
    units : "metres" or "feet", optional
        The unit of the input's lengths.
    options : mapping, optional
        ``{"focusing": {"loss": "huber"}}`` or ``{"focusing.loss": "huber"}``.
    threads : int, optional
        By default, all cores.
    force : bool
        Replace a finished result in `out`.
    progress : bool
        Show progress bars and assumptions on standard error.
    registry : Registry, optional
        By default, the installed plugins.
    """
    with start_job(options, registry, threads, progress, v0) as job:
        files = files_of(source) + ([] if isinstance(start, VelocityGrid | None) else [Path(start)])
        folder = None if out is None else ResultFolder(out, "run.json", FILES, files, force)
        names = method.split(",") if isinstance(method, str) else list(method or [])
        chain = [job.registry.get("method", name.strip()) for name in names]
        inputs = Inputs(source, units, job)
        job.context.start = _start(start, job)
        result = invert(job, inputs, chain or [inputs.default_method()])
        result.record["arguments"] = {
            "method": result.record["methods"],
            "start": "given in memory" if isinstance(start, VelocityGrid) else start and str(start),
            "v0": v0,
            "units": units,
            "options": plain(job.sections),
        }
        result.record.update(provenance(files))
        if folder is not None:
            with folder.writing(result.record) as staging, job.stage("write"):
                write_result(result, folder, staging, inputs.frame)
                write_report(staging / "report.html", result)
    return result


def _start(start: PathLike | VelocityGrid | None, job: Job) -> VelocityGrid | None:
    if isinstance(start, VelocityGrid | None):
        return start
    return read_model(start, context=job.context)


def invert(job: Job, inputs: Inputs, chain: list[Any]) -> Result:
    """Run a chain of methods, then every installed check if there is a line."""
    context, figures, picks = job.context, {}, None
    for method in chain:
        inputs.require(method)
    for method in chain:
        data = inputs.data_for(method)
        with job.stage(method.name), naming(inputs.name):
            _require_overlap(context, data)
            inversion = method.invert(data, job.options(method.name), context)
            velocity = inversion.model.grid
            if not (np.isfinite(velocity.v).all() and velocity.v.min() > 0):
                raise InputError(f"{method.name} found no model with positive velocities")
        figures[method.name] = inversion.figures | _residual_figures(inversion)
        picks = inversion.picks or (data if isinstance(data, Picks) else picks)
        context.start = velocity
    if inversion.coverage is not None:
        velocity = replace(velocity, coverage=inversion.coverage)
    if (sources := inversion.sources) is not None:
        velocity = replace(velocity, sources=np.column_stack([sources.x, sources.z]))
    for name in job.registry.names("check") if inputs.line is not None else ():
        with job.stage(name), naming(inputs.name):
            check = job.registry.get("check", name)
            figures[name] = check.check(inputs.line, velocity, job.options(name), context)
    job.warn_of_unused_options()
    record = {
        "name": inputs.name,
        "methods": [method.name for method in chain],
        "v0": context.v0,
        "options": job.used,
        "resolved": plain(context.resolved),
        "figures": plain(figures),
        "warnings": context.warnings,
        "assumptions": context.assumptions,
        "seconds": job.seconds,
    }
    pickings = inputs.pickings.values()
    return Result(
        velocity=velocity,
        inversion=inversion,
        picks=picks,
        sections={name: part for picking in pickings for name, part in picking.sections.items()},
        record=record,
    )


def _require_overlap(context: Context, data: Any) -> None:
    if context.start is not None:
        x = data.stations if isinstance(data, Picks) else data.midpoint
        left, right = context.start.x[[0, -1]]
        if x.max() < left or x.min() > right:
            raise InputError(
                f"the data lie from x = {x.min():.0f} to {x.max():.0f} m, but the start model "
                f"from {left:.0f} to {right:.0f} m"
            )


def _residual_figures(inversion: Inversion) -> dict[str, float]:
    named = {"start_residual": inversion.start_residuals, "residual": inversion.residuals}
    return {
        name: robust_spread(values[np.isfinite(values)])
        for name, values in named.items()
        if values is not None and np.isfinite(values).any()
    }
