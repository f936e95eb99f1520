"""The ForwardOperator interface."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from scipy import sparse

from macrovel.interfaces.model import Model
from macrovel.interfaces.operator import Operator


class ForwardOperator(Operator):
    """The data predicted at one model.

    As an operator it is the Jacobian there: it maps a change of ``model.parameters`` to the
    change of `predicted`. Give either the sparse `matrix`, or ``_matvec`` and ``_rmatvec``.

    Parameters
    ----------
    model : Model
    data_size : int
        The number of predicted values.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> faster = problem.model.with_parameters(1.1 * problem.model.parameters)
    >>> bool((problem.forward.at(faster).predicted > problem.forward.predicted).all())
    True
    """

    def __init__(self, model: Model, data_size: int) -> None:
        super().__init__(dtype=np.float64, shape=(data_size, model.shape[1]))
        self._model = model

    @property
    def model(self) -> Model:
        """The model at which the operator is linearised."""
        return self._model

    @property
    @abstractmethod
    def predicted(self) -> np.ndarray:
        """The predicted data, finite everywhere."""

    @property
    def valid(self) -> np.ndarray:
        """False for each datum that this model cannot predict, as when its ray turns."""
        return np.ones(self.shape[0], dtype=bool)

    @property
    def matrix(self) -> sparse.csr_array | None:
        """The Jacobian as a sparse matrix, or None if it is matrix-free."""
        return None

    @property
    def approximate_matrix(self) -> sparse.csr_array | None:
        """What solvers precondition with; by default `matrix`.

        A matrix-free operator may give a cheap likeness of its Jacobian here, and leave all but a
        fair sample of its rows empty.
        """
        return self.matrix

    @abstractmethod
    def at(self, model: Any) -> Self:
        """Return the same operator at another model of the same type."""

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._required_matrix() @ change

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        return self._required_matrix().T @ residual

    def _required_matrix(self) -> sparse.csr_array:
        if (matrix := self.matrix) is None:
            raise NotImplementedError(
                f"{type(self).__name__} needs either `matrix`, or `_matvec` and `_rmatvec`"
            )
        return matrix
