"""Loud noise, which with no automatic gain would rule the final image."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

# A trace's level is taken over three windows of a period each, and compared with the median of so
# many neighbours of like offset. Reflections, however bright, are on most of those.
_NEIGHBOURS = 9
_LOUDEST_TRACE = 3.0
# Over a whole line, a class of offsets is this much louder than most only through noise. Its level
# is smoothed over so many periods.
_LOUDEST_CLASS, _CLASS_PERIODS = 2.0, 2.0


def without_bursts(traces: np.ndarray, classes: np.ndarray, period: float) -> np.ndarray:
    """Scale down what is far louder than on the neighbouring traces of its offset class.

    ``traces[trace, sample]`` are in order of midpoint, and the `period` is in samples.
    """
    width, samples = max(round(period), 1), traces.shape[1]
    windows = np.pad(traces, ((0, 0), (0, -samples % width))).reshape(len(traces), -1, width)
    level = np.sqrt(np.abs(uniform_filter1d(np.einsum("twk,twk->tw", windows, windows), 3)))
    factor = np.ones_like(level)
    for group in np.unique(classes):
        own = level[classes == group]
        if len(own) >= _NEIGHBOURS:
            most = _LOUDEST_TRACE * median_filter(own, (_NEIGHBOURS, 1), mode="mirror")
            # A burst comes down to its neighbours' level, with no jump at the threshold.
            excess = np.divide(own, most, np.ones_like(own), where=(own > most) & (most > 0))
            factor[classes == group] = 1 / (excess * np.minimum(excess, _LOUDEST_TRACE))
    touched = np.flatnonzero((factor < 1).any(axis=1))
    smooth = uniform_filter1d(factor[touched].repeat(width, axis=1), width)
    traces[touched] *= smooth[:, :samples]
    return traces


def class_weights(gathers: np.ndarray, live: np.ndarray, period: float) -> np.ndarray:
    """Return a weight ``[class, row]`` that is 1, but for a class far louder than the others.

    `live` marks the ``[class, row]`` that the mute mostly leaves. The `period` is in rows.
    """
    power = np.einsum("xck,xck->ck", gathers, gathers).astype(float)
    power = gaussian_filter1d(power, _CLASS_PERIODS * period)
    usual = np.ma.median(np.ma.masked_array(power, ~live), axis=0).filled(np.inf)
    most = _LOUDEST_CLASS**2 * usual
    return np.divide(most, power, np.ones_like(power), where=(power > most) & (most > 0))
