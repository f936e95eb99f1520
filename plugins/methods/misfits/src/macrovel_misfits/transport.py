"""The least cost of moving the points of one trace's graph onto those of another's."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.optimize import linear_sum_assignment

# With fewer, a shift of one sample costs more than any change of amplitude that it would save.
_SAMPLES_PER_PERIOD = 8
# The assignment's cost grows with the cube of the samples. Longer traces are matched in pieces.
_LONGEST_PIECE = 320
# A simulated trace under this share of the recorded one is not raised to it.
_FAINT = 0.02


@lru_cache(maxsize=8)
def _resampling(old: int, new: int) -> np.ndarray:
    """Return the matrix ``[old, new]`` that interpolates by cosines, and keeps the energy."""
    return fft.idct(fft.dct(np.eye(old), norm="ortho"), n=new, norm="ortho")


def transport(
    simulated: np.ndarray, recorded: np.ndarray, periods: float
) -> tuple[float, np.ndarray]:
    """Return the misfit and its derivative, for traces ``[trace, sample]``.

    It is the least, over all permutations p of a trace's samples, of::

        sum of ((s[i] - d[p(i)])**2 + (A (i - p(i)) / L)**2) / 2

    A is the recorded trace's range, and L is so many `periods` of the records' mean frequency.
    Each s is first given the energy of its d, since a wrong strength would hide the shift.
    """
    source = np.zeros(simulated.shape)
    live = recorded.any(axis=1)
    if not live.any():
        return 0.0, source
    power = np.square(np.abs(fft.rfft(recorded))).sum(axis=0)
    cycles = max(math.ceil(power @ np.arange(power.size) / power.sum()), 1)
    resampling = _resampling(recorded.shape[1], _SAMPLES_PER_PERIOD * cycles)
    ours = simulated[live] @ resampling
    theirs = recorded[live] @ resampling
    energy = np.square(theirs).sum(axis=1, keepdims=True)
    own_energy = np.square(ours).sum(axis=1, keepdims=True) + _FAINT**2 * energy
    scale = np.sqrt((1 + _FAINT**2) * energy / own_energy)
    scaled = scale * ours
    swings = np.ptp(theirs, axis=1)

    samples = np.arange(ours.shape[1])
    residual = np.zeros(ours.shape)
    moved = 0.0
    for piece in np.array_split(samples, math.ceil(samples.size / _LONGEST_PIECE)):
        lags = np.square((piece[:, None] - piece) / (periods * _SAMPLES_PER_PERIOD))
        for trace, swing in enumerate(swings):
            differences = scaled[trace, piece, None] - theirs[trace, piece]
            pairs = linear_sum_assignment(differences**2 + swing**2 * lags)
            residual[trace, piece] = differences[pairs]
            moved += swing**2 * lags[pairs].sum()
    along = (residual * ours).sum(axis=1, keepdims=True) / own_energy
    source[live] = scale * (residual - along * ours) @ resampling.T
    return float(np.vdot(residual, residual) + moved) / 2, source
