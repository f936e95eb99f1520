"""Registers the format ``csv``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from macrovel.data import Picks
from macrovel.hooks import Context, Format, Kind, hookimpl
from macrovel.io import is_text
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.units import length_unit
from macrovel_tables import constraints
from macrovel_tables import picks as tables

REQUIRES_API = 2


class Csv(Format):
    name = "csv"
    summary = "Picks, wells and the sea floor in text tables with a row of headings"
    suffixes = (".csv",)
    results = ("picks", "table")
    priority = -10  # it takes any text, so formats that know their own come first

    def holds(self, path: Path) -> str | None:
        return "table" if is_text(path) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        return tables.read_picks(path, kinds, length_unit(units), context)

    def read_wells(
        self, path: Path, units: str | None, options: ConstraintOptions, context: Context
    ) -> np.ndarray:
        return constraints.read_wells(path, options.well_error, length_unit(units))

    def read_sea_floor(self, path: Path, units: str | None, context: Context) -> np.ndarray:
        return constraints.read_sea_floor(path, length_unit(units))

    def write_picks(self, path: Path, picks: Picks, extra: Mapping[str, np.ndarray]) -> None:
        tables.write_picks(path, picks, extra)

    def write_table(self, path: Path, columns: Mapping[str, np.ndarray]) -> None:
        tables.write_table(path, columns)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Csv()]
