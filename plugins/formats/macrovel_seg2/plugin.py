"""Registers the format ``seg2``."""

from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import Line
from macrovel.hooks import Context, Format, InputOptions, hookimpl
from macrovel_reading.lines import assemble, described
from macrovel_seg2.blocks import is_seg2
from macrovel_seg2.delays import settle_delays
from macrovel_seg2.records import Record, open_records


def _opened(paths: list[Path], options: InputOptions, context: Context) -> list[Record]:
    records = open_records(paths, options, context)
    if options.t_start is None:
        settle_delays(records, context)
    return records


class Seg2(Format):
    name = "seg2"
    summary = "Lines in SEG-2, one file a shot"
    suffixes = (".sg2", ".seg2", ".dat")

    def holds(self, path: Path) -> str | None:
        return "line" if is_seg2(path) else None

    def read_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> Line:
        return assemble(_opened(paths, options, context), units, options, context)

    def open_traces(self, path: Path, options: InputOptions, context: Context) -> Record:
        return Record(path, options)

    def describe_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> tuple[dict[str, Any], Line | None]:
        records = _opened(paths, options, context)
        rms = float(np.sqrt(np.mean([record.power for record in records])))
        return described(records, {"format": "SEG-2"}, rms, units, options, context)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Seg2()]
