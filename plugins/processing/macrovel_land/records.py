"""A line's shots and stations, and passes over its records."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Line, Traces
from macrovel.hooks import Context

Answer = TypeVar("Answer")

# Receivers closer together than this share of their usual distance are one station.
_SAME_STATION = 0.25
# Where a trace is silent, its balancing stops at this share of its mean level.
_SILENT = 1e-3


class Layout:
    """The shots of a line in order of position, and its receiver stations."""

    def __init__(self, line: Line) -> None:
        self.line = line
        gather = line.gather_of["shots"]
        places = np.bincount(gather, line.shot_x) / np.bincount(gather)
        order = np.argsort(places, kind="stable")
        self.shot_x = places[order]
        self.shot = np.argsort(order)[gather]
        by_place = np.lexsort((line.receiver_x, self.shot))
        self.records = np.split(by_place, np.cumsum(np.bincount(self.shot))[:-1])
        steps = np.abs(np.diff(line.receiver_x[by_place]))
        self.spacing = float(np.median(steps[steps > 0])) if steps.any() else 1.0

    @cached_property
    def station(self) -> np.ndarray:
        """For each trace, the number of its receiver station, in order of position."""
        places, which = np.unique(self.line.receiver_x, return_inverse=True)
        return np.cumsum(np.diff(places, prepend=places[0]) > _SAME_STATION * self.spacing)[which]

    @cached_property
    def station_x(self) -> np.ndarray:
        """The place of each receiver station, m."""
        return np.bincount(self.station, self.line.receiver_x) / np.bincount(self.station)

    @cached_property
    def planted(self) -> bool:
        """Whether the receivers stand at stations, and record several shots there."""
        stray = np.abs(self.line.receiver_x - self.station_x[self.station]).max()
        return bool(stray < self.spacing / 2 and np.median(np.bincount(self.station)) > 1)

    def some(self, count: int) -> list[np.ndarray]:
        """Return at most `count` records, from all along the line."""
        chosen = (np.arange(count) + 0.5) * len(self.records) / count
        return [self.records[k] for k in np.unique(chosen.astype(int))]

    def covering(self, times: int) -> list[np.ndarray]:
        """Return enough records that most stations are in this many of them."""
        return self.records[:: max(1, int(np.median(np.bincount(self.station))) // times)]


def record(line: ConditionedLine, numbers: np.ndarray) -> Traces:
    """Return the traces of one whole shot as the steps so far leave them, not resampled."""
    if line.steps is None or any(step.domain == "midpoints" for step in line.steps):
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


def group_medians(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """Return the median of the values in each of `count` groups; zero for an empty one."""
    sizes = np.bincount(group, minlength=count)
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    first = np.cumsum(sizes) - sizes
    middle = (ordered[first + (sizes - 1) // 2] + ordered[first + sizes // 2]) / 2
    return np.where(sizes > 0, middle, 0.0)
