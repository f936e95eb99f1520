"""Registers the format ``sgt``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Format, Kind, hookimpl
from macrovel.io import length_unit
from macrovel_sgt import files


class Sgt(Format):
    name = "sgt"
    summary = "First-arrival picks and their stations, as pyGIMLi keeps them"
    suffixes = (".sgt",)

    def holds(self, path: Path) -> str | None:
        return "table" if files.is_sgt(path) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        kind = next(kind for kind in kinds if kind.name == FirstArrivalPicks.family)
        return kind.from_columns(files.read_columns(path, length_unit(units), context), {}, context)

    def write_picks(self, path: Path, picks: Picks, extra: Mapping[str, np.ndarray]) -> None:
        if not isinstance(picks, FirstArrivalPicks):
            raise InputError(f"{path}: a .sgt file holds first arrivals, not {picks.family}")
        files.write_picks(path, picks, extra)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Sgt()]
