"""Registers the method ``refraction``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Context, Method, hookimpl
from macrovel_refraction.options import RefractionOptions

if TYPE_CHECKING:
    from macrovel.kinematics import FirstArrivalPicks

    from macrovel.data import Inversion
    from macrovel.solvers import Term


class Refraction(DeferredMethod):
    """First-arrival traveltime tomography on the eikonal equation."""

    name = "refraction"
    summary = "Traveltime tomography of first arrivals, under the real ground"
    takes = "first-arrivals"
    options = RefractionOptions
    takes_regions = True
    priority = 5
    on_relief = True
    anisotropic = True

    def module(self) -> Inverter:
        from macrovel_refraction import inversion

        return inversion

    def fit(
        self, data: FirstArrivalPicks, options: RefractionOptions, context: Context
    ) -> Inversion:
        """Invert without the checks of `invert`, for statics, which need only the delays."""
        from macrovel_refraction.inversion import fit

        return fit(data, options, context)

    def misfit_term(
        self, data: FirstArrivalPicks, options: RefractionOptions, context: Context
    ) -> Term:
        from macrovel_refraction.inversion import misfit_term

        return misfit_term(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Refraction()]
