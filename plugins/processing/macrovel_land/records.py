"""Passes over a line's records, and their levels."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context

Answer = TypeVar("Answer")

# Where a trace is silent, its balancing stops at this share of its mean level.
_SILENT = 1e-3


def record(line: ConditionedLine, numbers: np.ndarray) -> Traces:
    """Return the traces of one whole shot as the steps so far leave them, not resampled."""
    if any(step.domain == "midpoints" for step in line.steps):
        return Traces(numbers, line.read(numbers).real, line.dt, np.zeros(numbers.size))
    start = np.full(numbers.size, line.line.t_start)
    traces = Traces(np.sort(numbers), line.line.read(np.sort(numbers)), line.line.dt, start)
    for step in line.steps:
        traces = step.apply(traces, line)
    rows = np.searchsorted(traces.numbers, numbers)
    return Traces(numbers, traces.values.real[rows], traces.dt, traces.start[rows])


def each_record(
    measure: Callable[[Traces], Answer],
    line: ConditionedLine,
    records: list[np.ndarray],
    context: Context,
) -> Iterator[Answer]:
    """Yield ``measure(traces)`` for each record, from the run's workers."""
    return context.workers.map(partial(_measured, measure, line), records, threaded=True)


def each_trace(
    measure: Callable[[Traces], np.ndarray], line: ConditionedLine, context: Context
) -> np.ndarray:
    """Return what `measure` gives for each trace of all records, in the line's order."""
    records = line.line.geometry.records
    measured = np.concatenate(list(each_record(measure, line, records, context)))
    return measured[np.argsort(np.concatenate(records))]


def _measured(
    measure: Callable[[Traces], Answer], line: ConditionedLine, numbers: np.ndarray
) -> Answer:
    return measure(record(line, numbers))


def running_level(values: np.ndarray, samples: float) -> np.ndarray:
    """Return the RMS amplitude in a window of this many samples; it is never zero."""
    power = np.square(np.abs(values), dtype=np.float64)
    level = np.sqrt(np.abs(uniform_filter1d(power, 2 * round(samples / 2) + 1)))
    return level + _SILENT * level.mean(axis=-1, keepdims=True) + np.finfo("f4").tiny


def window_levels(values: np.ndarray, samples: int) -> np.ndarray:
    """Return the RMS amplitude in successive windows of this many samples, ``[trace, window]``."""
    edges = np.arange(0, values.shape[1], samples)
    power = np.add.reduceat(np.square(values, dtype=np.float64), edges, axis=1)
    return np.sqrt(power / np.diff(edges, append=values.shape[1]))
