"""Registers the method ``stereo``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, SlopePicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class StereoOptions(TomographyOptions):
    """Options of ``stereo``."""

    edit: float = Field(
        4.0,
        gt=0,
        description="Between stages, drop picks whose residuals exceed this many spreads.",
    )


class Stereo(Method):
    """Stereotomography (Billette and Lambare 1998)."""

    name = "stereo"
    summary = "Slope tomography for the velocity and each pick's point, angles and times"
    takes = "slopes"
    options = StereoOptions

    def problem(self, data: SlopePicks, options: StereoOptions, context: Context) -> Problem:
        from macrovel_stereo.inversion import pose

        return pose(data, options, context)

    def invert(self, data: SlopePicks, options: StereoOptions, context: Context) -> Inversion:
        from macrovel_stereo.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Stereo()]
