"""From a line or a pick table to a model: `pick`, `problem` and `run`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from macrovel.data import Picking, Report, Result
from macrovel.errors import InputError
from macrovel.interfaces import Problem
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.writing import result_formats, writer_of
from macrovel.pipeline.chain import invert
from macrovel.pipeline.ground import as_taken_by
from macrovel.pipeline.inputs import (
    Inputs,
    ModelSource,
    Source,
    files_of,
    load_model,
    parts_of,
    side_files,
)
from macrovel.pipeline.job import start_job
from macrovel.pipeline.judging import page_on_failure
from macrovel.pipeline.outputs import UNFINISHED, guard, plain, provenance
from macrovel.pipeline.result import ResultWriter, exports, run_files
from macrovel.pipeline.warming import compiling_ahead
from macrovel.registry import Registry

IN_MEMORY = "given in memory"


def pick(
    picker: str,
    line: Source,
    out: PathLike | None = None,
    *,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Picking:
    """Condition a line and pick it.

    Parameters
    ----------
    picker : str
        The name of an installed picker.
    line : path, Line, or a list of paths
    out : path, optional
        The file for the picks. Each section is written beside it as ``STEM-NAME``.
    v0, units, options, threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    Picking
        The `picks`, and any `sections`, such as the stack.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        component = job.registry.get("picker", picker)
        if out is not None:
            guard(Path(out), files_of(line) + side_files(job), force)
        inputs = Inputs(line, units, job)
        picking = inputs.pick(component)
        job.warn_of_unused_options()
        if out is not None:
            _write_picking(Path(out), picking, inputs, force)
    return picking


def _write_picking(table: Path, picking: Picking, inputs: Inputs, force: bool) -> None:
    registry = inputs.job.registry
    sections = [
        (format, table.with_name(f"{table.stem}-{name}{format.suffixes[0]}"), section)
        for format in result_formats("section", registry)
        for name, section in picking.sections.items()
    ]
    for _, path, _ in sections:
        guard(path, inputs.files, force)
    for format, path, section in sections:
        format.write_section(path, section, inputs.frame)
    writer_of(table, "picks", registry).write_picks(table, picking.picks, {})


def problem(
    method: str,
    source: Source,
    *,
    start: ModelSource = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    registry: Registry | None = None,
) -> Problem:
    """Return a method's Model, Data, ForwardOperator and Objective, for a solver of your own.

    Parameters
    ----------
    method : str
        The name of an installed method.
    source, start, v0, units, options, registry
        As for `run`.

    Returns
    -------
    Problem
        All four at the start model.

    Examples
    --------
    >>> forward = macrovel.problem("dix", "picks.csv").forward
    >>> forward.predicted.shape == (len(macrovel.read_picks("picks.csv")),)
    True
    """
    with start_job(options, registry, v0=v0) as job:
        component = job.registry.get("method", method)
        inputs = Inputs(source, units, job)
        job.context.start = load_model(start, job, inputs.frame)
        with naming(inputs.name):
            data, settings = inputs.data_for(component), job.method_options(component)
            data, context = as_taken_by(component, data, job.context)
            return component.problem(data, settings, context)


def run(
    source: Source,
    out: PathLike | None = None,
    *,
    method: str | Sequence[str] | None = None,
    start: ModelSource = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Result:
    """Build a depth velocity model. Warnings go to `warnings.warn` and into the result.

    Parameters
    ----------
    source : path, Line, Picks, or a list of them
        A prestack line, pick tables, or both. A line is picked as the method needs.
    out : path, optional
        The folder for the model, picks, sections, report and ``run.json``. A run into
        it that was cut short goes on from its last finished stage.
    method : str or list of str, optional
        A method, or a chain ``"first,second"`` in which each starts from the model
        before it. By default, that of the highest priority for the input.
    start : path, VelocityGrid or Model, optional
        The model to start from.
    v0 : float, optional
        The velocity at the surface, m/s. By default it is estimated.
    units : "metres" or "feet", optional
        The unit of the input's lengths.
    options : mapping, optional
        ``{"NAME": {"loss": "huber"}}`` or ``{"NAME.loss": "huber"}``.
    threads : int, optional
        By default, all cores.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then pick, migrate and simulate.
    force : bool
        Replace a finished result in `out`.
    progress : bool
        Show progress bars and assumptions on standard error.
    registry : Registry, optional
        By default, the installed plugins.

    Returns
    -------
    Result
        The model as `velocity`, the picks, the checks' images, and the `record` with its verdict.

    Examples
    --------
    >>> result = macrovel.run("picks.csv", v0=1800)
    >>> round(result.velocity(2000, 1000).item(), -1)
    2400.0
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        files = files_of(source) + side_files(job, start)
        further = exports(job.options("output"), job.registry)
        if further and out is None:
            raise InputError("output.export needs a folder to write in")
        expected = [*run_files(job.registry), *further]
        folder = None if out is None else job.result_folder(out, "run.json", expected, files, force)
        names = method.split(",") if isinstance(method, str) else list(method or [])
        chain = [job.registry.get("method", name.strip()) for name in names]
        inputs = Inputs(source, units, job)
        job.context.start = load_model(start, job, inputs.frame)
        origin, from_files = provenance(files), len(inputs.files) == len(parts_of(source))
        if inputs.line is not None and scheduler is None:
            job.held.enter_context(compiling_ahead(job.registry, origin["versions"]))
        in_memory = not isinstance(start, str | os.PathLike | None)
        if folder is not None and from_files and not in_memory:
            contents = [file["sha256"] for file in origin["inputs"]]
            job.resume(folder.path / UNFINISHED, contents, origin["versions"], names, v0, units)
        for component in chain:
            inputs.require(component)
        with page_on_failure(inputs, folder.path if folder else None, origin):
            result = invert(job, inputs, chain)
        result.record["arguments"] = {
            "source": [str(file) for file in inputs.files] if from_files else IN_MEMORY,
            "method": result.record["methods"],
            "start": IN_MEMORY if in_memory else start and str(start),
            "v0": v0,
            "units": units,
            "options": plain(job.sections),
            "folder": str(Path.cwd()),
        }
        result.record.update(origin)
        if folder is not None:
            with folder.writing(result.record) as staging, job.stage("write"):
                writer = ResultWriter(folder, staging, inputs.frame, job.registry)
                writer.result(result, inputs.besides(result.picks))
                writer.export(result.velocity, further)
                writer.report("report", Report(command="run", record=result.record, result=result))
    return result
