"""From a line or a pick table to a model: `pick`, `problem`, `run` and `appraise`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from macrovel.data import Iteration, Picking, Result
from macrovel.errors import InputError
from macrovel.interfaces import Problem
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.writing import result_formats, writer_of
from macrovel.options import by_section
from macrovel.pipeline.chain import refuse_early, require_feasible, run_chain
from macrovel.pipeline.inputs import (
    Inputs,
    ModelSource,
    Source,
    files_of,
    parts_of,
    read_inputs,
    side_files,
    with_processing,
)
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.judging import page_on_failure, remove_failure_page
from macrovel.pipeline.outputs import (
    UNFINISHED,
    guard,
    identity_of,
    plain,
    provenance,
    together,
    unfinished_beside,
)
from macrovel.pipeline.picking import picked
from macrovel.pipeline.products import chosen_products, labelled, with_products
from macrovel.pipeline.result import ResultWriter, as_delivered, exports, run_files, run_report
from macrovel.pipeline.solving import pose, ready_for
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

    Examples
    --------
    >>> macrovel.pick("slopes", "line.sgy").picks.family
    'slopes'
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        component = job.registry.get("picker", picker)
        if out is not None:
            guard(Path(out), files_of(line) + side_files(job), force)
            job = job.working_in(unfinished_beside(Path(out)))
        inputs = with_processing(job, read_inputs(job, line, units))
        picking = picked(job, inputs, component)
        inputs = replace(inputs, frame=labelled(job, inputs, [f"picker {picker}"]))
        job.warn_of_unused_options()
        if out is not None:
            _write_picking(Path(out), picking, inputs, job.registry, force)
    return picking


def _write_picking(
    table: Path, picking: Picking, inputs: Inputs, registry: Registry, force: bool
) -> None:
    sections = [
        (format, table.with_name(f"{table.stem}-{name}{format.suffixes[0]}"), section)
        for format in result_formats("section", registry)
        for name, section in as_delivered(picking.sections, inputs.frame, inputs.processed).items()
    ]
    for _, path, _ in sections:
        guard(path, inputs.files, force)
    with together(table) as staging:
        for format, path, section in sections:
            format.write_section(staging / path.name, section, inputs.frame)
        writer_of(table, "picks", registry).write_picks(staging / table.name, picking.picks, {})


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
        inputs = require_feasible(job, read_inputs(job, source, units, start), [component])
        with naming(inputs.name):
            inputs = ready_for(job, with_processing(job, inputs), component)
            return component.problem(*pose(job, inputs, component, job.options(method)))


def run(
    source: Source,
    out: PathLike | None = None,
    *,
    method: str | Sequence[str] | None = None,
    then: str | Sequence[str] | None = None,
    start: ModelSource = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
    callback: Callable[[Iteration], object] | None = None,
) -> Result:
    """Build a depth velocity model. Warnings go to `warnings.warn` and into the result.

    Parameters
    ----------
    source : path, Line, Picks, or a list of them
        A prestack line, pick tables, or both. A line is picked as the method needs. Tables of
        further kinds are fitted together with the method's own.
    out : path, optional
        The folder for the model, picks, sections, report and ``run.json``. A run into
        it that was cut short goes on from its last finished stage.
    method : str or list of str, optional
        A method, or a chain ``"first,second"`` in which each starts from the model
        before it. By default, that of the highest priority for the input.
    then : str or list of str, optional
        Methods that follow all that the run does without them, its migration loop included.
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
    callback : callable, optional
        It is given the `Iteration` after each step of a method.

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
        if callback is not None:
            job = replace(job, context=replace(job.context, callback=callback))
        files = files_of(source) + side_files(job, start)
        further = exports(job.options("output"), job.registry)
        if further and out is None:
            raise InputError("output.export needs a folder to write in")
        products = chosen_products(job, out is not None)
        expected = [*run_files(job.registry), *further]
        folder = None if out is None else job.result_folder(out, "run.json", expected, files, force)
        chain = _methods_named(job, method)
        following = _methods_named(job, then)
        inputs = read_inputs(job, source, units, start)
        origin, arguments = provenance(files), run_arguments(job, source, chain, start, units)
        if following:
            arguments["then"] = [own.name for own in following]
        names = [arguments["method"], arguments.get("then")]
        if inputs.line is not None and scheduler is None:
            job.held.enter_context(compiling_ahead(origin["versions"]))
        if folder is not None and IN_MEMORY not in (arguments["source"], arguments["start"]):
            job = job.resuming(folder.path / UNFINISHED, identity_of(origin), names, v0, units)
        elif folder is not None:
            job = job.working_in(folder.scratch)

        place = None if folder is None else folder.path
        refuse_early(job, inputs, [*chain, *following])
        with page_on_failure(job, inputs, place, origin):
            inputs = with_processing(job, inputs)
        with page_on_failure(job, inputs, place, origin):
            result = run_chain(job, inputs, chain, following)
        result = with_products(job, inputs, result, products)
        result.record.update(arguments=arguments, **origin)

        if folder is not None:
            remove_failure_page(folder.path)
            with folder.writing(result.record) as staging, job.stage("write"):
                writer = ResultWriter(folder, staging, result.frame, job.registry)
                writer.result(result)
                writer.export(result.velocity, further)
                writer.report("report", run_report(result))
    return result


def _methods_named(job: Job, names: str | Sequence[str] | None) -> list[Any]:
    listed = names.split(",") if isinstance(names, str) else names or []
    return [job.registry.get("method", name.strip()) for name in listed]


def appraise(
    model: ModelSource,
    source: Source,
    out: PathLike | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Give a model from any solver its residuals, its `std` and a verdict.

    The method inverts the data from this model. The `std` holds that solution's own, and how far
    the model lies from it.

    Parameters
    ----------
    model : path, VelocityGrid or Model
    source, out, options
        As for `run`.
    **settings
        Further arguments of `run`, such as `method` and `v0`.

    Returns
    -------
    Result
        Its `velocity` is the given model, on its own grid.

    Examples
    --------
    >>> result = macrovel.appraise("model.npz", "picks.csv", v0=1800)
    >>> result.velocity.error(macrovel.read_model("model.npz")), result.velocity.std.ndim
    (0.0, 2)
    """
    sections = by_section(options)
    sections.setdefault("model", {})["final"] = True
    return run(source, out, start=model, options=sections, **settings)


def run_arguments(
    job: Job, source: Source, chain: Sequence[Any], start: ModelSource, units: Units | None
) -> dict[str, Any]:
    """Return what the user gave to a run, and nothing else, for `macrovel.repeat` to give again."""
    files = [str(file) for file in files_of(source)]
    start_in_memory = not isinstance(start, str | os.PathLike | None)
    return {
        "source": files if len(files) == len(parts_of(source)) else IN_MEMORY,
        "method": [method.name for method in chain] or None,
        "start": IN_MEMORY if start_in_memory else start and str(start),
        "v0": job.v0,
        "units": units,
        "options": plain(job.sections),
        "folder": str(Path.cwd()),
    }
