"""Slant stacks in two passes: over midpoint within each class of offset, then over the classes.

Traces are float32 rows. Shifts are in samples, and a sample takes `span` floats: one for real
traces and two for analytic ones.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel


@kernel(inline=True, allocates=False)
def add_shifted(
    target: np.ndarray, source: np.ndarray, shift: float, weight: float, span: int
) -> None:
    """``target[t] += weight source[t + shift]``. The opposite shift is its exact transpose."""
    whole = math.floor(shift)
    late, early = np.float32(weight * (shift - whole)), np.float32(weight * (1 - shift + whole))
    offset, size = span * int(whole), target.size
    first, last = max(0, -offset), min(size, size - offset - span)
    for t in range(np.uint64(first), np.uint64(max(first, last))):
        target[t] += (
            early * source[t + np.uint64(offset)] + late * source[t + np.uint64(offset + span)]
        )
    # At each end, one of the two samples lies outside the trace.
    for edge in range(max(0, -offset - span), min(first, size)):
        target[edge] += late * source[edge + offset + span]
    for edge in range(max(first, last), min(size, size - offset)):
        target[edge] += early * source[edge + offset]


@kernel()
def classify(offsets: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Group half offsets that lie within `width` of a class's first; return classes and means."""
    classes, means, count = np.empty(offsets.size, np.int64), np.empty(offsets.size), 0
    edge = -np.inf
    while True:  # classes are few, and a sort takes seconds to compile
        first, total, members = np.inf, 0.0, 0
        for offset in offsets:
            first = min(first, offset) if offset > edge else first
        if first == np.inf:
            break
        edge = first + width
        for trace in range(offsets.size):
            if first <= offsets[trace] <= edge:
                classes[trace], total, members = count, total + offsets[trace], members + 1
        means[count] = total / members
        count += 1
    return classes, means[:count]


@kernel()
def stack_one(
    traces: np.ndarray,
    numbers: np.ndarray,
    weights: np.ndarray,
    shifts: np.ndarray,
    classes: np.ndarray,
    class_shifts: np.ndarray,
    span: int,
    out: np.ndarray,
) -> None:
    """Add the stacks of one midpoint slope to ``out[offset slope]``; see `stack`."""
    partial = np.zeros((class_shifts.shape[1], traces.shape[1]), np.float32)
    for k in range(numbers.size):
        add_shifted(partial[classes[k]], traces[numbers[k]], shifts[k], weights[k], span)
    for slope in range(len(out)):
        for group in range(len(partial)):
            add_shifted(out[slope], partial[group], class_shifts[slope, group], 1.0, span)


@kernel(parallel=True)
def stack(
    traces: np.ndarray,
    weights: np.ndarray,
    shifts: np.ndarray,
    classes: np.ndarray,
    class_shifts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[py, ph]``, for ``shifts[py, trace]`` and ``class_shifts[ph, class]``."""
    numbers = np.arange(len(traces))
    for slope in prange(len(out)):
        stack_one(traces, numbers, weights, shifts[slope], classes, class_shifts, 1, out[slope])


@kernel(parallel=True)
def unstack(
    traces: np.ndarray,
    weights: np.ndarray,
    shifts: np.ndarray,
    classes: np.ndarray,
    class_shifts: np.ndarray,
    panels: np.ndarray,
) -> None:
    """Add the transpose of `stack` to `traces`."""
    partial = np.zeros((len(panels), class_shifts.shape[1], traces.shape[1]), np.float32)
    for first in prange(len(panels)):
        for second in range(len(class_shifts)):
            for group in range(class_shifts.shape[1]):
                shift = -class_shifts[second, group]
                add_shifted(partial[first, group], panels[first, second], shift, 1.0, 1)
    for k in prange(len(traces)):
        for slope in range(len(panels)):
            add_shifted(traces[k], partial[slope, classes[k]], -shifts[slope, k], weights[k], 1)
