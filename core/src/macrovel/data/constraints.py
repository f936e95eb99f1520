"""Velocities that are known beforehand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from macrovel.data.grid import VelocityGrid
from macrovel.data.medium import THOMSEN
from macrovel.data.regions import REGION
from macrovel.data.surface import Surface
from macrovel.errors import InputError

# As a share of the water's depth. Waves do not feel a floor's detail within their Fresnel zone.
_FLOOR_SMOOTHING = 0.2
# In m. Half of such a step in a hard floor is 0.4 ms, which is about what gathers can measure.
_FLOOR_STEP, _MOST_STEPS = 5.0, 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """Well velocities and a water layer.

    Attributes
    ----------
    wells : array ``[point, (x, z, v, standard error)]``
        The vertical velocity, in m and m/s.
    sonic : array ``[point, (x, z, v)]``
        The full detail of those logs that `wells` holds as averages. Inversions do not use it.
    times : array ``[point, (x, z, t, standard error)]``
        One-way vertical times from the ground or the sea's surface, in m and s.
    sea_floor : array ``[point, (x, z)]`` or None
        In m, in order of x. Beyond its ends it continues level.
    water_velocity : float
        In m/s.
    floor_velocity : float or None
        That just under the floor in m/s, if its refraction has been measured.
    well_elevation : float or None
        The elevation from which the wells' z counts, m. With None it is the model's z = 0.
    datums : array or None
        For wells as files give them, which a run has yet to place: the elevation from which z
        counts in each row of `wells` and then of `times`, m. Where it is NaN, that is
        `well_elevation`, or else the ground at the well.
    drained : bool
        The water has been taken out, so that the times count from the sea floor.

    Examples
    --------
    >>> macrovel.data.Constraints(wells=np.array([[1000.0, 500.0, 2100.0, 50.0]])).has_wells
    True
    """

    wells: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    times: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    sonic: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    sea_floor: np.ndarray | None = None
    water_velocity: float = 1500.0
    well_elevation: float | None = None
    datums: np.ndarray | None = None
    drained: bool = False
    floor_velocity: float | None = None

    @classmethod
    def joined(cls, parts: Sequence[Constraints]) -> Constraints | None:
        """Return the wells of all, which must hang from one datum, and the one layer of water."""
        if not parts:
            return None
        seas = [part for part in parts if part.sea_floor is not None]
        if len(seas) > 1:
            raise InputError("two priors each give a sea floor; leave one of them out")
        elevations = [part.well_elevation for part in parts if part.well_elevation is not None]
        return replace(
            seas[0] if seas else parts[0],
            wells=np.vstack([part.wells for part in parts]),
            times=np.vstack([part.times for part in parts]),
            sonic=np.vstack([part.sonic for part in parts]),
            well_elevation=elevations[0] if elevations else None,
            datums=None,
        )

    @property
    def has_wells(self) -> bool:
        """Whether there is any log, check shot or marker."""
        return bool(len(self.wells) or len(self.times))

    def only_wells(self) -> Constraints:
        """Return these without the water."""
        return replace(self, sea_floor=None)

    def without_wells(self) -> Constraints:
        """Return the water alone."""
        return replace(self, wells=self.wells[:0], times=self.times[:0])

    @property
    def v0(self) -> float | None:
        """The velocity at the surface, m/s, if there is water to fix it."""
        return None if self.sea_floor is None else self.water_velocity

    def hung_from(self, datum: float) -> Constraints:
        """Return these with the wells' z below the elevation `datum`, if theirs is known."""
        if self.well_elevation is None:
            return self
        shift = np.array([0, datum - self.well_elevation, 0, 0])
        wells, times, sonic = self.wells + shift, self.times + shift, self.sonic + shift[:3]
        return replace(self, wells=wells, times=times, sonic=sonic, well_elevation=datum)

    def lowered(self, depths: np.ndarray) -> Constraints:
        """Return these with a depth in m added to each row of `wells`, and then of `times`."""
        of_logs, of_times = np.split(np.outer(depths, [0, 1, 0, 0]), [len(self.wells)])
        sonic = self.sonic.copy()
        for x, row in zip(*np.unique(self.wells[:, 0], return_index=True), strict=True):
            sonic[sonic[:, 0] == x, 1] += depths[row]
        wells, times = self.wells + of_logs, self.times + of_times
        return replace(self, wells=wells, times=times, sonic=sonic, datums=None)

    def log_at(self, x: float) -> tuple[np.ndarray, np.ndarray]:
        """Return z and v of the well at `x`, in order of depth and in all its detail."""
        rows = self.sonic[self.sonic[:, 0] == x]
        rows = rows if len(rows) else self.wells[self.wells[:, 0] == x]
        z, first = np.unique(rows[:, 1], return_index=True)
        return z, rows[first, 2]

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
        floor = {} if self.sea_floor is None else {"sea_floor": self.water_depth(grid.x)}
        v = np.where(water, self.water_velocity, grid.v)
        fields = {name: grid.arrays[name] * ~water for name in THOMSEN if name in grid.arrays}
        return replace(grid, v=v, std=std, arrays={**grid.arrays, **floor, **fields})

    def resolving_floor(self, grid: VelocityGrid) -> VelocityGrid:
        """Return the model on depth steps that are fine enough to be `flooded`.

        A sloping floor becomes a staircase on a grid. Each step delays the waves under it, which
        bends the gathers as a static would.
        """
        if self.sea_floor is None:
            return grid
        parts = math.ceil(grid.spacing[1] / _FLOOR_STEP)
        parts = min(parts, max(_MOST_STEPS // grid.z.size, 1))
        z = np.linspace(grid.z[0], grid.z[-1], parts * (grid.z.size - 1) + 1)
        return grid.resampled(grid.x, z)

    def floor(self) -> Surface | None:
        """Return the sea floor as the waves feel it, if there is one."""
        if self.sea_floor is None:
            return None
        x, depth = self.sea_floor.T
        return Surface.through(x, -depth, 0.0, _FLOOR_SMOOTHING * float(np.median(depth)))

    def below(self, floor: Surface) -> Constraints:
        """Return the wells without the water, and with their times counted from its `floor`."""
        times = self.times[self.times[:, 1] > floor.depth(self.times[:, 0])]
        in_water = floor.depth(times[:, 0]) / self.water_velocity
        return replace(
            self,
            sea_floor=None,
            drained=True,
            times=times - np.outer(in_water, [0, 0, 1, 0]),
            wells=self.wells[self.wells[:, 1] >= self.water_depth(self.wells[:, 0])],
        )

    def without_water(self, grid: VelocityGrid) -> VelocityGrid:
        """Return the model with the velocity under the sea floor in place of the water's."""
        top = self.water_depth(grid.x)[:, None] + grid.spacing[1]
        x, z = grid.x[:, None], np.maximum(grid.z, top)
        fields = {} if grid.medium.isotropic else vars(grid.medium_at(x, z))
        bodies = {name: own for name, own in grid.arrays.items() if name == REGION}
        return VelocityGrid(
            grid.x, grid.z, grid(x, z), interfaces=grid.interfaces, arrays=fields | bodies
        )
