"""The Model interface."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np
from pylops import LinearOperator

from macrovel.data.adapted import Labelled, Plotted
from macrovel.interfaces.operator import Operator

if TYPE_CHECKING:
    from macrovel.data import VelocityGrid

Grids = dict[str, dict[str, tuple[float, ...]]]
"""For each block that lies on a grid, named lengths in m that say where."""


def lay_out(sizes: dict[str, int]) -> dict[str, slice]:
    """Place blocks of the given sizes one after another in a parameter vector."""
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


class Model(Operator, Plotted, Labelled):
    """A parameter vector that describes the velocity, and perhaps further unknowns.

    As an operator it maps a change of the parameters to the change of velocity, in m/s, on
    its `grid`, flattened from ``[x, z]``. Parameters are scaled to order one.

    Parameters
    ----------
    parameter_count, grid_size : int
        The number of parameters, and that of the points of `grid`.
    """

    def __init__(self, parameter_count: int, grid_size: int) -> None:
        super().__init__(dtype=np.float64, shape=(grid_size, parameter_count))

    @property
    @abstractmethod
    def parameters(self) -> np.ndarray:
        """The read-only parameter vector."""

    @property
    def blocks(self) -> dict[str, slice]:
        """Where each named block lies in `parameters`; ``"velocity"`` comes first."""
        return lay_out({"velocity": self.shape[1]})

    def block_grids(self) -> Grids:
        """Say where the blocks lie, so that those of different grids are never taken for one."""
        return {"velocity": {"x range": tuple(self.grid.x[[0, -1]])}}

    def field_models(self) -> dict[str, Model]:
        """Return the Model of each named field, whose product is that field on its grid."""
        return {"velocity": self}

    @property
    @abstractmethod
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of each parameter."""

    @property
    @abstractmethod
    def roughness(self) -> LinearOperator:
        """The operator R for which ``|R @ parameters|**2`` measures how rough the velocity is."""

    @property
    @abstractmethod
    def grid(self) -> VelocityGrid:
        """The velocity on a regular grid."""

    @abstractmethod
    def with_parameters(self, parameters: np.ndarray) -> Self:
        """Return the model of the same layout with other parameters."""
