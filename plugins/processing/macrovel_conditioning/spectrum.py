"""The signal's band and dominant period."""

import numpy as np
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

# The band ends where the amplitude above the noise floor falls to these shares of its peak.
_LOW_EDGE, _HIGH_EDGE = 0.35, 0.2
# Ground roll lies below this share of the reflections' dominant frequency.
_LOWEST_SHARE = 0.45
_FEWEST_CYCLES = 8
# Traces have had automatic gain if the RMS of each third is within this factor of the others'.
_LEVEL = 1.6
# Such a gain leaves a shadow before the first arrival. There the power rises by this factor or more
# between two windows of this share of the record.
_SHADOW, _SHADOW_WINDOW = 20.0, 0.04


def amplitude_spectrum(traces: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies in Hz and the typical amplitude above the white noise floor.

    Traces are balanced in time and their median is taken, so that neither first arrivals nor
    the few traces with ground roll decide it.
    """
    # Drift and swell, of a few cycles a record, would outweigh everything after balancing.
    drift = signal.butter(
        3, 2 * _FEWEST_CYCLES / max(traces.shape[1], 64), "highpass", output="sos"
    )
    traces = signal.sosfiltfilt(drift, _without_gained_noise(traces.astype(np.float64)))
    level = np.sqrt(np.abs(uniform_filter1d(traces**2, max(3, traces.shape[1] // 6))))
    floor = 0.3 * np.median(level, axis=1, keepdims=True) + 1e-3 * level.max(axis=1, keepdims=True)
    balanced = traces / (level + floor)
    length = fft.next_fast_len(max(traces.shape[1], 256))
    power = np.abs(fft.rfft(balanced, length)) ** 2
    power = np.median(power / power.sum(axis=1, keepdims=True), axis=0)
    frequency = fft.rfftfreq(length, dt)
    width = 0.1 * np.argmax(gaussian_filter1d(power, 3.0))
    power = gaussian_filter1d(power, max(width, 1.0))
    floor = min(np.median(power[power.size // 2 :]), 0.7 * power.max())
    return frequency, np.sqrt(np.maximum(power - floor, 0))


def _without_gained_noise(traces: np.ndarray) -> np.ndarray:
    """Zero what comes before the first arrivals, if a gain has made it as strong as the signal."""
    thirds = np.array([part.std(axis=1) for part in np.array_split(traces, 3, axis=1)])
    if np.mean(thirds.max(axis=0) < _LEVEL * thirds.min(axis=0)) < 0.5:
        return traces
    width = max(2, round(_SHADOW_WINDOW * traces.shape[1]))
    power = np.abs(uniform_filter1d(np.gradient(traces, axis=1) ** 2, width))
    rise = power[:, width:] / (power[:, :-width] + np.finfo(float).tiny ** 0.5)
    first = np.where(rise.max(axis=1) > _SHADOW, rise.argmax(axis=1), 0)
    return traces * (np.arange(traces.shape[1]) >= first[:, None])


def find_band(frequency: np.ndarray, amplitude: np.ndarray) -> tuple[float, float]:
    """Return the corners of the band that holds the signal, Hz."""
    # Low-frequency noise can be higher than the signal, but holds less in each octave.
    peak = int(np.argmax(amplitude**2 * frequency))
    edge = np.flatnonzero(amplitude[:peak] < _LOW_EDGE * amplitude[peak])
    low = max(frequency[edge[-1] + 1 if edge.size else 1], frequency[peak] / 5)
    strong = np.flatnonzero(amplitude >= _HIGH_EDGE * amplitude[peak])
    high = max(frequency[strong[-1]], frequency[4])
    low = max(low, _LOWEST_SHARE * dominant_frequency(frequency, amplitude, (low, high)))
    return float(f"{low:.2g}"), float(f"{min(max(high, 2 * low), 0.9 * frequency[-1]):.2g}")


def dominant_frequency(
    frequency: np.ndarray, amplitude: np.ndarray, band: tuple[float, float]
) -> float:
    """Return the centroid of the power inside the band, Hz."""
    power = amplitude**2 * ((frequency >= band[0]) & (frequency <= band[1]))
    return float(power @ frequency / power.sum()) if power.any() else sum(band) / 2
