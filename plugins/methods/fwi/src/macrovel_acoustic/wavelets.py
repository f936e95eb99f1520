"""Source wavelets, and noise of the same band."""

import numpy as np
from scipy import fft

HIGHEST = 2.5
"""A Ricker wavelet's amplitude is down to 3 % at this multiple of its peak frequency."""

LEAD = 1.5
"""A Ricker wavelet begins this many periods before its peak."""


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


WAVELETS = {"ricker": ricker, "minimum-phase": minimum_phase}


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
