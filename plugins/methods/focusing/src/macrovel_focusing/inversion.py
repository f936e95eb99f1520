"""Focusing as a problem, and its solution."""

from collections.abc import Callable
from functools import partial

import numpy as np
from macrovel.kinematics import WavefrontPicks, with_normal_rays, with_sources

from macrovel.hooks import Context
from macrovel.interfaces import Observations, Problem
from macrovel.solvers import Term, picks_problem, start_model
from macrovel_focusing.operator import FocusingOperator
from macrovel_focusing.options import FocusingOptions

_TYPICAL_SPREADING_ERROR = 0.025


def _data(forward: FocusingOperator, weighted: bool) -> Observations:
    if weighted:
        return forward.data()
    return Observations(np.zeros(forward.shape[0]), _TYPICAL_SPREADING_ERROR)


def _parts(picks: WavefrontPicks, options: FocusingOptions) -> tuple[Callable, Callable]:
    operator = partial(FocusingOperator, gradient=options.gradient, normalised=options.weighted)
    return with_sources(operator, partial(_data, weighted=options.weighted), picks)


def pose(picks: WavefrontPicks, options: FocusingOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model."""
    forward_at, data_for = _parts(picks, options)
    forward = forward_at(start_model(picks, options, context))
    data = data_for(forward)
    return picks_problem(forward, data, picks, options.loss)


def misfit_term(picks: WavefrontPicks, options: FocusingOptions, context: Context) -> Term:
    """Return how far the picks are from focusing."""
    return Term(*_parts(picks, options), picks, finish=partial(with_normal_rays, picks=picks))
