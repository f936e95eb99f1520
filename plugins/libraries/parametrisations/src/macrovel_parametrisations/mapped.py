"""Parametrisations that map onto the splines."""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.data import VelocityGrid
from macrovel.interfaces import Model, Objective
from macrovel.interfaces.model import Grids
from macrovel.models.spline import SplineModel
from macrovel_parametrisations.objective import Reparametrised


class MappedModel(Model):
    """Other parameters for a `SplineModel`, such as its logarithm or one profile for the line.

    A subclass gives the map both ways and its derivative, and is then a `parametrisation` for the
    tomography driver, with any method. It is made from the splines that it should resemble.

    Attributes
    ----------
    splines : SplineModel
        The velocity that the parameters stand for.
    """

    def __init__(self, splines: SplineModel) -> None:
        self.splines = splines
        self._parameters = frozen(self.from_splines(splines.parameters))
        self.splines = splines.with_parameters(self.to_splines(self._parameters))
        super().__init__(self._parameters.size, splines.shape[0])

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
        model.splines = self.splines.with_parameters(self.to_splines(model._parameters))
        return model

    def pulled_back(self, objective: Objective) -> Objective:
        """Return an Objective that stands at `splines` as a function of these parameters."""
        return Reparametrised(objective, self)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self.splines.matvec(self.jacobian @ change)

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self.jacobian.T @ self.splines.rmatvec(change)
