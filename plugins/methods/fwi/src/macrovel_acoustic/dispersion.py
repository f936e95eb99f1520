"""Removing the dispersion of second-order time steps (Koene and others, 2018).

At the angular frequency w, the scheme does exactly what the wave equation does at
``(2 / dt) sin(w dt / 2)``. So the wavelet's frequencies are moved one way before a simulation,
and the records' are moved back after it.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

_CHUNK = 256
_LARGEST_KEPT = 20_000_000


def disperse(wavelet: np.ndarray, dt: float, highest: float) -> np.ndarray:
    """Return what to inject for a wavelet sampled at the time step `dt`, up to `highest` Hz."""
    return _warp(wavelet, dt, dt, highest, np.sin)


def restore(traces: np.ndarray, interval: float, dt: float, highest: float) -> np.ndarray:
    """Correct ``traces[..., sample]``, which start with the simulation and end quietly."""
    samples = traces.shape[-1]
    if samples**2 > _LARGEST_KEPT:
        return _warp(traces, interval, dt, highest, np.arcsin)
    return traces @ _restoring(samples, interval, dt, highest)


@lru_cache(maxsize=1)
def _restoring(samples: int, interval: float, dt: float, highest: float) -> np.ndarray:
    return _warp(np.eye(samples), interval, dt, highest, np.arcsin).astype(np.float32)


def _warp(
    values: np.ndarray, interval: float, dt: float, highest: float, bend: np.ufunc
) -> np.ndarray:
    samples = values.shape[-1]
    length = fft.next_fast_len(samples + samples // 4)
    angular = 2 * np.pi * fft.rfftfreq(length, interval)
    wanted = 2 / dt * bend(angular[angular < 2 * np.pi * highest] * dt / 2)
    wanted = wanted[wanted < np.pi / interval]
    time = interval * np.arange(samples)
    parts = [
        values @ np.exp(-1j * np.outer(time, wanted[first : first + _CHUNK]))
        for first in range(0, wanted.size, _CHUNK)
    ]
    return fft.irfft(np.concatenate(parts, axis=-1), length)[..., :samples]
