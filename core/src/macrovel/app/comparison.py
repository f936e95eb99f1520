"""Methods side by side on the same picks and start model: `compare`."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.app import simulation
from macrovel.app.checking import apply_checks
from macrovel.app.contestant import Entry, Outcome, contest
from macrovel.app.inputs import Inputs, Source, files_of, load_model, require_overlap, side_files
from macrovel.app.job import Job, start_job
from macrovel.app.outputs import FORMAT_VERSION, ResultFolder, provenance, write_json
from macrovel.app.registry import Registry
from macrovel.app.report import write_comparison
from macrovel.context import Context
from macrovel.data import Line, Picks, SlopePicks, VelocityGrid, WavefrontPicks
from macrovel.errors import InputError, suggest
from macrovel.io import read_line, write_model
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.picks import write_table
from macrovel.kinematics import RayPairs, normal_rays, ray_coverage
from macrovel.models import SplineModel
from macrovel.options import TomographyOptions
from macrovel.solvers import start_model

_FILES = ("compare.json", "compare.csv", "compare.html")


def compare(
    source: Source,
    out: PathLike | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    truth: PathLike | VelocityGrid | None = None,
    start: PathLike | VelocityGrid | None = None,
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
    """Run methods on the same picks and start model, each in a process of its own.

    Returns the rows of ``compare.json``, the best first. A method that fails is a row too.

    Parameters
    ----------
    source : scenario's name, or as for `run`
        A scenario is simulated, and brings its `truth`.
    methods : str or list of str, optional
        Such as ``"dix,cdr,stereo+fwi"``, where ``+`` makes a chain. By default, all that fit.
    truth : path or VelocityGrid, optional
        Scored on its `scored` cells or, if it has none, on those that the picks' rays light.
    time_limit : float
        Seconds for each method. The other arguments are those of `run`.
    """
    if not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit:g}")
    with (
        start_job(options, registry, threads, progress, v0, scheduler) as job,
        tempfile.TemporaryDirectory(prefix="macrovel-") as scratch,
    ):
        scenario = _scenario(source, job)
        files = ([] if scenario else files_of(source)) + side_files(job, truth, start)
        expected = [*_FILES, *(("line.sgy", "truth.npz") if scenario else ())]
        folder = None if out is None else ResultFolder(out, "record.json", expected, files, force)
        chains, record = _chains(methods, job), provenance(files)
        with nullcontext(Path(scratch)) if folder is None else folder.writing(record) as staging:
            if scenario:
                source, own = _simulated(job, scenario, staging)
                truth = truth or own
            inputs = Inputs(source, units, job)
            job.context.start, true = (load_model(m, job, inputs.frame) for m in (start, truth))
            rows, models, true = _compare(job, inputs, chains, true, time_limit)
            if folder is None:
                return rows
            record |= {"name": inputs.name, **job.record()}
            for method, model in models.items():
                write_model(staging / folder.free_name(f"{method}.npz"), model)
            write_json(staging / "compare.json", rows)
            names = [name for name in rows[0] if name != "warnings"]
            columns = {name: np.array([row[name] for row in rows], object) for name in names}
            write_table(staging / "compare.csv", columns)
            write_comparison(staging / "compare.html", record, rows, models, true)
    return rows


def _scenario(source: Source, job: Job) -> str | None:
    files, known = files_of(source), job.registry.names("scenario")
    if len(files) != 1 or files[0].is_file():
        return None
    if str(files[0]) not in known and not files[0].exists():
        raise InputError(f"{files[0]}: no such file or scenario. {suggest(str(files[0]), known)}")
    return str(files[0]) if str(files[0]) in known else None


def _chains(methods: str | Sequence[str] | None, job: Job) -> dict[str, list[Any]]:
    names = methods.split(",") if isinstance(methods, str) else methods or []
    chains = [[job.registry.get("method", m.strip()) for m in name.split("+")] for name in names]
    return {"+".join(method.name for method in chain): chain for chain in chains}


def _simulated(job: Job, scenario: str, folder: Path) -> tuple[Line, VelocityGrid]:
    experiment = simulation.record(job, simulation.build(job, scenario), folder / "line.sgy")
    write_model(folder / "truth.npz", experiment.truth)
    return replace(
        read_line(folder / "line.sgy", context=Context()), name=scenario
    ), experiment.truth


def _compare(
    job: Job, inputs: Inputs, chains: dict[str, list[Any]], truth: VelocityGrid | None, limit: float
) -> tuple[list[dict[str, Any]], dict[str, VelocityGrid], VelocityGrid | None]:
    context = job.context
    installed = [job.registry.get("method", name) for name in job.registry.names("method")]
    chains = chains or {method.name: [method] for method in installed if inputs.feeds(method)}
    if not chains:
        raise InputError(f"{inputs.name}: no installed method fits this input")
    outcomes, steps = {}, {}
    for name, chain in chains.items():
        try:
            steps[name] = [(m.name, inputs.data_for(m), job.options(m.name)) for m in chain]
        except InputError as error:
            outcomes[name] = Outcome("failed", str(error).removeprefix(f"{inputs.name}: "))
    if not steps:
        raise InputError(f"{inputs.name}: {next(iter(outcomes.values())).reason}")
    with naming(inputs.name):
        picks = [picking.picks for picking in inputs.pickings.values()]
        context.start = context.start or _shared_start(picks, context)
        truth = truth and _scored(truth, picks, inputs, context)
    known = {name: getattr(context, name) for name in ("v0", "v0_error", "start", "constraints")}
    entries = [Entry(own, Context(**known, registry=job.registry), limit) for own in steps.values()]
    with context.progress("Comparing methods", len(entries)) as advance, job.stage("methods"):
        for name, outcome in zip(steps, context.workers.map(contest, entries), strict=True):
            outcomes[name] = outcome
            advance()
    rows = [_row(name, outcomes[name], truth, job, inputs) for name in chains]
    rows.sort(
        key=lambda r: (r["status"] != "ok", r["rms_error_percent"] or 0, -(r["flatness"] or 0))
    )
    job.warn_of_unused_options()
    models = {r["method"]: grid for r in rows if (grid := outcomes[r["method"]].velocity)}
    return rows, models, truth


def _shared_start(picks: list[Picks], context: Context) -> VelocityGrid | None:
    """The gradient that explains the most numerous picks, deep enough for any method's model."""
    if not picks:
        return None
    grid = start_model(max(picks, key=len), TomographyOptions(), context).grid
    top, bottom = grid.v[0, [0, -1]]
    deep = max(top + 1.5 * (bottom - top), top / 2)
    return VelocityGrid(
        grid.x[[0, -1]], np.array([0, 1.5 * grid.z[-1]]), np.array([[top, deep]] * 2)
    )


def _scored(
    truth: VelocityGrid, picks: list[Picks], inputs: Inputs, context: Context
) -> VelocityGrid:
    x = picks[0].stations if picks else inputs.conditioned.line.midpoint
    require_overlap(truth, x, "the true model")
    if truth.scored is not None:
        return truth
    lit = np.zeros(truth.v.shape, bool)
    for own in picks:
        with suppress(InputError):
            model = start_model(
                own, TomographyOptions(), replace(context, start=truth, resolved={})
            )
            seen = VelocityGrid(model.grid.x, model.grid.z, _coverage(model, own))
            lit |= seen(truth.x[:, None], truth.z) > 0.5
    if not lit.any():
        lit[(truth.x >= x.min()) & (truth.x <= x.max())] = True
    context.assume("The truth marks no cells to score, so those that the survey lights are scored.")
    return replace(truth, scored=lit)


def _coverage(model: SplineModel, picks: Picks) -> np.ndarray:
    if isinstance(picks, SlopePicks):
        coverage = ray_coverage(model, RayPairs(model, picks).rays)
    else:
        assert isinstance(picks, WavefrontPicks)
        coverage = ray_coverage(model, normal_rays(model, picks))
    coverage[[0, -1]] = coverage[:, -1] = 0.0  # or it would continue beyond the edges
    return coverage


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
        "flatness": figures.get("flatness"),
        "seconds": outcome.seconds and round(outcome.seconds, 2),
        "peak_mb": outcome.peak_mb and round(outcome.peak_mb),
        "reason": outcome.reason,
        "warnings": outcome.warnings,
        "format_version": FORMAT_VERSION,
    }
