"""A study: every variant on every input, level of noise and seed."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import MapFrame, Report
from macrovel.io import write_model
from macrovel.io.files import PathLike
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import FORMAT_VERSION, ResultFolder, plain, provenance, write_json
from macrovel.pipeline.result import ResultWriter, file_names
from macrovel_comparison import summary
from macrovel_comparison.cases import Case, Cases, files_of_design
from macrovel_comparison.design import Design, merged, read_design
from macrovel_comparison.isolation import Outcome, run_isolated
from macrovel_comparison.store import Store, key_of
from macrovel_comparison.summary import ERROR, Row
from macrovel_comparison.table import ranking_table
from macrovel_comparison.trial import Trial

_RECORD = "record.json"
# The folder, within the result's, that holds the simulated lines, the picks and the trials.
_KEPT = "study-trials"


class Study(list[Row]):
    """The trials of a study, as a list with one row for each.

    Attributes
    ----------
    summary : list of dict
        The mean and the spread over seeds, for each input, level of noise and variant.
    ranking : list of dict
        A row for each variant, the best first.
    """

    def __init__(self, rows: list[Row], labels: dict[str, str]) -> None:
        super().__init__(rows)
        judged = summary.measures(rows, labels)
        summary.add_ranks(rows, judged)
        self.summary, self.ranking = summary.summarise(rows, judged), summary.rank_variants(rows)

    def __repr__(self) -> str:
        failed = sum(row["failed"] for row in self.ranking)
        variants = ", ".join(row["variant"] for row in self.ranking)
        return f"<Study of {len(self)} trials, {failed} failed; the best first: {variants}>"

    def to_pandas(self) -> Any:
        """Return the long table as a ``pandas.DataFrame``."""
        import pandas

        return pandas.DataFrame(list(self))

    def plot(self, ax: Any = None) -> Any:
        """Draw the means and the range of the seeds, and return the matplotlib Axes."""
        from matplotlib import pyplot

        from macrovel_comparison.figures import draw_summary

        ax = ax or pyplot.figure(figsize=(10, 4.5), layout="constrained").subplots()
        measure = self.summary[0]["measure"]
        draw_summary(ax, [row for row in self.summary if row["measure"] == measure])
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return ax


@dataclass(frozen=True, eq=False)
class _Planned:
    """A trial before it has run. `key` changes with anything that could change its outcome."""

    variant: str
    case: Case
    trial: Trial
    key: str


def run_study(
    study: Path | Mapping[str, Any], out: PathLike | None, job: Job, limit: float, force: bool
) -> Study:
    """Run the trials that `out` does not hold yet, and write the tables and the report."""
    design = read_design(study, job.registry)
    # The caller's own options, as from --set, win over the file's.
    design.options = merged(design.options, job.sections)
    own_file = [study] if isinstance(study, Path) else []
    files = own_file + files_of_design(design, job.registry)
    folder = None if out is None else _result_folder(Path(out), files, job, force)
    if folder is None:
        kept = Path(job.held.enter_context(tempfile.TemporaryDirectory(prefix="macrovel-")))
    else:
        kept = folder.path.absolute() / _KEPT
    for part in ("lines", "picks", "outcomes", "models") if force else ():
        shutil.rmtree(kept / part, ignore_errors=True)
    record = provenance(dict.fromkeys(files))
    cases = Cases(job, Store(kept / "lines"), record)
    plan = list(_plan(design, cases, job, Store(kept / "picks"), design.time_limit or limit))
    store = Store(kept / "outcomes")
    _run(plan, store, cases, job)
    rows: list[Row] = []
    sections: dict[str, set[str]] = {}
    for planned in plan:
        outcome = Outcome(**store.load(planned.key))
        rows.append(_row(planned, outcome, cases, job))
        if outcome.velocity is not None and folder is not None:
            rows[-1]["model"] = f"{_KEPT}/models/{planned.key}.npz"
            write_model(folder.path / rows[-1]["model"], outcome.velocity)
        if outcome.status == "ok":
            sections.setdefault(planned.variant, set()).update(outcome.facts["sections"])
    result = Study(rows, headlines(job.registry))
    _warn(result, design, sections, cases, job)
    if folder is not None:
        record |= {"name": own_file[0].name if own_file else "the study", **job.record()}
        record |= {"options": plain(design.options), "resolved": {}}
        record |= {"summary": result.summary, "ranking": result.ranking}
        record["variants"] = {name: own.model_dump() for name, own in design.variants.items()}
        _write(folder, result, record, job)
    return result


def _result_folder(out: Path, files: list[Path], job: Job, force: bool) -> ResultFolder:
    """Return the folder. A finished study's tables are written anew, as its trials are kept."""
    expected = ["compare.json", *file_names("compare", "report", job.registry)]
    for stem in ("compare", "summary", "ranking"):
        expected += file_names(stem, "table", job.registry)
    with suppress(OSError, ValueError, TypeError):
        force = force or "ranking" in json.loads((out / _RECORD).read_bytes())
    return job.result_folder(out, _RECORD, expected, files, force)


def _plan(design: Design, cases: Cases, job: Job, picks: Store, limit: float) -> Iterator[_Planned]:
    levels: list[float | None] = [*design.noise] or [None]
    for (name, given), noise in product(design.inputs.items(), levels):
        # Without noise, a seed changes nothing in recorded data.
        seeds: list[int | None] = [*design.seeds] if given.scenario or noise else [None]
        for seed, (label, variant) in product(seeds, design.variants.items()):
            options = merged(design.options, given.options, variant.options)
            case, options = cases.case(name, given, noise, seed, options)
            arguments = {"method": variant.chain, "start": given.start}
            trial = Trial(
                source=case.source,
                data=case.key,
                noise=0.0 if given.scenario else noise or 0.0,
                seed=seed or 0,
                arguments=arguments | {"v0": given.v0, "units": given.units},
                options=options,
                registry=job.registry,
                picks=picks,
                limit=limit,
            )
            yield _Planned(label, case, trial, key_of(case.key, variant.chain, options))


def _is_finished(planned: _Planned, store: Store) -> bool:
    """A trial is tried again if its process died, or if it now has more time than it lacked."""
    if (kept := store.load(planned.key)) is None:
        return False
    if kept["status"] == "timeout":
        return kept["seconds"] >= planned.trial.limit
    return kept["seconds"] is not None


def _run(plan: list[_Planned], store: Store, cases: Cases, job: Job) -> None:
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
            store.save(planned.key, vars(outcome))
            advance()


def _row(planned: _Planned, outcome: Outcome, cases: Cases, job: Job) -> Row:
    case, velocity, truth = planned.case, outcome.velocity, cases.truth(planned.case)
    # The study says once which options had no effect. Shared ones never suit every variant.
    warnings = [text for text in outcome.warnings if "had no effect: it did not run" not in text]
    return {
        "input": case.name,
        "noise": case.noise,
        "seed": case.seed,
        "variant": planned.variant,
        "method": outcome.facts.get("method", "+".join(planned.trial.arguments["method"] or [])),
        "status": outcome.status,
        "verdict": outcome.facts.get("verdict"),
        ERROR: velocity and truth and velocity.error(truth),
        **{name: plain(outcome.facts.get(name)) for name in headlines(job.registry)},
        "rank": None,
        "seconds": outcome.seconds and round(outcome.seconds, 2),
        "peak_mb": outcome.peak_mb and round(outcome.peak_mb),
        "reason": outcome.reason.removeprefix(f"{case.source[0]}: "),
        "model": None,
        "warnings": warnings,
        "format_version": FORMAT_VERSION,
    }


def _warn(study: Study, design: Design, used: dict[str, set[str]], cases: Cases, job: Job) -> None:
    """Tell of failures, and of options that no finished trial has read."""
    for (variant,), trials in summary.grouped(study, "variant").items():
        if failed := [row for row in trials if row["status"] != "ok"]:
            job.context.warn(
                f"{variant} failed in {len(failed)} of {len(trials)} trials, first on "
                f"{failed[0]['input']}: {failed[0]['reason'].rstrip('.')}."
            )
    tables = [(f"the variant {v}", design.variants[v].options, read) for v, read in used.items()]
    tables.append(("the study", design.options, set().union(*used.values())))
    for called, options, read in tables:
        for section in sorted(set(options) - read - cases.sections_read) if read else ():
            job.context.warn(f"The options of '{section}' in {called} had no effect.")


def _write(folder: ResultFolder, study: Study, record: dict[str, Any], job: Job) -> None:
    with folder.writing(record) as staging:
        writer = ResultWriter(folder, staging, MapFrame(), job.registry)
        tables = {"compare": study, "summary": study.summary, "ranking": study.ranking}
        for stem, rows in tables.items():
            names = [name for name in rows[0] if name != "warnings"]
            writer.write(stem, "table", {n: np.array([r[n] for r in rows], object) for n in names})
        table = ranking_table(study.ranking)
        writer.report("compare", Report(command="compare", record=record, table=table))
        write_json(staging / "compare.json", list(study))
