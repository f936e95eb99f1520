"""Registers the method ``stereo``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_stereo.options import StereoOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Stereo(Tomography):
    """Stereotomography (Billette and Lambare 1998)."""

    name = "stereo"
    summary = "Slope tomography for the velocity and each pick's point, angles and times"
    takes = "slopes"
    options = StereoOptions
    anisotropic = True

    def misfit_term(self, data: SlopePicks, options: StereoOptions, context: Context) -> Term:
        """Return the misfit that is left when each pick's unknowns follow the velocity."""
        from macrovel.kinematics import with_ray_pairs

        from macrovel.solvers import Eliminated, Term
        from macrovel_stereo.operator import StereoOperator, stereo_data

        locate = partial(StereoOperator.located, picks=data)
        forward_at = partial(Eliminated, locate=locate, data=stereo_data(data))
        finish = partial(with_ray_pairs, picks=data)
        return Term(forward_at, Eliminated.data, data, edit=options.edit, finish=finish)

    def problem(self, data: SlopePicks, options: StereoOptions, context: Context) -> Problem:
        """Return the four interfaces at the start model, with the picks located in it."""
        from macrovel.solvers import Eliminated, picks_problem, start_model
        from macrovel_stereo.operator import StereoOperator, stereo_data

        locate, observed = partial(StereoOperator.located, picks=data), stereo_data(data)
        forward = Eliminated(start_model(data, options, context), locate, observed).full
        return picks_problem(forward, observed, data, options.loss)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Stereo()]
