"""The regulariser: least squares for gentle slopes of ln v, and total variation for steep ones."""

import numpy as np

from macrovel.solvers import Variation
from macrovel_refraction.model import GroundModel

# The start's own slopes are free up to this change of ln v from row to row. Velocity then goes on
# rising where no ray has been, but the start's steps are not held in place.
_FREE_TREND = 0.05


class SlopePenalty(Variation):
    """The sum over the nodes of ``e (sqrt(|g|**2 + e**2) - e)``.

    g is the model's `roughness` at the node, less the start's trend. e is the size of g where
    ln v changes by `gentle` from one row to the next. Well above it, a step costs no more than a
    ramp of its height, so the top of the bedrock stays sharp.
    """

    def __init__(self, model: GroundModel, gentle: float) -> None:
        self._model, self._gentle, matrix = model, gentle, model.roughness.A
        _, _, width, height = model.lattice.nodes
        unit = model.stiffness * np.sqrt(width / height)
        start = (matrix @ model.reference).reshape(2, -1)
        trend = np.clip(start, -_FREE_TREND * unit, _FREE_TREND * unit)
        slopes = (matrix @ model.parameters).reshape(2, -1) - trend
        knee = gentle * unit
        super().__init__(model, matrix, slopes, knee, weight=knee)

    def with_parameters(self, parameters: np.ndarray) -> "SlopePenalty":
        return SlopePenalty(self._model.with_parameters(parameters), self._gentle)
