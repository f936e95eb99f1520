"""Penalties on a model: any quadratic one, and its roughness."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.interfaces import Model, Objective


class Penalty(Objective):
    """``|operator @ parameters - target|**2 / 2``.

    Parameters
    ----------
    model : Model
    operator : LinearOperator or matrix
        It takes the parameters of `model`.
    target : float or array

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> round(macrovel.solvers.Penalty(uniform, uniform.sampling(500, 500) / 50, 2100 / 50).value)
    2
    """

    def __init__(self, model: Model, operator: Any, target: ArrayLike = 0.0) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        if not isinstance(operator, LinearOperator):
            operator = MatrixMult(sparse.csr_array(operator))
        self._model, self._operator, self._target = model, operator, frozen(target)
        self._excess = operator.matvec(model.parameters) - self._target

    @property
    def operator(self) -> LinearOperator:
        """The PyLops operator whose output is penalised."""
        return self._operator

    @property
    def value(self) -> float:
        return float(self._excess @ self._excess) / 2

    @property
    def gradient(self) -> np.ndarray:
        return self._operator.rmatvec(self._excess)

    @property
    def square_root(self) -> sparse.csr_array | None:
        is_matrix = isinstance(self._operator, MatrixMult)
        return sparse.csr_array(self._operator.A) if is_matrix else None

    def random_gradient(self, random: np.random.Generator) -> np.ndarray:
        return self._operator.rmatvec(random.standard_normal(self._operator.shape[0]))

    def with_parameters(self, parameters: np.ndarray) -> "Penalty":
        return Penalty(self._model.with_parameters(parameters), self._operator, self._target)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._operator.rmatvec(self._operator.matvec(change))


class Roughness(Penalty):
    """``|R @ parameters|**2 / 2``, with R the model's own roughness operator.

    Parameters
    ----------
    model : Model

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> macrovel.solvers.Roughness(uniform).value < 1e-12
    True
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model, model.roughness)

    def with_parameters(self, parameters: np.ndarray) -> "Roughness":
        return Roughness(self._model.with_parameters(parameters))
