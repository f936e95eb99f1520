"""The regulariser: least squares for gentle slopes of ln v, and total variation for steep ones."""

import numpy as np
from scipy import sparse

from macrovel.interfaces import Objective
from macrovel_refraction.model import GroundModel

# The start's own slopes are free up to this change of ln v from row to row. Velocity then goes on
# rising where no ray has been, but the start's steps are not held in place.
_FREE_TREND = 0.05


class SlopePenalty(Objective):
    """The sum over the nodes of ``e (sqrt(|g|**2 + e**2) - e)``.

    g is the model's `roughness` at the node, less the start's trend. e is the size of g where
    ln v changes by `gentle` from one row to the next. Well above it, a step costs no more than a
    ramp of its height, so the top of the bedrock stays sharp. The Hessian is that of reweighted
    least squares.
    """

    def __init__(self, model: GroundModel, gentle: float) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self._model, self._gentle, matrix = model, gentle, model.roughness.A
        _, _, width, height = model.lattice.nodes
        unit = model.stiffness * np.sqrt(width / height)
        start = (matrix @ model.reference).reshape(2, -1)
        trend = np.clip(start, -_FREE_TREND * unit, _FREE_TREND * unit)
        slopes = (matrix @ model.parameters).reshape(2, -1) - trend
        knee = gentle * unit
        size = np.sqrt((slopes**2).sum(axis=0) + knee**2)
        self._value = float(knee @ (size - knee))
        self._gradient = matrix.T @ (slopes * knee / size).ravel()
        weights = sparse.diags_array(np.tile(np.sqrt(knee / size), 2))
        self._root = sparse.csr_array(weights @ matrix)

    @property
    def value(self) -> float:
        return self._value

    @property
    def gradient(self) -> np.ndarray:
        return self._gradient

    @property
    def square_root(self) -> sparse.csr_array:
        return self._root

    def with_parameters(self, parameters: np.ndarray) -> "SlopePenalty":
        return SlopePenalty(self._model.with_parameters(parameters), self._gentle)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._root.T @ (self._root @ change)
