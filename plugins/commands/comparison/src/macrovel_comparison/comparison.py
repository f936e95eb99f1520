"""Methods side by side on the same picks and start model: `compare`."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import macrovel
from macrovel import InputError, Registry
from macrovel.data import Line, Picks, Report, VelocityGrid
from macrovel.errors import ReadError, suggest
from macrovel.hooks import Context, TomographyOptions
from macrovel.io import naming, write_model
from macrovel.io.files import PathLike, Units
from macrovel.pipeline.checking import apply_checks, headlines
from macrovel.pipeline.inputs import (
    Inputs,
    ModelSource,
    Source,
    files_of,
    load_model,
    parts_of,
    side_files,
)
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.outputs import FORMAT_VERSION, provenance, write_json
from macrovel.pipeline.result import ResultWriter, file_names
from macrovel.solvers import start_model
from macrovel_comparison.isolation import Entry, Outcome, run_isolated
from macrovel_comparison.scoring import reference_picks, scored
from macrovel_comparison.study import run_study
from macrovel_comparison.table import comparison_table
from macrovel_synthetic import simulation

# The shared start model is this many times as deep as the picks need, for any method's model.
_START_DEPTHS = 1.5
# What each method's process is told of the context, as a run's method would be.
_SHARED = (
    *("v0", "v0_error", "period", "longest_offset", "surface", "amend"),
    *("constraints", "member_options", "anisotropy", "registry"),
)


def compare(
    source: Source | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    truth: ModelSource = None,
    start: ModelSource = None,
    time_limit: float = 600.0,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> list[dict[str, Any]]:
    """Compare methods on one input, or run a study over many inputs, seeds and noise levels.

    On one input, the methods share their picks and their start model. In a study, each trial is
    a whole `run`. Either way, each runs in a process of its own, and one that fails is a row too.

    Parameters
    ----------
    source : str, path, Line, Picks, a list of them, or a mapping
        An input as for `run`, or the name of a scenario, which is simulated and brings its
        `truth`. A ``.toml`` file, or a mapping with the same keys, is a study.
    out : path, optional
        The folder for the tables, the models and the report. A study keeps its trials there, and
        runs only those that are missing; with `force` it runs them all again.
    methods : str or list of str, optional
        Such as ``"dix,cdr,stereo+fwi"``, where ``+`` makes a chain. By default, all that fit.
    truth : path, VelocityGrid or Model, optional
        Scored on its `scored` cells or, if it has none, on those that the picks' rays light.
    time_limit : float
        Seconds for each method, or for each trial of a study that sets no limit itself.
    start, v0, units, options, threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    list of dict
        The rows of ``compare.json``: one for each method with the best first, or one for each
        trial. A study's list also has `summary`, `ranking`, `to_pandas` and `plot`.
    """
    if not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit:g}")
    if (study := study_in(source)) is not None:
        given = {"methods": methods, "truth": truth, "start": start, "v0": v0, "units": units}
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"a study takes no --{name}; write it in the study itself")
        with start_job(options, registry, threads, progress, None, scheduler) as job:
            return run_study(study, out, job, time_limit, force)
    assert not isinstance(source, Mapping)
    with (
        start_job(options, registry, threads, progress, v0, scheduler) as job,
        tempfile.TemporaryDirectory(prefix="macrovel-") as scratch,
    ):
        scenario = _scenario(source, job)
        files = ([] if scenario else files_of(source)) + side_files(job, truth, start)
        expected = ["compare.json", *file_names("compare", "table", job.registry)]
        expected += file_names("compare", "report", job.registry)
        expected += ["line.sgy", "truth.npz"] if scenario else []
        folder = (
            None if out is None else job.result_folder(out, "record.json", expected, files, force)
        )
        chains, record = _chains(methods, job), provenance(files)
        with nullcontext(Path(scratch)) if folder is None else folder.writing(record) as staging:
            if scenario:
                source, own = _simulated(job, scenario, staging)
                truth = own if truth is None else truth
            inputs = Inputs(source, units, job)
            job.context.start, true = (load_model(m, job, inputs.frame) for m in (start, truth))
            rows, models, true = _compare(job, inputs, chains, true, time_limit)
            if folder is None:
                return rows
            record |= {"name": inputs.name, **job.record()}
            _write(
                ResultWriter(folder, staging, inputs.frame, job.registry),
                record,
                rows,
                models,
                true,
                job.registry,
            )
            for method, model in models.items():
                write_model(staging / folder.free_name(f"{method}.npz"), model)
            write_json(staging / "compare.json", rows)
    return rows


def study_in(source: Source | Mapping[str, Any]) -> Path | Mapping[str, Any] | None:
    """Return the study that a source is, or None if it is an input."""
    if isinstance(source, Mapping):
        return source
    studies = [file for file in files_of(source) if file.suffix.lower() == ".toml"]
    if studies and len(parts_of(source)) > 1:
        raise InputError(f"{studies[0]}: a study comes alone, and names its own inputs")
    return studies[0] if studies else None


def _write(
    writer: ResultWriter,
    record: dict[str, Any],
    rows: list[dict[str, Any]],
    models: dict[str, VelocityGrid],
    truth: VelocityGrid | None,
    registry: Registry,
) -> None:
    """Write the rows as a table, and the report with each method's first warning."""
    names = [name for name in rows[0] if name != "warnings"]
    writer.write("compare", "table", {n: np.array([row[n] for row in rows], object) for n in names})
    warnings = list(record["warnings"])
    for row in (row for row in rows if row["warnings"]):
        first, *others = row["warnings"]
        more = f" compare.json has {len(others)} more." if others else ""
        warnings.append(f"{row['method']}: {first}{more}")
    table = comparison_table(rows, headlines(registry))
    shown = record | {"warnings": warnings}
    writer.report(
        "compare", Report(command="compare", record=shown, models=models, truth=truth, table=table)
    )


def _scenario(source: Source, job: Job) -> str | None:
    files, known = files_of(source), job.registry.names("scenario")
    if len(files) != 1 or len(parts_of(source)) != 1 or files[0].is_file():
        return None
    if str(files[0]) not in known and not files[0].exists():
        raise InputError(f"{files[0]}: no such file or scenario. {suggest(str(files[0]), known)}")
    return str(files[0]) if str(files[0]) in known else None


def _chains(methods: str | Sequence[str] | None, job: Job) -> dict[str, list[Any]]:
    names = methods.split(",") if isinstance(methods, str) else methods or []
    chains = [[job.registry.get("method", m.strip()) for m in name.split("+")] for name in names]
    labels = ["+".join(method.name for method in chain) for chain in chains]
    for label in (label for label in labels if labels.count(label) > 1):
        job.context.warn(
            f"{label} is named twice, and runs once. Write {label}+{label} for a chain, or "
            "compare its options as the variants of a study."
        )
    return dict(zip(labels, chains, strict=True))


def _simulated(job: Job, scenario: str, folder: Path) -> tuple[Line, VelocityGrid]:
    experiment = simulation.record(job, simulation.build(job, scenario), folder / "line.sgy")
    write_model(folder / "truth.npz", experiment.truth)
    return replace(
        macrovel.read_line(folder / "line.sgy", context=Context()), name=scenario
    ), experiment.truth


def _compare(
    job: Job, inputs: Inputs, chains: dict[str, list[Any]], truth: VelocityGrid | None, limit: float
) -> tuple[list[dict[str, Any]], dict[str, VelocityGrid], VelocityGrid | None]:
    context, given = job.context, job.context.start
    installed = [job.registry.get("method", name) for name in job.registry.names("method")]
    chains = chains or {method.name: [method] for method in installed if inputs.feeds(method)}
    if not chains:
        raise InputError(f"{inputs.name}: no installed method fits this input")
    # Settled before any method's own picks are made, so that no method's presence changes them.
    with naming(inputs.name):
        tables = reference_picks(inputs)
        context.start = context.start or _shared_start(list(tables.values()), context)
        truth = truth and scored(truth, tables, inputs)
    outcomes, steps = {}, {}
    for name, chain in chains.items():
        try:
            steps[name] = [
                (m.name, inputs.data_for(m), job.method_options(m), inputs.further_terms(m))
                for m in chain
            ]
        except ReadError:
            raise
        except InputError as error:
            outcomes[name] = Outcome("failed", str(error).removeprefix(f"{inputs.name}: "))
    if not steps:
        raise InputError(f"{inputs.name}: {next(iter(outcomes.values())).reason}")
    known = {name: getattr(context, name) for name in _SHARED}
    entries = []
    for name, own in steps.items():
        start = context.start
        if given is not None and inputs.is_shifted(chains[name][0]):
            start = inputs.through_processors("stripped", given)
        entries.append(Entry(own, Context(**known, start=start), limit))
    with context.progress("Comparing methods", len(entries)) as advance, job.stage("methods"):
        for name, outcome in zip(steps, context.workers.map(run_isolated, entries), strict=True):
            if outcome.velocity is not None and inputs.is_shifted(chains[name][-1]):
                real = inputs.through_processors("restored", outcome.velocity)
                outcome = replace(outcome, velocity=real)
            outcomes[name] = outcome
            advance()
    rows = [_row(name, outcomes[name], truth, job, inputs) for name in chains]
    figures = headlines(job.registry)

    def rank(row: dict[str, Any]) -> tuple[float, ...]:
        merits = [-(row[name] or 0) for name in figures]
        return row["status"] != "ok", row["rms_error_percent"] or 0, *merits

    rows.sort(key=rank)
    job.warn_of_unused_options()
    models = {r["method"]: grid for r in rows if (grid := outcomes[r["method"]].velocity)}
    return rows, models, truth


def _shared_start(picks: list[Picks], context: Context) -> VelocityGrid | None:
    """The gradient that explains the most numerous picks, deep enough for any method's model."""
    if not picks:
        return None
    grid = start_model(max(picks, key=len), TomographyOptions(), context).grid
    top, bottom = grid.v[0, [0, -1]]
    deep = max(top + _START_DEPTHS * (bottom - top), top / 2)
    return VelocityGrid(
        grid.x[[0, -1]], np.array([0, _START_DEPTHS * grid.z[-1]]), np.array([[top, deep]] * 2)
    )


def _row(
    name: str, outcome: Outcome, truth: VelocityGrid | None, job: Job, inputs: Inputs
) -> dict[str, Any]:
    velocity = outcome.velocity
    figures: dict[str, float] = {}
    if velocity is not None and inputs.line is not None:
        for found in apply_checks(job, inputs, velocity).values():
            figures |= found.figures
    return {
        "method": name,
        "status": outcome.status,
        "rms_error_percent": velocity and truth and velocity.error(truth),
        **{key: figures.get(key) for key in headlines(job.registry)},
        "seconds": outcome.seconds and round(outcome.seconds, 2),
        "peak_mb": outcome.peak_mb and round(outcome.peak_mb),
        "reason": outcome.reason,
        "warnings": outcome.warnings,
        "format_version": FORMAT_VERSION,
    }
