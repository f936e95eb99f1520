"""What models that keep their own parameter vector share."""

import copy
from typing import ClassVar, Self

import numpy as np

from macrovel._arrays import frozen
from macrovel.interfaces import Model


class VectorModel(Model):
    """A Model that holds its `parameters`, and whose `with_parameters` shares all else.

    Parameters
    ----------
    parameters : array
    grid_size : int
        The number of the points of `grid`.
    """

    derived: ClassVar[tuple[str, ...]] = ()
    """The cached properties that depend on the parameters."""

    def __init__(self, parameters: np.ndarray, grid_size: int) -> None:
        super().__init__(parameters.size, grid_size)
        self._parameters = frozen(parameters)

    @property
    def parameters(self) -> np.ndarray:
        return self._parameters

    def with_parameters(self, parameters: np.ndarray) -> Self:
        if np.shape(parameters) != self._parameters.shape:
            raise ValueError(f"expected {self.shape[1]} parameters, got {np.shape(parameters)}")
        model = copy.copy(self)
        model._parameters = frozen(parameters)
        for name in self.derived:
            model.__dict__.pop(name, None)
        return model
