"""Following a strong reflector across a depth image."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert, savgol_filter

from macrovel.data import DepthImage, Horizon

# A reflector ends where it has fallen to this share of its usual amplitude.
FADED = 0.3
# In its own wavelengths down the image: how far from its course a reflector is sought, how wide a
# gap in it is bridged, how far back its course is measured, and the length of its smoothing.
_WINDOW, _GAP, _COURSE, _SMOOTHING = 0.3, 2.0, 1.5, 3.0
# In columns. The strongest point of an image is that of so long a stretch, and no burst of noise.
_SEED = 2.0
_FEWEST_POINTS = 5
# No migration of surface data images much steeper flanks than this slope, of 60 degrees.
_STEEPEST = 1.75
# A step of that slope costs this share of a reflector's amplitude, so a path keeps to its bed.
_BENDING = 1.0


@dataclass(frozen=True, eq=False)
class Image:
    """The analytic signal ``values[x, z]`` down a stacked image, on axes in m."""

    x: np.ndarray
    z: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, gathers: DepthImage) -> "Image":
        """Return the mean of the offsets of gathers."""
        stack = gathers.values.mean(axis=1, dtype=float)
        return cls(gathers.x, gathers.dz * np.arange(stack.shape[1]), analytic(stack))

    @cached_property
    def envelope(self) -> np.ndarray:
        """The amplitude, whatever the wavelet's phase."""
        return np.abs(self.values)

    def rotated(self, phase: float) -> np.ndarray:
        """Return the image in which a wavelet of this phase, in radians, is a symmetric peak."""
        return (self.values * np.exp(-1j * phase)).real

    def between(self, left: float, right: float) -> "Image":
        """Return the columns from `left` to `right`, m."""
        half = (self.x[1] - self.x[0]) / 2
        inside = (self.x > left - half) & (self.x < right + half)
        return Image(self.x[inside], self.z, self.values[inside])

    def along(self, horizon: Horizon, values: np.ndarray | None = None) -> np.ndarray:
        """Return the image, or other `values` on its axes, at a horizon's points."""
        values = self.values if values is None else values
        columns = np.abs(self.x - horizon.x[:, None]).argmin(axis=1)
        place = np.clip(horizon.z / self.z[1], 0, values.shape[-1] - 1.001)
        rows = place.astype(int)
        above, below = values[columns, ..., rows].T, values[columns, ..., rows + 1].T
        return (above + (place - rows) * (below - above)).T

    def wavelength(self, horizon: Horizon) -> float:
        """Return the length of the wavelet's cycle down the image, at a horizon, m."""
        turn = np.sum(self.along(horizon, self.values[:, 1:] * self.values[:, :-1].conj()))
        return 2 * np.pi * self.z[1] / max(float(np.angle(turn)), 0.02)

    def shown(self, phase: float) -> DepthImage:
        """Return the `rotated` image, for a figure."""
        return DepthImage(self.x, self.z[1], self.rotated(phase).astype(np.float32))


def analytic(values: np.ndarray) -> np.ndarray:
    """Return the analytic signal along the last axis."""
    count = values.shape[-1]
    return hilbert(values, fft.next_fast_len(count + count // 4), axis=-1)[..., :count]


@dataclass(frozen=True, eq=False)
class Event:
    """A reflector, with the `phase` of its wavelet in radians, and its `wavelength` in m.

    `amplitudes` are those of that phase at each of the horizon's points.
    """

    horizon: Horizon
    phase: float
    wavelength: float
    amplitudes: np.ndarray

    @property
    def amplitude(self) -> float:
        """The usual one."""
        return float(np.median(self.amplitudes))

    @property
    def length(self) -> float:
        """Along the line, m."""
        return float(np.ptp(self.horizon.x))


def strongest(image: Image, allowed: np.ndarray, name: str) -> Event | None:
    """Follow the reflector of the strongest `allowed` point both ways, until it fades.

    It lies where its wavelet's envelope peaks on average, so its phase need not be known.
    """
    strength = gaussian_filter1d(image.envelope, _SEED, axis=0) * allowed
    column, row = np.unravel_index(strength.argmax(), strength.shape)
    if not strength[column, row] > 0:
        return None
    seed = Horizon(name, image.x[[column]], image.z[[row]])
    wavelength, phase = image.wavelength(seed), float(np.angle(image.values[column, row]))
    for _ in range(2):
        signal = image.rotated(phase)
        left, right = (_onward(image, signal, seed, wavelength, way) for way in (-1, 1))
        x, z = np.transpose([*left[:0:-1], *right])
        ridge = Horizon(name, x, z)
        wavelength = image.wavelength(ridge)
        used, phase = phase, phase_at_peaks(image, ridge, wavelength)
    horizon = smoothed(ridge, _SMOOTHING * wavelength)
    return Event(horizon, used, wavelength, image.along(ridge, signal))


def event_on(image: Image, horizon: Horizon) -> Event:
    """Return what an image has along a horizon that is known."""
    phase = float(np.angle(image.along(horizon).sum()))
    amplitudes = image.along(horizon, image.envelope)
    return Event(horizon, phase, image.wavelength(horizon), amplitudes)


def phase_at_peaks(image: Image, ridge: Horizon, wavelength: float) -> float:
    """Return the phase at which the mean wavelet along a ridge has the peak of its envelope."""
    lags = wavelength * np.linspace(-0.6, 0.6, 121)
    wavelet = np.array([image.along(replace(ridge, z=ridge.z + lag)).mean() for lag in lags])
    # The centre of the envelope's top is less upset by other beds than its highest point is.
    weights = np.maximum(np.abs(wavelet) - 0.8 * np.abs(wavelet).max(), 0)
    return float(np.angle(wavelet[round(np.average(np.arange(lags.size), weights=weights))]))


def _onward(
    image: Image, signal: np.ndarray, seed: Horizon, wavelength: float, way: int
) -> list[tuple[float, float]]:
    """Return the points of a ridge of the signal, from a seed to the left or to the right."""
    step = image.x[1] - image.x[0]
    behind = max(round(_COURSE * wavelength / step), 2)
    depths: list[float] = []
    heights: list[float] = []
    seen = 0
    first = int(np.abs(image.x - seed.x[0]).argmin())
    expected = float(seed.z[0])
    for column in range(first, image.x.size if way > 0 else -1, way):
        depth, height = _peak(image.z, signal[column], expected, _WINDOW * wavelength)
        if not heights or height > FADED * np.median(heights):
            heights.append(height)
            depths.append(depth)
            seen = len(depths)
        elif (len(depths) - seen) * step < _GAP * wavelength:
            depths.append(expected)
        else:
            break
        recent = depths[-behind - 1 :]
        change = (recent[-1] - recent[0]) / max(len(recent) - 1, 1)
        expected = depths[-1] + float(np.clip(change, -_STEEPEST * step, _STEEPEST * step))
    return [(image.x[first + way * number], depths[number]) for number in range(seen)]


def _peak(z: np.ndarray, trace: np.ndarray, depth: float, reach: float) -> tuple[float, float]:
    """Return the depth and the height of the highest peak within `reach`; a height of 0 if none."""
    first, last = np.clip(np.searchsorted(z, [depth - reach, depth + reach]), 1, z.size - 2)
    row = first + int(trace[first : last + 1].argmax())
    above, peak, below = trace[row - 1 : row + 2]
    if peak < max(above, below) or above + below >= 2 * peak:
        return depth, 0.0
    return z[row] + z[1] * (above - below) / (2 * (above - 2 * peak + below)), float(peak)


def best_path(image: Image, signal: np.ndarray, name: str) -> Horizon:
    """Return the path through all columns that gathers the most of a signal, and bends little.

    The signal is minus infinity where the path may not go.
    """
    reach = max(int(np.ceil(_STEEPEST * (image.x[1] - image.x[0]) / image.z[1])), 1)
    shifts, rows = np.arange(-reach, reach + 1), np.arange(image.z.size)
    costs = _BENDING * np.median(np.abs(signal.max(axis=1))) * (shifts / reach) ** 2
    total, steps = signal[0], np.zeros(signal.shape, np.int64)
    for column in range(1, len(signal)):
        padded = np.pad(total, reach, constant_values=-np.inf)
        options = np.lib.stride_tricks.sliding_window_view(padded, shifts.size) - costs
        best = options.argmax(axis=1)
        total, steps[column] = signal[column] + options[rows, best], shifts[best]
    path = [int(total.argmax())]
    for column in range(len(signal) - 1, 0, -1):
        path.append(int(np.clip(path[-1] + steps[column, path[-1]], 0, rows[-1])))
    return Horizon(name, image.x, image.z[path[::-1]])


def on_peaks(image: Image, signal: np.ndarray, horizon: Horizon, reach: float) -> Horizon:
    """Move each point of a horizon to the highest peak of a signal within `reach` m."""
    columns = np.abs(image.x - horizon.x[:, None]).argmin(axis=1)
    pairs = zip(columns, horizon.z, strict=True)
    return replace(horizon, z=np.array([_peak(image.z, signal[c], z, reach)[0] for c, z in pairs]))


def smoothed(horizon: Horizon, length: float) -> Horizon:
    """Fit a parabola over so many metres around each point, which keeps crests and ends."""
    if horizon.x.size < _FEWEST_POINTS:
        return horizon
    count = min(2 * round(length / (horizon.x[1] - horizon.x[0]) / 2) + 1, horizon.x.size)
    if count < _FEWEST_POINTS:
        return horizon
    z = savgol_filter(savgol_filter(horizon.z, count, 2), count, 2)
    return Horizon(horizon.name, horizon.x, z, horizon.follows)
