"""The traveltime maps of a migration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from macrovel.kinematics import Traveltimes
from scipy.ndimage import map_coordinates

from macrovel.data import Surface, VelocityGrid

# The maps have this many rows, and a station at every so many columns.
_ROWS, _STATION_STEPS = 100, 4
# A cell is averaged over at least so many depths, and twice for each of a finer model's.
_SAMPLES_IN_CELL = 5


@dataclass(frozen=True, eq=False)
class StationMaps:
    """First-arrival times from the stations between `left` and `right`, down to `depth`.

    Call it with the x of stations, and the x and z of points, for the times between them in s.
    The maps extend `reach` to each side of their station, but at most `aperture` beyond the
    stations. Lengths are in m. They are computed when they are first needed.
    """

    velocity: VelocityGrid
    left: float
    right: float
    depth: float
    aperture: float
    reach: float
    surface: Surface | None

    @property
    def step(self) -> float:
        """The maps' spacing across and down."""
        return self.depth / _ROWS

    @property
    def apart(self) -> float:
        """The distance from one map's station to the next."""
        return _STATION_STEPS * self.step

    @cached_property
    def stations(self) -> np.ndarray:
        """They lie on one lattice, so that the parts of a line add up to the whole."""
        return self.apart * np.arange(self.left // self.apart, self.right // self.apart + 2)

    @cached_property
    def grid(self) -> VelocityGrid:
        """The slowness averaged over each cell, so that beds thinner than it keep their time."""
        step, velocity = self.step, self.velocity
        left, right = self.stations[0] - self.aperture, self.stations[-1] + self.aperture
        x, z = step * np.arange(left // step - 1, right // step + 3), step * np.arange(_ROWS + 2)
        count = max(_SAMPLES_IN_CELL, 2 * round(step / velocity.spacing[1]))
        lags = step * ((np.arange(count)[:, None] + 0.5) / count - 0.5)
        slowness = (1 / velocity(x[:, None, None], z + lags)).mean(axis=1)
        slowness[:, 0] = 1 / velocity(x, 0.0)
        medium = velocity.medium_at(x[:, None], z)
        return VelocityGrid(x, z, 1 / slowness, arrays=vars(medium))

    @cached_property
    def solved(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean slowness ``[station, column, row]`` in s/m, and the x at which each begins."""
        depths = self.station_depth(self.stations)
        maps = Traveltimes(self.grid, self.stations, depths, reach=self.reach + self.apart)
        return maps.mean_slowness, self.grid.x[maps.first_column]

    def station_depth(self, x: np.ndarray) -> np.ndarray:
        """Return the depth of the stations at `x`."""
        return 0 * x if self.surface is None else np.clip(self.surface.depth(x), 0, self.depth)

    def __call__(self, station: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        station, x, z = np.broadcast_arrays(station, x, z)
        slowness, left = self.solved
        place = np.clip((station - self.stations[0]) / self.apart, 0, self.stations.size - 1.001)
        before, share = place.astype(int), place % 1
        near, far = (
            map_coordinates(
                slowness, [own, (x - left[own]) / self.step, z / self.step], order=1, mode="nearest"
            )
            for own in (before, before + 1)
        )
        distance = np.hypot(x - station, z - self.station_depth(station))
        return (near + share * (far - near)) * distance
