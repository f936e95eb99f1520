"""Testing a model against its line: `check`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from macrovel.app.inputs import Inputs, Source, files_of, load_model, require_overlap, side_files
from macrovel.app.job import Job, start_job
from macrovel.app.outputs import ResultFolder, plain, provenance
from macrovel.app.registry import Registry
from macrovel.app.report import write_check_report
from macrovel.app.result import write_images
from macrovel.data import Evidence, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import PathLike, Units, naming


def apply_checks(
    job: Job, inputs: Inputs, model: VelocityGrid, *, only: Sequence[str] | None = None
) -> dict[str, Evidence]:
    """Apply the checks that are not on request, or `only` these. One that cannot is noted."""
    evidence = {}
    for name in usual_checks(job.registry) if only is None else only:
        try:
            evidence[name] = _apply(job, inputs, model, name)
        except InputError as error:
            job.context.assume(f"The check {name} was left out: {error}.")
    return evidence


def usual_checks(registry: Registry) -> list[str]:
    """Return the names of the checks that need no asking."""
    return [name for name in registry.names("check") if not registry.get("check", name).on_request]


def _apply(job: Job, inputs: Inputs, model: VelocityGrid, name: str) -> Evidence:
    line = inputs.conditioned
    with job.stage(name):
        return job.registry.get("check", name).check(line, model, job.options(name), job.context)


def check(
    line: Source,
    model: PathLike | VelocityGrid,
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
) -> dict[str, Evidence]:
    """Test any model against a line, and return each check's figures and images by its name.

    `also` names checks that run only on request, such as ``"waveforms"``. The folder `out` gets
    ``check.json``, ``check.html`` and the images. The other arguments are those of `run`.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        asked = [name.strip() for name in also.split(",")] if isinstance(also, str) else list(also)
        names = list(dict.fromkeys([*usual_checks(job.registry), *asked]))
        for name in names:
            job.registry.get("check", name)
        if not names:
            raise InputError("no check is installed")
        files = files_of(line) + side_files(job, model)
        folder = (
            None if out is None else ResultFolder(out, "check.json", ["check.html"], files, force)
        )
        inputs = Inputs(line, units, job)
        grid = load_model(model, job, inputs.frame)
        assert grid is not None
        with naming(inputs.name):
            require_overlap(grid, inputs.conditioned.line.midpoint, "the model")
            evidence = {name: _apply(job, inputs, grid, name) for name in names}
        job.warn_of_unused_options()
        if folder is not None:
            figures = {name: plain(found.figures) for name, found in evidence.items()}
            record: dict[str, Any] = {"flatness": None}
            record |= {key: value for own in figures.values() for key, value in own.items()}
            called = "a model" if isinstance(model, VelocityGrid) else Path(model).name
            record |= {"name": inputs.name, "model": called, "figures": figures}
            record |= job.record() | provenance(files)
            with folder.writing(record) as staging:
                write_images(evidence, folder, staging, inputs.frame)
                write_check_report(staging / "check.html", record, grid, evidence)
    return evidence
