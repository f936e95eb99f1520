"""Synthetic lines: `simulate` and `demo`."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError, Registry
from macrovel.data import Report, Result, VelocityGrid
from macrovel.errors import suggest
from macrovel.hooks import Context
from macrovel.interfaces import Model
from macrovel.io import read_line, write_model, write_picks, write_shots
from macrovel.io.files import PathLike
from macrovel.io.writing import writer_of
from macrovel.pipeline.chain import invert
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.inputs import Inputs, load_model, side_files
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.outputs import guard, provenance
from macrovel.pipeline.result import ResultWriter, run_files
from macrovel.pipeline.warming import compiling_ahead
from macrovel_surveys.survey import Experiment, SurveyOptions

_SIMULATOR, _DEMO_SCENARIO, _BASELINE = "acoustic", "demo", "dix"


def simulate(
    earth: PathLike | VelocityGrid | Model,
    out: PathLike,
    *,
    simulator: str = _SIMULATOR,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Experiment:
    """Simulate a line, and write it to `out` as SEG-Y, shot by shot.

    A scenario brings its own survey, and its true model is written beside the line as
    ``STEM-truth.npz``, with any exact picks as ``STEM-exact.csv`` and any well as
    ``STEM-well.csv``. A simulation that was cut short goes on from its last shot.

    Parameters
    ----------
    earth : str, path, VelocityGrid or Model
        The name of a scenario, or any velocity model.
    out : path
        The file for the line.
    simulator : str
        The name of an installed simulator.
    options : mapping, optional
        The section ``survey`` sets or changes the survey.
    threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    Experiment
        The earth, the true model and the survey that were used.
    """
    with start_job(options, registry, threads, progress, None, scheduler) as job:
        line, scenarios = Path(out), job.registry.names("scenario")
        beside: dict[Path, Any] = {}
        if isinstance(earth, str) and earth in scenarios:
            guard(line, [], force)
            experiment = build(job, earth)
            beside[line.with_name(f"{line.stem}-truth.npz")] = experiment.truth
            if experiment.picks is not None:
                beside[line.with_name(f"{line.stem}-exact.csv")] = experiment.picks
            if experiment.well is not None:
                beside[line.with_name(f"{line.stem}-well.csv")] = experiment.well
        else:
            if not isinstance(earth, VelocityGrid | Model) and not Path(earth).exists():
                hint = suggest(str(earth), scenarios)
                raise InputError(f"{earth}: no such model file or scenario. {hint}")
            guard(line, side_files(job, earth), force)
            grid = load_model(earth, job)
            assert grid is not None
            experiment = Experiment(earth=grid, truth=grid, survey=SurveyOptions())
        for path in beside:
            guard(path, [], force)
        grid, folder = experiment.earth, line.with_name(f".{line.name[:100]}.unfinished")
        content = hashlib.sha256(
            np.concatenate([grid.x, grid.z, grid.v, *vars(grid.medium).values()], axis=None).data
        ).hexdigest()
        job.resume(folder, content, experiment.survey.model_dump(), simulator, provenance([]))
        experiment = record(job, experiment, line, simulator)
        for path, value in beside.items():
            if isinstance(value, dict):
                writer_of(path, "table", job.registry).write_table(path, value)
            else:
                (write_model if isinstance(value, VelocityGrid) else write_picks)(path, value)
        job.warn_of_unused_options()
    return experiment


def build(job: Job, scenario: str) -> Experiment:
    """Build a scenario with its options."""
    return job.registry.get("scenario", scenario).build(job.options(scenario))


def record(job: Job, experiment: Experiment, out: Path, simulator: str = _SIMULATOR) -> Experiment:
    """Write an experiment's line, going on from any shots that are kept."""
    component, kept = job.registry.get("simulator", simulator), job.context.checkpoints
    experiment = replace(experiment, survey=job.options("survey", experiment.survey))
    survey = experiment.survey.lay_out(experiment.earth)
    options = job.options(simulator, component.options(**experiment.simulation.get(simulator, {})))
    total = len(survey.shots)
    done = next((number for number in range(total) if kept.load(f"{number}") is None), total)
    if done:
        job.context.assume(f"{done} of {total} shots are taken from an unfinished run.")

    def records() -> Iterator[np.ndarray]:
        shots = component.shots(experiment.earth, replace(survey, done=done), options, job.context)
        first = list(islice(shots, 1))  # a refusal should come before the bar
        with job.context.progress("Simulating shots", total) as advance:
            for number in range(done):
                advance()
                yield (kept.load(f"{number}") or {})["record"]
            for number, traces in enumerate(chain(first, shots), done):
                kept.save(f"{number}", record=traces)
                advance()
                yield traces

    written: Iterator[np.ndarray] = records()
    if experiment.as_recorded is not None:
        written = map(experiment.as_recorded, written, survey.shots, repeat(survey))
    with job.stage(simulator):
        write_shots(out, survey, written)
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

    Parameters
    ----------
    out : path
        The folder for the line, its true model and the result.
    options, threads, force, progress, registry
        As for `run`.

    Returns
    -------
    Result
        Its ``record["errors"]`` holds the RMS error in per cent, of the model and of Dix's.
    """
    with start_job(options, registry, threads, progress) as job:
        folder = job.result_folder(
            out, "run.json", [*run_files(job.registry), "line.sgy", "truth.npz"], [], force
        )
        baseline = job.registry.get("method", _BASELINE)
        job.held.enter_context(compiling_ahead(job.registry, provenance([])["versions"]))
        facts: dict[str, Any] = {}
        with folder.writing(facts) as staging:
            path = staging / "line.sgy"
            truth = record(job, build(job, _DEMO_SCENARIO), path).truth
            write_model(staging / "truth.npz", truth)
            ignored = [*job.used, _BASELINE]  # a repeat neither simulates nor runs the baseline
            inputs = Inputs(replace(read_line(path), name="the demo line"), None, job)
            method = default_method(inputs)
            picks = inputs.data_for(baseline)
            with job.stage(_BASELINE):
                alone = Context(v0=job.context.v0, v0_error=job.context.v0_error)
                dix = baseline.invert(picks, job.options(_BASELINE), alone).model.grid
            result = invert(job, inputs, [method])
            errors = {method.name: result.velocity.error(truth), _BASELINE: dix.error(truth)}
            facts.update(result.record, errors=errors, **provenance([path]))
            facts["inputs"][0]["path"] = str(folder.path.absolute() / path.name)
            facts["arguments"] = dict.fromkeys(["start", "v0", "units"]) | {
                "source": [path.name],
                "method": facts["methods"],
                "folder": str(folder.path.absolute()),
                "ignored": ignored,
            }
            result = replace(result, record=facts)
            writer = ResultWriter(folder, staging, inputs.frame, job.registry)
            writer.result(result, inputs.besides(result.picks))
            writer.report("report", Report(command="run", record=facts, result=result, truth=truth))
    return result
