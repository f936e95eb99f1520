"""Every variant of a design on every input, level of noise and seed. Finished trials are kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from macrovel.checkpoints import Checkpoints
from macrovel.data import VelocityGrid
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.comparison.cases import Case, Cases
from macrovel.pipeline.comparison.design import Design, merged
from macrovel.pipeline.comparison.isolation import run_isolated
from macrovel.pipeline.comparison.scoring import covered_percent, depth_error
from macrovel.pipeline.comparison.summary import ERROR, Row
from macrovel.pipeline.comparison.trial import Outcome, Trial
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import FORMAT_VERSION, plain
from macrovel.pipeline.store import key_of, load, save

_SCRATCH = "scratch"


@dataclass(frozen=True, eq=False)
class Finished:
    """A trial's `row` of the table, its model and the true one, and the `sections` that it read."""

    key: str
    source: list[Any]
    row: Row
    velocity: VelocityGrid | None
    truth: VelocityGrid | None
    sections: set[str]


@dataclass(frozen=True, eq=False)
class _Planned:
    """A trial before it has run. `key` changes with anything that could change its outcome."""

    variant: str
    case: Case
    trial: Trial
    key: str


def run_trials(
    job: Job, design: Design, folder: Path, origin: dict[str, Any], limit: float
) -> list[Finished]:
    """Run the trials that `folder` does not hold yet. `origin` is the provenance of all files."""
    cases, store = Cases(job, folder / "lines", origin), Checkpoints(folder / "outcomes")
    job = job.working_in(folder / _SCRATCH)
    plan = list(_plan(design, cases, job, folder, limit))
    _run(plan, store, cases, job)
    finished = []
    for planned in plan:
        outcome, truth = Outcome(**load(store, planned.key)), cases.truth(planned.case)
        row = _row(planned, outcome, truth, job)
        sections = {*outcome.facts.get("sections", ()), *cases.sections_read}
        source = planned.case.source
        finished.append(Finished(planned.key, source, row, outcome.velocity, truth, sections))
    return finished


def _plan(design: Design, cases: Cases, job: Job, folder: Path, limit: float) -> Iterator[_Planned]:
    levels: list[float | None] = [*design.noise] or [None]
    for (name, given), noise in product(design.inputs.items(), levels):
        # Without noise, a seed changes nothing in recorded data.
        seeds: list[int | None] = (
            [*design.seeds] if given.scenario or noise or design.outliers else []
        )
        for seed, (label, variant) in product(seeds or [None], design.variants.items()):
            if given.variants is not None and label not in given.variants:
                continue
            options = merged(design.options, given.options, variant.options)
            case, options = cases.case(name, given, noise, seed, options)
            key = key_of(case.key, variant.chain, options, design.outliers)
            trial = Trial(
                source=case.source,
                data=case.key,
                noise=0.0 if given.scenario and not given.exact_picks else noise or 0.0,
                outliers=design.outliers,
                seed=seed or 0,
                given=given,
                chain=variant.chain or [],
                options=options,
                registry=job.registry,
                picks=Checkpoints(folder / "picks"),
                limit=limit,
                scratch=folder / _SCRATCH / key,
            )
            yield _Planned(label, case, trial, key)


def _is_finished(planned: _Planned, store: Checkpoints) -> bool:
    """A trial is tried again if the machine failed it, or if it has more time than it lacked."""
    if (kept := load(store, planned.key)) is None:
        return False
    if kept["status"] == "timeout":
        return kept["seconds"] >= planned.trial.limit
    return kept["seconds"] is not None and not kept["by_chance"]


def _run(plan: list[_Planned], store: Checkpoints, cases: Cases, job: Job) -> None:
    distinct = {planned.key: planned for planned in plan}
    pending = [planned for planned in distinct.values() if not _is_finished(planned, store)]
    if done := len(distinct) - len(pending):
        job.context.assume(f"{done} of {len(distinct)} trials are taken from an earlier run.")
    with job.stage("inputs"):
        for planned in plan:
            cases.prepare(planned.case, needs_line=planned in pending)
    with job.context.progress("Running trials", len(pending)) as advance, job.stage("trials"):
        outcomes = job.context.workers.map(run_isolated, [planned.trial for planned in pending])
        for planned, outcome in zip(pending, outcomes, strict=True):
            save(store, planned.key, vars(outcome))
            advance()


def _row(planned: _Planned, outcome: Outcome, truth: VelocityGrid | None, job: Job) -> Row:
    case, velocity = planned.case, outcome.velocity
    # The study says once which options had no effect. Shared ones never suit every variant.
    warnings = [text for text in outcome.warnings if "had no effect: it did not run" not in text]
    return {
        "input": case.name,
        "noise": case.noise,
        "outliers": planned.trial.outliers,
        "seed": case.seed,
        "variant": planned.variant,
        "method": outcome.facts.get("method", "+".join(planned.trial.chain)),
        "status": outcome.status,
        "verdict": outcome.facts.get("verdict"),
        ERROR: velocity and truth and velocity.error(truth),
        **{name: plain(outcome.facts.get(name)) for name in headlines(job.registry)},
        "depth_error_m": velocity and truth and depth_error(velocity, truth),
        "covered_percent": velocity and truth and covered_percent(velocity, truth),
        "misfit": outcome.facts.get("misfit"),
        "iterations": outcome.facts.get("iterations"),
        "rank": None,
        "seconds": outcome.seconds and round(outcome.seconds, 2),
        "processor_seconds": outcome.facts.get("processor_seconds"),
        "peak_mb": outcome.peak_mb and round(outcome.peak_mb),
        "reason": outcome.reason.removeprefix(f"{case.source[0]}: "),
        "model": None,
        "warnings": warnings,
        "format_version": FORMAT_VERSION,
    }
