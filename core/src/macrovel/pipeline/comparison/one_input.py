"""Methods side by side on one input, which is a study of that input."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from macrovel.data import MapFrame, Report
from macrovel.errors import InputError, suggest
from macrovel.interfaces import Model
from macrovel.io import write_model
from macrovel.io.files import PathLike
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.comparison.cases import files_of_design
from macrovel.pipeline.comparison.design import Design, Input, Variant
from macrovel.pipeline.comparison.summary import ERROR, Row
from macrovel.pipeline.comparison.table import columns_of, comparison_table
from macrovel.pipeline.comparison.trials import Finished, run_trials
from macrovel.pipeline.inputs import Source, files_of, parts_of, read_inputs
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import UNFINISHED, ResultFolder, provenance, write_json
from macrovel.pipeline.picking import can_feed
from macrovel.pipeline.result import ResultWriter, file_name, file_names

# The columns of a study's table that say nothing when there is one trial for each method.
_OF_STUDIES = ("input", "noise", "outliers", "seed", "variant", "rank", "model")


def compare_on(
    job: Job,
    source: Source,
    out: PathLike | None,
    given: Mapping[str, Any],
    limit: float,
    force: bool,
) -> list[Row]:
    """Return the rows of `compare`. `given` holds its methods, truth, start, v0 and units."""
    models = {name: given[name] for name in ("truth", "start")}
    grids = {name: own.grid if isinstance(own, Model) else own for name, own in models.items()}
    scenario = _scenario(source, job)
    parts = [] if scenario else parts_of(source)
    one = Input(scenario=scenario, source=parts, v0=given["v0"], **grids)
    one = one.model_copy(update={"units": given["units"]})
    return _compare(job, one, given["methods"], out, limit, force)


def _scenario(source: Source, job: Job) -> str | None:
    files, known = files_of(source), job.registry.names("scenario")
    if len(files) != 1 or len(parts_of(source)) != 1 or files[0].is_file():
        return None
    if str(files[0]) not in known and not files[0].exists():
        raise InputError(f"{files[0]}: no such file or scenario. {suggest(str(files[0]), known)}")
    return str(files[0]) if str(files[0]) in known else None


def _compare(
    job: Job,
    given: Input,
    methods: str | Sequence[str] | None,
    out: PathLike | None,
    limit: float,
    force: bool,
) -> list[Row]:
    """Run the study of one input, and return its rows with the best first."""
    name, variants = _variants(job, given, methods)
    design = Design(inputs={name: given}, variants=variants, options=job.sections)
    design.seeds = []  # a scenario keeps that of its options
    files = files_of_design(design, job.registry)
    folder = None
    if out is not None:
        expected = ["compare.json", *file_names("compare", "table", job.registry)]
        expected += file_names("compare", "report", job.registry)
        expected += _scenario_files(job) if given.scenario else []
        folder = job.result_folder(out, "record.json", expected, files, force)
    record = provenance(files)
    if folder is None:
        kept = Path(job.held.enter_context(tempfile.TemporaryDirectory(prefix="macrovel-")))
    else:
        kept = folder.path.absolute() / UNFINISHED / "trials"
        job = job.resuming(kept, name, record["versions"])
    trials = run_trials(job, design, kept, record, limit)

    figures = headlines(job.registry)

    def merit(trial: Finished) -> tuple[float, ...]:
        row = trial.row
        return row["status"] != "ok", row[ERROR] or 0, *(-(row[key] or 0) for key in figures)

    trials.sort(key=merit)
    rows = [{k: own for k, own in trial.row.items() if k not in _OF_STUDIES} for trial in trials]
    for section in set(job.sections) & {name for trial in trials for name in trial.sections}:
        job.options(section)  # which counts it as used
    if rows[0]["status"] == "ok":
        job.warn_of_unused_options()
    if folder is not None:
        record |= {"name": name, **job.record(job.first_setting())}
        _write(job, folder, record, trials, rows, given)
    return rows


def _variants(
    job: Job, given: Input, methods: str | Sequence[str] | None
) -> tuple[str, dict[str, Variant]]:
    """Return the input's name, and the chains that are asked for or else each method that fits."""
    name, tables, has_line = given.scenario or "", tuple[str, ...](), True
    if given.scenario is None:
        inputs = read_inputs(job, given.source, given.units, given.start)
        name, tables, has_line = inputs.name, inputs.given, inputs.line is not None
    registry, labels = job.registry, []
    for chain in methods.split(",") if isinstance(methods, str) else methods or []:
        labels.append(
            "+".join(registry.get("method", own.strip()).name for own in chain.split("+"))
        )
    for label in (label for label in labels if labels.count(label) > 1):
        job.context.warn(
            f"{label} is named twice, and runs once. Write {label}+{label} for a chain, or "
            "compare its options as the variants of a study."
        )
    fitting = [
        own.name for own in registry.all("method") if can_feed(own, tables, has_line, registry)
    ]
    if not (labels or fitting):
        raise InputError(f"{name}: no installed method fits this input")
    return name, {label: Variant(method=label) for label in labels or sorted(fitting)}


def _scenario_files(job: Job) -> list[str]:
    return [file_name("line", "shots", job.registry), file_name("truth", "model", job.registry)]


def _write(
    job: Job,
    folder: ResultFolder,
    record: dict[str, Any],
    trials: list[Finished],
    rows: list[Row],
    given: Input,
) -> None:
    """Write the table, the models, and the report with each method's first warning."""
    warnings = list(record["warnings"])
    for row in (row for row in rows if row["warnings"]):
        first, *others = row["warnings"]
        more = f" compare.json has {len(others)} more." if others else ""
        warnings.append(f"{row['method']}: {first}{more}")
    models = {own.row["method"]: own.velocity for own in trials if own.velocity is not None}
    truth = trials[0].truth
    report = Report(
        command="compare",
        record=record | {"warnings": warnings},
        models=models,
        truth=truth,
        table=comparison_table(rows, headlines(job.registry)),
    )
    with folder.writing(record) as staging:
        if given.scenario and truth is not None:
            line_name, truth_name = _scenario_files(job)
            shutil.copyfile(trials[0].source[0], staging / line_name)
            write_model(staging / truth_name, truth)
        writer = ResultWriter(folder, staging, MapFrame(), job.registry)
        writer.write("compare", "table", columns_of(rows))
        writer.report("compare", report)
        for method, model in models.items():
            write_model(staging / folder.free_name(file_name(method, "model", job.registry)), model)
        write_json(staging / "compare.json", rows)
