"""Shot records as the picker sees them: smoothed, on a time axis that follows the period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal, sparse
from scipy.ndimage import gaussian_filter1d

from macrovel.data import Line
from macrovel_first_breaks.air import SOUND, AirWave, remove_air_wave, remove_narrow_lobes
from macrovel_first_breaks.hum import without_hum
from macrovel_picking.measures import groups_of

PERIOD = 16
"""Samples in a dominant period. The kernels measure all lengths of time in these samples."""

# In periods, the deviation of the Gaussian that smooths the traces. Unlike a sharper filter, it
# does not ring before an arrival. It must also span the file's own samples, to interpolate them.
_SMOOTHING, _LEAST_SMOOTHING = 0.06, 0.55
# The order of the causal low cut, and its corner as a share of the dominant frequency: against
# drift, and against swell or wind that outweighs the arrivals.
_GENTLE_CUT, _STEEP_CUT = (1, 0.2), (3, 0.35)
# No ground is slower, m/s. The record need not be read beyond such a wave.
_SLOWEST = 80.0
# The near traces are this share of all, and so many stations more.
_NEAR_SHARE, _NEAR_STATIONS = 0.03, 2.5
_KEPT_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Spread:
    """The live traces on one side of a shot, outwards: their `numbers`, and `values`."""

    numbers: np.ndarray
    values: np.ndarray


class Records:
    """A line's shots, read one at a time. Sample k lies at ``line.t_start + k * dt``.

    `shot` and `station` number each trace's record and receiver position, and `members` lists
    each record's traces outwards. `distance` runs straight from source to receiver, m. With
    `steep`, low frequencies are cut harder. `air` is an air wave to take out.
    """

    def __init__(
        self, line: Line, period: float, steep: bool = False, air: AirWave | None = None
    ) -> None:
        self.line, self.period, self.dt = line, period, period / PERIOD
        both = line.source_elevation.any() and line.receiver_elevation.any()
        rise = (line.receiver_elevation - line.source_elevation) * both
        self.distance = np.hypot(line.offset, rise + line.source_depth)
        self.shot, self.station = line.geometry.shot, line.geometry.station
        self.spacing = line.geometry.station_spacing
        self.members = groups_of(self.shot, np.abs(line.offset))
        latest = self.distance.max() / _SLOWEST + 10 * period - line.t_start
        samples = int(min((line.samples - 1) * line.dt, max(latest, period)) / self.dt) + 1
        self._smooth = _gaussian_resampling(line, self.dt * np.arange(samples), period)
        self.steep, self.air = steep, air
        poles, corner = _STEEP_CUT if steep else _GENTLE_CUT
        self._low_cut = signal.butter(poles, 2 * corner / PERIOD, "highpass")
        self._kept: dict[int, list[Spread]] = {}
        self._room = _KEPT_BYTES

    def sample_at(self, time: np.ndarray) -> np.ndarray:
        """Return times in s as fractional samples."""
        return (time - self.line.t_start) / self.dt

    def time_at(self, sample: np.ndarray) -> np.ndarray:
        """Return fractional samples as times in s."""
        return self.line.t_start + self.dt * sample

    def near_line(self, times: np.ndarray) -> tuple[float, float]:
        """Return the intercept in s and the slowness in s/m of the nearest times that are known."""
        found = np.isfinite(times)
        distance, time = self.distance[found], times[found]
        near = distance <= np.quantile(distance, _NEAR_SHARE) + _NEAR_STATIONS * self.spacing
        if np.ptp(distance[near]) == 0:
            return float(np.median(time[near])), 0.0
        halves = np.array_split(np.argsort(distance[near]), 2)
        x, t = ([np.median(part[near][own]) for own in halves] for part in (distance, time))
        slowness = (t[1] - t[0]) / (x[1] - x[0]) if x[1] > x[0] else 0.0
        return float(t[0] - slowness * x[0]), float(slowness)

    def without_phase(self, values: np.ndarray) -> np.ndarray:
        """Return traces after the low cut has also run backwards, which undoes its delay."""
        backwards = signal.lfilter(*self._low_cut, values[:, ::-1])
        return np.ascontiguousarray(backwards[:, ::-1], np.float32)

    def some_shots(self, count: int) -> np.ndarray:
        """Return the numbers of up to `count` shots from all along the line."""
        order = np.argsort([self.line.shot_x[own[0]] for own in self.members], kind="stable")
        return order[np.unique(np.linspace(0, order.size - 1, count).round().astype(int))]

    def spreads(self, shots: np.ndarray | None = None) -> Iterator[Spread]:
        """Yield both sides of these shots, or of all."""
        for shot in range(len(self.members)) if shots is None else shots:
            if shot in self._kept:
                yield from self._kept[shot]
                continue
            sides = self._read(self.members[shot])
            self._room -= sum(side.values.nbytes for side in sides)
            if self._room > 0:
                self._kept[shot] = sides
            yield from sides

    def filtered(self, raw: np.ndarray) -> np.ndarray:
        """Return the line's traces on this time axis: smooth, and without hum or drift."""
        values = (self._smooth @ raw.T).T
        values = without_hum(values - values.mean(axis=1, keepdims=True), self.dt)
        values = values - values[:, :1]
        if self.steep:  # it would ring on the slope with which a swell enters the record
            reach = min(PERIOD // 2, values.shape[1] - 1)
            values -= values[:, reach, None] * np.arange(values.shape[1]) / max(reach, 1)
        return np.ascontiguousarray(signal.lfilter(*self._low_cut, values))

    def roughness(self, raw: np.ndarray) -> np.ndarray:
        """Return, on this time axis, the RMS of what the smoothing takes from the line's traces."""
        lost = raw - gaussian_filter1d(raw, _smoothing(self.line, self.period), axis=1)
        return np.ascontiguousarray(np.sqrt(self._smooth @ lost.T**2).T)

    def smoothness(self, wavelet: np.ndarray) -> float:
        """Return a wavelet's height after the smoothing, over its greatest `roughness`."""
        width = _smoothing(self.line, self.period)
        smooth = gaussian_filter1d(wavelet, width, mode="constant")
        rough = gaussian_filter1d((wavelet - smooth) ** 2, width, mode="constant")
        return float(np.abs(smooth).max() / np.sqrt(rough.max()))

    def _read(self, numbers: np.ndarray) -> list[Spread]:
        raw = self.line.read(numbers).astype(float)
        live = (np.ptp(raw, axis=1) > 0) & (self.distance[numbers] > 0)
        numbers, raw = numbers[live], raw[live]
        if not numbers.size:
            return []
        values = self.filtered(raw)
        if self.air is not None:
            near = np.flatnonzero(self.distance[numbers] < self.air.reach)
            onsets = self.sample_at(self.distance[numbers[near]] / self.air.velocity)
            for row, rough, onset in zip(near, self.roughness(raw[near]), onsets, strict=True):
                remove_air_wave(values[row], rough, onset, self.air.smoothness, PERIOD)
        values /= np.maximum(np.abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny)
        values = np.ascontiguousarray(values, np.float32)
        air = self.distance[numbers, None] / np.array(SOUND)
        # Next to the source the ground's lobes are narrow too.
        for row in np.flatnonzero((air[:, 0] > self.period / 2) & (air[:, 0] < 8 * self.period)):
            earliest, latest = self.sample_at(air[row])
            remove_narrow_lobes(values[row], earliest, latest, PERIOD)
        ahead = self.line.offset[numbers] >= 0
        return [Spread(numbers[side], values[side]) for side in (~ahead, ahead) if side.any()]


def _smoothing(line: Line, period: float) -> float:
    """Return the Gaussian's deviation, in the line's own samples."""
    return max(_SMOOTHING * period / line.dt, _LEAST_SMOOTHING)


def _gaussian_resampling(line: Line, times: np.ndarray, period: float) -> sparse.csr_array:
    """Return the map from a trace to its Gaussian means at `times` after its first sample."""
    width = _smoothing(line, period)
    reach = int(4 * width) + 1
    centre = times[:, None] / line.dt
    columns = np.round(centre).astype(int) + np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * ((columns - centre) / width) ** 2)
    weights *= (columns >= 0) & (columns < line.samples)
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.broadcast_to(np.arange(times.size)[:, None], columns.shape)
    places = rows.ravel(), columns.clip(0, line.samples - 1).ravel()
    return sparse.csr_array((weights.ravel(), places), (times.size, line.samples))
