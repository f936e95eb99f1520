"""Synthetic lines: `simulate` and `demo`."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import Experiment, Result, SurveyOptions, VelocityGrid
from macrovel.errors import InputError, suggest
from macrovel.interfaces import Model
from macrovel.io import read_line, write_model, write_picks, write_shots
from macrovel.io.files import PathLike
from macrovel.io.writing import writer_of
from macrovel.pipeline.chain import run_chain
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.inputs import load_model, read_inputs, side_files, with_processing
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.medium import as_honoured
from macrovel.pipeline.outputs import guard, provenance, together, unfinished_beside
from macrovel.pipeline.products import chosen_products, with_products
from macrovel.pipeline.result import ResultWriter, file_name, run_files, run_report
from macrovel.pipeline.solving import ready_for, solve
from macrovel.pipeline.warming import compiling_ahead
from macrovel.pipeline.workflow import run_arguments
from macrovel.registry import Registry


def simulate(
    earth: PathLike | VelocityGrid | Model,
    out: PathLike,
    *,
    simulator: str | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Experiment:
    """Simulate a line, and write it to `out`, shot by shot.

    A scenario brings its own survey, and its true model is written beside the line as
    ``STEM-truth.npz``, with any exact picks as ``STEM-exact.csv`` and any well as
    ``STEM-well.csv``. A simulation that was cut short goes on from its last shot.

    Parameters
    ----------
    earth : str, path, VelocityGrid or Model
        The name of a scenario, or any velocity model.
    out : path
        The file for the line.
    simulator : str, optional
        The name of an installed simulator; by default, the scenario's, or else that of the
        highest priority.
    options : mapping, optional
        The section ``survey`` sets or changes the survey.
    threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    Experiment
        The earth, the true model and the survey that were used.

    Examples
    --------
    >>> earth = macrovel.data.VelocityGrid([0, 400], [0, 200], np.full((2, 2), 2000))
    >>> survey = {"last_shot": 0, "spread": "fixed", "channel_spacing": 100}
    >>> _ = macrovel.simulate(earth, "shot.sgy", options={"survey": survey})
    >>> len(macrovel.read_line("shot.sgy"))
    5
    """
    with start_job(options, registry, threads, progress, None, scheduler) as job:
        line, scenarios = Path(out), job.registry.names("scenario")
        beside: dict[Path, Any] = {}
        if isinstance(earth, str) and earth in scenarios:
            guard(line, [], force)
            experiment = build(job, earth)
            parts: list[tuple[str, str, Any]] = [
                ("truth", "model", experiment.truth),
                ("exact", "picks", experiment.picks),
            ]
            for name, what, value in [*parts, ("well", "table", experiment.well)]:
                if value is not None:
                    beside[line.with_name(file_name(f"{line.stem}-{name}", what, job.registry))] = (
                        value
                    )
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
        identity = experiment.earth, experiment.survey.model_dump(), simulator, provenance([])
        job = job.resuming(unfinished_beside(line), *identity)
        staging = job.held.enter_context(together(line))
        experiment = record(job, experiment, staging / line.name, simulator)
        for path, value in beside.items():
            draft = staging / path.name
            if isinstance(value, dict):
                writer_of(path, "table", job.registry).write_table(draft, value)
            else:
                (write_model if isinstance(value, VelocityGrid) else write_picks)(draft, value)
        job.warn_of_unused_options()
    return experiment


def build(job: Job, scenario: str) -> Experiment:
    """Build a scenario with its options."""
    return job.registry.get("scenario", scenario).build(job.options(scenario))


def record(job: Job, experiment: Experiment, out: Path, simulator: str | None = None) -> Experiment:
    """Write an experiment's line, going on from any shots that are kept."""
    simulator = simulator or experiment.simulator
    simulator = simulator or next((own.name for own in job.registry.all("simulator")), "")
    component, kept = job.registry.get("simulator", simulator), job.context.checkpoints
    earth = as_honoured(component, experiment.earth, job.view(job.first_setting()))
    experiment = replace(experiment, survey=job.options("survey", experiment.survey))
    survey = experiment.survey.lay_out(experiment.earth)
    options = job.options(simulator, component.options(**experiment.simulation.get(simulator, {})))
    total = len(survey.shots)
    done = next((number for number in range(total) if kept.load(f"{number}") is None), total)
    if done:
        job.context.assume(f"{done} of {total} shots are taken from an unfinished run.")

    def records() -> Generator[np.ndarray, None, None]:
        shots = component.shots(earth, replace(survey, done=done), options, job.context)
        first = list(islice(shots, 1))  # a refusal should come before the bar
        with job.context.progress("Simulating shots", total) as advance:
            for number in range(done):
                advance()
                yield (kept.load(f"{number}") or {})["record"]
            for number, traces in enumerate(chain(first, shots), done):
                kept.save(f"{number}", record=traces)
                advance()
                yield traces

    simulated = records()
    written: Iterator[np.ndarray] = simulated
    if experiment.as_recorded is not None:
        written = map(experiment.as_recorded, written, survey.shots, repeat(survey))
    # Closing it ends the bar, which would else be drawn over the message of a full disk.
    with job.stage(simulator), closing(simulated):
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

    Examples
    --------
    >>> macrovel.demo("demo").record["verdict"]  # doctest: +SKIP
    'good'
    """
    with start_job(options, registry, threads, progress) as job:
        scenario = next((own for own in job.registry.all("scenario") if own.baseline), None)
        if scenario is None:
            raise InputError("no scenario for a demo is installed")
        baseline = job.registry.get("method", scenario.baseline)
        line_name = file_name("line", "shots", job.registry)
        truth_name = file_name("truth", "model", job.registry)
        expected = [*run_files(job.registry), line_name, truth_name]
        folder = job.result_folder(out, "run.json", expected, [], force)
        job = job.working_in(folder.scratch)
        job.held.enter_context(compiling_ahead(provenance([])["versions"]))
        facts: dict[str, Any] = {}
        with folder.writing(facts) as staging:
            truth = record(job, build(job, scenario.name), staging / line_name).truth
            write_model(staging / truth_name, truth)
            # A repeat neither simulates nor runs the baseline.
            not_repeated = {*job.used, baseline.name}
            line = replace(read_line(staging / line_name), name="the demo line")
            inputs = with_processing(job, read_inputs(job, line, None))
            method, inputs = default_method(job, inputs)
            inputs = ready_for(job, inputs, baseline)
            compared = solve(job, inputs, baseline, job.options(baseline.name), 0).velocity
            products = chosen_products(job, True)
            result = with_products(job, inputs, run_chain(job, inputs, [method]), products)

            facts.update(result.record, **provenance([staging / line_name]))
            facts["errors"] = {
                method.name: result.velocity.error(truth),
                baseline.name: compared.error(truth),
            }
            facts["inputs"][0]["path"] = str(folder.path.absolute() / line_name)
            given = {name: own for name, own in job.sections.items() if name not in not_repeated}
            facts["arguments"] = run_arguments(
                replace(job, sections=given), line_name, [method], None, None
            )
            facts["arguments"]["folder"] = str(folder.path.absolute())
            result = replace(result, record=facts)
            writer = ResultWriter(folder, staging, result.frame, job.registry)
            writer.result(result)
            writer.report("report", run_report(result, truth))
    return result
