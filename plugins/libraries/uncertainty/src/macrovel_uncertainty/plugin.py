"""Registers the appraiser ``posterior``."""

from typing import Any

from macrovel.data import Inversion, VelocityGrid
from macrovel.hooks import Appraiser, Context, hookimpl
from macrovel.hooks.components import LINE, kinds_taken

REQUIRES_API = 2


class Posterior(Appraiser):
    name = "posterior"
    summary = "The standard error of the linearised problem, and the coverage by rays"

    def appraise(
        self,
        velocity: VelocityGrid,
        inversion: Inversion,
        method: Any,
        data: Any,
        options: Any,
        context: Context,
    ) -> VelocityGrid:
        if LINE in kinds_taken(method):  # the Hessian of waveforms is far too costly
            return velocity
        from macrovel_uncertainty.appraisal import with_uncertainty

        return with_uncertainty(velocity, inversion, method, data, options, context)


@hookimpl
def macrovel_appraisers() -> list[Appraiser]:
    return [Posterior()]
