"""Registers the kind of data ``slopes``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from macrovel.data import Case, Picks
from macrovel.hooks import Context, Kind, hookimpl
from macrovel_reflections.errors import require_plausible
from macrovel_slope_picks.picks import SlopePicks

if TYPE_CHECKING:
    from macrovel.models import SplineModel

REQUIRES_API = 2


class Slopes(Kind):
    name = "slopes"
    summary = "The time and two slopes of locally coherent prestack events"
    called = "slope picks"
    table = SlopePicks
    units: ClassVar[Mapping[str, str]] = {
        "source_elevation": "m",
        "receiver_elevation": "m",
        "xs": "m",
        "xr": "m",
        "t": "s",
        "ps": "s/m",
        "pr": "s/m",
    }
    enough = 500  # each tells less than a wavefront pick

    def from_columns(
        self, columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
    ) -> Picks:
        picks = super().from_columns(columns, units, context)
        require_plausible(picks, "t")
        return picks

    def coverage(self, picks: SlopePicks, model: SplineModel) -> np.ndarray:
        from macrovel_kinematics import ray_coverage
        from macrovel_slope_picks.pairs import RayPairs

        return ray_coverage(model, RayPairs(model, picks).rays)

    def case(self) -> Case:
        from macrovel_slope_picks.case import known_slopes

        return known_slopes()


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [Slopes()]
