"""Registers the kinds of data ``first-arrivals`` and ``borehole-arrivals``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from macrovel.kinematics.boreholes.holes import in_boreholes
from macrovel.kinematics.boreholes.picks import BoreholePicks
from macrovel.kinematics.first_arrivals.checks import require_plausible, require_speeds
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

from macrovel.data import Case, Line, Picks
from macrovel.errors import InputError
from macrovel.hooks import Context, Kind, RowError, hookimpl

_LENGTHS = ("xs", "xr", "source_elevation", "receiver_elevation", "source_depth", "receiver_depth")


class FirstArrivals(Kind):
    name = "first-arrivals"
    summary = "The onset of the first wave from each source at each receiver"
    called = "first-arrival picks"
    table = FirstArrivalPicks
    units: ClassVar[Mapping[str, str]] = dict.fromkeys(_LENGTHS, "m") | {"t": "s"}
    labels = ("shot",)
    enough = 20  # a reversed pair of short spreads
    as_recorded = True

    def from_columns(
        self, columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
    ) -> Picks:
        if {"shot", "channel", "t"} <= set(columns) and not {"xs", "xr"} & set(columns):
            unknown = np.full(columns["t"].size, np.nan)
            columns = columns | {"xs": unknown, "xr": unknown}
        picks = super().from_columns(columns, units, context)
        assert isinstance(picks, FirstArrivalPicks)
        _require_below_ground(columns)
        if not np.isfinite(picks.stations).all():
            return picks
        if (buried := in_boreholes(columns)) is None:
            require_plausible(picks)
            return picks
        if not np.any(columns.get("receiver_depth", 0)) and buried["receiver_depth"].any():
            context.assume("Stations that stand above each other are in boreholes.")
        return BoreholeArrivals().from_columns(buried, units, context)

    def beside(self, picks: FirstArrivalPicks, line: Line | None) -> Picks:
        if not np.isfinite(picks.stations).all():
            if line is None:
                raise InputError("picks by shot and channel need their line beside them, or xs, xr")
            if picks.shot_name is not None:
                raise InputError(
                    f"shots with names, such as {str(picks.shot_name[0])[:40]!r}, match no trace's "
                    "number; give numbers, or xs and xr"
                )
            picks = picks.on_line(line)
            require_plausible(picks)
            return picks
        if line is not None and picks.receiver_map_x is not None:
            picks = _in_frame_of(line, picks)
        if line is not None and picks.ground() is None:
            order = np.argsort(line.receiver_x)
            ground = np.interp(
                picks.stations, line.receiver_x[order], line.receiver_elevation[order]
            )
            picks = replace(picks, source_elevation=ground[:, 0], receiver_elevation=ground[:, 1])
        return picks

    def over_flat_beds(
        self, source_x: np.ndarray, offset: np.ndarray, depth: np.ndarray, velocity: float
    ) -> Picks:
        return FirstArrivalPicks(xs=source_x, xr=source_x + offset, t=offset / velocity)

    def case(self) -> Case:
        from macrovel.kinematics.first_arrivals.case import known_arrivals

        return known_arrivals()


class BoreholeArrivals(Kind):
    name = "borehole-arrivals"
    summary = "First arrivals of crosshole, VSP and uphole surveys"
    called = "borehole arrivals"
    table = BoreholePicks
    units = FirstArrivals.units
    as_recorded = True
    supplementary = True

    def from_columns(
        self, columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
    ) -> Picks:
        _require_below_ground(columns)
        picks = super().from_columns(columns, units, context)
        assert isinstance(picks, BoreholePicks)
        if not picks.used.any():
            raise InputError("no pick has both a positive time and a distance")
        require_speeds(picks.distance[picks.used], picks.t[picks.used])
        return picks

    def case(self) -> Case:
        from macrovel.kinematics.boreholes.case import known_crosshole

        return known_crosshole()


def _require_below_ground(columns: dict[str, np.ndarray]) -> None:
    for name in ("source_depth", "receiver_depth"):
        if name in columns and (above := columns[name] < 0).any():
            raise RowError(int(above.argmax()), name, "it must not be negative")


def _in_frame_of(line: Line, picks: FirstArrivalPicks) -> FirstArrivalPicks:
    """Return picks that were given on the map with the x of a line, whose zero may be elsewhere."""
    receivers = np.array([picks.receiver_map_x, picks.receiver_map_y], float).T
    x = (receivers - line.frame.origin) @ line.frame.direction
    if x.max() < line.receiver_x.min() or x.min() > line.receiver_x.max():
        raise InputError(f"the picks' stations lie elsewhere on the map than those of {line.name}")
    sense = -1.0 if np.cov(x, picks.xr)[0, 1] < 0 else 1.0
    shift = np.median(x - sense * picks.xr)
    return replace(picks, xs=sense * picks.xs + shift, xr=sense * picks.xr + shift)


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [FirstArrivals(), BoreholeArrivals()]
