"""Registers the method ``stereo``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_stereo.options import StereoOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Stereo(Method):
    """Stereotomography (Billette and Lambare 1998)."""

    name = "stereo"
    summary = "Slope tomography for the velocity and each pick's point, angles and times"
    takes = "slopes"
    options = StereoOptions
    on_relief = True
    anisotropic = True

    def problem(self, data: SlopePicks, options: StereoOptions, context: Context) -> Problem:
        from macrovel_stereo.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: SlopePicks, options: StereoOptions, context: Context) -> Term:
        from macrovel_stereo.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: SlopePicks, options: StereoOptions, context: Context) -> Inversion:
        from macrovel.kinematics.anisotropy.inversion import invert_slopes

        return invert_slopes([self.misfit_term(data, options, context)], options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Stereo()]
