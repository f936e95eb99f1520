"""Depth against two-way vertical time in a model, and images stretched from one to the other."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from macrovel.data.evidence import DepthImage
from macrovel.data.grid import VelocityGrid
from macrovel.data.results import Section

TimeZero = Literal["datum", "floating", "ground"]
"""Where times start. A model with no floating datum takes its flat one for that."""

# An image has as few as three samples to its shortest wave, which a cubic spline would weaken.
_SPLINE_ORDER = 5
_USUAL_INTERVALS = (0.004, 0.002, 0.001, 0.0005, 0.00025, 0.0001)


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """Two-way vertical time down one column of a model.

    ``t = 2 int dz / v`` and ``v_rms**2 t = 2 int v dz``, which are exact for a velocity that is
    linear between the model's depths. Below the model its last velocity holds.

    Attributes
    ----------
    z, time : array
        Depths below the datum in m, from that of time zero, and their times in s.
    v, nmo : array
        The vertical and the NMO velocity, m/s. They differ only in a VTI model.
    moment : array
        ``2 int nmo**2 / v dz``, m²/s.
    """

    z: np.ndarray
    time: np.ndarray
    v: np.ndarray
    nmo: np.ndarray
    moment: np.ndarray

    def time_at(self, z: np.ndarray) -> np.ndarray:
        """Return the times of these depths, s. They are negative above time zero."""
        inside = np.clip(z, self.z[0], self.z[-1])
        above = np.searchsorted(self.z, inside, side="right") - 1
        v = np.interp(inside, self.z, self.v)
        within = 2 * (inside - self.z[above]) / self.v[above] / _growth(np.log(v / self.v[above]))
        return self.time[above] + within + 2 * (z - inside) / v

    def depth_at(self, t: np.ndarray) -> np.ndarray:
        """Return the depths of these times below the datum, m."""
        above, v = self._above(t), self._at(t, self.v)
        mean = self.v[above] * _growth(np.log(v / self.v[above]))
        return self.z[above] + mean * (t - self.time[above]) / 2

    def interval(self, t: np.ndarray) -> np.ndarray:
        """Return the interval NMO velocity at these times, m/s."""
        return self._at(t, self.nmo)

    def rms(self, t: np.ndarray) -> np.ndarray:
        """Return the RMS of the NMO velocity down to these times, m/s."""
        above, v = self._above(t), self.interval(t)
        square = self.nmo[above] ** 2 * _growth(2 * np.log(v / self.nmo[above]))
        moment = self.moment[above] + square * (t - self.time[above])
        return np.sqrt(np.divide(moment, t, v**2, where=t > 0))

    def average(self, t: np.ndarray) -> np.ndarray:
        """Return the average vertical velocity, depth over one-way time, m/s."""
        thickness = self.depth_at(t) - self.z[0]
        return np.divide(2 * thickness, t, self._at(t, self.v), where=t > 0)

    def _above(self, t: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.time, t, side="right") - 1, 0)

    def _at(self, t: np.ndarray, v: np.ndarray) -> np.ndarray:
        """What is linear in depth is exponential in time."""
        return np.exp(np.interp(t, self.time, np.log(v)))


def time_columns(grid: VelocityGrid, zero: TimeZero = "datum") -> list[TimeColumn]:
    """Return each column of a model in time, as the traces have it after their static corrections.

    The velocity at the ``weathering_base`` holds above it, unless times start at the ground. From
    the datum down to the floating datum, or else to the ground, the replacement velocity holds.
    """
    ratio = np.broadcast_to(grid.medium.nmo_ratio, grid.v.shape)
    return [_column(grid, k, ratio[k], zero) for k in range(grid.x.size)]


def _column(grid: VelocityGrid, k: int, ratio: np.ndarray, zero: TimeZero) -> TimeColumn:
    arrays = grid.arrays
    level = float(arrays["surface"][k]) if "surface" in arrays else 0.0
    base = -math.inf
    if zero != "ground" and "floating_datum" in arrays:
        level = float(arrays["floating_datum"][k])
        base = float(arrays["weathering_base"][k]) if "weathering_base" in arrays else base
    from_datum = zero == "datum" or (zero == "floating" and "floating_datum" not in arrays)
    replaced = from_datum and "replacement_velocity" in arrays and level > 0
    top = level if replaced or not from_datum else 0.0
    z = np.append(top, grid.z[grid.z > top])
    v, ratio = np.interp(np.maximum(z, base), grid.z, grid.v[k]), np.interp(z, grid.z, ratio)
    if replaced:
        z, v = np.append([0, top], z), np.append([arrays["replacement_velocity"]] * 2, v)
        ratio = np.append([1, 1], ratio)
    time = 2 * np.diff(z) / v[:-1] / _growth(np.log(v[1:] / v[:-1]))
    moment = np.diff(z) * ((v * ratio**2)[1:] + (v * ratio**2)[:-1])
    return TimeColumn(
        z, np.cumsum(np.append(0, time)), v, v * ratio, np.cumsum(np.append(0, moment))
    )


def _growth(exponent: np.ndarray) -> np.ndarray:
    """Return ``(exp(a) - 1) / a``."""
    return np.divide(np.expm1(exponent), exponent, np.ones_like(exponent), where=exponent != 0)


def usual_interval(longest: float) -> float:
    """Return the longest of the usual sample intervals that is no longer than this, s."""
    return next((dt for dt in _USUAL_INTERVALS if dt <= longest), _USUAL_INTERVALS[-1])


def stretched_to_time(
    image: DepthImage,
    model: VelocityGrid,
    dt: float,
    zero: TimeZero = "datum",
    samples: int | None = None,
) -> Section:
    """Return a depth image in the model's two-way vertical time; by default all of it."""
    columns = time_columns(model.resampled(image.x, model.z), zero)
    if samples is None:
        bottom = np.array([image.dz * (image.values.shape[1] - 1)])
        samples = math.ceil(max(column.time_at(bottom)[0] for column in columns) / dt) + 1
    t = dt * np.arange(samples)
    values = _sampled(image.values, [column.depth_at(t) / image.dz for column in columns])
    title = f"{image.title}, stretched to two-way time"
    return Section(image.x, dt, values, title=title, notes=image.notes, time_zero=zero)


def stretched_to_depth(section: Section, model: VelocityGrid, dz: float) -> DepthImage:
    """Return a section in two-way vertical time against depth below the model's datum."""
    columns = time_columns(model.resampled(section.x, model.z), section.time_zero)
    end = np.array([section.dt * (section.values.shape[1] - 1)])
    z = dz * np.arange(math.ceil(max(column.depth_at(end)[0] for column in columns) / dz) + 1)
    values = _sampled(section.values, [column.time_at(z) / section.dt for column in columns])
    title = f"{section.title}, stretched to depth"
    return DepthImage(section.x, dz, values, title=title, notes=section.notes)


def _sampled(traces: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
    """Interpolate each trace at its `places`, in samples. Beyond its ends it is zero."""
    from scipy.ndimage import map_coordinates  # SciPy is too slow to import for `info`

    pairs = zip(traces, places, strict=True)
    return np.array([map_coordinates(trace, [own], order=_SPLINE_ORDER) for trace, own in pairs])
