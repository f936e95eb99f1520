"""Registers the method ``nip``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_nip.options import NipOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Nip(Method):
    """NIP-wave tomography (Duveneck 2004)."""

    name = "nip"
    summary = "Wavefront tomography for the velocity and each pick's position and angle"
    takes = "wavefronts"
    options = NipOptions
    on_relief = True
    anisotropic = True

    def problem(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Problem:
        from macrovel_nip.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Term:
        from macrovel_nip.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Inversion:
        from macrovel.solvers import invert_terms

        return invert_terms([self.misfit_term(data, options, context)], options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Nip()]
