"""Stereotomography as a problem, and its solution."""

from functools import partial

import numpy as np

from macrovel.data import Inversion, SlopePicks
from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.kinematics import with_ray_pairs
from macrovel.solvers import Eliminated, Misfit, start_model, tomography
from macrovel_stereo.operator import StereoOperator, stereo_data
from macrovel_stereo.plugin import StereoOptions


def pose(picks: SlopePicks, options: StereoOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the picks located in it."""
    locate, data = partial(StereoOperator.located, picks=picks), stereo_data(picks)
    forward = Eliminated(start_model(picks, options, context), locate, data).full
    used = np.repeat(picks.used, forward.shape[0] // len(picks))
    return Problem(
        forward.model, data, forward, Misfit(forward, data, loss=options.loss, used=used)
    )


def invert(picks: SlopePicks, options: StereoOptions, context: Context) -> Inversion:
    """Fit the velocity from coarse to fine; the picks' unknowns follow at every step."""
    locate = partial(StereoOperator.located, picks=picks)
    forward_at = partial(Eliminated, locate=locate, data=stereo_data(picks))
    result = tomography(forward_at, Eliminated.data, picks, options, context, edit=options.edit)
    return with_ray_pairs(result, picks)
