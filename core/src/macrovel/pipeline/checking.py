"""Testing a model against its line: `check`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from macrovel.data import Appraisal, Evidence, Inversion, Report, Result, VelocityGrid
from macrovel.errors import InputError, ReadError
from macrovel.hooks import Imager
from macrovel.io.files import PathLike, Units, naming
from macrovel.models import GriddedModel
from macrovel.pipeline.ground import as_taken_by
from macrovel.pipeline.inputs import (
    Inputs,
    ModelSource,
    Source,
    files_of,
    load_model,
    read_inputs,
    require_overlap,
    side_files,
    with_processing,
)
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.judging import judge, verdict_record
from macrovel.pipeline.medium import as_honoured
from macrovel.pipeline.outputs import plain, provenance
from macrovel.pipeline.picking import imager_of
from macrovel.pipeline.products import chosen_products, labelled, with_products
from macrovel.pipeline.result import ResultWriter, file_names
from macrovel.registry import Registry


class Checked(dict[str, Evidence]):
    """Each check's evidence by its name. `record` holds the ``verdict`` and its ``reasons``.

    `products` are the final images, if they were written.
    """

    record: dict[str, Any]
    products: dict[str, Any]


def apply_checks(
    job: Job, inputs: Inputs, model: VelocityGrid, *, only: Sequence[str] | None = None
) -> dict[str, Evidence]:
    """Apply the usual checks, or `only` those of these names. One that cannot is noted."""
    evidence = {}
    for check in _usual_checks(job):
        try:
            if only is None or check.name in only:
                evidence[check.name] = _apply(job, inputs, model, check)
        except ReadError:
            raise
        except InputError as error:
            job.context.assume(f"The check {check.name} was left out: {error}.")
    return evidence


def _usual_checks(job: Job) -> list[Any]:
    """Return the run's imager, and the checks that need no asking."""
    checks = [imager_of(job), *sorted(job.registry.all("check"), key=lambda check: check.name)]
    return [check for check in checks if check is not None and not check.on_request]


def headlines(registry: Registry) -> dict[str, str]:
    """Return the label of each figure that the imagers and the usual checks put forward."""
    checks = [
        own for own in [*registry.all("imager"), *registry.all("check")] if not own.on_request
    ]
    return {name: label for check in checks for name, label in check.headlines.items()}


def _apply(job: Job, inputs: Inputs, model: VelocityGrid, check: Any) -> Evidence:
    line = inputs.line_under(model)
    if isinstance(check, Imager):
        for processor in job.registry.all("processor"):
            line = processor.judged(line)
    line, context = as_taken_by(check, line, job.view(inputs.setting))
    model = as_honoured(check, inputs.stripped(model), context)
    with job.stage(check.name):
        found = check.check(line, model, job.options(check.name), context)
    notes = line.notes() if isinstance(check, Imager) else {}
    images = {name: replace(own, notes=own.notes or notes) for name, own in found.images.items()}
    return replace(found, images=images)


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

    Examples
    --------
    >>> evidence = macrovel.check("line.sgy", "model.npz")
    >>> 0 < evidence["kirchhoff"].figures["flatness"] < 1
    True
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        asked = [name.strip() for name in also.split(",")] if isinstance(also, str) else list(also)
        checks = dict.fromkeys(
            [*_usual_checks(job), *(job.registry.get("check", n) for n in asked)]
        )
        if not checks:
            raise InputError("no check is installed")
        products = chosen_products(job, out is not None)
        files = files_of(line) + side_files(job, model)
        pages = file_names("check", "report", job.registry)
        folder = None if out is None else job.result_folder(out, "check.json", pages, files, force)
        job = job if folder is None else job.working_in(folder.scratch)
        inputs = read_inputs(job, line, units)
        grid = load_model(model, job, inputs.frame)
        assert grid is not None
        inputs = with_processing(job, inputs)
        with naming(inputs.name):
            require_overlap(grid, inputs.conditioned.line.midpoint, "the model")
            evidence = Checked({own.name: _apply(job, inputs, grid, own) for own in checks})
        if not any(found.figures for found in evidence.values()):
            raise InputError(
                f"{inputs.name}: no check has measured anything; gathers need several offsets, as "
                "one offset is imaged as well by any model"
            )
        name = Path(model).name if isinstance(model, str | os.PathLike) else "a model"
        frame = labelled(job, inputs, [f"model from {name}"])
        job.warn_of_unused_options()
        result = Result(
            velocity=grid,
            inversion=Inversion(model=GriddedModel(grid)),
            appraisal=Appraisal(grid),
            setting=inputs.setting,
            evidence=evidence,
            line=inputs.processed,
        )
        appraisal = judge(job, result, "check")
        frame = replace(frame, verdict=appraisal.verdict)
        evidence.products = with_products(
            job, inputs, replace(result, frame=frame), products
        ).products
        figures = {own: plain(found.figures) for own, found in evidence.items()}
        record = evidence.record = {
            **dict.fromkeys(headlines(job.registry)),
            **{key: value for own in figures.values() for key, value in own.items()},
            "name": inputs.name,
            "model": name,
            "figures": figures,
            **job.record(inputs.setting),
            **verdict_record(appraisal, result.appraisal),
        }
        if folder is not None:
            record |= provenance(files)
            report = Report(
                command="check",
                record=record,
                setting=inputs.setting,
                measures=appraisal.measures,
                models={name: grid},
                evidence=evidence,
                products=evidence.products,
                frame=frame,
            )
            with folder.writing(record) as staging:
                writer = ResultWriter(folder, staging, frame, job.registry)
                writer.products(evidence.products)
                writer.images(evidence, evidence.products)
                writer.report("check", report)
    return evidence
