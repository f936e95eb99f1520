"""Removing the dispersion of second-order time steps (Koene and others, 2018).

At the angular frequency w, the scheme does exactly what the wave equation does at
``(2 / dt) sin(w dt / 2)``. So the wavelet's frequencies are moved one way before a simulation,
and the records' are moved back after it.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

_CHUNK = 256


def disperse(wavelet: np.ndarray, dt: float, highest: float) -> np.ndarray:
    """Return what to inject for a wavelet sampled at the time step `dt`, up to `highest` Hz."""
    return _warp(wavelet, dt, highest, lambda angular: 2 / dt * np.sin(angular * dt / 2))


def restore(traces: np.ndarray, interval: float, dt: float, highest: float) -> np.ndarray:
    """Correct ``traces[..., sample]``, which start with the simulation and end quietly."""
    return _warp(traces, interval, highest, lambda angular: 2 / dt * np.arcsin(angular * dt / 2))


def _warp(
    values: np.ndarray, interval: float, highest: float, source: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    samples = values.shape[-1]
    length = fft.next_fast_len(samples + samples // 4)
    angular = 2 * np.pi * fft.rfftfreq(length, interval)
    wanted = source(angular[angular < 2 * np.pi * highest])
    wanted = wanted[wanted < np.pi / interval]
    time = interval * np.arange(samples)
    parts = [
        values @ np.exp(-1j * np.outer(time, wanted[first : first + _CHUNK]))
        for first in range(0, wanted.size, _CHUNK)
    ]
    return fft.irfft(np.concatenate(parts, axis=-1), length)[..., :samples]
