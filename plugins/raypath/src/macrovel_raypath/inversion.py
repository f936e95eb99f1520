"""Raypath tomography as a problem, and its solution."""

from functools import partial

from macrovel.data import Inversion, SlopePicks
from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.kinematics import with_ray_pairs
from macrovel.solvers import Misfit, start_model, tomography
from macrovel_raypath import published
from macrovel_raypath.operator import RaypathOperator
from macrovel_raypath.plugin import RaypathOptions


def pose(picks: SlopePicks, options: RaypathOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the moving scatter point."""
    forward = RaypathOperator(start_model(picks, options, context), picks, normalised=True)
    data = forward.data()
    return Problem(
        forward.model, data, forward, Misfit(forward, data, loss=options.loss, used=picks.used)
    )


def invert(picks: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
    """Fit the times, and trace the rays again after each pass; or do as the paper does."""
    if options.scheme == "published":
        return published.invert(picks, options, context)
    forward_at = partial(RaypathOperator, picks=picks, normalised=True)
    return with_ray_pairs(
        tomography(forward_at, RaypathOperator.data, picks, options, context), picks
    )
