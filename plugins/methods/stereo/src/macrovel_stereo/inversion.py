"""Stereotomography as a problem, and its solution."""

from functools import partial

from macrovel.kinematics import SlopePicks, with_ray_pairs

from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.solvers import Eliminated, Term, picks_problem, start_model
from macrovel_stereo.operator import StereoOperator, stereo_data
from macrovel_stereo.options import StereoOptions


def pose(picks: SlopePicks, options: StereoOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the picks located in it."""
    locate, data = partial(StereoOperator.located, picks=picks), stereo_data(picks)
    forward = Eliminated(start_model(picks, options, context), locate, data).full
    return picks_problem(forward, data, picks, options.loss)


def misfit_term(picks: SlopePicks, options: StereoOptions, context: Context) -> Term:
    """Return the misfit that is left when each pick's unknowns follow the velocity."""
    locate = partial(StereoOperator.located, picks=picks)
    forward_at = partial(Eliminated, locate=locate, data=stereo_data(picks))
    return Term(
        forward_at,
        Eliminated.data,
        picks,
        edit=options.edit,
        finish=partial(with_ray_pairs, picks=picks),
    )
