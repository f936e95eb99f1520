"""From a line or a pick table to a model: `pick`, `problem` and `run`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from macrovel.app.chain import invert
from macrovel.app.inputs import Inputs, Source, files_of, load_model, side_files
from macrovel.app.job import start_job
from macrovel.app.outputs import ResultFolder, guard, plain, provenance
from macrovel.app.registry import Registry
from macrovel.app.report import write_report
from macrovel.app.result import FILES, Result, write_result
from macrovel.data import Picking, VelocityGrid
from macrovel.interfaces import Problem
from macrovel.io import write_picks, write_section
from macrovel.io.files import PathLike, Units, naming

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

    With `out`, the picks are written there as CSV, and each section beside them as
    ``STEM-NAME.sgy``. The other arguments are those of `run`.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        component = job.registry.get("picker", picker)
        if out is not None:
            guard(Path(out), files_of(line) + side_files(job), force)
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
        job.context.start = load_model(start, job, inputs.frame)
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
    scheduler: str | None = None,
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
        The folder for the model, picks, sections, report and ``run.json``. A run into
        it that was cut short goes on from its last finished stage.
    method : str or list of str, optional
        A method, or a chain such as ``"dix,focusing"`` in which each starts from the model
        before it. By default, the leaderboard's choice for the input.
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
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then pick, migrate and simulate.
    force : bool
        Replace a finished result in `out`.
    progress : bool
        Show progress bars and assumptions on standard error.
    registry : Registry, optional
        By default, the installed plugins.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        files = files_of(source) + side_files(job, start)
        folder = None if out is None else ResultFolder(out, "run.json", FILES, files, force)
        names = method.split(",") if isinstance(method, str) else list(method or [])
        chain = [job.registry.get("method", name.strip()) for name in names]
        inputs = Inputs(source, units, job)
        job.context.start = load_model(start, job, inputs.frame)
        origin, in_memory = provenance(files), isinstance(start, VelocityGrid)
        if folder is not None and inputs.files and not in_memory:
            contents = [file["sha256"] for file in origin["inputs"]]
            job.resume(folder.path / ".unfinished", contents, origin["versions"], names, v0, units)
        result = invert(job, inputs, chain or [inputs.default_method()])
        result.record["arguments"] = {
            "source": [str(file) for file in inputs.files] or IN_MEMORY,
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
                write_result(result, folder, staging, inputs.frame)
                for family, picking in inputs.pickings.items():
                    if result.picks is not None and family != result.picks.family:
                        write_picks(staging / folder.free_name(f"{family}.csv"), picking.picks)
                write_report(staging / "report.html", result)
    return result
