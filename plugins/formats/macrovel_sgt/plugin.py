"""Registers the format ``sgt``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from macrovel.kinematics import BoreholePicks, FirstArrivalPicks

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Format, Kind, hookimpl
from macrovel.io import length_unit
from macrovel_reading.picks import first_arrivals_among
from macrovel_sgt import reading, writing


class Sgt(Format):
    name = "sgt"
    summary = "First-arrival picks and their stations, as pyGIMLi keeps them"
    suffixes = (".sgt",)

    def holds(self, path: Path) -> str | None:
        return "table" if reading.is_sgt(path) else None

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> Picks:
        return reading.read_picks(path, first_arrivals_among(kinds), length_unit(units), context)

    def write_picks(self, path: Path, picks: Picks, extra: Mapping[str, np.ndarray]) -> None:
        if not isinstance(picks, FirstArrivalPicks | BoreholePicks):
            raise InputError(f"{path}: a .sgt file holds first arrivals, not {picks.family}")
        writing.write_picks(path, picks, extra)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Sgt()]
