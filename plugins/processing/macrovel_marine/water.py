"""What the headers say of the water, and what is measured of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from macrovel.data import ConditionedLine, Line, Traces
from macrovel_picking.measures import vertex

VELOCITIES = (1420.0, 1570.0)
"""From cold fresh water to a warm salty sea, m/s."""

USUAL_VELOCITY = 1500.0
# An air gun's envelope peaks about this many periods after it fires.
USUAL_DELAY = 0.7
# Towed stations lie between these depths, and keep their own within this spread, m.
_SHALLOWEST_TOW, _DEEPEST_TOW, _TOW_SPREAD = 0.3, 60.0, 8.0


@dataclass(frozen=True)
class Tow:
    """The elevation of the water's surface, and the stations' depths below it, m."""

    level: float
    source: float
    receiver: float

    @property
    def submerged(self) -> bool:
        """Whether the headers put both the source and the receivers under water."""
        return min(self.source, self.receiver) >= _SHALLOWEST_TOW


class Floor(NamedTuple):
    """The rock under the water: its P `velocity` in m/s, and two ratios.

    They are its `density` over the water's, and its S velocity over its P velocity, `shear`.
    """

    velocity: float
    density: float
    shear: float = 0.0

    def reflection(self, water: float, slowness: np.ndarray) -> np.ndarray:
        """Return the reflection coefficient at horizontal slownesses in s/m, which may be complex.

        With q the vertical slownesses and a the S wave's angle, the floor's impedance is
        ``density (cos(2 a)**2 / q_p + sin(2 a)**2 / q_s)``. `water` is the velocity above, m/s.
        """
        shear = self.shear * self.velocity
        above, below = (vertical_slowness(slowness, v) for v in (water, self.velocity))
        square = (slowness * shear) ** 2
        converted = 4 * square * shear * vertical_slowness(slowness * shear, 1.0) * below
        impedance = self.density * ((1 - 2 * square) ** 2 + converted) * above
        return (impedance - below) / (impedance + below)


def vertical_slowness(slowness: np.ndarray, velocity: float) -> np.ndarray:
    """Return ``sqrt(1 / velocity**2 - slowness**2)``, of the sign that decays with distance."""
    return -1j * np.sqrt(slowness**2 - velocity**-2 + 0j)


@dataclass(frozen=True, eq=False)
class Guide:
    """A shallow sea as a wave guide.

    Attributes
    ----------
    x, depth : array
        Places in order and the water's depth there, m; NaN where it is not shallow.
    delay : float
        The wavelet's, s.
    frequency, wavelet : array
        The source's spectrum in the line's band, at complex frequencies in Hz that damp it.
    floor : Floor
    reach : float
        The longest offset that was matched, m.
    gain : float
        What the multiples show the floor's reflection to be, over what `floor` gives.
    """

    x: np.ndarray
    depth: np.ndarray
    delay: float
    frequency: np.ndarray
    wavelet: np.ndarray
    floor: Floor
    reach: float
    gain: float = 1.0

    def share(self, x: np.ndarray) -> np.ndarray:
        """Return one where the water is shallow, falling smoothly to zero where it is not."""
        shallow = median_filter(np.isfinite(self.depth).astype(float), 7, mode="nearest")
        return np.interp(x, self.x, gaussian_filter1d(shallow, 2.0, mode="nearest"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Water:
    """The water layer of a line, which ``facts["water"]`` holds.

    Attributes
    ----------
    velocity : float
        In m/s.
    delay : float
        From the shot to the peak of the wavelet's envelope, s.
    free_surface : bool
        The sea's surface reflects, so there are ghosts and multiples.
    x, distance : array
        Midpoints in order, and the length of the normal ray from each to the sea floor, m.
    error : float
        The relative standard error of `velocity`.
    origin : str
        What `velocity` was measured on, in words.
    guide : Guide or None
        Where the water is shallow.
    """

    tow: Tow
    velocity: float
    delay: float
    free_surface: bool
    x: np.ndarray
    distance: np.ndarray
    error: float
    origin: str
    guide: Guide | None = None

    def floor_time(self, midpoint: np.ndarray, offset: np.ndarray | float) -> np.ndarray:
        """Return the recorded time of the sea floor's reflection, s."""
        distance = np.interp(midpoint, self.x, self.distance)
        return self.delay + np.hypot(offset, 2 * distance) / self.velocity


def tow_of(line: Line) -> Tow | None:
    """Return the stations' depths, or None if they cannot be those of a towed spread."""
    if line.passive:
        return None
    level = max(0.0, float(np.median(line.source_elevation)))
    if level and np.ptp(line.source_elevation) > _SHALLOWEST_TOW:  # a lake is level
        return None
    sources = level - line.source_elevation + line.source_depth
    # Some writers give the streamer's depth as a positive elevation.
    receivers = np.abs(level - line.receiver_elevation)
    for depths in (sources, receivers):
        low, high = np.percentile(depths, [2, 98])
        if low < 0 or high > _DEEPEST_TOW or high - low > _TOW_SPREAD:
            return None
    return Tow(level, float(np.median(sources)), float(np.median(receivers)))


def analytic(line: ConditionedLine, numbers: np.ndarray) -> np.ndarray:
    """Return recorded traces in the line's band and on its time axis, with no shift or gain."""
    raw = line.line
    values = raw.read(numbers)
    values -= values.mean(axis=1, keepdims=True)
    values /= max(float(np.abs(values).max()), np.finfo("f4").tiny)
    traces = Traces(numbers, values, raw.dt, np.full(len(numbers), raw.t_start))
    return traces.resampled(line, line.response).values


def ramp(values: np.ndarray, zero: float, one: float) -> np.ndarray:
    """Return a smooth step from 0 where `values` are `zero` to 1 where they are `one`."""
    share = np.clip((values - zero) / (one - zero), 0, 1).astype(np.float32)
    return share * share * (3 - 2 * share)


def below_floor(
    line: ConditionedLine, numbers: np.ndarray, dt: float, margin: float, samples: int = 0
) -> np.ndarray:
    """Return ``[trace, sample]``: one from `margin` periods before the floor's reflection on."""
    raw = line.line
    floor = line.facts["water"].floor_time(raw.midpoint[numbers], raw.offset[numbers])
    late = (dt * np.arange(samples or line.samples) - floor[:, None]) / line.period
    return ramp(late, -margin - 1, -margin)


def summit(values: np.ndarray, around: slice = slice(0, None)) -> float:
    """Return the fractional place of the greatest of ``values[around]``, by a parabola."""
    index = around.start + int(values[around].argmax())
    if not 0 < index < len(values) - 1:
        return float(index)
    return index + float(vertex(*values[index - 1 : index + 2]))


def best_trial(trials: np.ndarray, scores: np.ndarray) -> float:
    """Return the value, between the `trials`, at which their scores peak."""
    return float(np.interp(summit(scores), np.arange(trials.size), trials))


def first_peak(values: np.ndarray, share: float) -> int:
    """Return the index of the first peak that exceeds this share of the highest."""
    peak = int(np.argmax(values > share * values.max()))
    while peak + 1 < values.size and values[peak + 1] > values[peak]:
        peak += 1
    return peak
