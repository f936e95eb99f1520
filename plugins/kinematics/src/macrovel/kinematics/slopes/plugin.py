"""Registers the kind of data ``slopes``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from macrovel.kinematics.reflections.errors import require_plausible
from macrovel.kinematics.slopes.picks import SlopePicks

from macrovel.data import Case, Experiment, Picks
from macrovel.hooks import Context, Kind, hookimpl

if TYPE_CHECKING:
    from macrovel.models import SplineModel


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
        from macrovel.kinematics import ray_coverage
        from macrovel.kinematics.slopes.pairs import RayPairs

        return ray_coverage(model, RayPairs(model, picks).rays)

    def over_flat_beds(
        self, source_x: np.ndarray, offset: np.ndarray, depth: np.ndarray, velocity: float
    ) -> Picks:
        path = np.hypot(offset, 2 * depth)
        slope = offset / path / velocity
        return SlopePicks(xs=source_x, xr=source_x + offset, t=path / velocity, ps=-slope, pr=slope)

    def exact_picks(self, experiment: Experiment) -> Picks:
        from macrovel.kinematics import exact_slopes

        return exact_slopes(experiment.truth, experiment.survey.far_offset)

    def case(self) -> Case:
        from macrovel.kinematics.slopes.case import known_slopes

        return known_slopes()


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [Slopes()]
