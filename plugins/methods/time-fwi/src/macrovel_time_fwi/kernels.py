"""Spraying an image along double-square-root times, and summing it back.

Times are in samples of the data. `slowness` is ``1 / (v dt)**2`` at each image point, `depths` the
image's two-way times, and `tapers` and `levels` hold, for each whole number of columns from a
trace's midpoint and each depth, its weight and its degree of smoothing against aliasing.
Interpolation is by quadratic B-splines, so the result is smooth in the velocity.
`layout` is the stations, the columns' x, `depths`, `slowness`, `tapers` and `levels`.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel

LEVELS = 5
# Beyond the record by more than the widest smoothing, a point has no effect.
_BEYOND = 18
_PAD = _BEYOND + 3


@kernel(inline=True)
def _curve(
    near: float,
    far: float,
    tables: tuple,
    derivative: bool,
    last: float,
    places: np.ndarray,
    shares: np.ndarray,
) -> int:
    """For squared distances `near` and `far`, fill three samples' shares of ``taper / time**2``.

    `places` gets the first of them, in the buffer that `starts` there. The loops have no branch, so
    they run on whole vectors. Returns how many depths can lie before the time `last`.
    """
    depths, slowness, tapers, starts = tables
    count, first, second, third = depths.size, shares[0], shares[1], shares[2]
    while count > 0:
        square = 0.25 * depths[count - 1] ** 2
        if (
            math.sqrt(square + near * slowness[count - 1])
            + math.sqrt(square + far * slowness[count - 1])
            < 1.1 * last
        ):
            break
        count = max(count - 16, 0)
    count = min(count + 16, depths.size)
    for k in range(count):
        square = 0.25 * depths[k] * depths[k] + 1e-6
        down, up = math.sqrt(square + near * slowness[k]), math.sqrt(square + far * slowness[k])
        time = min(down + up, last)
        nearest, decay = np.int32(time + 0.5), 1.0 / (time * time + 1.0)
        u, weight = time - nearest, tapers[k] * decay if time < last else 0.0
        a, b, c = 0.5 * (0.5 - u) ** 2, 0.75 - u * u, 0.5 * (0.5 + u) ** 2
        if derivative:
            decay *= 2.0 * time
            a, b, c = u - 0.5 - decay * a, -2.0 * u - decay * b, u + 0.5 - decay * c
            weight *= 0.5 * (near * up + far * down) / (down * up)
        places[k] = starts[k] + nearest
        first[k], second[k], third[k] = weight * a, weight * b, weight * c
    return count


@kernel(inline=True)
def _add_smoothed(target: np.ndarray, source: np.ndarray, reach: int) -> None:
    for k in range(source.size):
        before = source[k - reach] if k >= reach else 0.0
        after = source[k + reach] if k + reach < source.size else 0.0
        target[k] += 0.5 * source[k] + 0.25 * (before + after)


@kernel(parallel=True)
def spray(image: np.ndarray, layout: tuple, derivative: bool, data: np.ndarray) -> None:
    """Fill `data`; with `derivative`, `image` is reflectivity times a change of `slowness`."""
    stations, x, depths, slowness, tapers, levels = layout
    samples, step = data.shape[1], x[1] - x[0]
    starts, last = levels.astype(np.int32) * np.int32(samples + _PAD), float(samples + _BEYOND)
    for trace in prange(len(data)):
        source, receiver = stations[trace, 0], stations[trace, 1]
        centre = math.floor(((source + receiver) / 2 - x[0]) / step + 0.5)
        places, shares = np.empty(depths.size, np.uint32), np.empty((3, depths.size))
        # A buffer for each tap, so that no sum waits for its neighbour's.
        taps = np.zeros((3, LEVELS * (samples + _PAD)))
        for column in range(max(0, centre - len(tapers) + 1), min(x.size, centre + len(tapers))):
            near, far = (x[column] - source) ** 2, (x[column] - receiver) ** 2
            apart, own = abs(column - centre), image[column]
            tables = depths, slowness[column], tapers[apart], starts[apart]
            count = _curve(near, far, tables, derivative, last, places, shares)
            for k in range(count):
                at, value = places[k], own[k]
                taps[0, at] += value * shares[0, k]
                taps[1, at] += value * shares[1, k]
                taps[2, at] += value * shares[2, k]
        for k in range(2, taps.shape[1]):
            taps[0, k] += taps[1, k - 1] + taps[2, k - 2]
        taps[0, 1] += taps[1, 0]
        buffers = taps[0].reshape(LEVELS, -1)
        for coarse in range(LEVELS - 1, 0, -1):
            _add_smoothed(buffers[coarse - 1], buffers[coarse], 1 << (coarse - 1))
        for k in range(samples):
            data[trace, k] = buffers[0, k + 1]


@kernel(parallel=True)
def gather(images: np.ndarray, layout: tuple, derivative: bool, data: np.ndarray) -> None:
    """Add the transpose of `spray` to ``images[lane]``."""
    stations, x, depths, slowness, tapers, levels = layout
    samples, step = data.shape[1], x[1] - x[0]
    starts, last = levels.astype(np.int32) * np.int32(samples + _PAD), float(samples + _BEYOND)
    for lane in prange(len(images)):
        places, shares = np.empty(depths.size, np.uint32), np.empty((3, depths.size))
        for trace in range(lane, len(data), len(images)):
            source, receiver = stations[trace, 0], stations[trace, 1]
            centre = math.floor(((source + receiver) / 2 - x[0]) / step + 0.5)
            flat = np.zeros(LEVELS * (samples + _PAD))
            buffers, second, third = flat.reshape(LEVELS, -1), flat[1:], flat[2:]
            for k in range(samples):
                buffers[0, k + 1] = data[trace, k]
            for coarse in range(1, LEVELS):
                _add_smoothed(buffers[coarse], buffers[coarse - 1], 1 << (coarse - 1))
            for column in range(
                max(0, centre - len(tapers) + 1), min(x.size, centre + len(tapers))
            ):
                near, far = (x[column] - source) ** 2, (x[column] - receiver) ** 2
                apart, own = abs(column - centre), images[lane, column]
                tables = depths, slowness[column], tapers[apart], starts[apart]
                count = _curve(near, far, tables, derivative, last, places, shares)
                for k in range(count):
                    at = places[k]
                    own[k] += (
                        shares[0, k] * flat[at]
                        + shares[1, k] * second[at]
                        + shares[2, k] * third[at]
                    )
