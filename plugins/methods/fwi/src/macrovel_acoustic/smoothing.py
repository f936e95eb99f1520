"""An Objective whose updates are smooth along the line."""

from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel.interfaces import Objective


class Smoothed(Objective):
    """``f(m + S (p - m))`` as a function of p, where f is `objective` and m its parameters.

    S is a Gaussian of `width` columns on a grid of `shape`. Without it the solver explains faint
    errors of the direct wave by upright stripes, which the next band's waves then scatter from.
    """

    def __init__(
        self,
        objective: Objective,
        shape: tuple[int, ...],
        width: float,
        parameters: np.ndarray | None = None,
    ) -> None:
        first = objective.parameters
        super().__init__(
            first if parameters is None else parameters, objective.blocks, objective.bounds
        )
        self._first, self._grid, self._width = objective, shape, width
        self.inner = objective
        if not np.array_equal(self.parameters, first):
            self.inner = objective.with_parameters(first + self._smooth(self.parameters - first))

    def _smooth(self, values: np.ndarray) -> np.ndarray:
        """With reflection at the ends, this is its own transpose."""
        if not self._width:
            return values
        return gaussian_filter1d(values.reshape(self._grid), self._width, axis=0).ravel()

    @property
    def value(self) -> float:
        return self.inner.value

    @cached_property
    def gradient(self) -> np.ndarray:
        return self._smooth(self.inner.gradient)

    def with_parameters(self, parameters: np.ndarray) -> "Smoothed":
        return Smoothed(self._first, self._grid, self._width, parameters)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._smooth(self.inner.matvec(self._smooth(change)))
