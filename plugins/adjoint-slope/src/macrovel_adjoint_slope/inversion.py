"""Adjoint slope tomography as a problem, and its solution."""

from collections.abc import Callable
from functools import partial

import numpy as np

from macrovel.data import Inversion, SlopePicks
from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.kinematics import with_ray_pairs
from macrovel.solvers import Eliminated, Misfit, PickOperator, start_model, tomography
from macrovel_adjoint_slope.operator import AdjointSlopeOperator, slope_data
from macrovel_adjoint_slope.plugin import AdjointSlopeOptions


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
    used = np.repeat(picks.used, forward.shape[0] // len(picks))
    return Problem(
        forward.model, data, forward, Misfit(forward, data, loss=options.loss, used=used)
    )


def invert(picks: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Inversion:
    """Fit the velocity; the scatter points follow it at every step."""
    forward_at = partial(Eliminated, locate=_locator(picks, options), data=slope_data(picks))
    return with_ray_pairs(tomography(forward_at, Eliminated.data, picks, options, context), picks)
