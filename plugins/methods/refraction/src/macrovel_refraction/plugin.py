"""Registers the method ``refraction``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_refraction.options import RefractionOptions

if TYPE_CHECKING:
    from macrovel.kinematics import FirstArrivalPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Refraction(Method):
    """First-arrival traveltime tomography on the eikonal equation."""

    name = "refraction"
    summary = "Traveltime tomography of first arrivals, under the real ground"
    takes = "first-arrivals"
    options = RefractionOptions
    priority = 5
    on_relief = True
    anisotropic = True

    def problem(
        self, data: FirstArrivalPicks, options: RefractionOptions, context: Context
    ) -> Problem:
        from macrovel_refraction.inversion import pose

        return pose(data, options, context)

    def misfit_term(
        self, data: FirstArrivalPicks, options: RefractionOptions, context: Context
    ) -> Term:
        from macrovel_refraction.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(
        self, data: FirstArrivalPicks, options: RefractionOptions, context: Context
    ) -> Inversion:
        from macrovel_refraction.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Refraction()]
