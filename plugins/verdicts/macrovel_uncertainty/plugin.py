"""Registers the appraiser ``posterior``."""

from typing import Any

from macrovel.data import Appraisal, Inversion, VelocityGrid
from macrovel.hooks import LINE, Appraiser, Context, hookimpl, kinds_taken


class Posterior(Appraiser):
    name = "posterior"
    summary = "The standard error of the linearised problem, and the coverage by rays"
    arrays = ("trusted", "trusted_depth", "depth_std", "checkerboard", "resolution")

    def appraise(
        self,
        velocity: VelocityGrid,
        inversion: Inversion,
        method: Any,
        data: Any,
        options: Any,
        context: Context,
    ) -> Appraisal:
        if LINE in kinds_taken(method):  # the Hessian of waveforms is far too costly
            return Appraisal(velocity)
        from macrovel_uncertainty.appraisal import with_uncertainty

        return with_uncertainty(velocity, inversion, method, data, options, context)


@hookimpl
def macrovel_appraisers() -> list[Appraiser]:
    return [Posterior()]
