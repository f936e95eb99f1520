"""Parametrisations that map onto the splines."""

import copy
from abc import abstractmethod
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.data import VelocityGrid
from macrovel.interfaces.model import Grids
from macrovel.models.spline import SplineModel
from macrovel.models.wrapping import WrappingModel

# A Jacobian with more than this share of entries multiplies faster as a dense matrix.
_DENSE = 0.1


class MappedModel(WrappingModel):
    """Other parameters for a `SplineModel`, such as its logarithm or one profile for the line.

    A subclass gives the map both ways and its derivative, and is then a `parametrisation` for the
    tomography driver, with any method. It is made from the splines that it should resemble.

    A map that is `pointwise` takes the place of the velocity in the bounds and the roughness. With
    any other, such as a basis of cosines, those stay the velocity's own.

    Parameters
    ----------
    splines : SplineModel

    Examples
    --------
    >>> from scipy import sparse
    >>> class Slowness(macrovel.models.MappedModel):
    ...     from_splines = to_splines = staticmethod(np.reciprocal)
    ...     @property
    ...     def jacobian(self):
    ...         return sparse.diags_array(-self.parameters**-2, format="csr")
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> Slowness(uniform).parameters.mean().round(6).item()
    0.5
    """

    def __init__(self, splines: SplineModel) -> None:
        self._resemble(splines)

    def _resemble(self, splines: SplineModel) -> None:
        # A map may look at the splines' layout, so they are set before it is called.
        self._inner = splines
        self._parameters = frozen(self.from_splines(splines.parameters))
        self._mixes = bool((self.jacobian != 0).sum(axis=1).max() > 1)
        super().__init__(self._splines_of(self._parameters), self._parameters.size)

    def _splines_of(self, parameters: np.ndarray) -> SplineModel:
        values = self.to_splines(parameters)
        if self._mixes:
            values = np.clip(values, *self.splines.bounds)
        return self.splines.with_parameters(values)

    @property
    def splines(self) -> SplineModel:
        """The velocity that the parameters stand for."""
        return cast(SplineModel, self._inner)

    @abstractmethod
    def from_splines(self, values: np.ndarray) -> np.ndarray:
        """Return the parameters nearest to those of the splines, which are in km/s."""

    @abstractmethod
    def to_splines(self, parameters: np.ndarray) -> np.ndarray:
        """Return the splines' parameters."""

    @property
    @abstractmethod
    def jacobian(self) -> sparse.csr_array:
        """The derivative of `to_splines` at `parameters`."""

    @property
    def parameters(self) -> np.ndarray:
        return self._parameters

    @property
    def pointwise(self) -> bool:
        """Whether each parameter stands for the splines' own of the same number, and no other."""
        jacobian = self.jacobian
        square = jacobian.shape[0] == jacobian.shape[1]
        return square and jacobian.count_nonzero() == np.count_nonzero(jacobian.diagonal())

    def chained(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Turn derivatives by the splines, and then by any further unknowns, into its own."""
        jacobian, count = self.jacobian, self.splines.shape[1]
        if jacobian.nnz > _DENSE * np.prod(jacobian.shape):
            jacobian = jacobian.toarray()
        parts = [sparse.csr_array(matrix[:, :count] @ jacobian), matrix[:, count:]]
        return sparse.csr_array(sparse.hstack(parts, format="csr"))

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The images of the splines' bounds, if each of those depends on one parameter alone.

        Else there are none, and the splines are clipped to theirs.
        """
        if self._mixes:
            return np.full(self.shape[1], -np.inf), np.full(self.shape[1], np.inf)
        first, second = (self.from_splines(bound) for bound in self.splines.bounds)
        return np.minimum(first, second), np.maximum(first, second)

    @property
    def roughness(self) -> LinearOperator:
        """That of the parameters if they are `pointwise`, else that of the splines."""
        if self.pointwise:
            return self.splines.roughness
        return MatrixMult(self.chained(self.splines.roughness.A))

    @property
    def grid(self) -> VelocityGrid:
        return self.splines.grid

    def block_grids(self) -> Grids:
        return self.splines.block_grids()

    def with_parameters(self, parameters: np.ndarray) -> Self:
        model = copy.copy(self)
        model._parameters = frozen(parameters)
        model._inner = self._splines_of(model._parameters)
        return model

    def with_splines(self, splines: SplineModel) -> Self:
        """Return the model nearest to other splines. All else that it holds is kept."""
        model = copy.copy(self)
        model._resemble(splines)
        return model

    def refined(self) -> Self:
        return self.with_splines(self.splines.refined())

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        return sparse.csr_array(self.splines.sampling(x, z, derivative) @ self.jacobian)

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        across, down = self.splines.slopes()
        if self.pointwise:
            return across, down
        return across @ self.jacobian, down @ self.jacobian

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self.splines.matvec(self.jacobian @ change)

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self.jacobian.T @ self.splines.rmatvec(change)
