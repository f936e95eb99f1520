"""Registers the verdicts ``fit`` and ``uncertainty``."""

from collections.abc import Iterator

import numpy as np

from macrovel import Result
from macrovel.hooks import Verdict, hookimpl

REQUIRES_API = 2

# In units of the picks' errors. Exact physics on noisy picks gives about one.
_POOR_FIT = 4.0
# With a larger share, the model is little better than a guess.
_DOUBTFUL_STD = 0.1
# From soil to rock the velocity spans a factor of ten, so a larger error still tells them apart.
_DOUBTFUL_NEAR_SURFACE_STD = 0.25


class Fit(Verdict):
    name = "fit"
    summary = "Doubts a model that misses the picks by far more than their errors"

    def findings(self, result: Result) -> Iterator[tuple[str, str]]:
        from macrovel.solvers import robust_spread

        residuals = result.inversion.residuals
        if residuals is None or not np.isfinite(residuals).any():
            return
        if (spread := robust_spread(residuals[np.isfinite(residuals)])) > _POOR_FIT:
            miss = f"they miss by {spread:.1f} times their errors"
            yield "doubtful", f"The model explains the picks poorly: {miss}."


class Uncertainty(Verdict):
    name = "uncertainty"
    summary = "Doubts a model that the picks hardly fix"

    def findings(self, result: Result) -> Iterator[tuple[str, str]]:
        grid = result.velocity
        if grid.std is None:
            return
        shallow = result.picks is not None and result.picks.family == "first-arrivals"
        limit = _DOUBTFUL_NEAR_SURFACE_STD if shallow else _DOUBTFUL_STD
        if (typical := float(np.median((grid.std / grid.v)[grid.seen]))) > limit:
            error = f"its typical error is {100 * typical:.0f} %"
            yield "doubtful", f"The picks hardly fix the model: {error}."


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [Fit(), Uncertainty()]
