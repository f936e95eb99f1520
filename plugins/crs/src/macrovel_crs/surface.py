"""The stacking surface, and stacks along it.

An event is a row of (x, t0, p, m_n, m_nip, drift, quartic). The last two are the change of
m_nip with midpoint and with squared half offset. They are fitted only so that they cannot bias
the others.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel
from macrovel.picking import Gather, power, sample, taper
from macrovel_crs.scans import OFFSET_FLAT

X, T0, P, M_N, M_NIP, DRIFT, QUARTIC = range(7)
COLUMNS = 7
HYPERBOLIC, NON_HYPERBOLIC, POINT = range(3)
_MIDPOINT_FLAT = 0.4


@kernel(inline=True)
def traveltime(event: np.ndarray, distance: float, half: float, operator: int) -> float:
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
    """Return the traces within `width` of `x` and the half offset `reach`, and their weights."""
    first, last = np.searchsorted(gather.midpoint, np.array([x - width, x + width]))
    traces, weights, count = np.empty(last - first, np.int64), np.empty(last - first), 0
    for trace in range(first, last):
        weight = taper((gather.midpoint[trace] - x) / width, _MIDPOINT_FLAT)
        weight *= taper(gather.half_offset[trace] / reach, OFFSET_FLAT)
        if weight > 0.0:
            traces[count], weights[count] = trace, weight
            count += 1
    return traces[:count], weights[:count]


@kernel()
def stack_along(
    gather: Gather, event: np.ndarray, traces: np.ndarray, weights: np.ndarray, operator: int
) -> tuple[complex, float]:
    """Return the mean along the surface, and the mean squared modulus."""
    total, energy, live = 0j, 0.0, 0.0
    for number in range(traces.size):
        trace = traces[number]
        distance = gather.midpoint[trace] - event[X]
        time = traveltime(event, distance, gather.half_offset[trace], operator)
        value = sample(gather.traces, trace, time / gather.dt)
        total += weights[number] * value
        energy += weights[number] * power(value)
        live += weights[number]
    # A handful of traces is coherent by chance, so the mean fades where there are few.
    live += 2.0
    return total / live, energy / live


@kernel(parallel=True)
def stack_section(
    gather: Gather, events: np.ndarray, width: np.ndarray, reach: np.ndarray, operator: int
) -> tuple[np.ndarray, np.ndarray]:
    """Apply `stack_along` to ``events[x, sample]``, with apertures for each sample."""
    stack, energy = np.zeros(events.shape[:2], np.complex64), np.zeros(events.shape[:2], np.float32)
    for column in prange(len(events)):
        traces, weights = np.empty(0, np.int64), np.empty(0)
        for time in range(events.shape[1]):
            event = events[column, time]
            if time % 8 == 0:
                traces, weights = select(gather, event[X], width[time], reach[time])
            stack[column, time], energy[column, time] = stack_along(
                gather, event, traces, weights, operator
            )
    return stack, energy
