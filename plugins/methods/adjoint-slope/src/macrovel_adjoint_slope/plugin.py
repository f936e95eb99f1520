"""Registers the method ``adjoint-slope``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_adjoint_slope.options import AdjointSlopeOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class AdjointSlope(Method):
    """Adjoint slope tomography (Tavakoli, Operto, Ribodetti and Virieux 2017)."""

    name = "adjoint-slope"
    summary = "Matrix-free slope tomography on traveltime maps, for very many picks"
    takes = "slopes"
    options = AdjointSlopeOptions
    on_relief = True

    def problem(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Problem:
        from macrovel_adjoint_slope.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Term:
        from macrovel_adjoint_slope.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Inversion:
        from macrovel.solvers import invert_terms

        return invert_terms([self.misfit_term(data, options, context)], options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [AdjointSlope()]
