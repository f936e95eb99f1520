"""Raypath tomography as a problem, and its solution."""

from functools import partial

from macrovel.kinematics import SlopePicks, with_ray_pairs

from macrovel.data import Inversion
from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.solvers import Term, invert_terms, picks_problem, start_model
from macrovel_raypath import published
from macrovel_raypath.operator import RaypathOperator
from macrovel_raypath.options import RaypathOptions


def pose(picks: SlopePicks, options: RaypathOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the moving scatter point."""
    forward = RaypathOperator(start_model(picks, options, context), picks, normalised=True)
    data = forward.data()
    return picks_problem(forward, data, picks, options.loss)


def misfit_term(picks: SlopePicks, options: RaypathOptions, context: Context) -> Term:
    """Return the misfit of the times, along rays that are traced again after each pass."""
    forward_at = partial(RaypathOperator, picks=picks, normalised=True)
    return Term(
        forward_at, RaypathOperator.data, picks, finish=partial(with_ray_pairs, picks=picks)
    )


def invert(picks: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
    """Fit the times with moving scatter points, or do as the paper does."""
    if options.scheme == "published":
        return published.invert(picks, options, context)
    return invert_terms([misfit_term(picks, options, context)], options, context)
