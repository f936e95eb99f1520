"""A line as pickers see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data.line import Line
from macrovel.workers import Workers

_CHUNK = 128


@dataclass(frozen=True, eq=False, kw_only=True)
class ConditionedLine:
    """A line that is filtered, shifted, muted and gained as it is read.

    `macrovel.conditioning.condition` chooses the attributes from the data.

    Attributes
    ----------
    line : Line
    dt, samples : float, int
        The new time axis, which starts at zero. `dt` is ``line.dt`` times a power of two.
    band : (float, float)
        The frequencies at which the filter passes half the amplitude, Hz.
    period : float
        The dominant period, s.
    shift, mute : array
        For each trace, the time that is added to it, and the time before which it is zero, s.
    gain_window : float
        The length of the automatic gain's window, s; 0 for no gain.
    delay : float
        The time from the shot to the peak of the wavelet's envelope, s. `shift` takes it off.
    """

    line: Line
    dt: float
    samples: int
    band: tuple[float, float]
    period: float
    shift: np.ndarray
    mute: np.ndarray
    gain_window: float
    delay: float = 0.0

    def read(self, traces: ArrayLike) -> np.ndarray:
        """Return analytic traces, complex64 ``[trace, sample]``; the real part is the signal."""
        numbers = np.atleast_1d(traces)
        result = np.empty((numbers.size, self.samples), np.complex64)

        def fill(first: int) -> None:
            chunk = numbers[first : first + _CHUNK]
            values = self._filtered(chunk)
            time = (self.dt * np.arange(self.samples)).astype(np.float32)
            time = time - self.mute[chunk, None].astype(np.float32)
            taper = np.clip(time * np.float32(2 / self.period), 0, 1)
            values *= taper
            if self.gain_window:
                values *= self._gain(np.abs(values), taper)
            result[first : first + _CHUNK] = values

        firsts = range(0, numbers.size, _CHUNK)
        list(Workers().map(fill, firsts, threaded=len(firsts) > 1))
        return result

    def response(self, frequency: np.ndarray) -> np.ndarray:
        """Return the share of the amplitude that the band-pass keeps at frequencies in Hz."""
        low, high = (frequency / self.band[0]) ** 6, (frequency / self.band[1]) ** 8
        return low / (1 + low) / (1 + high)

    @cached_property
    def _longest_shift(self) -> float:
        return float(np.abs(self.shift + self.line.t_start).max())

    def _filtered(self, traces: np.ndarray) -> np.ndarray:
        from scipy import fft  # SciPy is too slow to import for `info`

        line = self.line
        delay = self.shift[traces] + line.t_start
        # Long enough that neither the shift nor the filter's tail wraps round.
        length = line.samples * line.dt + self._longest_shift + 3 / self.band[0]
        coarse = max(self.dt, line.dt)
        length = coarse * fft.next_fast_len(int(np.ceil(length / coarse)))
        before, after = round(length / line.dt), round(length / self.dt)
        raw = line.read(traces)
        raw -= np.sort(raw, axis=1)[:, line.samples // 2, None]  # the median, but quicker
        # Muted before the filter too, or a strong first arrival would ring into the reflections.
        time = line.dt * np.arange(line.samples, dtype=np.float32)
        start = (self.mute[traces] - delay - self.period / 2).astype(np.float32)[:, None]
        raw *= (
            np.sin(
                np.clip((time - start) * np.float32(np.pi / self.period), 0, np.float32(np.pi / 2))
            )
            ** 2
        )
        # Unit peaks keep float32 from overflowing where the gain removes the scale anyway.
        if self.gain_window:
            raw /= np.maximum(np.abs(raw).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
        spectrum = fft.rfft(raw, before)[:, : min(before, after) // 2]
        frequency = np.arange(spectrum.shape[1]) / length
        spectrum *= (2 * after / before * self.response(frequency)).astype(np.float32)
        delays, which = np.unique(delay, return_inverse=True)
        spectrum *= np.exp(-2j * np.pi * delays[:, None] * frequency).astype(np.complex64)[which]
        return fft.ifft(spectrum, after)[:, : self.samples]

    def _gain(self, envelope: np.ndarray, live: np.ndarray) -> np.ndarray:
        from scipy.ndimage import uniform_filter1d

        def smooth(values: np.ndarray) -> np.ndarray:
            width = 2 * round(self.gain_window / self.dt / 4) + 1
            return uniform_filter1d(uniform_filter1d(values, width), width)

        level = np.sqrt(np.abs(smooth(envelope**2)) / np.maximum(smooth(live), 0.2))
        # The floor keeps faint echoes in quiet stretches from being raised to events.
        floor = 0.25 * envelope.sum(axis=1) / np.maximum(live.sum(axis=1), 1)
        return 1 / np.maximum(level + floor[:, None], 1e-12)
