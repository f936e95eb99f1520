"""The dispersion of surface waves along one side of a shot, by the phase-shift method.

With d the spectra of traces at the distances x, a wave of the slowness p has the beam::

    |sum of w d exp(2 pi i f p x)|**2 / (sum of w * sum of w |d|**2)

which is one for that wave alone. It is taken in short windows w and averaged, as the weathering
changes along a spread. Where stations are far apart, aliases repeat each mode at
``p + n / (f dx)``. A mode is followed from frequency to frequency, which tells it from them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from macrovel.data import ConditionedLine, Traces
from macrovel_picking.nmo import best_path

# Surface waves are slower than this share of the first arrivals. Shear waves have under 0.65.
_FASTEST = 0.7
# The slowest that is sought is so many times slower still, in so many steps.
_RANGE, _TRIALS = 7.0, 64
# In traces: a window, and the fewest that make one.
_WINDOW, _FEWEST = 14, 6
# Surface waves reach below the reflections' band, by this factor of its low corner. The band-pass
# leaves something of them up to this factor of its high corner.
_BELOW_BAND, _ABOVE_BAND = 0.3, 1.2
# What a path pays for a step of one trial between frequencies, beside a beam of one. Modes slow
# down as the frequency rises, while the aliases of reflections speed up.
_SLOWING_COST, _QUICKENING_COST = 0.02, 0.4


@dataclass(frozen=True, eq=False)
class Spread:
    """The cone of slow waves on one side of a shot.

    Attributes
    ----------
    rows, distance : array
        The traces' rows in their record, outwards, and their distances from the source in m.
    spectra : array ``[frequency, trace]``
        Of the cone, each divided by its `level`.
    frequency, slowness : array
        In Hz, and the trials in s/m.
    bins, length : slice, int
        Where `frequency` lies in a transform of `length` samples.
    """

    rows: np.ndarray
    distance: np.ndarray
    spectra: np.ndarray
    level: np.ndarray
    frequency: np.ndarray
    slowness: np.ndarray
    bins: slice
    length: int

    @cached_property
    def windows(self) -> np.ndarray:
        """``[trace, window]``: tapers that overlap by half, and sum to one."""
        count = max(round(2 * self.rows.size / _WINDOW), 2)
        place = np.linspace(0, count, self.rows.size)[:, None]
        tapers = np.maximum(1 - np.abs(np.clip(place, 1, count - 1) - np.arange(1, count)), 0)
        return tapers.astype(np.float32)

    @cached_property
    def steering(self) -> np.ndarray:
        """``[frequency, slowness, trace]``: the phase factors that align each trial wave."""
        axes = self.frequency, self.slowness, np.round(self.distance - self.distance[0], 1)
        return _steering(*(tuple(axis.tolist()) for axis in axes))

    def beams(self, spectra: np.ndarray) -> np.ndarray:
        """Return ``[frequency, slowness, window]``, from zero to one."""
        sums = self.steering @ (spectra[:, :, None] * self.windows)
        power = (np.abs(spectra) ** 2 @ self.windows) * self.windows.sum(axis=0)
        return np.abs(sums) ** 2 / (power[:, None] + np.finfo("f4").tiny)

    def image(self, spectra: np.ndarray, beams: np.ndarray) -> np.ndarray:
        """Return the mean of the `beams`, with each window weighed by its energy."""
        power = (np.abs(spectra) * np.sqrt(self.level)) ** 2 @ self.windows
        power /= power.sum(axis=1, keepdims=True) + np.finfo("f4").tiny
        return np.einsum("fpw,fw->fp", beams, power)


@lru_cache(maxsize=4)
def _steering(*axes: tuple[float, ...]) -> np.ndarray:
    frequency, slowness, distance = (np.array(axis, np.float32) for axis in axes)
    phase = 2 * np.pi * frequency[:, None, None] * np.outer(slowness, distance)
    return (np.cos(phase) + 1j * np.sin(phase)).astype(np.complex64)


def strongest_mode(image: np.ndarray) -> np.ndarray:
    """Return at each frequency the trial of the smooth curve that gathers most of an image."""
    trials = np.arange(image.shape[1])
    steps = trials[:, None] - trials
    return best_path(image, np.where(steps < 0, _QUICKENING_COST, _SLOWING_COST) * steps**2)


def fastest_surface_wave(line: ConditionedLine) -> float:
    """Return the velocity in m/s below which a wave along the line is no P wave in the rock."""
    if line.first_arrivals is None:
        return _FASTEST * line.top_velocity
    apparent = np.abs(line.line.offset) / np.maximum(line.first_arrivals - line.delay, line.dt)
    return _FASTEST * (float(np.percentile(apparent, 75)) or line.top_velocity)


def spreads_of(
    traces: Traces, offset: np.ndarray, fastest: float, band: tuple[float, float], period: float
) -> list[Spread]:
    """Return the sides of a record that have enough traces in the cone of waves below `fastest`."""
    distance = np.abs(offset)
    gate = np.clip(traces.since(distance / fastest) / np.float32(period) + 1, 0, 1)
    length = fft.next_fast_len(traces.values.shape[1], real=True)
    frequency = fft.rfftfreq(length, traces.dt)
    bins = slice(*np.searchsorted(frequency, [_BELOW_BAND * band[0], _ABOVE_BAND * band[1]]))
    spectra = fft.rfft(traces.values.real * gate, length)[:, bins]
    level = np.linalg.norm(spectra, axis=1)
    slowness, spreads = np.geomspace(1, _RANGE, _TRIALS) / fastest, []
    for side in (offset < 0, offset > 0):
        rows = np.flatnonzero(side & (level > 0))
        rows = rows[np.argsort(distance[rows])]
        if rows.size >= _FEWEST:
            own = (spectra[rows].T / level[rows]).astype(np.complex64)
            spreads.append(
                Spread(
                    rows, distance[rows], own, level[rows], frequency[bins], slowness, bins, length
                )
            )
    return spreads
