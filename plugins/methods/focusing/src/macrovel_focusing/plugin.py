"""Registers the method ``focusing``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_focusing.options import FocusingOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Focusing(Method):
    """Geometrical-spreading focusing (Znak, Kashtan and Gajewski)."""

    name = "focusing"
    summary = "Wavefront tomography that focuses each pick's geometrical spreading"
    takes = "wavefronts"
    options = FocusingOptions
    on_relief = True
    anisotropic = True
    priority = 10

    def problem(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Problem:
        from macrovel_focusing.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Term:
        from macrovel_focusing.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Inversion:
        from macrovel.solvers import invert_terms

        return invert_terms([self.misfit_term(data, options, context)], options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Focusing()]
