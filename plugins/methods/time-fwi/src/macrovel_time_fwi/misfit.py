"""A plugin's misfit between traces, as an Objective."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from macrovel.interfaces import Data, ForwardOperator
from macrovel.solvers import Misfit

Comparison = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]]


class TraceMisfit(Misfit):
    """The mean over so many `traces` of ``compare(simulated, recorded)``.

    Its Hessian is that of least squares.
    """

    def __init__(
        self, forward: ForwardOperator, data: Data, compare: Comparison, traces: int
    ) -> None:
        super().__init__(forward, data)
        self._compare = compare
        self._traces = traces

    @cached_property
    def _compared(self) -> tuple[float, np.ndarray]:
        # The whitened data have unit energy in all, and a misfit expects that of each trace.
        scale = np.sqrt(self._traces)
        simulated = scale * self.data.matvec(self.forward.predicted).reshape(self._traces, -1)
        recorded = scale * self.data.matvec(self.data.observed).reshape(self._traces, -1)
        value, source = self._compare(simulated, recorded)
        return value / self._traces, source.ravel() / scale

    @property
    def value(self) -> float:
        return self._compared[0]

    @cached_property
    def gradient(self) -> np.ndarray:
        return self.forward.rmatvec(self.data.rmatvec(self._compared[1]))

    def with_parameters(self, parameters: np.ndarray) -> "TraceMisfit":
        forward = self.forward.at(self.forward.model.with_parameters(parameters))
        return TraceMisfit(forward, self.data, self._compare, self._traces)
