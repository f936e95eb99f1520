"""A model with one parameter for each grid point."""

import numpy as np

from macrovel.data import VelocityGrid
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

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return VELOCITY_UNIT * change

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return VELOCITY_UNIT * change
