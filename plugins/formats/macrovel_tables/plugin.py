"""Registers the formats ``csv`` and ``sunmo``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from macrovel.data import PLACE, THOMSEN, MapFrame, Picks, VelocityGrid
from macrovel.hooks import Context, Format, Kind, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import is_text, length_unit
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.models import ModelFormat, in_si
from macrovel_reading.topography import elevations_at
from macrovel_tables import constraints, models
from macrovel_tables import picks as tables


class Csv(ModelFormat):
    name = "csv"
    summary = "Picks, wells, the sea floor and models in text tables with a row of headings"
    suffixes = (".csv",)
    results = ("picks", "table")
    keeps = (*PLACE, *models.FIELDS, *THOMSEN)
    priority = -10  # it takes any text, so formats that know their own come first

    def holds(self, path: Path) -> str | None:
        if not is_text(path):
            return None
        return "model" if models.is_model(path) else "table"

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid | None:
        stored = None if options.shape else models.read_points(path)
        return None if stored is None else in_si(stored, options, path, context, frame)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        models.write_points(path, grid, options)

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        return tables.read_picks(path, kinds, length_unit(units), context)

    def read_wells(
        self, path: Path, units: str | None, options: ConstraintOptions, context: Context
    ) -> np.ndarray:
        return constraints.read_wells(path, options, length_unit(units), context)

    def read_sea_floor(self, path: Path, units: str | None, context: Context) -> np.ndarray:
        return constraints.read_sea_floor(path, length_unit(units), context)

    def read_topography(
        self, path: Path, x: np.ndarray, units: str | None, context: Context
    ) -> np.ndarray:
        return elevations_at(x, path, length_unit(units), context)

    def write_picks(self, path: Path, picks: Picks, extra: Mapping[str, np.ndarray]) -> None:
        tables.write_picks(path, picks, extra)

    def write_table(self, path: Path, columns: Mapping[str, np.ndarray]) -> None:
        tables.write_table(path, columns)


class Sunmo(ModelFormat):
    name = "sunmo"
    summary = "A model's stacking velocities, as parameters of Seismic Unix's sunmo"
    suffixes = (".par",)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        models.write_stacking(path, grid, options)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Csv(), Sunmo()]
