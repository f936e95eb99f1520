"""Several ForwardOperators as one."""

from collections.abc import Sequence

import numpy as np

from macrovel.interfaces import ForwardOperator, Model

__all__ = ["StackedOperator"]


class StackedOperator(ForwardOperator):
    """Predicts the data of each of `parts` in turn. `model` holds the blocks of them all.

    Parameters
    ----------
    model : Model
        It has the blocks of all the parts' models.
    parts : sequence of ForwardOperator
    """

    def __init__(self, model: Model, parts: Sequence[ForwardOperator]) -> None:
        super().__init__(model, sum(part.shape[0] for part in parts))
        index = np.arange(model.shape[1])
        self._parts = [
            (part, np.concatenate([index[model.blocks[name]] for name in part.model.blocks]))
            for part in parts
        ]

    @property
    def predicted(self) -> np.ndarray:
        return np.concatenate([part.predicted for part, _ in self._parts])

    @property
    def valid(self) -> np.ndarray:
        return np.concatenate([part.valid for part, _ in self._parts])

    def at(self, model: Model) -> "StackedOperator":
        moved = [p.at(p.model.with_parameters(model.parameters[own])) for p, own in self._parts]
        return StackedOperator(model, moved)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return np.concatenate([part.matvec(change[own]) for part, own in self._parts])

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        total, first = np.zeros(self.shape[1]), 0
        for part, own in self._parts:
            total[own] += part.rmatvec(residual[first : first + part.shape[0]])
            first += part.shape[0]
        return total
