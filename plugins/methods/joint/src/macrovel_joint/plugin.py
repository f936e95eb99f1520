"""Registers the method ``joint``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_joint.options import JointOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks, WavefrontPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem


class Joint(Method):
    """One inversion of a wavefront method's and a slope method's misfits."""

    name = "joint"
    summary = "Wavefront and slope picks together, each weighed by its measured errors"
    takes = ("wavefronts", "slopes")
    options = JointOptions
    on_relief = True
    anisotropic = True
    priority = 30

    def members(self, options: JointOptions) -> tuple[str, str]:
        return options.wavefronts, options.slopes

    def problem(
        self, data: tuple[WavefrontPicks, SlopePicks], options: JointOptions, context: Context
    ) -> Problem:
        from macrovel_joint.inversion import pose

        return pose(data, options, context)

    def invert(
        self, data: tuple[WavefrontPicks, SlopePicks], options: JointOptions, context: Context
    ) -> Inversion:
        from macrovel_joint.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Joint()]
