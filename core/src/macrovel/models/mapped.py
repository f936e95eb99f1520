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


class MappedModel(WrappingModel):
    """Other parameters for a `SplineModel`, such as its logarithm or one profile for the line.

    A subclass gives the map both ways and its derivative, and is then a `parametrisation` for the
    tomography driver, with any method. It is made from the splines that it should resemble.

    Parameters
    ----------
    splines : SplineModel
    """

    def __init__(self, splines: SplineModel) -> None:
        self._resemble(splines)

    def _resemble(self, splines: SplineModel) -> None:
        # A map may look at the splines' layout, so they are set before it is called.
        self._inner = splines
        self._parameters = frozen(self.from_splines(splines.parameters))
        nearest = splines.with_parameters(self.to_splines(self._parameters))
        super().__init__(nearest, self._parameters.size)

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
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The images of the splines' bounds. Override it if the map is not monotonic."""
        first, second = (self.from_splines(bound) for bound in self.splines.bounds)
        return np.minimum(first, second), np.maximum(first, second)

    @property
    def roughness(self) -> LinearOperator:
        """That of the parameters if there is one for each node, else that of the splines."""
        if self.shape[1] == self.splines.shape[1]:
            return self.splines.roughness
        return MatrixMult(self.splines.roughness.A @ self.jacobian)

    @property
    def grid(self) -> VelocityGrid:
        return self.splines.grid

    def block_grids(self) -> Grids:
        return self.splines.block_grids()

    def with_parameters(self, parameters: np.ndarray) -> Self:
        model = copy.copy(self)
        model._parameters = frozen(parameters)
        model._inner = self.splines.with_parameters(self.to_splines(model._parameters))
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
        if self.shape == self.splines.shape:
            return across, down
        return across @ self.jacobian, down @ self.jacobian

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self.splines.matvec(self.jacobian @ change)

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self.jacobian.T @ self.splines.rmatvec(change)
