"""Velocity analysis and stacking along hyperbolas, t**2 = t0**2 + (offset / v)**2."""

import numpy as np
from scipy.ndimage import uniform_filter1d

# The stretch mute: a sample is not used once t exceeds this multiple of t0.
_STRETCH = 1.5
# Semblance of fewer traces than this is high by chance, and is scaled down.
_FEWEST_TRACES = 6
# What a path pays, in semblance, for each step of the velocities. A fall costs more than a rise,
# which keeps it off the multiples.
_RISE, _FALL = 0.15, 0.9


def corrected(
    values: np.ndarray, offset: np.ndarray, t0: np.ndarray, velocity: np.ndarray, dt: float
) -> np.ndarray:
    """Return ``values[trace, sample]`` at the times `t0`, after normal moveout and stretch mute.

    `velocity`, in m/s, is one value or ``[trace, t0]``. The nearest sample is taken.
    """
    t0, slowness = (t0 / dt).astype(np.float32), (1 / (velocity * dt)).astype(np.float32)
    time = np.sqrt(t0**2 + (offset.astype(np.float32)[:, None] * slowness) ** 2)
    live = (time <= _STRETCH * t0) & (time < values.shape[1] - 1)
    index = (time + 0.5).astype(np.int32) + values.shape[1] * np.arange(len(values))[:, None]
    return values.ravel().take(index, mode="clip") * live


def semblance(
    values: np.ndarray, offset: np.ndarray, t0: np.ndarray, velocities: np.ndarray, dt: float
) -> np.ndarray:
    """Return the semblance ``[velocity, t0]`` of a gather of analytic traces.

    It is ``|sum of traces|**2 / (their number * sum of their |values|**2)``, over three times.
    """
    above, below = np.zeros((2, velocities.size, t0.size))
    for row, velocity in enumerate(velocities):
        flat = corrected(values, offset, t0, velocity, dt)
        power = flat.real**2 + flat.imag**2
        above[row] = np.abs(flat.sum(axis=0)) ** 2
        below[row] = power.sum(axis=0) * np.maximum(np.count_nonzero(power, axis=0), _FEWEST_TRACES)
    above, below = uniform_filter1d(above, 3), uniform_filter1d(below, 3)
    return np.clip(above / (below + 1e-6 * below.mean() + np.finfo(float).tiny), 0, 1)


def best_path(panel: np.ndarray) -> np.ndarray:
    """Return the velocity's index at each time, on the path that gathers the most semblance."""
    contrast = panel - np.median(panel, axis=0)
    contrast /= np.percentile(contrast.max(axis=0), 90) or 1.0
    steps = np.subtract.outer(*2 * [np.arange(len(panel))])
    # Steps of more than one cost their square, so that the path cannot leap between events.
    cost = np.where(steps > 0, _RISE, _FALL) * steps**2
    total, origins = contrast[:, 0], []
    for column in contrast.T[1:]:
        origins.append((choices := total - cost).argmax(axis=1))
        total = column + choices.max(axis=1)
    path = [int(total.argmax())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def stack(values: np.ndarray, bins: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of ``values[trace, t0]`` in each of `count` bins, and how many were live."""
    order = np.argsort(bins, kind="stable")
    filled, firsts = np.unique(bins[order], return_index=True)
    sums, fold = np.zeros((2, count, values.shape[1]), np.float32)
    sums[filled] = np.add.reduceat(values[order], firsts)
    fold[filled] = np.add.reduceat(values[order] != 0, firsts, dtype=np.float32)
    return sums, fold
