"""The roughness weight: the most probable one, given the errors that left-out events show.

For data of the variance s**2, the marginal likelihood is greatest where (MacKay, 1992)::

    weight = s**2 resolved / (2 roughness)

`resolved` is the number of rough patterns that the data fix, and `roughness` is that of the
solution. Both need only solves with the normal operator, and so does s**2. The weight is sought
within its `Limits`, and above any weight at which the left-out events show the model to overfit.
"""

from typing import NamedTuple

import numpy as np

from macrovel.solvers.terms import Fit
from macrovel.solvers.validation import Linearised, NormalEquations

UNEVEN = 0.5
"""The share of the variance that counts against squared curvature.

That penalty expects curvature everywhere, but the earth has it in a few lenses and faults. With
less, noisy slope picks give worse models, and with more, wavefront picks do.
"""

# As multiples of the weight at which roughness and data have Hessians of equal trace. Below the
# least, the grid limits the detail and not the roughness, and the model rings.
_LEAST, _LEAST_ON_COARSE_GRIDS, _GREATEST = 1e-4, 0.03, 10.0
# The weight on the curvature of a model 3 km deep, for errors of unit variance. At one, lenses of
# about a tenth are expected. A far rougher model is not the earth, but errors that picks share.
_ROUGHEST_EARTH, _REFERENCE_DEPTH = 0.1, 3000.0
# The weight and the variance depend on each other, and are found in turn at most so often. Weights
# within the factor give about the same variance.
_ROUNDS, _SAME_VARIANCE = 3, 1.3
# For each variance, the equation is applied until it changes the weight by less than this factor.
_SOLVED, _MOST_UPDATES = 1.05, 8
# A model overfits if one this much stiffer predicts the left-out events better.
_STIFFER = 3.0


class Limits(NamedTuple):
    """What is known of the weight beforehand.

    `balanced` is the weight at which roughness and data have Hessians of equal trace. `depth` is
    the model's in m if the roughness is its curvature, and else None.
    """

    balanced: float
    last_grid: bool
    depth: float | None

    def of(self, fit: Fit) -> tuple[float, float]:
        """Return the least and the greatest weight for a term with its present errors."""
        by_grid = (_LEAST if self.last_grid else _LEAST_ON_COARSE_GRIDS) * self.balanced
        by_earth = fit.term.least_roughness * fit.scale**2
        least = max(by_grid, by_earth)
        greatest = max(_GREATEST * self.balanced, least)
        if self.depth is not None:
            by_earth = _ROUGHEST_EARTH * (self.depth / _REFERENCE_DEPTH) ** 2 * fit.variance()
        return min(max(least, by_earth), greatest), greatest


def likeliest_weight(
    fit: Fit, problem: Linearised, equations: NormalEquations, guess: float, limits: Limits
) -> float:
    """Return the weight that a term asks for, and leave the term validated."""
    weight = float(np.clip(guess, *limits.of(fit)))
    for _ in range(_ROUNDS):
        miss = fit.validate(equations, problem, weight)
        variance = fit.variance() * (1.0 if limits.depth is None else UNEVEN)
        tried, weight = weight, _solved(equations, weight, variance, limits.of(fit))
        if _within(weight, tried, _SAME_VARIANCE):
            break
    while (tried := _STIFFER * tried) <= limits.of(fit)[1]:
        stiffer = fit.cost_of(equations.residuals_after(tried)[1], problem)
        if stiffer >= miss:
            break
        weight, miss = max(weight, tried), stiffer
    return weight


def common_weight(
    fits: list[Fit], equations: NormalEquations, guess: float, limits: Limits
) -> float:
    """Return the one weight of several validated terms, whose `equations` are stacked.

    It is in the units of the first term, and so are its limits.
    """
    # Picks of one line share their errors, so more kinds of them earn no rougher model.
    kinds = max(sum(fit.term.picks.reflected for fit in fits), 1)
    variance = kinds * fits[0].variance() * (1.0 if limits.depth is None else UNEVEN)
    least, greatest = limits.of(fits[0])
    return _solved(equations, guess, variance, (kinds * least, kinds * greatest))


def _solved(
    equations: NormalEquations, weight: float, variance: float, limits: tuple[float, float]
) -> float:
    for _ in range(_MOST_UPDATES):
        resolved, roughness = equations.resolved_and_roughness(weight)
        smooth = resolved <= 0 or roughness <= 0  # the data ask for no roughness at all
        found = np.inf if smooth else variance * resolved / (2 * roughness)
        before, weight = weight, float(np.clip(found, *limits))
        if _within(weight, before, _SOLVED):
            break
    return weight


def _within(first: float, second: float, factor: float) -> bool:
    return 1 / factor < first / second < factor
