"""Registers the method ``nip``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_nip.options import NipOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Nip(Tomography):
    """NIP-wave tomography (Duveneck 2004)."""

    name = "nip"
    summary = "Wavefront tomography for the velocity and each pick's position and angle"
    takes = "wavefronts"
    options = NipOptions
    anisotropic = True

    def misfit_term(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Term:
        """Return the misfit that is left when each pick's place and angle follow the velocity."""
        from macrovel.kinematics import with_normal_rays, with_sources

        from macrovel.solvers import Eliminated, Term
        from macrovel_nip.operator import NipOperator

        parts = with_sources(NipOperator.eliminated, Eliminated.data, data)
        return Term(*parts, data, finish=partial(with_normal_rays, picks=data))

    def problem(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Problem:
        """Return the four interfaces at the start model, with the picks' unknowns as a block."""
        from macrovel.solvers import picks_problem, start_model
        from macrovel_nip.operator import NipOperator, nip_data

        if data.of_kind("passive").any():
            return super().problem(data, options, context)
        forward = NipOperator.located(start_model(data, options, context), data)
        return picks_problem(forward, nip_data(data), data, options.loss)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Nip()]
