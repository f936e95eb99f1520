"""Registers the method ``cdr``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_cdr.options import CdrOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.solvers import Term


class Cdr(Tomography):
    """Sword's controlled directional reception tomography."""

    name = "cdr"
    summary = "Slope tomography that closes the horizontal miss of each pick's two rays"
    takes = "slopes"
    options = CdrOptions
    anisotropic = True
    priority = 20

    def misfit_term(self, data: SlopePicks, options: CdrOptions, context: Context) -> Term:
        from macrovel_cdr.inversion import misfit_term

        return misfit_term(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Cdr()]
