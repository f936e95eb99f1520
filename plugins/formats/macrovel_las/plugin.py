"""Registers the format ``las``."""

import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Format, Kind, hookimpl
from macrovel.io import is_text, leading_bytes
from macrovel_constraints.options import ConstraintOptions


class Las(Format):
    name = "las"
    summary = "A well's sonic or velocity log in LAS"
    suffixes = (".las",)

    def holds(self, path: Path) -> str | None:
        if not is_text(path):
            return None
        start = leading_bytes(path, 1 << 14).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        return "table" if re.search(rb"(?i)(^|[\r\n])[ \t]*~[vw]", start) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        raise InputError("is a well's log; give it to 'run' by --wells, with --well-x")

    def read_wells(
        self, path: Path, units: str | None, options: ConstraintOptions, context: Context
    ) -> np.ndarray:
        from macrovel_las.logs import read_log

        return read_log(path, units, options, context)

    def read_sonic(
        self, path: Path, units: str | None, options: ConstraintOptions, context: Context
    ) -> np.ndarray:
        from macrovel_las.logs import read_log

        return read_log(path, units, options, context, averaged=False)[:, :3]


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Las()]
