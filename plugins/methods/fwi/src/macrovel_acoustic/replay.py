"""An Objective whose evaluations outlive a crash."""

import hashlib
from functools import cached_property

import numpy as np

from macrovel.hooks import Checkpoints
from macrovel.interfaces import Objective


class Remembered(Objective):
    """Keeps each value and gradient, so that a solver which is run again retraces its steps free.

    The solver's own state then needs no saving, and it ends where it would have.
    """

    def __init__(self, objective: Objective, checkpoints: Checkpoints) -> None:
        super().__init__(
            objective.parameters, objective.blocks, objective.bounds, objective.block_grids()
        )
        self._objective, self._checkpoints = objective, checkpoints

    @cached_property
    def _evaluated(self) -> dict[str, np.ndarray]:
        name = hashlib.sha256(self.parameters.data).hexdigest()[:24]
        if (kept := self._checkpoints.load(name)) is None:
            kept = {"value": np.array(self._objective.value), "gradient": self._objective.gradient}
            self._checkpoints.save(name, **kept)
        return kept

    @property
    def value(self) -> float:
        return float(self._evaluated["value"])

    @property
    def gradient(self) -> np.ndarray:
        return self._evaluated["gradient"]

    def with_parameters(self, parameters: np.ndarray) -> "Remembered":
        return Remembered(self._objective.with_parameters(parameters), self._checkpoints)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._objective.matvec(change)
