"""Any linear operator as a parametrisation."""

from collections.abc import Callable

import numpy as np
from pylops import LinearOperator
from scipy import sparse
from scipy.sparse.linalg import lsqr

from macrovel.errors import InputError
from macrovel.interfaces.operator import matrix_of
from macrovel.models.mapped import MappedModel
from macrovel.models.spline import SplineModel

# The share of the splines' values to which the nearest parameters are found.
_TOLERANCE = 1e-10
# Loose enough for single precision.
_ADJOINT = 1e-4


class BasisModel(MappedModel):
    """The splines' coefficients, in km/s, as ``basis @ parameters``.

    Parameters
    ----------
    splines : SplineModel
        The velocity that it should resemble.
    basis : callable
        Takes the shape ``(across, down)`` of the coefficients, and returns a PyLops operator whose
        output has that shape. It is called again for each finer grid.

    Examples
    --------
    >>> from pylops.signalprocessing import DCT
    >>> from macrovel.models import BasisModel
    >>> splines = macrovel.problem("focusing", "picks.csv").model
    >>> cosines = BasisModel(splines, lambda shape: DCT(shape).H)
    >>> cosines.grid.error(splines.grid) < 1e-6
    True
    """

    def __init__(
        self, splines: SplineModel, basis: Callable[[tuple[int, int]], LinearOperator]
    ) -> None:
        self._basis = basis
        super().__init__(splines)

    def _resemble(self, splines: SplineModel) -> None:
        across, down = splines.coefficients.shape
        operator = self._basis((across, down))
        if operator.shape[0] != across * down:
            raise InputError(
                f"the basis gives {operator.shape[0]} values, but the splines have {across} by "
                f"{down}; it must lead from the parameters to the splines"
            )
        self._matrix = matrix_of(operator)
        # The matrix comes from only one of the two products, whichever needs fewer calls.
        probe = np.random.default_rng(0).standard_normal(operator.shape[1])
        if not np.allclose(self._matrix @ probe, operator.matvec(probe), atol=_ADJOINT):
            raise InputError("the basis fails the dot test: its adjoint is not its transpose")
        super()._resemble(splines)

    def from_splines(self, values: np.ndarray) -> np.ndarray:
        return lsqr(self._matrix, values, atol=_TOLERANCE, btol=_TOLERANCE)[0]

    def to_splines(self, parameters: np.ndarray) -> np.ndarray:
        return self._matrix @ parameters

    @property
    def jacobian(self) -> sparse.csr_array:
        return self._matrix
