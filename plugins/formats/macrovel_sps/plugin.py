"""Registers the format ``sps``."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Format, Kind, hookimpl
from macrovel_sps import records


class Sps(Format):
    name = "sps"
    summary = "A line's geometry in SPS source, receiver and relation files"
    suffixes = (".sps", ".rps", ".xps")

    def holds(self, path: Path) -> str | None:
        return "table" if records.first_kind(path) else None

    def files(self, path: Path) -> list[Path]:
        return records.companions(path)

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        raise InputError("is SPS geometry; give it by --geometry, beside the line's files")

    def read_geometry(self, path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
        return records.read_geometry(path, unit, context)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Sps()]
