"""Testing a model against its line: `check`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from macrovel.data import Evidence, Inversion, Report, Result, VelocityGrid
from macrovel.errors import InputError, ReadError
from macrovel.io.files import PathLike, Units, naming
from macrovel.models import GriddedModel
from macrovel.pipeline.ground import as_taken_by
from macrovel.pipeline.inputs import (
    Inputs,
    ModelSource,
    Source,
    files_of,
    load_model,
    require_overlap,
    side_files,
)
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.judging import judge
from macrovel.pipeline.outputs import plain, provenance
from macrovel.pipeline.result import ResultWriter, file_names
from macrovel.registry import Registry


class Checked(dict[str, Evidence]):
    """Each check's evidence by its name. `record` holds the ``verdict`` and its ``reasons``."""

    record: dict[str, Any]


def apply_checks(
    job: Job, inputs: Inputs, model: VelocityGrid, *, only: Sequence[str] | None = None
) -> dict[str, Evidence]:
    """Apply the checks that are not on request, or `only` these. One that cannot is noted."""
    evidence = {}
    for name in usual_checks(job.registry) if only is None else only:
        try:
            evidence[name] = _apply(job, inputs, model, name)
        except ReadError:
            raise
        except InputError as error:
            job.context.assume(f"The check {name} was left out: {error}.")
    return evidence


def usual_checks(registry: Registry) -> list[str]:
    """Return the names of the checks that need no asking."""
    return [name for name in registry.names("check") if not registry.get("check", name).on_request]


def headlines(registry: Registry) -> dict[str, str]:
    """Return the label of each figure that the usual checks put forward."""
    checks = [registry.get("check", name) for name in usual_checks(registry)]
    return {name: label for check in checks for name, label in check.headlines.items()}


def _apply(job: Job, inputs: Inputs, model: VelocityGrid, name: str) -> Evidence:
    check = job.registry.get("check", name)
    line = inputs.conditioned
    for processor in inputs.processors:
        line = processor.under(model, line)
    line, context = as_taken_by(check, line, job.context)
    model = inputs.through_processors("stripped", model)
    with job.stage(name):
        return check.check(line, model, job.options(name), context)


def check(
    line: Source,
    model: ModelSource,
    out: PathLike | None = None,
    *,
    also: str | Sequence[str] = (),
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Checked:
    """Test any model against a line, and return each check's figures and images by its name.

    Parameters
    ----------
    line : path, Line, or a list of paths
    model : path, VelocityGrid or Model
    out : path, optional
        The folder for ``check.json``, a report and the images.
    also : str or list of str
        Checks that run only on request.
    v0, units, options, threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    dict of Evidence
        Its attribute ``record`` is the content of ``check.json``, with the verdict.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        asked = [name.strip() for name in also.split(",")] if isinstance(also, str) else list(also)
        names = list(dict.fromkeys([*usual_checks(job.registry), *asked]))
        for name in names:
            job.registry.get("check", name)
        if not names:
            raise InputError("no check is installed")
        files = files_of(line) + side_files(job, model)
        pages = file_names("check", "report", job.registry)
        folder = None if out is None else job.result_folder(out, "check.json", pages, files, force)
        inputs = Inputs(line, units, job)
        grid = load_model(model, job, inputs.frame)
        assert grid is not None
        with naming(inputs.name):
            require_overlap(grid, inputs.conditioned.line.midpoint, "the model")
            evidence = Checked({name: _apply(job, inputs, grid, name) for name in names})
        job.warn_of_unused_options()
        figures = {name: plain(found.figures) for name, found in evidence.items()}
        record = evidence.record = dict.fromkeys(headlines(job.registry))
        record |= {key: value for own in figures.values() for key, value in own.items()}
        called = Path(model).name if isinstance(model, str | os.PathLike) else "a model"
        record |= {"name": inputs.name, "model": called, "figures": figures, **job.record()}
        result = Result(
            velocity=grid,
            inversion=Inversion(model=GriddedModel(grid)),
            evidence=evidence,
            record=record,
            line=inputs.conditioned,
        )
        record |= judge(result, job.context, "check")
        if folder is not None:
            record |= provenance(files)
            with folder.writing(record) as staging:
                writer = ResultWriter(folder, staging, inputs.frame, job.registry)
                writer.images(evidence)
                report = Report(
                    command="check", record=record, models={called: grid}, evidence=evidence
                )
                writer.report("check", report)
    return evidence
