"""The data of a misfit, row by row, with the picks that they belong to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrovel.data import Picks
from macrovel.interfaces import Objective
from macrovel.interfaces.objective import terms_of
from macrovel.solvers.hessian import moved
from macrovel.solvers.misfit import Misfit

REFLECTIONS, FIRST_ARRIVALS = ("slopes", "wavefronts"), "first-arrivals"


@dataclass(frozen=True, eq=False)
class Rows:
    """One term of a misfit, with its `weight` in the sum. Each array has a value for each datum."""

    weight: float
    misfit: Misfit
    picks: Picks

    def of_picks(self, values: np.ndarray) -> np.ndarray:
        """Repeat each pick's value for each of its data."""
        return np.repeat(values, self.misfit.residual.size // len(self.picks))

    @cached_property
    def time(self) -> np.ndarray:
        """Where the pick plots in time, s; NaN if that is unknown."""
        return self.of_picks(self.picks.places()[1])

    @cached_property
    def offset(self) -> np.ndarray:
        """The distance between the pick's stations, m."""
        return self.of_picks(np.ptp(self.picks.stations, axis=1))

    @cached_property
    def angle(self) -> np.ndarray:
        """The offset over the time, which orders picks by their angle; 0 if that is unknown."""
        return np.where(self.time > 0, self.offset / np.where(self.time > 0, self.time, 1), 0)

    @cached_property
    def by_scale(self) -> np.ndarray:
        """The derivative of the whitened residual by the logarithm of all velocities.

        The residual over this is the share by which the model is too fast for that datum, whatever
        the method measures and whichever sign it gives it.
        """
        forward = self.misfit.forward
        model, block = forward.model, forward.model.blocks["velocity"]
        change = np.zeros(model.shape[1])
        change[block] = model.parameters[block]
        # Parameters need not be velocities: they may be their logarithms.
        gain = float(np.median(model.matvec(change) / model.grid.v.ravel()))
        return self.misfit.data.matvec(forward.matvec(change)) * forward.valid / (gain or np.inf)

    def residual_after(self, step: np.ndarray, objective: Objective) -> np.ndarray:
        """Return the whitened residual after a step in another's blocks, to first order."""
        misfit = self.misfit
        change = misfit.forward.matvec(moved(step, objective, misfit))
        return misfit.residual + misfit.data.matvec(change)

    def pull(self, residual: np.ndarray, objective: Objective) -> np.ndarray:
        """Return the gradient that this whitened residual would give, in another's blocks."""
        misfit = self.misfit
        own = misfit.forward.rmatvec(misfit.data.rmatvec(misfit.weights * residual))
        return moved(self.weight * own, misfit, objective)


def rows_of(misfit: Objective, tables: Sequence[Picks]) -> list[Rows]:
    """Pair a misfit's terms with their tables, by size and then by order; none, if any has none."""
    left, found = list(tables), []
    for weight, term in terms_of(misfit):
        if not isinstance(term, Misfit):
            return []
        if not (fitting := [own for own in left if term.residual.size % len(own) == 0]):
            return []
        found.append(Rows(weight, term, picks := max(fitting, key=len)))
        left.remove(picks)
    return found
