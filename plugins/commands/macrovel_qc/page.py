"""The page on a line that is not inverted: `qc`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError, Registry
from macrovel.data import ConditionedLine, Line, MapFrame, Report, VelocityGrid
from macrovel.errors import ReadError
from macrovel.io import PathLike, Units, format_of, has, line_format, naming
from macrovel.pipeline import (
    Inputs,
    Job,
    ModelSource,
    ResultWriter,
    Source,
    file_names,
    files_of,
    load_model,
    process,
    provenance,
    read_inputs,
    require_overlap,
    side_files,
    start_job,
    with_processing,
)

# Of a file with no geometry, so many traces are shown: a few records of any usual spread.
_UNPLACED_TRACES = 600


def qc(
    line: Source,
    out: PathLike,
    *,
    model: ModelSource = None,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> dict[str, Any]:
    """Write ``qc.html`` and ``qc.json`` in the folder `out`, and return the latter's content.

    Pick tables among the inputs are drawn on the shots, and the RMS velocity of `model` on the
    semblance. A line that cannot be processed is shown as it was recorded. The other arguments
    are those of `macrovel.run`.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        files = files_of(line) + side_files(job, model)
        pages = file_names("qc", "report", job.registry)
        setting = job.first_setting()
        folder, models = job.result_folder(out, "qc.json", pages, files, force), {}
        job = job.working_in(folder.scratch)
        try:
            inputs = read_inputs(job, line, units)
        except InputError:
            if (shown := _unplaced(files_of(line), units, job)) is None:
                raise
            survey = {}
        else:
            inputs = _processed(inputs, job)
            tables = {kind: picking.picks for kind, picking in inputs.pickings.items()}
            shown = replace(inputs.conditioned, facts={**inputs.conditioned.facts, **tables})
            setting = inputs.setting
            survey = {"shots": shown.line.shot_positions.size, "traces": len(shown.line)}
            survey |= {} if shown.line.passive else shown.line.survey_facts()
            models = _models(model, inputs, job)
            job.warn_of_unused_options()
        record = {
            "name": shown.line.name,
            "survey": survey,
            **job.record(setting),
            **provenance(files),
        }
        with folder.writing(record) as staging, job.stage("write"):
            report = Report(command="qc", record=record, setting=setting, line=shown, models=models)
            ResultWriter(folder, staging, MapFrame(), job.registry).report("qc", report)
    return record


def _as_recorded(line: Line, job: Job) -> ConditionedLine:
    return process(line, [], job.options_of, job.context)


def _processed(inputs: Inputs, job: Job) -> Inputs:
    if inputs.line is None:
        raise InputError(f"{inputs.name}: qc needs a line, not a pick table alone")
    try:
        return with_processing(job, inputs)
    except ReadError:
        raise
    except InputError as error:
        job.context.warn(f"{error}. The line is shown as it was recorded.")
        return replace(inputs, processed=_as_recorded(inputs.line, job))


def _models(model: ModelSource, inputs: Inputs, job: Job) -> dict[str, VelocityGrid]:
    if (grid := load_model(model, job, inputs.frame)) is None or inputs.line is None:
        return {}
    with naming(inputs.name):
        require_overlap(grid, inputs.line.midpoint, "the model")
    return {"model": inputs.stripped(grid)}


def _unplaced(files: list[Path], units: Units | None, job: Job) -> ConditionedLine | None:
    """Return the first traces of files whose headers make no line; None if they do make one."""
    registry, context, options = job.registry, job.context, job.options("input")
    if not files or any(format_of(file, registry).holds(file) != "line" for file in files):
        return None
    format = line_format(files, registry)
    facts, line = format.describe_line(files, units, options, context)
    if line is not None or not facts.get("dt") or not has(format, "open_traces"):
        return None
    stored = format.open_traces(files[0], options, context)
    numbers = np.arange(min(len(stored), _UNPLACED_TRACES))
    line = Line.from_array(stored.read(numbers), numbers + 1, numbers + 1, facts["dt"])
    shown = _as_recorded(replace(line, name=str(files[0]), passive=True), job)
    return replace(shown, facts={"unplaced": True})
