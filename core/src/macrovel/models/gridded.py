"""A model with one parameter for each grid point."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel.data import VelocityGrid
from macrovel.interfaces.model import Grids
from macrovel.models.lattice import DEFAULT_ASPECT, DEFAULT_LIMITS, VELOCITY_UNIT, LatticeModel


class GriddedModel(LatticeModel):
    """The velocity at each point of a regular grid.

    Parameters
    ----------
    grid : VelocityGrid
        Evenly spaced in x and in z.
    limits : (float, float)
        Bounds on the velocity, m/s.
    aspect : float
        How many times smoother across than down the roughness takes the model to be.

    Examples
    --------
    >>> grid = macrovel.data.VelocityGrid([0, 10], [0, 10], np.full((2, 2), 1500))
    >>> macrovel.models.GriddedModel(grid).parameters
    array([1.5, 1.5, 1.5, 1.5])
    """

    def __init__(
        self,
        grid: VelocityGrid,
        *,
        limits: tuple[float, float] = DEFAULT_LIMITS,
        aspect: float = DEFAULT_ASPECT,
    ) -> None:
        super().__init__(grid.v, grid.spacing, grid.v.size, limits, aspect)
        self._axes = grid.x, grid.z

    @property
    def grid(self) -> VelocityGrid:
        return VelocityGrid(*self._axes, self._values())

    def block_grids(self) -> Grids:
        x, z = self._axes
        return {"velocity": {"x range": (x[0], x[-1]), "extent": (x[0], x[-1], z[0], z[-1])}}

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        self._require_no(derivative)
        return VELOCITY_UNIT * self.grid.interpolation(x, z)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return VELOCITY_UNIT * change

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return VELOCITY_UNIT * change
