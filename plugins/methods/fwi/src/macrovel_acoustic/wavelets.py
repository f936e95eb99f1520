"""Source wavelets, and noise of the same band."""

import math

import numpy as np
from scipy import fft

from macrovel.data import Survey

HIGHEST = 2.5
"""A Ricker wavelet's amplitude is down to 3 % at this multiple of its peak frequency."""

# A Ricker wavelet begins this many periods before its peak, and a sweep's side lobes are cut there.
_LEAD, _SWEEP_LEAD = 1.5, 6.0
# In multiples of the peak frequency: where a sweep starts, is at full strength, fades and ends.
_SWEEP = (0.4, 0.55, 2.1, HIGHEST)


def lead_of(survey: Survey) -> int:
    """Return the number of samples by which a survey's wavelet may precede time zero."""
    periods = _SWEEP_LEAD if survey.wavelet == "sweep" else _LEAD
    return math.ceil(periods / survey.frequency / survey.dt)


def ricker(time: np.ndarray, frequency: float) -> np.ndarray:
    """``(1 - 2 a) exp(-a)`` with ``a = (pi f t)**2``: one at time zero."""
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def _amplitude(frequencies: np.ndarray, peak: float) -> np.ndarray:
    square = (frequencies / peak) ** 2
    return square * np.exp(1 - square)


def minimum_phase(time: np.ndarray, frequency: float) -> np.ndarray:
    """The causal wavelet of least delay with a Ricker's amplitude spectrum, and a peak of one."""
    size, step = 8192, 1 / (256 * frequency)
    frequencies = fft.rfftfreq(size, step)
    # A Gaussian tail has no causal equivalent, so it gives way to a faint power law.
    floor = 1e-3 / (1 + (frequencies / (HIGHEST * frequency)) ** 4)
    cepstrum = fft.irfft(np.log(_amplitude(frequencies, frequency) + floor))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    wavelet = fft.irfft(np.exp(fft.rfft(cepstrum)))[: size // 2]
    wavelet /= np.abs(wavelet).max()
    return np.interp(time, step * np.arange(wavelet.size), wavelet, left=0, right=0)


def sweep(time: np.ndarray, frequency: float) -> np.ndarray:
    """The autocorrelation of a vibrator's linear sweep, or Klauder wavelet: one at time zero."""
    cycles = np.linspace(_SWEEP[0], _SWEEP[-1], 200)
    power = np.interp(cycles, _SWEEP, [0, 1, 1, 0]) ** 2
    periods = frequency * time
    taper = np.cos(np.pi / 2 * np.minimum(np.abs(periods) / _SWEEP_LEAD, 1) ** 2) ** 2
    return taper * (np.cos(2 * np.pi * np.outer(periods, cycles)) @ power) / power.sum()


WAVELETS = {"ricker": ricker, "minimum-phase": minimum_phase, "sweep": sweep}


def with_bubble(wavelet: np.ndarray, dt: float, share: float, period: float = 0.12) -> np.ndarray:
    """Repeat a wavelet every `period` s, each time `share` as strong as the last."""
    result, lag = wavelet.copy(), round(period / dt)
    for number, first in enumerate(range(lag, wavelet.size, lag), 1):
        result[first:] += share**number * wavelet[:-first]
    return result


def band_limited_noise(
    shape: tuple[int, ...], dt: float, frequency: float, random: np.random.Generator
) -> np.ndarray:
    """Return noise of unit RMS with the wavelet's amplitude spectrum, independent by trace."""
    spectrum = fft.rfft(random.standard_normal(shape))
    noise = fft.irfft(spectrum * _amplitude(fft.rfftfreq(shape[-1], dt), frequency), shape[-1])
    return noise / (noise.std() or 1.0)
