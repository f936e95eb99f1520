"""A line through the processors and into a file: `process`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from macrovel import Registry
from macrovel.data import ConditionedLine, Line, Report
from macrovel.hooks import Context
from macrovel.io import PathLike, Units, naming, result_formats, writer_of
from macrovel.pipeline import (
    Inputs,
    Source,
    files_of,
    guard,
    identity_of,
    labelled,
    parts_of,
    provenance,
    read_inputs,
    side_files,
    start_job,
    together,
    unfinished_beside,
    with_processing,
)
from macrovel_process.statics import statics_table

# Traces are processed and written in blocks of about this many samples.
_BLOCK_SAMPLES = 2_000_000


class Processed(NamedTuple):
    """The processed `line`, and the `files` that were written, by what they hold."""

    line: ConditionedLine
    files: dict[str, Path]


def process(
    line: Source,
    out: PathLike,
    *,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Processed:
    """Write a line as the pickers see it to `out`, a block of traces at a time.

    Beside it go the table ``STEM-statics`` and the page ``STEM-report``, if formats for them are
    installed. The other arguments are those of `macrovel.run`.
    """
    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        files, context = {"line": Path(out)}, job.context
        formats = {"line": writer_of(out, "line", job.registry)}
        for name, kind in (("statics", "table"), ("report", "report")):
            for format in result_formats(kind, job.registry)[:1]:
                formats[name] = format
                files[name] = Path(out).parent / f"{Path(out).stem}-{name}{format.suffixes[0]}"
        sources = files_of(line) + side_files(job)
        for path in files.values():
            guard(path, sources, force)
        inputs, origin = read_inputs(job, line, units), provenance(sources)
        if len(inputs.files) == len(parts_of(line)):
            job = job.resuming(unfinished_beside(Path(out)), identity_of(origin), v0, units)
        else:  # nothing tells whether a line in memory is that of an earlier run
            job = job.working_in(unfinished_beside(Path(out)))
        inputs = with_processing(job, inputs)
        processed = inputs.conditioned
        job.warn_of_unused_options()
        staging = job.held.enter_context(together(files["line"]))
        drafts = {name: staging / path.name for name, path in files.items()}
        with naming(inputs.name), job.stage("write"):
            # Pickers may want finer samples than were recorded, which hold nothing more.
            stride = max(1, round(processed.line.dt / processed.dt))
            samples = len(range(0, processed.samples, stride))
            headers = replace(_with_water(inputs), frame=labelled(job, inputs, []))
            written = replace(processed, line=headers, dt=processed.dt * stride, samples=samples)
            formats["line"].write_line(drafts["line"], written, _blocks(processed, stride, context))
        if "statics" in files:
            formats["statics"].write_table(drafts["statics"], statics_table(processed))
        if "report" in files:
            record = {"name": inputs.name, **job.record(inputs.setting), **origin}
            report = Report(command="process", record=record, line=processed)
            formats["report"].write_report(drafts["report"], report, job.registry)
    return Processed(processed, files)


def _with_water(inputs: Inputs) -> Line:
    """Return the line with the water's depth that its headers give, or else that which is known."""
    line, known = inputs.conditioned.line, inputs.setting.constraints
    if line.water_depth.any() or known is None:
        return line
    return replace(line, water_depth=known.water_depth(line.shot_x))


def _blocks(line: ConditionedLine, stride: int, context: Context) -> Iterator[np.ndarray]:
    count = len(line.line)
    blocks = np.array_split(
        np.arange(count), min(count, count * line.samples // _BLOCK_SAMPLES + 1)
    )
    with context.progress("Processing", len(blocks)) as advance:
        for block in context.workers.map(partial(_signal, line, stride), blocks):
            advance()
            yield block


def _signal(line: ConditionedLine, stride: int, numbers: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(line.read(numbers).real[:, ::stride])
