"""The stacking surface, and stacks along it.

An event is a row of (x, t0, p, m_n, m_nip, drift, quartic). The last two are the change of
m_nip with midpoint and with squared half offset. They are fitted only so that they cannot bias
the others.
"""

import math
from typing import Any

import numpy as np
from macrovel.kinematics import taper

from macrovel.kernels import each, kernel
from macrovel_crs.interpolation import blend, fetch, locate
from macrovel_crs.scans import OFFSET_FLAT
from macrovel_picking import Gather, between

X, T0, P, M_N, M_NIP, DRIFT, QUARTIC = range(7)
COLUMNS = 7
HYPERBOLIC, NON_HYPERBOLIC, POINT = range(3)
WEIGHT, DISTANCE, HALF = range(3)
_MIDPOINT_FLAT = 0.4
_SAME_APERTURE = 16
# As float32, these leave the precision to the other operand.
_ZERO: Any = np.float32(0)
_TWO: Any = np.float32(2)


@kernel(inline=True, allocates=False)
def _zero_offset(t0: float, slope: float, normal: float, distance: float) -> float:
    time = t0 + slope * distance
    return time * time + normal * distance * distance


@kernel(inline=True, allocates=False)
def traveltime(event: Any, distance: float, half: float, operator: int) -> float:
    """The time in s at a midpoint `distance` from the event and a half offset, in m.

    With ``F(d) = (t0 + 2 p d)**2 + 2 t0 m_n d**2``, the hyperbolic surface is
    ``t**2 = F(d) + 2 t0 m_nip h**2``. That of Fomel and Kazinnik (2013), which is exact for a
    point diffractor too, is ``2 t**2 = F(d) + c h**2 + sqrt(F(d - h) F(d + h))`` with
    ``c = 4 t0 m_nip + 4 p**2 - 2 t0 m_n``. `POINT` is that surface with m_n tied to m_nip, and
    its quartic term in the midpoint.
    """
    t0, slope = event[T0], _TWO * event[P]
    across, along = half * half, distance * distance
    normal = _TWO * t0 * event[M_N]
    point = _TWO * t0 * (event[M_NIP] + event[DRIFT] * distance + event[QUARTIC] * across)
    if operator == POINT:
        normal = point = point + _TWO * t0 * event[QUARTIC] * (along - across)
    square = _zero_offset(t0, slope, normal, distance)
    if operator == HYPERBOLIC:
        return math.sqrt(max(square + point * across, _ZERO))
    ends = _zero_offset(t0, slope, normal, distance - half)
    ends *= _zero_offset(t0, slope, normal, distance + half)
    square += (_TWO * point + slope * slope - normal) * across + math.sqrt(max(ends, _ZERO))
    return math.sqrt(max(square / _TWO, _ZERO))


@kernel()
def select(gather: Gather, x: float, width: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces within `width` of `x` and the half offset `reach`, and their window.

    Its rows are each trace's `WEIGHT`, `DISTANCE` from `x` and `HALF` offset.
    """
    midpoint, half = gather.midpoint, gather.half_offset
    first, last = between(gather, x - width, x + width)
    traces, count = np.empty(last - first, np.int64), 0
    for trace in range(first, last):
        traces[count] = trace
        count += half[trace] < reach
    window = np.empty((3, count))
    for k in range(count):
        distance, own = midpoint[traces[k]] - x, half[traces[k]]
        along = taper(distance / width, _MIDPOINT_FLAT)
        window[WEIGHT, k] = along * taper(own / reach, OFFSET_FLAT)
        window[DISTANCE, k], window[HALF, k] = distance, own
    return traces[:count], window


@kernel()
def stack_along(
    gather: Gather, events: np.ndarray, traces: np.ndarray, window: np.ndarray, operator: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces' mean along the surface of each event, and their mean squared modulus."""
    # Empty traces fill the last vector, which else would go one element at a time.
    count, length = (traces.size + 7) // 8 * 8, gather.traces.shape[1]
    single, numbers = np.zeros((4, count), np.float32), np.zeros((2, count), np.int64)
    starts, indices = numbers[0], numbers[1]
    weight, distance, half, shares = single[0], single[1], single[2], single[3]
    # A handful of traces is coherent by chance, so the mean fades where there are few.
    live = 2.0
    for k in range(traces.size):
        weight[k], distance[k], half[k] = window[WEIGHT, k], window[DISTANCE, k], window[HALF, k]
        starts[k] = traces[k] * length
        live += window[WEIGHT, k]
    samples, rows = gather.traces.reshape(-1).view(np.uint64), events.astype(np.float32)
    words = np.empty(2 * count, np.uint64)
    pairs, rate, end = words.view(np.float32), np.float32(1 / gather.dt), np.float32(length - 1)
    means, energies = np.empty(len(rows), np.complex64), np.empty(len(rows), np.float32)
    for n in range(len(rows)):
        own = (_ZERO, rows[n, 1], rows[n, 2], rows[n, 3], rows[n, 4], rows[n, 5], rows[n, 6])
        # With the surface known outside the loop, the times are found on whole vectors.
        if operator == HYPERBOLIC:
            for k in range(count):
                shares[k] = rate * traveltime(own, distance[k], half[k], HYPERBOLIC)
        else:
            for k in range(count):
                shares[k] = rate * traveltime(own, distance[k], half[k], operator)
        for k in range(count):
            whole, shares[k] = locate(shares[k], end)
            indices[k] = starts[k] + whole
        fetch(samples, indices, words)
        real = imaginary = energy = _ZERO
        for k in range(count):
            a, b = blend(pairs, k, shares[k])
            real, imaginary = real + weight[k] * a, imaginary + weight[k] * b
            energy += weight[k] * (a * a + b * b)
        means[n], energies[n] = complex(real / live, imaginary / live), energy / live
    return means, energies


def stack_section(
    gather: Gather, events: np.ndarray, width: np.ndarray, reach: np.ndarray, operator: int
) -> tuple[np.ndarray, np.ndarray]:
    """Apply `stack_along` to ``events[x, sample]``, with apertures for each sample."""
    stack, energy = np.zeros(events.shape[:2], np.complex64), np.zeros(events.shape[:2], np.float32)
    each(_stack_column, len(events), gather, events, width, reach, operator, stack, energy)
    return stack, energy


@kernel()
def _stack_column(
    column: int,
    gather: Gather,
    events: np.ndarray,
    width: np.ndarray,
    reach: np.ndarray,
    operator: int,
    stack: np.ndarray,
    energy: np.ndarray,
) -> None:
    for first in range(0, events.shape[1], _SAME_APERTURE):
        traces, window = select(gather, events[column, 0, X], width[first], reach[first])
        part = events[column][first : first + _SAME_APERTURE]
        means, energies = stack_along(gather, part, traces, window, operator)
        for k in range(len(part)):
            stack[column, first + k], energy[column, first + k] = means[k], energies[k]
