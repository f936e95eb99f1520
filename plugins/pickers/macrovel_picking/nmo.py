"""Normal moveout, ``t**2 = t0**2 + (offset / velocity)**2``, and velocity analysis."""

import numpy as np
from scipy.ndimage import uniform_filter1d


def moveout(t0: np.ndarray, offset: np.ndarray, velocity: np.ndarray | float) -> np.ndarray:
    """Return the times ``[trace, t0]`` in s. `velocity`, in m/s, may vary along either axis."""
    return np.sqrt(t0**2 + (offset[:, None] / velocity) ** 2)


def sampled(values: np.ndarray, times: np.ndarray, dt: float, order: int = 3) -> np.ndarray:
    """Return ``values[trace, sample]`` at ``times[trace, k]``; zero outside the record.

    `order` is 0 for the nearest sample, 1 for linear interpolation, and 3 for cubic.
    """
    padded = np.pad(values, ((0, 0), (3, 4)))
    place = np.clip(times / dt, -2, values.shape[1] + 1) + (3 if order else 3.5)
    whole = np.floor(place)
    index = whole.astype(np.intp) + padded.shape[1] * np.arange(len(values))[:, None]
    b = padded.take(index)
    if order == 0:
        return b
    u, c = (place - whole).astype(np.float32), padded.take(index + 1)
    if order == 1:
        return b + u * (c - b)
    a, d = padded.take(index - 1), padded.take(index + 2)
    return b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))


def corrected(
    values: np.ndarray,
    offset: np.ndarray,
    t0: np.ndarray,
    velocity: np.ndarray | float,
    dt: float,
    stretch: float,
    order: int = 1,
) -> np.ndarray:
    """Return ``values[trace, sample]`` at the zero-offset times `t0`, `sampled` in this `order`.

    The stretch mute zeroes the samples at which t reaches `stretch` times t0.
    """
    t0 = t0.astype(np.float32)
    time = moveout(t0, offset.astype(np.float32), np.asarray(velocity, np.float32))
    return sampled(values, time, float(dt), order) * (time < stretch * t0)


def semblance(flat: np.ndarray, fold: np.ndarray, width: int) -> np.ndarray:
    """Return ``|sum of traces|**2 / (fold * sum of |traces|**2)`` over `width` samples.

    `flat` is a corrected gather ``[trace, t0]``, and `fold` counts its live traces at each time.
    """
    stack = uniform_filter1d(np.abs(flat.sum(axis=0)) ** 2, width, output=float)
    energy = uniform_filter1d((np.abs(flat) ** 2).sum(axis=0) * fold, width, output=float)
    return stack / (np.abs(energy) + 1e-9 * energy.max() + 1e-300)


def best_path(panel: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Return the trial at each time on the path that gathers the most of ``panel[time, trial]``.

    Each step from one time to the next pays ``cost[new trial, old trial]``.
    """
    total, origins = panel[0], []
    for row in panel[1:]:
        choices = total - cost
        origins.append(choices.argmax(axis=1))
        total = row + choices.max(axis=1)
    path = [int(total.argmax())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
