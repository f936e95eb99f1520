"""A midpoint stack along the picks' own moveout, to judge them by."""

import math
from functools import partial

import numpy as np
from macrovel.kinematics import SlopePicks
from scipy.ndimage import gaussian_filter, uniform_filter1d

from macrovel.data import ConditionedLine, Section
from macrovel.hooks import Workers
from macrovel.kernels import each, kernel
from macrovel_picking import Gather, power, read_gather, sample

_BLOCK = 128
_COLUMNS_PER_WIDTH = 6
_LARGEST_STRETCH = 1.4


def _moveout(picks: SlopePicks, line: ConditionedLine, x: np.ndarray) -> np.ndarray:
    """Return ``[x, sample]``: c of ``t**2 = t0**2 + c h**2``, smoothed from the nearest picks."""
    half = np.abs(picks.xr - picks.xs) / 2
    curvature = picks.t * np.abs(picks.pr - picks.ps) / half
    time = np.sqrt(np.maximum(picks.t**2 - curvature * half**2, 0))
    stride = max(1, round(line.period / line.dt))
    shape = (x.size // _COLUMNS_PER_WIDTH + 1, line.samples // stride + 1)
    places = (
        np.searchsorted(x, picks.stations.mean(axis=1)) // _COLUMNS_PER_WIDTH,
        (time / line.dt // stride).astype(int),
    )
    sums = np.zeros((2, *shape))
    for own, values in zip(sums, (half**2 * curvature, half**2), strict=True):
        np.add.at(own, places, values)
    # Wider and fainter averages fill the gaps.
    smoothed = sum(0.01**k * gaussian_filter(sums, (0, 3**k, 3**k)) for k in range(3))
    sums = smoothed + 1e-8 * sums.mean(axis=(1, 2), keepdims=True)
    coarse = (sums[0] / sums[1]).astype(np.float32).repeat(_COLUMNS_PER_WIDTH, 0).repeat(stride, 1)
    smooth = uniform_filter1d(uniform_filter1d(coarse, _COLUMNS_PER_WIDTH, 0), stride, 1)
    return smooth[: x.size, : line.samples]


@kernel()
def _stack_column(
    column: int, gather: Gather, x: np.ndarray, reach: float, moveout: np.ndarray, sums: np.ndarray
) -> None:
    """Fill a column of ``sums[x, (real, imaginary, energy, fold), sample]``."""
    data, own = gather.traces, sums[column]
    for trace in range(gather.midpoint.size):
        if abs(gather.midpoint[trace] - x[column]) < reach:
            square = (gather.half_offset[trace] / gather.dt) ** 2
            for time in range(own.shape[1]):
                place = math.sqrt(time**2 + square * moveout[column, time])
                if place < _LARGEST_STRETCH * time:
                    value = sample(data, trace, place)
                    own[0, time] += value.real
                    own[1, time] += value.imag
                    own[2, time] += power(value)
                    own[3, time] += 1.0


def _block(line: ConditionedLine, reach: float, task: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    x, moveout = task
    sums = np.zeros((x.size, 4, line.samples), np.float32)
    gather = read_gather(line, x[0] - reach, x[-1] + reach)
    each(_stack_column, x.size, gather, x, reach, np.array(moveout), sums)
    real, imaginary, energy, fold = sums.swapaxes(0, 1)
    window = 2 * round(line.period / line.dt / 4) + 1
    coherent, total = (
        uniform_filter1d(part, window) for part in (real**2 + imaginary**2, (fold + 2) * energy)
    )
    return np.array([real / (fold + 2), np.clip(coherent / np.maximum(total, 1e-9), 0, 1)])


def sections(
    line: ConditionedLine, picks: SlopePicks, width: float, workers: Workers
) -> dict[str, Section]:
    """Return the stack and its semblance, for windows of half `width` m."""
    midpoint, step = line.line.midpoint, width / _COLUMNS_PER_WIDTH
    if not len(picks) or np.ptp(midpoint) > step * len(midpoint):
        return {}
    x = np.arange(midpoint.min(), midpoint.max() + step, step)
    moveout = _moveout(picks, line, x)
    edges = np.arange(_BLOCK, x.size, _BLOCK)
    tasks = zip(np.split(x, edges), np.split(moveout, edges), strict=True)
    blocks = workers.map(partial(_block, line, 0.75 * step), tasks)
    stack, coherence = np.concatenate(list(blocks), axis=1)
    return {"stack": Section(x, line.dt, stack), "coherence": Section(x, line.dt, coherence)}
