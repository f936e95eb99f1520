"""NIP tomography as a problem, and its solution."""

from functools import partial

from macrovel.data import Inversion, WavefrontPicks
from macrovel.hooks import Context
from macrovel.interfaces import Data, ForwardOperator, Problem
from macrovel.kinematics import with_normal_rays, with_sources
from macrovel.models import SplineModel
from macrovel.solvers import Eliminated, Misfit, start_model, tomography
from macrovel_nip.operator import NipOperator, nip_data
from macrovel_nip.plugin import NipOptions


def _eliminated(model: SplineModel, picks: WavefrontPicks) -> Eliminated:
    return Eliminated(model, partial(NipOperator.located, picks=picks), nip_data(picks))


def pose(picks: WavefrontPicks, options: NipOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, with the picks' unknowns as a block."""
    model = start_model(picks, options, context)
    forward: ForwardOperator
    data: Data
    if picks.of_kind("passive").any():
        forward_at, data_for = with_sources(_eliminated, Eliminated.data, picks)
        forward = forward_at(model)
        data = data_for(forward)
    else:
        forward, data = NipOperator.located(model, picks), nip_data(picks)
    return Problem(forward.model, data, forward, Misfit(forward, data, loss=options.loss))


def invert(picks: WavefrontPicks, options: NipOptions, context: Context) -> Inversion:
    """Fit the velocity; each pick's position and angle follow it at every step."""
    parts = with_sources(_eliminated, Eliminated.data, picks)
    return with_normal_rays(tomography(*parts, picks, options, context), picks)
