"""Spraying an image along double-square-root times, and summing it back.

Times are in samples of the data. `slowness` is ``1 / (v dt)**2`` at each image point, `depths` the
image's two-way times, and `tapers` and `levels` hold, for each whole number of columns from a
trace's midpoint and each depth, its weight and its degree of smoothing against aliasing.
Interpolation is by quadratic B-splines, so the result is smooth in the velocity.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel

LEVELS = 5
LANES = 4
# Beyond the record by more than the widest smoothing, a point has no effect.
_BEYOND = 18
_PAD = _BEYOND + 3


@kernel(inline=True)
def _legs(
    near: float,
    far: float,
    depths: np.ndarray,
    slowness: np.ndarray,
    times: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Fill the times for squared distances `near` and `far`, and their rates by `slowness`."""
    for k in range(depths.size):
        square = 0.25 * depths[k] * depths[k] + 1e-6
        down, up = math.sqrt(square + near * slowness[k]), math.sqrt(square + far * slowness[k])
        times[k], rates[k] = down + up, 0.5 * (near * up + far * down) / (down * up)


@kernel(inline=True)
def _taps(
    time: float, rate: float, weight: float, derivative: bool
) -> tuple[int, float, float, float]:
    """Return the first of three samples and their shares of ``weight / time**2``."""
    nearest = int(time + 0.5)
    u, weight = time - nearest, weight / (time * time + 1.0)
    a, b, c = 0.5 * (0.5 - u) ** 2, 0.75 - u * u, 0.5 * (0.5 + u) ** 2
    if derivative:
        decay = 2.0 * time / (time * time + 1.0)
        a, b, c = u - 0.5 - decay * a, -2.0 * u - decay * b, u + 0.5 - decay * c
        weight *= rate
    return nearest, weight * a, weight * b, weight * c


@kernel(inline=True)
def _add_smoothed(target: np.ndarray, source: np.ndarray, reach: int) -> None:
    for k in range(source.size):
        before = source[k - reach] if k >= reach else 0.0
        after = source[k + reach] if k + reach < source.size else 0.0
        target[k] += 0.5 * source[k] + 0.25 * (before + after)


@kernel(parallel=True)
def spray(
    image: np.ndarray,
    stations: np.ndarray,
    x: np.ndarray,
    depths: np.ndarray,
    slowness: np.ndarray,
    tapers: np.ndarray,
    levels: np.ndarray,
    derivative: bool,
    data: np.ndarray,
) -> None:
    """Fill `data`; with `derivative`, `image` is reflectivity times a change of `slowness`."""
    samples, step = data.shape[1], x[1] - x[0]
    for trace in prange(len(data)):
        source, receiver = stations[trace, 0], stations[trace, 1]
        centre = math.floor(((source + receiver) / 2 - x[0]) / step + 0.5)
        buffers, work = np.zeros((LEVELS, samples + _PAD)), np.empty((2, depths.size))
        for column in range(max(0, centre - len(tapers) + 1), min(x.size, centre + len(tapers))):
            near, far, apart = (
                (x[column] - source) ** 2,
                (x[column] - receiver) ** 2,
                abs(column - centre),
            )
            _legs(near, far, depths, slowness[column], work[0], work[1])
            for k in range(depths.size):
                if tapers[apart, k] > 0.0 and work[0, k] < samples + _BEYOND:
                    at, a, b, c = _taps(
                        work[0, k], work[1, k], tapers[apart, k] * image[column, k], derivative
                    )
                    level = np.uint64(levels[apart, k])
                    buffers[level, np.uint64(at)] += a
                    buffers[level, np.uint64(at + 1)] += b
                    buffers[level, np.uint64(at + 2)] += c
        for coarse in range(LEVELS - 1, 0, -1):
            _add_smoothed(buffers[coarse - 1], buffers[coarse], 1 << (coarse - 1))
        for k in range(samples):
            data[trace, k] = buffers[0, k + 1]


@kernel(parallel=True)
def gather(
    images: np.ndarray,
    stations: np.ndarray,
    x: np.ndarray,
    depths: np.ndarray,
    slowness: np.ndarray,
    tapers: np.ndarray,
    levels: np.ndarray,
    derivative: bool,
    data: np.ndarray,
) -> None:
    """Add the transpose of `spray` to ``images[lane]``."""
    samples, step = data.shape[1], x[1] - x[0]
    for lane in prange(len(images)):
        image, work = images[lane], np.empty((2, depths.size))
        for trace in range(lane, len(data), len(images)):
            source, receiver = stations[trace, 0], stations[trace, 1]
            centre = math.floor(((source + receiver) / 2 - x[0]) / step + 0.5)
            buffers = np.zeros((LEVELS, samples + _PAD))
            for k in range(samples):
                buffers[0, k + 1] = data[trace, k]
            for coarse in range(1, LEVELS):
                _add_smoothed(buffers[coarse], buffers[coarse - 1], 1 << (coarse - 1))
            for column in range(
                max(0, centre - len(tapers) + 1), min(x.size, centre + len(tapers))
            ):
                near, far, apart = (
                    (x[column] - source) ** 2,
                    (x[column] - receiver) ** 2,
                    abs(column - centre),
                )
                _legs(near, far, depths, slowness[column], work[0], work[1])
                for k in range(depths.size):
                    if tapers[apart, k] > 0.0 and work[0, k] < samples + _BEYOND:
                        at, a, b, c = _taps(work[0, k], work[1, k], tapers[apart, k], derivative)
                        level = np.uint64(levels[apart, k])
                        image[column, k] += (
                            a * buffers[level, np.uint64(at)]
                            + b * buffers[level, np.uint64(at + 1)]
                            + c * buffers[level, np.uint64(at + 2)]
                        )
