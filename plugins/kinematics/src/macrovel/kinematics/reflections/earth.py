"""The earth on which the conformance kit tests reflection methods: dipping beds under a lens.

Its rays come from SciPy's integrator on the closed-form velocity, and so owe nothing to macrovel's.
"""

import numpy as np
from scipy.integrate import solve_ivp

from macrovel.data import VelocityGrid

_LENGTH = 3000.0
_DEPTHS = np.arange(200.0, 1401.0, 200.0)
# The beds' dip grows with their depth, to this slope at 1400 m.
_STEEPEST_SLOPE = 0.2
# The lens's centre and half widths in m, and its share of the velocity.
_LENS, _LENS_WIDTHS, _LENS_SHARE = (1500.0, 650.0), (900.0, 400.0), 0.03


def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the velocity in m/s: a gradient that falls with depth, and a fast lens."""
    across, down = (x - _LENS[0]) / _LENS_WIDTHS[0], (z - _LENS[1]) / _LENS_WIDTHS[1]
    trend = 1800 + 1000 * (1 - np.exp(-z / 900))
    return trend * (1 + _LENS_SHARE * np.exp(-(across**2) - down**2))


def truth() -> VelocityGrid:
    """Return the part of the earth that the rays light well."""
    x, z = np.linspace(600, _LENGTH - 600, 19), np.linspace(0, 1200, 49)
    return VelocityGrid(x, z, velocity(x[:, None], z))


def start() -> VelocityGrid:
    """Return a constant gradient that is about 10 % off."""
    x, z = np.linspace(0, _LENGTH, 11), np.array([0.0, 3000.0])
    return VelocityGrid(x, z, np.tile(1800 + 0.4 * z, (x.size, 1)))


def reflectors() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return x and z in m, the dip in radians, and the bed's number, of points along the beds."""
    places = np.linspace(0, _LENGTH, 31)
    x, bed = np.tile(places, _DEPTHS.size), np.repeat(np.arange(_DEPTHS.size), places.size)
    slope = _STEEPEST_SLOPE * _DEPTHS[bed] / _DEPTHS[-1]
    return x, _DEPTHS[bed] + slope * (x - _LENGTH / 2), np.arctan(slope), bed


def emerge(x: np.ndarray, z: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, ...]:
    """Shoot rays up, at angles from the vertical towards +x. Return x, time and slope at z = 0."""

    def rates(climbed: float, state: np.ndarray) -> np.ndarray:
        across, _, p = state.reshape(3, -1)
        depth = z * (1 - climbed)
        v = velocity(across, depth)
        v_x = velocity(across + 0.5, depth) - velocity(across - 0.5, depth)
        vertical = np.sqrt(1 / v**2 - p**2)
        return (z / vertical * np.array([p, 1 / v**2, -v_x / v**3])).ravel()

    first = np.concatenate([x, 0 * x, np.sin(angle) / velocity(x, z)])
    last = solve_ivp(rates, (0, 1), first, "DOP853", rtol=1e-10, atol=1e-14).y[:, -1]
    return tuple(last.reshape(3, -1))
