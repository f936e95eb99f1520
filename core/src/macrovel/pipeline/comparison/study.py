"""A study: every variant on every input, level of noise and seed."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from macrovel.data import MapFrame, Report
from macrovel.data.adapted import Plotted, Tabular
from macrovel.errors import InputError, suggest
from macrovel.io import read_text, write_model
from macrovel.io.files import PathLike
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.comparison import summary
from macrovel.pipeline.comparison.cases import files_of_design
from macrovel.pipeline.comparison.design import Design, merged
from macrovel.pipeline.comparison.summary import Row
from macrovel.pipeline.comparison.table import columns_of, ranking_table, study_tables
from macrovel.pipeline.comparison.trials import Finished, run_trials
from macrovel.pipeline.comparison.typesetting import latex, markdown
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import ResultFolder, plain, provenance, write_json
from macrovel.pipeline.result import ResultWriter, file_name, file_names
from macrovel.setting import Setting

_RECORD = "record.json"
# The folder, within the result's, that holds the simulated lines, the picks and the trials.
_KEPT = "study-trials"


class Study(list[Row], Plotted, Tabular):
    """The trials of a study, as a list with one row for each.

    Attributes
    ----------
    summary : list of dict
        The mean and the spread over seeds, for each input, level of noise and variant.
    ranking : list of dict
        A row for each variant, the best first.
    paired : list of dict
        Each variant's mean difference from the baseline on the same data, with its 95 % interval.
    """

    def __init__(
        self, rows: list[Row], labels: dict[str, str], baseline: str | None = None
    ) -> None:
        super().__init__(rows)
        judged = summary.measures(rows, labels)
        summary.add_ranks(rows, judged)
        self.summary, self.ranking = summary.summarise(rows, judged), summary.rank_variants(rows)
        self.paired = summary.paired(rows, judged, baseline or self.ranking[0]["variant"])

    def to_markdown(self) -> str:
        """Return its tables as Markdown."""
        return markdown(study_tables(self))

    def to_latex(self) -> str:
        """Return its tables as LaTeX, for the package booktabs."""
        return latex(study_tables(self))

    def __repr__(self) -> str:
        failed = sum(row["failed"] for row in self.ranking)
        variants = ", ".join(row["variant"] for row in self.ranking)
        return f"<Study of {len(self)} trials, {failed} failed; the best first: {variants}>"


def run_study(
    study: Path | Mapping[str, Any],
    design: Design,
    out: PathLike | None,
    job: Job,
    limit: float,
    force: bool,
) -> Study:
    """Run the trials that `out` does not hold yet, and write the tables and the report."""
    # The caller's own options, as from --set, win over the file's.
    design.options = merged(design.options, job.sections)
    own_file = [study] if isinstance(study, Path) else []
    files = own_file + files_of_design(design, job.registry)
    earlier = _included(design, job)
    known = [*design.variants, *dict.fromkeys(row["variant"] for row in earlier)]
    if not known:
        raise InputError("the study has no variants, and includes no trial of its inputs")
    if design.baseline is not None and design.baseline not in known:
        raise InputError(f"the baseline is no variant. {suggest(design.baseline, known)}")
    folder = None
    if out is not None:
        again = force or _holds_this_study(Path(out), design, own_file)
        folder = job.result_folder(out, _RECORD, _expected(job), files, again)
    if folder is None:
        kept = Path(job.held.enter_context(tempfile.TemporaryDirectory(prefix="macrovel-")))
    else:
        kept = folder.path.absolute() / _KEPT
    for part in ("lines", "picks", "outcomes", "models") if force else ():
        shutil.rmtree(kept / part, ignore_errors=True)
    record = provenance(dict.fromkeys(files))
    trials = run_trials(job, design, kept, record, design.time_limit or limit)
    rows = [trial.row for trial in trials]
    for trial in trials:
        if trial.velocity is not None and folder is not None:
            trial.row["model"] = f"{_KEPT}/models/{file_name(trial.key, 'model', job.registry)}"
            write_model(folder.path / trial.row["model"], trial.velocity)
    result = Study([*rows, *earlier], headlines(job.registry), design.baseline)
    _warn(trials, design, job)
    if folder is not None:
        record |= {"name": _name(own_file), **job.record(Setting())}
        record |= {"options": plain(design.options), "resolved": {}}
        record |= {"summary": result.summary, "ranking": result.ranking, "paired": result.paired}
        record["variants"] = {name: own.model_dump() for name, own in design.variants.items()}
        _write(folder, result, record, job)
    return result


def _included(design: Design, job: Job) -> list[Row]:
    """Return earlier studies' trials of this one's inputs, seeds and noise, for other variants."""
    rows = []
    for file in design.include:
        try:
            for row in json.loads(read_text(file)):
                on_data = row["input"] in design.inputs and row["seed"] in [*design.seeds, None]
                at_level = row["noise"] in design.noise if design.noise else row["noise"] is None
                if on_data and at_level and row["variant"] not in design.variants:
                    if row["outliers"] != design.outliers:
                        raise InputError(f"{file}: its trials have another share of outliers")
                    rows.append(dict.fromkeys(headlines(job.registry)) | row | {"model": None})
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{file}: is not the compare.json of a study") from None
    return rows


def _expected(job: Job) -> list[str]:
    expected = ["compare.json", "tables.md", "tables.tex"]
    expected += file_names("compare", "report", job.registry)
    for stem in ("compare", "summary", "ranking", "paired"):
        expected += file_names(stem, "table", job.registry)
    return expected


def _holds_this_study(out: Path, design: Design, own_file: list[Path]) -> bool:
    """Whether a folder's tables may be written anew unasked. Those of another study are refused.

    A study is the same if it is the same file, or if it has the same name and has only grown.
    """
    try:
        record = json.loads((out / _RECORD).read_bytes())
        trials = [row for row in record["summary"] if row["variant"] in record["variants"]]
        earlier = {(row["input"], row["variant"]) for row in trials}
        name, files = record["name"], [Path(file["path"]) for file in record["inputs"]]
    except (OSError, ValueError, LookupError, TypeError):
        return False
    if own_file and files[:1] == [own_file[0].absolute()]:
        return True
    if name == _name(own_file) and earlier <= set(product(design.inputs, design.variants)):
        return True
    raise InputError(
        f"{out}: holds the tables of another study ({name}); choose another --out, or replace "
        "them with --force"
    )


def _name(own_file: list[Path]) -> str:
    return own_file[0].name if own_file else "the study"


def _warn(finished: list[Finished], design: Design, job: Job) -> None:
    """Tell of failures, and of options that no finished trial has read."""
    used: dict[str, set[str]] = {}
    for trial in finished:
        if trial.row["status"] == "ok":
            used.setdefault(trial.row["variant"], set()).update(trial.sections)
    for (variant,), trials in summary.grouped([own.row for own in finished], "variant").items():
        if failed := [row for row in trials if row["status"] != "ok"]:
            job.context.warn(
                f"{variant} failed in {len(failed)} of {len(trials)} trials, first on "
                f"{failed[0]['input']}: {failed[0]['reason'].rstrip('.')}."
            )
    tables = [(f"the variant {v}", design.variants[v].options, read) for v, read in used.items()]
    tables.append(("the study", design.options, set().union(*used.values())))
    for called, options, read in tables:
        for section in sorted(set(options) - read) if read else ():
            job.context.warn(f"The options of '{section}' in {called} had no effect.")


def _write(folder: ResultFolder, study: Study, record: dict[str, Any], job: Job) -> None:
    with folder.writing(record) as staging:
        writer = ResultWriter(folder, staging, MapFrame(), job.registry)
        tables = {"compare": study, "summary": study.summary, "ranking": study.ranking}
        if study.paired:
            tables["paired"] = study.paired
        for stem, rows in tables.items():
            writer.write(stem, "table", columns_of(rows))
        (staging / "tables.md").write_text(study.to_markdown(), encoding="utf-8")
        (staging / "tables.tex").write_text(study.to_latex(), encoding="utf-8")
        table = ranking_table(study.ranking)
        measures = {"study": {"summary": study.summary}}
        report = Report(command="compare", record=record, measures=measures, table=table)
        writer.report("compare", report)
        write_json(staging / "compare.json", list(study))
