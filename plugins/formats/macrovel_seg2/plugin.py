"""Registers the format ``seg2``."""

from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context, Format, InputOptions, hookimpl
from macrovel.io import leading_bytes
from macrovel_reading.headers import DEAD
from macrovel_reading.lines import assemble
from macrovel_seg2.records import Record, open_records

# The file's mark and revision 1, in either byte order.
_SIGNATURES = (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01")


class Seg2(Format):
    name = "seg2"
    summary = "Lines in SEG-2, one file a shot"
    suffixes = (".sg2", ".seg2", ".dat")

    def holds(self, path: Path) -> str | None:
        return "line" if leading_bytes(path, 4) in _SIGNATURES else None

    def read_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> Line:
        return assemble(open_records(paths, options, context), units, options, context)

    def open_traces(self, path: Path, options: InputOptions, context: Context) -> Record:
        return Record(path, options)

    def describe_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> tuple[dict[str, Any], Line | None]:
        records = open_records(paths, options, context)
        start = min(float(record.delay.min()) for record in records)
        facts = {
            "format": "SEG-2",
            "traces": sum(map(len, records)),
            "samples": max(record.samples for record in records),
            "dt": records[0].dt,
            "t_start": start if options.t_start is None else options.t_start,
            "rms": float(np.sqrt(np.mean([record.power for record in records]))),
            "dead_traces": sum(int((record.quality == DEAD).sum()) for record in records),
        }
        try:
            return facts, assemble(records, units, options, context)
        except InputError as error:
            context.warn(f"{error}. It cannot be picked.")
            return facts, None


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Seg2()]
