"""Registers the kind of data ``wavefronts``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from macrovel.kinematics.reflections.errors import require_plausible
from macrovel.kinematics.wavefronts.columns import converted
from macrovel.kinematics.wavefronts.picks import WavefrontPicks

from macrovel.data import Case, Experiment, Picks
from macrovel.hooks import Context, Kind, hookimpl

if TYPE_CHECKING:
    from macrovel.models import SplineModel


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
        from macrovel.kinematics import ray_coverage
        from macrovel.kinematics.wavefronts.rays import normal_rays

        return ray_coverage(model, normal_rays(model, picks))

    def over_flat_beds(
        self, source_x: np.ndarray, offset: np.ndarray, depth: np.ndarray, velocity: float
    ) -> Picks:
        x, curvature = source_x + offset / 2, 1 / (velocity * depth)
        return WavefrontPicks(x=x, t0=2 * depth / velocity, p=0 * x, m_nip=curvature)

    def exact_picks(self, experiment: Experiment) -> Picks:
        from macrovel.kinematics import exact_wavefronts

        return exact_wavefronts(experiment.truth)

    def case(self) -> Case:
        from macrovel.kinematics.wavefronts.case import known_wavefronts

        return known_wavefronts()


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [Wavefronts()]
