"""Synthetic lines: `simulate` and `demo`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.app.inputs import Inputs
from macrovel.app.job import Job, start_job
from macrovel.app.outputs import ResultFolder, guard, provenance
from macrovel.app.registry import Registry
from macrovel.app.report import write_report
from macrovel.app.result import FILES, Result, write_result
from macrovel.app.workflow import invert
from macrovel.context import Context
from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel.errors import InputError, suggest
from macrovel.io import read_line, read_model, write_model, write_picks, write_shots
from macrovel.io.files import PathLike

_SIMULATOR, _DEMO_SCENARIO, _BASELINE = "acoustic", "demo", "dix"


def simulate(
    earth: PathLike | VelocityGrid,
    out: PathLike,
    *,
    simulator: str = _SIMULATOR,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Experiment:
    """Simulate a line, and write it to `out` as SEG-Y, shot by shot.

    `earth` is a scenario's name, a model file or a model. A scenario brings its own survey,
    and its true model is written beside the line as ``STEM-truth.npz``, with any exact
    picks as ``STEM-exact.csv``. The options of the
    section ``survey`` set or change the survey. The other arguments are those of `run`.
    """
    with start_job(options, registry, threads, progress) as job:
        line, scenarios = Path(out), job.registry.names("scenario")
        if isinstance(earth, str) and earth in scenarios:
            guard(line, [], force)
            truth = line.with_name(f"{line.stem}-truth.npz")
            guard(truth, [], force)
            experiment, table = _build(job, earth), line.with_name(f"{line.stem}-exact.csv")
            if experiment.picks is not None:
                guard(table, [], force)
            experiment = _record(job, experiment, simulator, line)
            write_model(truth, experiment.truth)
            if experiment.picks is not None:
                write_picks(table, experiment.picks)
        else:
            guard(line, [] if isinstance(earth, VelocityGrid) else [Path(earth)], force)
            if not isinstance(earth, VelocityGrid):
                if not Path(earth).exists():
                    hint = suggest(str(earth), scenarios)
                    raise InputError(f"{earth}: no such model file or scenario. {hint}")
                earth = read_model(earth, context=job.context)
            experiment = Experiment(earth=earth, truth=earth, survey=SurveyOptions())
            experiment = _record(job, experiment, simulator, line)
        job.warn_of_unused_options()
    return experiment


def _build(job: Job, scenario: str) -> Experiment:
    return job.registry.get("scenario", scenario).build(job.options(scenario))


def _record(job: Job, experiment: Experiment, simulator: str, out: Path) -> Experiment:
    component = job.registry.get("simulator", simulator)
    experiment = replace(experiment, survey=job.options("survey", experiment.survey))
    survey = experiment.survey.lay_out(experiment.earth)

    def records() -> Iterator[np.ndarray]:
        shots = component.shots(experiment.earth, survey, job.options(simulator), job.context)
        first = next(shots)  # a refusal should come before the bar
        with job.context.progress("Simulating shots", len(survey.shots)) as advance:
            advance()
            yield first
            for record in shots:
                advance()
                yield record

    with job.stage(simulator):
        write_shots(out, survey, records())
    return experiment


def demo(
    out: PathLike = "demo",
    *,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Result:
    """Simulate a small line, build its model from the line alone, and write the report.

    ``record["errors"]`` of the result holds the RMS error in per cent, of the model and of
    Dix's. The arguments are those of `run`.
    """
    with start_job(options, registry, threads, progress) as job:
        folder = ResultFolder(out, "run.json", [*FILES, "line.sgy", "truth.npz"], [], force)
        baseline = job.registry.get("method", _BASELINE)
        record: dict[str, Any] = {}
        with folder.writing(record) as staging:
            path = staging / "line.sgy"
            truth = _record(job, _build(job, _DEMO_SCENARIO), _SIMULATOR, path).truth
            write_model(staging / "truth.npz", truth)
            inputs = Inputs(replace(read_line(path), name="the demo line"), None, job)
            picks = inputs.data_for(baseline)
            with job.stage(_BASELINE):
                alone = Context(v0=job.context.v0, v0_error=job.context.v0_error)
                dix = baseline.invert(picks, job.options(_BASELINE), alone).model.grid
            method = inputs.default_method()
            result = invert(job, inputs, [method])
            errors = {method.name: result.velocity.error(truth), _BASELINE: dix.error(truth)}
            record.update(result.record, errors=errors, **provenance([path]))
            record["inputs"][0]["path"] = str(folder.path / path.name)
            result = replace(result, record=record)
            write_result(result, folder, staging, inputs.frame)
            write_report(staging / "report.html", result, truth)
    return result
