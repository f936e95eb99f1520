"""Registers the kind of data ``wavefronts``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from macrovel.data import Case, Picks
from macrovel.hooks import Context, Kind, hookimpl
from macrovel_reflections.errors import require_plausible
from macrovel_wavefront_picks.columns import converted
from macrovel_wavefront_picks.picks import WavefrontPicks

if TYPE_CHECKING:
    from macrovel.models import SplineModel

REQUIRES_API = 2


class Wavefronts(Kind):
    name = "wavefronts"
    summary = "The time, slope and curvature of zero-offset events"
    called = "wavefront picks"
    table = WavefrontPicks
    units: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["x", "elevation", "r_nip", "r_n"], "m"),
        **dict.fromkeys(["t0", "excitation"], "s"),
        **dict.fromkeys(["m_nip", "m_n"], "s/m^2"),
        **dict.fromkeys(["k_nip", "k_n"], "1/m"),
        "p": "s/m",
        "beta0": "rad",
    }
    labels = ("horizon", "event")
    enough = 100  # fewer leave most of a line unlit

    def from_columns(
        self, columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
    ) -> Picks:
        picks = super().from_columns(converted(columns, units, context), units, context)
        require_plausible(picks, "t0")
        return picks

    def coverage(self, picks: WavefrontPicks, model: SplineModel) -> np.ndarray:
        from macrovel_kinematics import ray_coverage
        from macrovel_wavefront_picks.rays import normal_rays

        return ray_coverage(model, normal_rays(model, picks))

    def case(self) -> Case:
        from macrovel_wavefront_picks.case import known_wavefronts

        return known_wavefronts()


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [Wavefronts()]
