"""Registers the method ``joint``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, SlopePicks, WavefrontPicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class JointOptions(TomographyOptions):
    """Options of ``joint``. The shared ones are handed to both its methods."""

    wavefronts: str = Field("focusing", description="The method for the wavefront picks.")
    slopes: str = Field("cdr", description="The method for the slope picks.")
    balance: float = Field(
        1.0, gt=0, description="Weight of the wavefronts, beyond what their measured errors give."
    )


class Joint(Method):
    """The sum of a wavefront method's and a slope method's Objectives."""

    name = "joint"
    summary = "Wavefront and slope picks together, each weighed by its measured errors"
    takes = "both"
    options = JointOptions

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
