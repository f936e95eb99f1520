"""Registers the method ``focusing``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_focusing.options import FocusingOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.solvers import Term


class Focusing(Tomography):
    """Geometrical-spreading focusing (Znak, Kashtan and Gajewski)."""

    name = "focusing"
    summary = "Wavefront tomography that focuses each pick's geometrical spreading"
    takes = "wavefronts"
    options = FocusingOptions
    anisotropic = True
    priority = 10

    def misfit_term(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Term:
        """Return how far the picks are from focusing."""
        from macrovel.kinematics import with_normal_rays, with_sources

        from macrovel.solvers import Term
        from macrovel_focusing.operator import FocusingOperator as Operator

        operator = partial(Operator, gradient=options.gradient, normalised=options.weighted)
        data_for = Operator.data if options.weighted else Operator.unweighted_data
        parts = with_sources(operator, data_for, data)
        return Term(*parts, data, finish=partial(with_normal_rays, picks=data))


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Focusing()]
