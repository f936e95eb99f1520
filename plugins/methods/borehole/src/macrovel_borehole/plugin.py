"""Registers the method ``borehole``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Context, Method, hookimpl
from macrovel_borehole.options import BoreholeOptions

if TYPE_CHECKING:
    from macrovel.kinematics import BoreholePicks

    from macrovel.solvers import Term


class Borehole(DeferredMethod):
    """First-arrival tomography with stations anywhere under the ground."""

    name = "borehole"
    summary = "Traveltime tomography of crosshole, VSP and uphole surveys"
    takes = "borehole-arrivals"
    options = BoreholeOptions
    priority = 4  # surface data span more ground, so their method leads a joint inversion
    on_relief = True
    anisotropic = True

    def module(self) -> Inverter:
        from macrovel_borehole import inversion

        return inversion

    def misfit_term(self, data: BoreholePicks, options: BoreholeOptions, context: Context) -> Term:
        from macrovel_borehole.inversion import misfit_term

        return misfit_term(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Borehole()]
