"""First arrivals through soil on bedrock: the direct wave, and the fastest path through the rock.

The velocity of the soil is ``v0(x) (1 + gradient d)`` at the depth d below the ground.
"""

from dataclasses import dataclass

import numpy as np

from macrovel.kernels import kernel


@kernel(allocates=False)
def _taut(x: np.ndarray, z: np.ndarray, corners: np.ndarray, lengths: np.ndarray) -> None:
    """Fill ``lengths[i, j]`` of the shortest paths between points that stay under their line."""
    for start in range(x.size):
        corners[0], count = start, 1
        for end in range(start + 1, x.size):
            # The string comes off any corner that lies above its straight way to the new end.
            while count > 1:
                before, last = corners[count - 2], corners[count - 1]
                dip = (z[end] - z[before]) / (x[end] - x[before])
                if z[last] > z[before] + dip * (x[last] - x[before]):
                    break
                count -= 1
            last = corners[count - 1]
            length = lengths[start, last] + np.hypot(x[end] - x[last], z[end] - z[last])
            lengths[start, end] = lengths[end, start] = length
            corners[count] = end
            count += 1


def through_soil(
    length: np.ndarray, thickness: np.ndarray, v0: np.ndarray, gradient: float
) -> np.ndarray:
    """Return the time in s along a straight path from the ground to the base of the soil."""
    growth = gradient * thickness
    return length / v0 * np.log1p(growth) / growth


def diving(time: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """Return what a level ray's `time` becomes where the velocity grows by `rate` m/s a metre."""
    return 2 / rate * np.arcsinh(rate * time / 2)


@dataclass(frozen=True, eq=False)
class Earth:
    """Soil on rock, at evenly spaced `x`. Lengths are in m, and velocities in m/s.

    Attributes
    ----------
    ground, thickness : array
        The depth of the ground below the datum, and of the rock below the ground.
    soil, rock : array
        The velocities at the top of each.
    soil_gradient, rock_rate : float
        The soil's relative gradient in 1/m, and the rock's absolute one in 1/s.
    """

    x: np.ndarray
    ground: np.ndarray
    thickness: np.ndarray
    soil: np.ndarray
    rock: np.ndarray
    soil_gradient: float
    rock_rate: float

    def refractions(self, sources: np.ndarray, receivers: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return where each fastest path enters the rock and leaves it, and its detour there in m.

        The stations are ``[pick, (x, z)]``, and the places are indices of `x`.
        """
        x, z = self.x, self.ground + self.thickness
        lengths = np.zeros((x.size, x.size))
        _taut(x, z, np.empty(x.size, np.int64), lengths)
        summed = np.cumsum(1 / self.rock)
        apart = np.abs(np.subtract.outer(np.arange(x.size), np.arange(x.size)))
        slowness = np.abs(np.subtract.outer(summed, summed)) / np.maximum(apart, 1)
        in_rock = diving(lengths * slowness, self.rock_rate)

        def legs(stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            places, which = np.unique(stations, axis=0, return_inverse=True)
            length = np.hypot(places[:, :1] - x, places[:, 1:] - z)
            v0 = np.interp(places[:, :1], x, self.soil)
            return through_soil(length, self.thickness, v0, self.soil_gradient), which.ravel()

        (down, shot), (up, receiver) = legs(sources), legs(receivers)
        enters, leaves = np.empty((2, len(sources)), np.int64)
        for number, leg in enumerate(down):
            rows = np.flatnonzero(shot == number)
            arrivals = leg[:, None] + in_rock
            leaves[rows] = (arrivals.min(axis=0) + up[receiver[rows]]).argmin(axis=1)
            enters[rows] = arrivals[:, leaves[rows]].argmin(axis=0)
        chord = np.hypot(x[enters] - x[leaves], z[enters] - z[leaves])
        return enters, leaves, lengths[enters, leaves] - chord
