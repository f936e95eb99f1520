"""Registers the method ``cdr``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_cdr.options import CdrOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Cdr(Method):
    """Sword's controlled directional reception tomography."""

    name = "cdr"
    summary = "Slope tomography that closes the horizontal miss of each pick's two rays"
    takes = "slopes"
    options = CdrOptions
    on_relief = True
    anisotropic = True
    priority = 20

    def problem(self, data: SlopePicks, options: CdrOptions, context: Context) -> Problem:
        from macrovel_cdr.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: SlopePicks, options: CdrOptions, context: Context) -> Term:
        from macrovel_cdr.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: SlopePicks, options: CdrOptions, context: Context) -> Inversion:
        from macrovel.kinematics.anisotropy.inversion import invert_slopes

        return invert_slopes([self.misfit_term(data, options, context)], options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Cdr()]
