"""NIP tomography as a problem, and its solution."""

from functools import partial

from macrovel.kinematics import WavefrontPicks, with_normal_rays, with_sources

from macrovel.hooks import Context
from macrovel.interfaces import Data, ForwardOperator, Problem
from macrovel.models import SplineModel
from macrovel.solvers import Eliminated, Term, picks_problem, start_model
from macrovel_nip.operator import NipOperator, nip_data
from macrovel_nip.options import NipOptions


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
    return picks_problem(forward, data, picks, options.loss)


def misfit_term(picks: WavefrontPicks, options: NipOptions, context: Context) -> Term:
    """Return the misfit that is left when each pick's position and angle follow the velocity."""
    parts = with_sources(_eliminated, Eliminated.data, picks)
    return Term(*parts, picks, finish=partial(with_normal_rays, picks=picks))
