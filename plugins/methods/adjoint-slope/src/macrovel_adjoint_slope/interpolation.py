"""Reading times and slopes from the maps, at any station and any scatter point.

The mean slowness is interpolated by Catmull-Rom cubics along the stations, x and z. On a station
their derivative is the central difference of its two neighbours. `frame` is (x of the first map's
source, the sources' spacing, x of the grid's first column, the grid's step); `legs` holds
(station, x, z, the station's depth, the surface's slope there), with lengths in m.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel

Frame = tuple[float, float, float, float]


@kernel(inline=True)
def _cubic(place: float, size: int, step: float) -> tuple:
    """Return the first of four nodes, their weights, and those of the derivative."""
    first = int(min(max(place, 1.0), size - 3.0)) - 1
    u, w = place - first - 1, first + 2 - place
    return (
        first,
        (-u * w * w / 2, 1 + u * u * (1.5 * u - 2.5), 1 + w * w * (1.5 * w - 2.5), -w * u * u / 2),
        (
            w * (3 * u - 1) / 2 / step,
            u * (4.5 * u - 5) / step,
            w * (5 - 4.5 * w) / step,
            u * (1 - 3 * w) / 2 / step,
        ),
    )


@kernel(parallel=True)
def evaluate(
    maps: np.ndarray, firsts: np.ndarray, frame: Frame, legs: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out[leg, (time, slope), (value, by x, by z)]``; NaN where the maps do not reach."""
    for leg in prange(len(legs)):
        station, x, z = legs[leg, 0], legs[leg, 1], legs[leg, 2]
        source, along, along_rate = _cubic((station - frame[0]) / frame[1], len(maps), frame[1])
        row, down, down_rate = _cubic(z / frame[3], maps.shape[2], frame[3])
        depth, tilt = legs[leg, 3], legs[leg, 4]
        inside = depth + frame[3] / 2 <= z <= frame[3] * (maps.shape[2] - 1)
        tau = tau_x = tau_z = rate = rate_x = rate_z = 0.0
        for k in range(4):
            place = (x - frame[2]) / frame[3] - firsts[source + k]
            inside = inside and 0.0 <= place <= maps.shape[1] - 1
            column, across, across_rate = _cubic(place, maps.shape[1], frame[3])
            value = by_x = by_z = 0.0
            for i in range(4):
                for j in range(4):
                    node = maps[source + k, column + i, row + j]
                    value += across[i] * down[j] * node
                    by_x += across_rate[i] * down[j] * node
                    by_z += across[i] * down_rate[j] * node
            tau, tau_x, tau_z = (
                tau + along[k] * value,
                tau_x + along[k] * by_x,
                tau_z + along[k] * by_z,
            )
            rate += along_rate[k] * value
            rate_x += along_rate[k] * by_x
            rate_z += along_rate[k] * by_z
        r = math.hypot(x - station, z - depth) if inside else np.nan
        sine, cosine = (x - station) / r, (z - depth) / r
        # How fast r shrinks as the station moves along the surface, and how that turns.
        approach, turn = sine + tilt * cosine, (cosine - tilt * sine) / r
        out[leg, 0, 0] = r * tau
        out[leg, 0, 1] = sine * tau + r * tau_x
        out[leg, 0, 2] = cosine * tau + r * tau_z
        out[leg, 1, 0] = r * rate - approach * tau
        out[leg, 1, 1] = sine * rate + r * rate_x - approach * tau_x - cosine * turn * tau
        out[leg, 1, 2] = cosine * rate + r * rate_z - approach * tau_z + sine * turn * tau


@kernel()
def spread(
    maps: np.ndarray, firsts: np.ndarray, frame: Frame, legs: np.ndarray, residuals: np.ndarray
) -> None:
    """Add the transpose of `evaluate`'s values to `maps`, for ``residuals[leg, (time, slope)]``."""
    for leg in range(len(legs)):
        station, x, z = legs[leg, 0], legs[leg, 1], legs[leg, 2]
        source, along, along_rate = _cubic((station - frame[0]) / frame[1], len(maps), frame[1])
        row, down, _ = _cubic(z / frame[3], maps.shape[2], frame[3])
        r = math.hypot(x - station, z - legs[leg, 3])
        approach = (x - station + legs[leg, 4] * (z - legs[leg, 3])) / r
        by_tau = r * residuals[leg, 0] - approach * residuals[leg, 1]
        for k in range(4):
            place = (x - frame[2]) / frame[3] - firsts[source + k]
            column, across, _ = _cubic(place, maps.shape[1], frame[3])
            value = along[k] * by_tau + along_rate[k] * r * residuals[leg, 1]
            for i in range(4):
                for j in range(4):
                    maps[source + k, column + i, row + j] += across[i] * down[j] * value
