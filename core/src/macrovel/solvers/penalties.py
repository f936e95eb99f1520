"""Penalties on a model: any quadratic one, its roughness and its total variation."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.interfaces import Model, Objective
from macrovel.models.lattice import LatticeModel
from macrovel.solvers import banded

# In 1/s. Gentler changes than this count as in least squares, which keeps the cost smooth.
_GENTLE_SLOPE = 0.1


class Penalty(Objective):
    """``|operator @ parameters - target|**2 / 2``.

    `operator` is a PyLops operator or a matrix that takes the parameters of `model`.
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

    def with_parameters(self, parameters: np.ndarray) -> "Penalty":
        return Penalty(self._model.with_parameters(parameters), self._operator, self._target)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._operator.rmatvec(self._operator.matvec(change))


class Roughness(Penalty):
    """``|R @ parameters|**2 / 2``, with R the model's own roughness operator."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, model.roughness)

    def with_parameters(self, parameters: np.ndarray) -> "Roughness":
        return Roughness(self._model.with_parameters(parameters))


class TotalVariation(Objective):
    """The integral of ``sqrt((aspect v_x)**2 + (v_z - k)**2 + e**2) - e``, with lengths in km.

    A step costs no more than a ramp of its height, so the boundaries of layers stay sharp. v is in
    km/s, and e is 0.1 / s. The `trend` k, by default the model's mean v_z, is free: else the cost
    would level off the velocity at depth. The Hessian is that of reweighted least squares. For a
    `MappedModel` with a parameter for each node, the parameters take the place of v.
    """

    def __init__(self, model: Model, trend: float | None = None) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        lattice = getattr(model, "splines", model)  # those that a MappedModel stands for
        if not isinstance(lattice, LatticeModel):
            raise TypeError("total variation needs a SplineModel, GriddedModel or MappedModel")
        slopes = sparse.vstack(lattice.slopes(), format="csr")
        if model.shape != lattice.shape:
            slopes = slopes @ model.jacobian
        across, down = np.split(slopes @ model.parameters, 2)
        self._trend = float(down.mean()) if trend is None else trend
        down = down - self._trend
        size = np.sqrt(across**2 + down**2 + _GENTLE_SLOPE**2)
        area = lattice.spacing[0] * lattice.spacing[1] / 1e6
        self._model, self._value = model, area * float((size - _GENTLE_SLOPE).sum())
        self._root = banded.scale_rows(slopes, np.tile(np.sqrt(area / size), 2))
        self._gradient = slopes.T @ (area * np.concatenate([across / size, down / size]))

    @property
    def value(self) -> float:
        return self._value

    @property
    def gradient(self) -> np.ndarray:
        return self._gradient

    @property
    def square_root(self) -> sparse.csr_array:
        return self._root

    def with_parameters(self, parameters: np.ndarray) -> "TotalVariation":
        return TotalVariation(self._model.with_parameters(parameters), self._trend)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._root.T @ (self._root @ change)


class Factorised(Objective):
    """A penalty that has no `square_root`, with the Cholesky factor of its Hessian for one."""

    def __init__(self, inner: Objective) -> None:
        super().__init__(inner.parameters, inner.blocks, inner.bounds, inner.block_grids())
        self._inner = inner

    @property
    def value(self) -> float:
        return self._inner.value

    @property
    def gradient(self) -> np.ndarray:
        return self._inner.gradient

    @cached_property
    def square_root(self) -> sparse.csr_array:
        lower = sparse.tril(self._inner.tosparse(), format="coo")
        band = np.zeros(((lower.row - lower.col).max() + 1, self.shape[1]))
        band[lower.row - lower.col, lower.col] = lower.data
        factor = sparse.dia_array((banded.factorise(band), -np.arange(len(band))), self.shape)
        return sparse.csr_array(factor.T)

    def with_parameters(self, parameters: np.ndarray) -> "Factorised":
        return Factorised(self._inner.with_parameters(parameters))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._inner.matvec(change)
