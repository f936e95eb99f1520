"""Fitting a traveltime surface to traces.

Each trace's phase against the stack is its time residual. Regressing the residuals on the
derivatives of the surface gives a Newton step on the semblance, and their scatter the errors.
"""

import math

import numpy as np

from macrovel.kernels import kernel
from macrovel_picking.gathers import Gather, power, sample

_WINDOW = 5
_FEWEST_TRACES = 6


@kernel()
def _inverted(matrix: np.ndarray) -> np.ndarray:
    """Invert a small positive matrix in place; this compiles far quicker than LAPACK's call."""
    size = len(matrix)
    for k in range(size):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return matrix


@kernel()
def align(
    gather: Gather,
    traces: np.ndarray,
    weights: np.ndarray,
    times: np.ndarray,
    basis: np.ndarray,
    expected: np.ndarray,
    values: np.ndarray,
    quality: np.ndarray,
) -> float:
    """Improve a surface's parameters by one step.

    Parameters
    ----------
    gather : Gather
    traces, weights, times : array
        The traces' numbers and weights, and the surface's time on each, s.
    basis : array ``[trace, parameter]``
        The derivatives of the times. The first parameter is the event's own time.
    expected : array
        The size that each parameter is expected to have; infinite for a free one.
    values : array
        The parameters, which are changed.
    quality : array
        Filled with the semblance, the number of traces as if they had equal weights, the stack's
        amplitude, and as many of the parameters' standard errors as fit. Zero if traces are few.

    Returns
    -------
    float
        The largest change of time on any trace, in periods.
    """
    (count, size), lag = basis.shape, gather.period / 4.0
    windows, pilot = np.empty((count, _WINDOW), np.complex128), np.zeros(_WINDOW, np.complex128)
    scale, energy, live, squares = np.full(size, 1e-30), 0.0, 1e-30, 0.0
    data, rate = gather.traces, 1 / gather.dt
    for number in range(count):
        own = 0.0
        for k in range(_WINDOW):
            place = (times[number] + (k - _WINDOW // 2) * lag) * rate
            windows[number, k] = sample(data, np.uint64(traces[number]), place)
            pilot[k] += weights[number] * windows[number, k]
            own += power(windows[number, k])
        weight = weights[number] * (own > 0.0)
        energy, live, squares = energy + weight * own, live + weight, squares + weight * weight
        for i in range(size):
            scale[i] = max(scale[i], abs(basis[number, i]))
    strength, turn = 0.0, 0j
    for k in range(_WINDOW):
        pilot[k] /= live
        strength += power(pilot[k])
        turn += pilot[k] * pilot[k - 1].conjugate() * (k > 0)
    quality[:] = 0.0
    if live * live < _FEWEST_TRACES * squares or strength == 0.0:
        return 0.0
    frequency = max(math.atan2(turn.imag, turn.real), 0.7) / lag

    normal, scatter, right = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    rows = np.empty((size + 2, count))
    for number in range(count):
        match = 0j
        for k in range(_WINDOW):
            match += windows[number, k] * pilot[k].conjugate()
        late = -weights[number] * match.imag / (strength * frequency)
        gain = weights[number] * (0.5 + 0.5 * max(match.real / strength, 0.0)) * (match != 0)
        rows[size, number], rows[size + 1, number] = late, gain
        for i in range(size):
            rows[i, number] = basis[number, i]
    for i in range(size):
        for j in range(i + 1):
            pull = weighted = spread = 0.0
            for number in range(count):
                product, late = rows[i, number] * rows[j, number], rows[size, number]
                pull += late * rows[i, number]
                weighted += rows[size + 1, number] * product
                spread += late * late * product
            right[i] = pull / scale[i]
            normal[i, j] = normal[j, i] = weighted
            scatter[i, j] = scatter[j, i] = spread
    noise = scatter[0, 0] / normal[0, 0] + (0.005 * gather.period) ** 2
    for i in range(size):
        for j in range(size):
            normal[i, j] /= scale[i] * scale[j]
            scatter[i, j] /= scale[i] * scale[j]
        prior = noise / (abs(expected[i]) * scale[i] + 1e-9) ** 2
        normal[i, i] += prior + 1e-6 * live
        scatter[i, i] += prior * noise
        right[i] -= prior * values[i] * scale[i]
    inverse, change, largest = _inverted(normal), np.zeros(size), 1e-30
    for i in range(size):
        variance = inverse[i, i] * (0.01 * gather.period) ** 2
        for j in range(size):
            change[i] += inverse[i, j] * right[j] / scale[i]
            for k in range(size):
                variance += inverse[i, j] * scatter[j, k] * inverse[k, i]
        if 3 + i < quality.size:
            quality[3 + i] = math.sqrt(variance) / scale[i]
    for number in range(count):
        shift = 0.0
        for i in range(size):
            shift += basis[number, i] * change[i]
        largest = max(largest, abs(shift) / gather.period)
    for i in range(1, size):
        values[i] += change[i] * min(1.0, 0.25 / largest)

    # The phase leaves the time open, as the wavelet's own is unknown. The envelope's peak sets it.
    before = math.log(abs(pilot[1]) + 1e-30)
    at = math.log(abs(pilot[2]) + 1e-30)
    after = math.log(abs(pilot[3]) + 1e-30)
    bend = max(2.0 * at - before - after, 0.05)
    move = lag * min(max((after - before) / (2.0 * bend), -1.0), 1.0)
    values[0] += move
    quality[0] = strength * live / energy
    quality[1] = live * live / squares
    quality[2] = abs(pilot[2])
    quality[3] *= frequency * lag / math.sqrt(bend)
    return max(largest, abs(move) / gather.period)
