"""Velocity analysis and stacking along hyperbolas, t**2 = t0**2 + (offset / v)**2."""

import numpy as np
from scipy import sparse

from macrovel_picking import nmo

# The stretch mute: a sample is not used once t exceeds this multiple of t0.
_STRETCH = 1.5
# Semblance of fewer traces than this is high by chance, and is scaled down.
_FEWEST_TRACES = 6
# What a path pays, in semblance, for each step of the velocities. A fall costs more than a rise,
# which keeps it off the multiples.
_RISE, _FALL = 0.15, 0.9


def semblance(
    values: np.ndarray, offset: np.ndarray, t0: np.ndarray, velocities: np.ndarray, dt: float
) -> np.ndarray:
    """Return the semblance ``[velocity, t0]`` of a gather of analytic traces, over three times."""
    panel = np.zeros((velocities.size, t0.size))
    for row, velocity in enumerate(velocities):
        flat = nmo.corrected(values, offset, t0, velocity, dt, _STRETCH, order=0)
        fold = np.maximum(np.count_nonzero(flat, axis=0), _FEWEST_TRACES)
        panel[row] = nmo.semblance(flat, fold, 3)
    return np.clip(panel, 0, 1)


def best_path(panel: np.ndarray) -> np.ndarray:
    """Return the velocity's index at each time, on the path that gathers the most semblance."""
    contrast = panel - np.median(panel, axis=0)
    contrast /= np.percentile(contrast.max(axis=0), 90) or 1.0
    steps = np.subtract.outer(*2 * [np.arange(len(panel))])
    # Steps of more than one cost their square, so that the path cannot leap between events.
    cost = np.where(steps > 0, _RISE, _FALL) * steps**2
    return nmo.best_path(contrast.T, cost)


def stack(
    values: np.ndarray, offset: np.ndarray, bins: np.ndarray, field: np.ndarray, dt: float
) -> np.ndarray:
    """Return ``[2, bin, t0]``: the sum after moveout at ``field[bin, t0]``, and the fold."""
    t0 = dt * np.arange(field.shape[1])
    flat = nmo.corrected(values, offset, t0, field[bins], dt, _STRETCH, order=0)
    members = sparse.csr_array(
        (np.ones(bins.size, np.float32), (bins, np.arange(bins.size))), (len(field), bins.size)
    )
    return np.array([members @ flat, members @ (flat != 0)])
