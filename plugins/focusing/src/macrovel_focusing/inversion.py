"""Focusing as a problem, and its solution."""

from functools import partial

import numpy as np

from macrovel import InputError
from macrovel.data import Inversion, WavefrontPicks
from macrovel.hooks import Context
from macrovel.interfaces import Observations, Problem
from macrovel.kinematics import with_normal_rays
from macrovel.solvers import Misfit, start_model, tomography
from macrovel_focusing.operator import FocusingOperator
from macrovel_focusing.plugin import FocusingOptions

_TYPICAL_SPREADING_ERROR = 0.025


def _data(forward: FocusingOperator, weighted: bool) -> Observations:
    if weighted:
        return forward.data()
    return Observations(np.zeros(forward.shape[0]), _TYPICAL_SPREADING_ERROR)


def _refuse_passive(picks: WavefrontPicks) -> None:
    if picks.of_kind("passive").any():
        raise InputError("focusing inverts reflections and diffractions, not passive picks")


def pose(picks: WavefrontPicks, options: FocusingOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model."""
    _refuse_passive(picks)
    model = start_model(picks, options, context)
    forward = FocusingOperator(model, picks, gradient=options.gradient, normalised=options.weighted)
    data = _data(forward, options.weighted)
    return Problem(model, data, forward, Misfit(forward, data, loss=options.loss))


def invert(picks: WavefrontPicks, options: FocusingOptions, context: Context) -> Inversion:
    """Find the velocity that focuses the picks."""
    _refuse_passive(picks)
    result = tomography(
        partial(
            FocusingOperator, picks=picks, gradient=options.gradient, normalised=options.weighted
        ),
        partial(_data, weighted=options.weighted),
        picks,
        options,
        context,
    )
    return with_normal_rays(result, picks)
