"""A depth model as velocities in two-way vertical time."""

import math
from dataclasses import dataclass

import numpy as np

from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel_reading.stored import require_size

# The usual sample intervals, of which the first is taken that gives enough samples.
_STEPS, _ENOUGH_SAMPLES = (0.004, 0.002, 0.001, 0.0005, 0.00025, 0.0001), 100


@dataclass(frozen=True, eq=False)
class TimeVelocities:
    """``v[x, t]`` in m/s, `dt` s apart from time zero. `title` says what they are, in words.

    `arrays` place them. ``time_datum[x]`` is the elevation of time zero, if that is the ground.
    """

    x: np.ndarray
    dt: float
    v: np.ndarray
    title: str
    arrays: dict[str, np.ndarray]

    @property
    def t(self) -> np.ndarray:
        """Two-way times, s."""
        return self.dt * np.arange(self.v.shape[1])


def in_time(grid: VelocityGrid, options: OutputOptions) -> TimeVelocities:
    """Return the interval velocity if the options ask for it, and else the RMS velocity.

    ``t = 2 int dz / v`` and ``v_rms**2 t = 2 int v dz``, which are exact for a velocity that is
    linear between the model's depths. From the datum down to the ground the replacement velocity
    holds, if the model has one, and below the model its last value. Of a VTI model they are the NMO
    velocities, which is what stacking and time migration need.
    """
    ratio, from_ground = (
        np.broadcast_to(grid.medium.nmo_ratio, grid.v.shape),
        options.time_zero == "ground",
    )
    columns = [_column(grid, k, ratio[k], from_ground) for k in range(grid.x.size)]
    latest = max(time[-1] for time, _, _ in columns)
    usual = next((step for step in _STEPS if latest / step >= _ENOUGH_SAMPLES), _STEPS[-1])
    dt = options.time_step or usual
    count = max(math.ceil(latest / dt), 1) + 1
    require_size(count * grid.x.size)
    t, interval = dt * np.arange(count), options.velocity == "interval"
    v = np.array([_sampled(t, *column)[0 if interval else 1] for column in columns])
    arrays = {name: own for name, own in grid.arrays.items() if own.shape in ((), grid.x.shape)}
    if options.time_zero == "ground" and "surface" in arrays:
        arrays["time_datum"] = arrays.get("datum", 0.0) - arrays["surface"]
    kind = ("Interval" if interval else "RMS") + ("" if grid.medium.isotropic else " NMO")
    title = f"{kind} velocity against two-way time"
    return TimeVelocities(grid.x, dt, v, f"{title} from the {options.time_zero}", arrays)


def _column(
    grid: VelocityGrid, k: int, ratio: np.ndarray, from_ground: bool
) -> tuple[np.ndarray, ...]:
    """Return two-way time, velocity and ``2 int v dz`` at the depths of one column.

    With `ratio` the NMO velocity over the vertical one, the last two are those of the former.
    """
    ground = float(grid.arrays["surface"][k]) if "surface" in grid.arrays else 0.0
    replaced = "replacement_velocity" in grid.arrays and ground > 0 and not from_ground
    top = ground if from_ground or replaced else 0.0
    z = np.append(top, grid.z[grid.z > top])
    v, ratio = np.interp(z, grid.z, grid.v[k]), np.interp(z, grid.z, ratio)
    if replaced:
        z, v = np.append([0, top], z), np.append([grid.arrays["replacement_velocity"]] * 2, v)
        ratio = np.append([1, 1], ratio)
    time = 2 * np.diff(z) / v[:-1] / _growth(np.log(v[1:] / v[:-1]))
    moment = np.diff(z) * ((v * ratio**2)[1:] + (v * ratio**2)[:-1])
    return np.cumsum(np.append(0, time)), v * ratio, np.cumsum(np.append(0, moment))


def _sampled(
    t: np.ndarray, time: np.ndarray, v: np.ndarray, moment: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval and the RMS velocity. What is linear in depth is exponential in time."""
    interval = np.exp(np.interp(t, time, np.log(v)))
    above = np.searchsorted(time, t, side="right") - 1
    within = v[above] ** 2 * (t - time[above]) * _growth(2 * np.log(interval / v[above]))
    return interval, np.append(interval[0], np.sqrt((moment[above] + within)[1:] / t[1:]))


def _growth(exponent: np.ndarray) -> np.ndarray:
    """Return ``(exp(a) - 1) / a``."""
    return np.divide(np.expm1(exponent), exponent, np.ones_like(exponent), where=exponent != 0)
