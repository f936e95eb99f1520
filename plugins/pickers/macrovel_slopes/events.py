"""The events of each window: peaks of its slant stacks, refined on the traces.

An event is a row of (t, py, ph, a, b, c), with dy and dh counted from the window's centre::

    time**2 = (t + py dy + ph dh)**2 + 2 t (a dy**2 + b dy dh + c dh**2)
"""

import math

import numpy as np
from macrovel.kinematics import taper

from macrovel.kernels import kernel
from macrovel_picking import Gather, align, between, power
from macrovel_slopes.stacking import classify, stack_one

T, PY, PH, A, B, C, COHERENCE, FOLD, AMPLITUDE, SIGMA_T, SIGMA_PY, SIGMA_PH = range(12)
SIGMA_C, COLUMNS = 14, 15
MOST_EVENTS = 160

_FLAT = 0.3
# Stacked noise has exponentially distributed power, so it seldom exceeds this many medians.
_PEAK_OVER_MEDIAN = 12.0
_WEAKEST_CROSSING = 0.03
_ITERATIONS = 10
# An event is an alias or side lobe of a stronger one if that leaks this share of it; and a side
# lobe of the wavelet if, further off in time, the leak is this many times its amplitude.
_LEAK, _SIDE_LOBE = 0.7, 3.0


@kernel(inline=True, allocates=False)
def _time(event: np.ndarray, dy: float, dh: float) -> float:
    bend = event[A] * dy * dy + event[B] * dy * dh + event[C] * dh * dh
    linear = event[T] + event[PY] * dy + event[PH] * dh
    return math.sqrt(max(linear**2 + 2 * event[T] * bend, 0.0))


@kernel()
def _strengths(
    gather: Gather,
    scanned: np.ndarray,
    traces: np.ndarray,
    window: np.ndarray,
    py: np.ndarray,
    ph: np.ndarray,
    stride: int,
) -> np.ndarray:
    """Return the power of the slant stacks, ``[time, py, ph]``, at every `stride` samples."""
    classes, means = classify(window[1], gather.period / 8 / ph[-1])
    class_shifts, shifts = np.empty((ph.size, means.size)), np.empty(traces.size)
    for j in range(ph.size):
        for group in range(means.size):
            class_shifts[j, group] = ph[j] * means[group] / gather.dt
    result = np.empty((scanned.shape[1] // 2 // stride, py.size, ph.size), np.float32)
    panel = np.empty((ph.size, scanned.shape[1]), np.float32)
    for i in range(py.size):
        panel[:] = 0.0
        for k in range(traces.size):
            shifts[k] = py[i] / gather.dt * window[0, k]
        stack_one(scanned, traces, window[2], shifts, classes, class_shifts, 2, panel)
        for j in range(ph.size):
            for time in range(len(result)):
                at = 2 * stride * time
                result[time, i, j] = panel[j, at] ** 2 + panel[j, at + 1] ** 2
    return result


@kernel()
def _sparse_median(panel: np.ndarray) -> float:
    """Return ``np.median(panel[::2, ::2])`` by Wirth's selection, which compiles far sooner."""
    values, count = np.empty(panel.size), 0
    for i in range(0, panel.shape[0], 2):
        for j in range(0, panel.shape[1], 2):
            values[count] = panel[i, j]
            count += 1
    middle, low, high = count // 2, 0, count - 1
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high
    below = values[middle] if count % 2 else 0.0
    for k in range(middle):
        below = max(below, values[k])
    return (below + values[middle]) / 2


@kernel()
def _is_peak(strength: np.ndarray, time: int, i: int, j: int) -> bool:
    for k in range(time - 2, time + 3):
        for m in range(i - 1, i + 2):
            for n in range(j - 1, j + 2):
                if strength[k, m, n] > strength[time, i, j]:
                    return False
    return True


@kernel()
def _refine(
    gather: Gather, traces: np.ndarray, window: np.ndarray, event: np.ndarray, width: float
) -> bool:
    times, basis = np.empty(traces.size), np.empty((traces.size, 6))
    # Curvatures are fitted as far as the noise allows; half a period across the window is usual.
    expected = np.full(6, np.inf)
    expected[A] = expected[B] = gather.period / 2 / width**2
    start, change = event[T], 1.0
    for _ in range(_ITERATIONS):
        for k in range(traces.size):
            dy, dh = window[0, k], window[1, k]
            times[k] = _time(event, dy, dh)
            inverse = 1.0 / max(times[k], gather.dt)
            linear = (event[T] + event[PY] * dy + event[PH] * dh) * inverse
            time_ratio = event[T] * inverse
            basis[k, T], basis[k, PY], basis[k, PH] = linear, linear * dy, linear * dh
            basis[k, A] = time_ratio * dy * dy
            basis[k, B] = time_ratio * dy * dh
            basis[k, C] = time_ratio * dh * dh
        change = align(
            gather, traces, window[2], times, basis, expected, event[:COHERENCE], event[COHERENCE:]
        )
        if change < 0.004:
            break
    return change < 0.05 and event[COHERENCE] > 0.0 and abs(event[T] - start) < gather.period


@kernel()
def _drop_leaks(events: np.ndarray, window: np.ndarray, period: float) -> None:
    """Clear the events that a stronger one explains, given where this window's traces lie."""
    for own in range(len(events)):
        for other in range(len(events)):
            gap = abs(events[own, T] - events[other, T]) / period
            share = events[own, AMPLITUDE] / events[other, AMPLITUDE]
            if gap > 2.5 or not (share < 1 or (share == 1 and own > other)):
                continue
            response, total = 0j, 0.0
            for k in range(window.shape[1]):
                dy, dh = window[0, k], window[1, k]
                lag = _time(events[own], dy, dh) - _time(events[other], dy, dh)
                phase = 2 * math.pi * lag / period
                response += window[2, k] * complex(math.cos(phase), math.sin(phase))
                total += window[2, k]
            if math.sqrt(power(response)) / total > share * (_LEAK if gap < 0.9 else _SIDE_LOBE):
                events[own, COHERENCE] = 0.0


@kernel()
def search_window(
    number: int,
    gather: Gather,
    scanned: np.ndarray,
    centres: np.ndarray,
    width: float,
    py: np.ndarray,
    ph: np.ndarray,
    found: np.ndarray,
) -> None:
    """Fill ``found[window, event]`` for one of the windows at ``centres[window, (y, h)]``.

    `scanned` is the traces that are stacked, as float32 pairs. Unused rows have no coherence.
    """
    y, h, events = centres[number, 0], centres[number, 1], found[number]
    first, last = between(gather, y - width, y + width)
    traces, inside = np.empty(last - first, np.int64), 0
    for trace in range(first, last):
        traces[inside] = trace
        inside += abs(gather.half_offset[trace] - h) < width
    traces = traces[:inside]
    if traces.size < 10:
        return
    window = np.empty((3, traces.size))
    for k in range(traces.size):
        dy, dh = gather.midpoint[traces[k]] - y, gather.half_offset[traces[k]] - h
        window[0, k], window[1, k] = dy, dh
        window[2, k] = taper(dy / width, _FLAT) * taper(dh / width, _FLAT)
    stride = max(1, round(gather.period / 4 / gather.dt))
    strength, count = _strengths(gather, scanned, traces, window, py, ph, stride), 0
    highest = np.zeros(len(strength))
    for time in range(len(strength)):
        for value in strength[time].ravel():
            highest[time] = max(highest[time], value)
    for time in range(6, len(strength) - 6):
        floor = _PEAK_OVER_MEDIAN * _sparse_median(strength[time])
        for near in range(time - 4, time + 5):
            floor = max(floor, _WEAKEST_CROSSING * highest[near])
        for i in range(1, py.size - 1 if highest[time] > floor else 0):
            for j in range(1, ph.size - 1):
                if (
                    count < len(events)
                    and strength[time, i, j] > floor
                    and _is_peak(strength, time, i, j)
                ):
                    event = events[count]
                    event[T], event[PY], event[PH] = time * stride * gather.dt, py[i], ph[j]
                    # The curvature of the hyperbola that has this slope.
                    event[C] = max(ph[j] / h - ph[j] ** 2 / event[T], 0.0) / 2
                    if _refine(gather, traces, window, event, width):
                        count += 1
                    else:
                        event[:] = 0.0
    _drop_leaks(events[:count], window, gather.period)
