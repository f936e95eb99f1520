"""The verdict on a result, and the page that a run without one leaves."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from macrovel.context import Context
from macrovel.data import Report, Result
from macrovel.errors import MacrovelError
from macrovel.pipeline.inputs import Inputs, NothingPickedError
from macrovel.pipeline.outputs import ResultFolder, plain
from macrovel.pipeline.result import ResultWriter

_GRADES = ("good", "doubtful", "unusable")
_FAILED = "failed"


def judge(result: Result, context: Context, command: str = "run") -> dict[str, Any]:
    """Return the judges' verdict and its reasons, the gravest first. Each is warned of too."""
    installed = context.registry.all("verdict") if context.registry else []
    judges = [own for own in installed if command in own.commands]
    measures = result.record["measures"] = {}
    for own in judges:
        if values := own.measure(result):
            measures[own.name] = plain(dict(values))
    line = result.line
    findings = [found for own in judges if line for found in own.line_findings(line.line)]
    findings += [found for own in judges for found in own.findings(result)]
    for grade, _ in findings:
        if grade not in _GRADES[1:]:
            raise ValueError(f"a finding is doubtful or unusable, not {grade!r}")
    findings.sort(key=lambda found: -_GRADES.index(found[0]))
    for _, reason in findings:
        # A reason that goes on to name the cause replaces the bare warning.
        context.warnings[:] = [own for own in context.warnings if not reason.startswith(own)]
        context.warn(reason)
    verdict = findings[0][0] if findings else _GRADES[0]
    return {"verdict": verdict, "reasons": [reason for _, reason in findings]}


@contextmanager
def page_on_failure(inputs: Inputs, folder: Path | None, origin: dict[str, Any]) -> Iterator[None]:
    """If the work inside fails, note the likely causes on the error, and leave a page in `folder`.

    Work that succeeds takes the page of an earlier failure away.
    """
    try:
        yield
    except Exception as error:
        reasons = [str(error) if isinstance(error, MacrovelError) else repr(error)]
        with suppress(Exception):  # nothing may hide the error itself
            for own in inputs.job.registry.all("verdict") if inputs.line else ():
                for _, cause in own.line_findings(inputs.line):
                    reasons.append(cause)
                    error.add_note(cause)
        if isinstance(error, NothingPickedError) and len(reasons) == 1 and folder is None:
            error.add_note("'macrovel qc' shows the shots, the mute and a brute stack.")
        with suppress(Exception):
            if folder is not None and (pages := _write_page(inputs, folder, origin, reasons)):
                error.add_note(f"{folder / pages[0]} shows how far the run came.")
        raise
    if folder is not None:
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = folder / f"{_FAILED}.json"
            if (written := json.loads(record.read_bytes()))["verdict"] == _GRADES[-1]:
                for file in folder.glob(f"{_FAILED}*"):
                    if file.name in (*written["files"], record.name):
                        file.unlink()


def _write_page(inputs: Inputs, path: Path, origin: dict[str, Any], reasons: list[str]) -> Any:
    """Write what was read, chosen and seen, and return the names of the files."""
    read: dict[str, Any] = {f"picks of {k}": len(own.picks) for k, own in inputs.pickings.items()}
    if (line := inputs.line) is not None:
        read |= {"traces": len(line), "shots": line.shot_positions.size, "dt": line.dt}
        read |= {"samples": line.samples, "largest offset": abs(line.offset).max()}
    record = {"name": inputs.name, "verdict": _GRADES[-1], "reasons": reasons}
    record |= {"figures": plain({"the input": read}), **inputs.job.record(), **origin}
    record["warnings"] = [*reasons, *record["warnings"]]
    folder = ResultFolder(path, f"{_FAILED}.json", [], inputs.files, True)
    with folder.writing(record) as staging:
        report = Report(command=_FAILED, record=record, line=vars(inputs).get("conditioned"))
        ResultWriter(folder, staging, inputs.frame, inputs.job.registry).report(_FAILED, report)
    return record["files"]
