"""Registers the method ``dix``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_dix.options import DixOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem


class Dix(Method):
    """Dix's conversion of RMS velocities, posed as a smooth fit."""

    name = "dix"
    summary = "Smoothed Dix conversion to depth: the baseline, which assumes vertical rays"
    takes = "wavefronts"
    options = DixOptions

    def problem(self, data: WavefrontPicks, options: DixOptions, context: Context) -> Problem:
        from macrovel_dix.inversion import pose

        return pose(data, options, context)

    def invert(self, data: WavefrontPicks, options: DixOptions, context: Context) -> Inversion:
        from macrovel_dix.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Dix()]
