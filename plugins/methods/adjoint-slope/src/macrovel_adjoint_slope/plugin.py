"""Registers the method ``adjoint-slope``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_adjoint_slope.options import AdjointSlopeOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class AdjointSlope(Tomography):
    """Adjoint slope tomography (Tavakoli, Operto, Ribodetti and Virieux 2017)."""

    name = "adjoint-slope"
    summary = "Matrix-free slope tomography on traveltime maps, for very many picks"
    takes = "slopes"
    options = AdjointSlopeOptions

    def misfit_term(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Term:
        """Return the misfit that is left when the scatter points follow the velocity."""
        from macrovel.kinematics import with_ray_pairs

        from macrovel.solvers import Eliminated, Term
        from macrovel_adjoint_slope.operator import AdjointSlopeOperator, slope_data

        step, apart = options.step, options.station_spacing
        locate = partial(AdjointSlopeOperator.located, picks=data, step=step, station_spacing=apart)
        forward_at = partial(Eliminated, locate=locate, data=slope_data(data))
        return Term(forward_at, Eliminated.data, data, finish=partial(with_ray_pairs, picks=data))

    def problem(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Problem:
        """Return the four interfaces at the start model, with the picks located in it."""
        from macrovel.solvers import picks_problem, start_model
        from macrovel_adjoint_slope.operator import AdjointSlopeOperator, slope_data

        model = start_model(data, options, context)
        forward = AdjointSlopeOperator.located(
            model, data, step=options.step, station_spacing=options.station_spacing
        )
        return picks_problem(forward, slope_data(data), data, options.loss)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [AdjointSlope()]
