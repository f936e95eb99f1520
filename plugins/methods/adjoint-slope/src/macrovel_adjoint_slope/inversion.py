"""Adjoint slope tomography as a problem, and its solution."""

from collections.abc import Callable
from functools import partial

from macrovel.kinematics import SlopePicks, with_ray_pairs

from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.solvers import Eliminated, PickOperator, Term, picks_problem, start_model
from macrovel_adjoint_slope.operator import AdjointSlopeOperator, slope_data
from macrovel_adjoint_slope.options import AdjointSlopeOptions


def _locator(picks: SlopePicks, options: AdjointSlopeOptions) -> Callable[..., PickOperator]:
    return partial(
        AdjointSlopeOperator.located,
        picks=picks,
        step=options.step,
        station_spacing=options.station_spacing,
    )


def pose(picks: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the picks located in it."""
    forward, data = (
        _locator(picks, options)(start_model(picks, options, context)),
        slope_data(picks),
    )
    return picks_problem(forward, data, picks, options.loss)


def misfit_term(picks: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Term:
    """Return the misfit that is left when the scatter points follow the velocity."""
    forward_at = partial(Eliminated, locate=_locator(picks, options), data=slope_data(picks))
    return Term(forward_at, Eliminated.data, picks, finish=partial(with_ray_pairs, picks=picks))
