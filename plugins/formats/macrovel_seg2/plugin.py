"""Registers the format ``seg2``."""

from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import Line
from macrovel.hooks import Context, Format, InputOptions, hookimpl
from macrovel.io import leading_bytes
from macrovel_reading.lines import assemble, described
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
        rms = float(np.sqrt(np.mean([record.power for record in records])))
        return described(records, {"format": "SEG-2"}, rms, units, options, context)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Seg2()]
