"""Registers the formats ``csv``, ``seisimager``, ``reflexw`` and ``sunmo``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from macrovel.data import PLACE, THOMSEN, MapFrame, Picks, VelocityGrid
from macrovel.hooks import Context, Format, Kind, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import is_text, length_unit, naming
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.models import ModelFormat, in_si
from macrovel_reading.picks import first_arrivals_among
from macrovel_reading.tables import require_within_limits
from macrovel_reading.topography import elevations_at
from macrovel_tables import horizons, models, reflexw, sea_floor, seisimager, wells
from macrovel_tables import picks as tables


class Csv(ModelFormat):
    name = "csv"
    summary = "Picks, wells, the sea floor and models in text tables with a row of headings"
    suffixes = (".csv",)
    results = ("picks", "table")
    keeps = (*PLACE, *models.FIELDS, *THOMSEN)
    on_cdps = in_feet = True
    priority = -10  # it takes any text, so formats that know their own come first

    def holds(self, path: Path) -> str | None:
        if not is_text(path):
            return None
        with naming(path):
            require_within_limits(path)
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
        return wells.read_wells(path, options, length_unit(units), context)

    def read_sea_floor(self, path: Path, units: str | None, context: Context) -> np.ndarray:
        return sea_floor.read_sea_floor(path, length_unit(units), context)

    def read_horizons(
        self, path: Path, units: str | None, context: Context
    ) -> dict[str, np.ndarray]:
        return horizons.read_horizons(path, length_unit(units), context)

    def read_bodies(self, path: Path, units: str | None, context: Context) -> dict[str, np.ndarray]:
        return horizons.read_bodies(path, length_unit(units), context)

    def read_topography(
        self, path: Path, x: np.ndarray, units: str | None, context: Context
    ) -> np.ndarray:
        return elevations_at(x, path, length_unit(units), context)

    def write_picks(self, path: Path, picks: Picks, extra: Mapping[str, np.ndarray]) -> None:
        tables.write_picks(path, picks, extra)

    def write_table(self, path: Path, columns: Mapping[str, np.ndarray]) -> None:
        tables.write_table(path, columns)


class SeisImager(Format):
    name = "seisimager"
    summary = "First-arrival picks in a .vs file of SeisImager"
    suffixes = (".vs",)

    def holds(self, path: Path) -> str | None:
        return "table" if seisimager.is_seisimager(path) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        return seisimager.read_picks(path, first_arrivals_among(kinds), length_unit(units), context)


class ReflexW(Format):
    name = "reflexw"
    summary = "First-arrival picks in a .tom file of ReflexW"
    suffixes = (".tom",)

    def holds(self, path: Path) -> str | None:
        # Its content is bare numbers, so only its name says what they are.
        return "table" if path.suffix.lower() in self.suffixes and is_text(path) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        return reflexw.read_picks(path, first_arrivals_among(kinds), length_unit(units), context)


class Sunmo(ModelFormat):
    name = "sunmo"
    summary = "A model's stacking velocities, as parameters of Seismic Unix's sunmo"
    suffixes = (".par",)
    on_cdps = in_feet = True

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        models.write_stacking(path, grid, options)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Csv(), SeisImager(), ReflexW(), Sunmo()]
