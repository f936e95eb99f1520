"""The stacking surface, and stacks along it.

An event is a row of (x, t0, p, m_n, m_nip, drift, quartic). The last two are the change of
m_nip with midpoint and with squared half offset. They are fitted only so that they cannot bias
the others.
"""

import math
from typing import Any

import numpy as np
from numba import prange

from macrovel.kernels import kernel
from macrovel.picking import Gather, power, sample, taper
from macrovel_crs.scans import OFFSET_FLAT

X, T0, P, M_N, M_NIP, DRIFT, QUARTIC = range(7)
COLUMNS = 7
HYPERBOLIC, NON_HYPERBOLIC, POINT = range(3)
WEIGHT, DISTANCE, HALF, _TIME = range(4)
_MIDPOINT_FLAT = 0.4
_SAME_APERTURE = 16


@kernel(inline=True)
def traveltime(event: Any, distance: float, half: float, operator: int) -> float:
    """The time in s at a midpoint `distance` from the event and a half offset, in m.

    With ``F(d) = (t0 + 2 p d)**2 + 2 t0 m_n d**2``, the hyperbolic surface is
    ``t**2 = F(d) + 2 t0 m_nip h**2``. That of Fomel and Kazinnik (2013), which is exact for a
    point diffractor too, is ``2 t**2 = F(d) + c h**2 + sqrt(F(d - h) F(d + h))`` with
    ``c = 4 t0 m_nip + 4 p**2 - 2 t0 m_n``. `POINT` is that surface with m_n tied to m_nip, and
    its quartic term in the midpoint.
    """
    t0, slope = event[T0], 2.0 * event[P]
    normal = 2.0 * t0 * event[M_N]
    point = 2.0 * t0 * (event[M_NIP] + event[DRIFT] * distance + event[QUARTIC] * half**2)
    if operator == POINT:
        normal = point = point + 2.0 * t0 * event[QUARTIC] * (distance**2 - half**2)
    square = (t0 + slope * distance) ** 2 + normal * distance**2
    if operator == HYPERBOLIC:
        return math.sqrt(max(square + point * half**2, 0.0))
    source = (t0 + slope * (distance - half)) ** 2 + normal * (distance - half) ** 2
    receiver = (t0 + slope * (distance + half)) ** 2 + normal * (distance + half) ** 2
    square += (2.0 * point + slope**2 - normal) * half**2 + math.sqrt(max(source * receiver, 0.0))
    return math.sqrt(max(square / 2.0, 0.0))


@kernel()
def select(gather: Gather, x: float, width: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces within `width` of `x` and the half offset `reach`, and their window.

    Its rows are each trace's `WEIGHT`, `DISTANCE` from `x` and `HALF` offset, and room for a time.
    """
    midpoint, half = gather.midpoint, gather.half_offset
    first, last = np.searchsorted(midpoint, x - width), np.searchsorted(midpoint, x + width)
    traces, count = np.empty(last - first, np.int64), 0
    for trace in range(first, last):
        traces[count] = trace
        count += half[trace] < reach
    window = np.empty((4, count))
    for k in range(count):
        distance, own = midpoint[traces[k]] - x, half[traces[k]]
        window[WEIGHT, k] = taper(distance / width, _MIDPOINT_FLAT) * taper(
            own / reach, OFFSET_FLAT
        )
        window[DISTANCE, k], window[HALF, k] = distance, own
    return traces[:count], window


@kernel()
def stack_along(
    data: np.ndarray,
    dt: float,
    event: np.ndarray,
    traces: np.ndarray,
    window: np.ndarray,
    operator: int,
) -> tuple[complex, float]:
    """Return the mean of `data` along the surface, and the mean squared modulus."""
    own = (0.0, event[1], event[2], event[3], event[4], event[5], event[6])
    rate, count = 1 / dt, traces.size
    # With the surface known outside the loop, the times are found on whole vectors.
    if operator == HYPERBOLIC:
        for k in range(count):
            window[_TIME, k] = rate * traveltime(
                own, window[DISTANCE, k], window[HALF, k], HYPERBOLIC
            )
    else:
        for k in range(count):
            window[_TIME, k] = rate * traveltime(
                own, window[DISTANCE, k], window[HALF, k], operator
            )
    real = imaginary = energy = 0.0
    # A handful of traces is coherent by chance, so the mean fades where there are few.
    live = 2.0
    for k in range(count):
        value, weight = sample(data, np.uint64(traces[k]), window[_TIME, k]), window[WEIGHT, k]
        real, imaginary = real + weight * value.real, imaginary + weight * value.imag
        energy, live = energy + weight * power(value), live + weight
    return complex(real / live, imaginary / live), energy / live


@kernel(parallel=True)
def stack_section(
    gather: Gather, events: np.ndarray, width: np.ndarray, reach: np.ndarray, operator: int
) -> tuple[np.ndarray, np.ndarray]:
    """Apply `stack_along` to ``events[x, sample]``, with apertures for each sample."""
    stack, energy = np.zeros(events.shape[:2], np.complex64), np.zeros(events.shape[:2], np.float32)
    for column in prange(len(events)):
        for first in range(0, events.shape[1], _SAME_APERTURE):
            traces, window = select(gather, events[column, 0, X], width[first], reach[first])
            for time in range(first, min(first + _SAME_APERTURE, events.shape[1])):
                stack[column, time], energy[column, time] = stack_along(
                    gather.traces, gather.dt, events[column, time], traces, window, operator
                )
    return stack, energy
