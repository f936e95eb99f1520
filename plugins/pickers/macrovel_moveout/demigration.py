"""From reflector elements in an offset's image to the picks that made them.

An element at (x, z) in the image of the half offset h comes from the midpoint m whose isochron,
``T(m - h) + T(m + h) = t``, is tangent to it. With P the sum of both legs' dT/dz there, and q the
residual moveout dz/dh::

    ps = dT/dxs - P q / 2        pr = dT/dxr + P q / 2

Whatever the model was, these are the time and the slopes of the event in the traces.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Traveltime = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_ITERATIONS = 8
# In radians: the isochron's dip must come this close to the element's.
_TANGENT = 0.01
# The maps have a station about every wavelength, and a node about every quarter of one.
_STATION_STEP, _POINT_STEP = 0.6, 0.2


class Elements(NamedTuple):
    """Positions in m, with the `dip` dz/dx and the residual `moveout` dz/dh of each."""

    x: np.ndarray
    z: np.ndarray
    dip: np.ndarray
    half_offset: np.ndarray
    moveout: np.ndarray


class Invariants(NamedTuple):
    """The columns of slope picks, P in s/m, and whether each element has a midpoint at all."""

    xs: np.ndarray
    xr: np.ndarray
    t: np.ndarray
    ps: np.ndarray
    pr: np.ndarray
    vertical_slowness: np.ndarray
    found: np.ndarray


def demigrate(elements: Elements, traveltime: Traveltime, wavelength: float) -> Invariants:
    """Return each element's pick, with the source to the left of the receiver.

    `traveltime` is that of the migration. The `wavelength`, in m, sizes its differences.
    """
    x, z, dip, half, moveout = elements
    sides = np.array([-half, half])
    point_step, station_step = _POINT_STEP * wavelength, _STATION_STEP * wavelength

    def gradient(midpoint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps = point_step * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, :, None, None]
        times = traveltime(midpoint + sides, x + steps[:, 0], z + steps[:, 1]).sum(axis=1)
        return (times[0] - times[1]) / (2 * point_step), (times[2] - times[3]) / (2 * point_step)

    def miss(midpoint: np.ndarray) -> np.ndarray:
        across, down = gradient(midpoint)
        return np.arctan2(-across, down) - np.arctan(dip)

    # In a uniform earth, the isochron's dip turns by about a radian over this distance.
    radius = (z**2 + half**2) / np.maximum(z, wavelength)
    midpoint, rate = x + dip * radius * 0.8, 1 / radius
    error = miss(midpoint)
    for _ in range(_ITERATIONS):
        step = np.clip(-error / rate, -radius / 3, radius / 3)
        midpoint, before = midpoint + step, error
        error = miss(midpoint)
        secant = (error - before) / np.where(np.abs(step) > 1e-6 * wavelength, step, np.inf)
        rate = np.where(secant > 0, np.clip(secant, 0.3 / radius, 5 / radius), rate)
    stations, down = midpoint + sides, gradient(midpoint)[1]
    left, legs, right = (traveltime(stations + side * station_step, x, z) for side in (-1, 0, 1))
    # The square of the time is nearly a parabola, whose centred difference has no bias.
    slopes = (right**2 - left**2) / (4 * station_step * legs)
    ps, pr = slopes + np.array([[-0.5], [0.5]]) * down * moveout
    time = legs.sum(axis=0)
    return Invariants(stations[0], stations[1], time, ps, pr, down, np.abs(error) < _TANGENT)
