"""The Data interface, and its plain form."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.interfaces.operator import Operator


class Data(Operator):
    """An observed vector and its errors.

    As an operator it whitens: it maps a residual r to ``r / errors``.

    Parameters
    ----------
    size : int
        The number of observed values.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> np.allclose(problem.data @ problem.data.errors, 1)
    True
    """

    def __init__(self, size: int) -> None:
        super().__init__(dtype=np.float64, shape=(size, size))

    @property
    @abstractmethod
    def observed(self) -> np.ndarray:
        """The read-only observed values, in SI units."""

    @property
    @abstractmethod
    def errors(self) -> np.ndarray:
        """The standard error of each value, in its own units."""

    def tosparse(self) -> sparse.csr_array:
        """Return the whitening as a sparse matrix."""
        return sparse.diags_array(1 / self.errors, format="csr")

    def _matvec(self, residual: np.ndarray) -> np.ndarray:
        return residual / self.errors

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        return residual / self.errors


class Observations(Data):
    """Observed values with independent errors.

    Parameters
    ----------
    observed, errors : array
        The values in SI units, and their standard errors. One number may stand for all the errors.

    Examples
    --------
    >>> macrovel.interfaces.Observations([1.0, 2.0], 0.5) @ np.array([1.0, -1.0])
    array([ 2., -2.])
    """

    def __init__(self, observed: ArrayLike, errors: ArrayLike) -> None:
        self._observed = frozen(np.ravel(observed))
        self._errors = frozen(np.broadcast_to(errors, np.shape(observed)).ravel())
        if not (self._errors > 0).all():
            raise ValueError("errors must be positive")
        super().__init__(self._observed.size)

    @property
    def observed(self) -> np.ndarray:
        return self._observed

    @property
    def errors(self) -> np.ndarray:
        return self._errors
