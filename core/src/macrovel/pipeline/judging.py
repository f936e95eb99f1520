"""The verdict on a result, and the page that a run without one leaves."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import VERDICT, Appraisal, Report, Result, VelocityGrid
from macrovel.errors import MacrovelError
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import ResultFolder, plain
from macrovel.pipeline.picking import NothingPickedError
from macrovel.pipeline.result import ResultWriter

_GRADES = ("good", "doubtful", "unusable")
_FAILED = "failed"


def judge(job: Job, result: Result, command: str) -> Appraisal:
    """Return a result's appraisal with the findings of the judges and the stages' doubts."""
    judges = [own for own in job.registry.all("verdict") if command in own.commands]
    measures = dict(result.appraisal.measures)
    for own in judges:
        if values := own.measure(result):
            measures[own.name] = {**measures.get(own.name, {}), **plain(dict(values))}
    result = replace(result, appraisal=replace(result.appraisal, measures=measures))
    findings = list(result.appraisal.findings)
    if result.line is not None:
        findings += [found for own in judges for found in own.line_findings(result.line.line)]
    findings += [found for own in judges for found in own.findings(result)]
    # A judge that goes on to give the cause of a stage's doubt speaks for both.
    reasons = [reason for _, reason in findings]
    for doubt in job.context.log.doubts:
        if not any(reason.startswith(doubt.rstrip(".")) for reason in reasons):
            findings.append(("doubtful", doubt))
    findings = list(dict.fromkeys(findings))
    for grade, _ in findings:
        if grade not in _GRADES[1:]:
            raise ValueError(f"a finding is doubtful or unusable, not {grade!r}")
    findings.sort(key=lambda found: -_GRADES.index(found[0]))
    for _, reason in findings:
        job.context.log.explain(reason)
    appraisal = replace(result.appraisal, findings=tuple(findings))
    return replace(appraisal, velocity=_with_verdict(appraisal.velocity, appraisal.verdict))


def _with_verdict(velocity: VelocityGrid, verdict: str) -> VelocityGrid:
    """Return the model with its verdict, for its files. No cell of an unusable one is trusted."""
    arrays = {**velocity.arrays, VERDICT: np.array(verdict)}
    if verdict == "unusable" and "trusted" in arrays:
        arrays["trusted"] = np.zeros_like(arrays["trusted"])
    if verdict == "unusable" and "trusted_depth" in arrays:
        arrays["trusted_depth"] = arrays.get("surface", np.zeros(velocity.x.size))
    return replace(velocity, arrays=arrays)


def verdict_record(appraisal: Appraisal, unjudged: Appraisal) -> dict[str, Any]:
    """Return the judges' part of a command's record: what they have added to an appraisal."""
    measures = appraisal.measures.items()
    return {
        "measures": {name: own for name, own in measures if own is not unjudged.measures.get(name)},
        "verdict": appraisal.verdict,
        "reasons": [reason for _, reason in appraisal.findings],
    }


@contextmanager
def page_on_failure(
    job: Job, inputs: Inputs, folder: Path | None, origin: dict[str, Any]
) -> Iterator[None]:
    """If the work inside fails, note the likely causes on the error, and leave a page."""
    try:
        yield
    except Exception as error:
        reasons = [str(error) if isinstance(error, MacrovelError) else repr(error)]
        with suppress(Exception):  # nothing may hide the error itself
            for own in job.registry.all("verdict") if inputs.line else ():
                for _, cause in own.line_findings(inputs.line):
                    reasons.append(cause)
                    error.add_note(cause)
        if isinstance(error, NothingPickedError) and len(reasons) == 1 and folder is None:
            error.add_note("'macrovel qc' shows the shots, the mute and a brute stack.")
        with suppress(Exception):
            if folder is not None and (pages := _write_page(job, inputs, folder, origin, reasons)):
                error.add_note(f"{folder / pages[0]} shows how far the run came.")
        raise


def _failure_files(record: Path) -> list[str] | None:
    """Return the files that the record of a failure lists, or None if it is the user's own."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        written = json.loads(record.read_bytes())
        if written["verdict"] == _GRADES[-1] and "macrovel" in written["versions"]:
            return [*written["files"], record.name]
    return None


def remove_failure_page(folder: Path) -> None:
    """Take away the page that an earlier failure has left, and no file of the user's."""
    files = list(folder.glob(f"{_FAILED}*"))
    ours = {name for file in files if file.suffix == ".json" for name in _failure_files(file) or ()}
    for file in files:
        if file.name in ours:
            file.unlink()


def _write_page(
    job: Job, inputs: Inputs, path: Path, origin: dict[str, Any], reasons: list[str]
) -> Any:
    """Write what was read, chosen and seen, and return the names of the files."""
    read: dict[str, Any] = {f"picks of {k}": len(own.picks) for k, own in inputs.pickings.items()}
    if (line := inputs.line) is not None:
        read |= {"traces": len(line), "shots": line.shot_positions.size, "dt": line.dt}
        read |= {"samples": line.samples, "largest offset": abs(line.offset).max()}
    record = {"name": inputs.name, "verdict": _GRADES[-1], "reasons": reasons}
    record |= {"figures": plain({"the input": read}), **job.record(inputs.setting), **origin}
    record["warnings"] = [*reasons, *record["warnings"]]
    remove_failure_page(path)
    names = (f"{_FAILED}.json" if n == 1 else f"{_FAILED}-{n}.json" for n in count(1))
    free = next(name for name in names if not (path / name).exists())
    folder = ResultFolder(path, free, [], inputs.files, False)
    with folder.writing(record) as staging:
        report = Report(command=_FAILED, record=record, line=inputs.processed)
        ResultWriter(folder, staging, inputs.frame, job.registry).report(_FAILED, report)
    return record["files"]
