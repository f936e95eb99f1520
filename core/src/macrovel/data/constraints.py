"""Velocities that are known beforehand."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from macrovel.data.grid import VelocityGrid


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """Well velocities and a water layer.

    Attributes
    ----------
    wells : array ``[point, (x, z, v, standard error)]``
        In m and m/s.
    sea_floor : array ``[point, (x, z)]`` or None
        In m, in order of x. Beyond its ends it continues level.
    water_velocity : float
        In m/s.
    """

    wells: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    sea_floor: np.ndarray | None = None
    water_velocity: float = 1500.0

    def water_depth(self, x: np.ndarray) -> np.ndarray:
        """Return the depth of the sea floor in m; zero if there is no water."""
        floor = self.sea_floor
        return np.zeros(np.shape(x)) if floor is None else np.interp(x, floor[:, 0], floor[:, 1])

    def in_water(self, grid: VelocityGrid) -> np.ndarray:
        """Return True at each point ``[x, z]`` above the sea floor."""
        return grid.z < self.water_depth(grid.x)[:, None]

    def flooded(self, grid: VelocityGrid) -> VelocityGrid:
        """Return the model with exactly the water's velocity above the sea floor."""
        water = self.in_water(grid)
        std = None if grid.std is None else grid.std * ~water
        return replace(grid, v=np.where(water, self.water_velocity, grid.v), std=std)
