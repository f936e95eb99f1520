"""The samples of a line, read from its files on demand; and parts of a line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from macrovel.data import Line


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the `live` traces of several files onto one time axis, `lag` samples late.

    Of a `TraceSource`, the `files` need only the length and ``read``.
    """

    files: Sequence[Any]
    live: np.ndarray
    lag: np.ndarray
    samples: int

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        values = np.zeros((len(traces), self.samples), np.float32)
        starts = np.cumsum([0, *map(len, self.files)])
        stored, lags = self.live[traces], np.round(self.lag[traces]).astype(np.int64)
        owner = np.searchsorted(starts, stored, side="right") - 1
        for key in np.unique((owner + 1j * lags)[lags < self.samples]):
            number, lag = int(key.real), int(key.imag)
            rows = np.flatnonzero((owner == number) & (lags == lag))
            part = self.files[number].read(stored[rows] - starts[number])
            part, first = part[:, max(-lag, 0) : self.samples - lag], max(lag, 0)
            with np.errstate(over="ignore"):
                values[rows, first : first + part.shape[1]] = part
        fraction = self.lag[traces] - lags
        if (rows := np.flatnonzero(fraction)).size:
            values[rows] = _delayed(values[rows], fraction[rows])
        return values


def _delayed(values: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Delay each trace by a part of a sample, as a turn of its phase."""
    size = 2 * values.shape[1]
    turn = np.exp(-2j * np.pi * samples[:, None] * np.fft.rfftfreq(size))
    return np.fft.irfft(np.fft.rfft(values, size) * turn, size)[:, : values.shape[1]]


@dataclass(frozen=True, eq=False)
class Retimed:
    """Reads each trace of a line `late` s earlier. Its ends fill what was not recorded."""

    line: Line
    late: np.ndarray

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        from scipy.ndimage import shift  # slow to import, and reading needs it nowhere else

        traces, samples = np.array(self.line.read(numbers)), self.late[numbers] / self.line.dt
        for row in np.flatnonzero(samples):
            traces[row] = shift(traces[row], -samples[row], mode="nearest")
        return traces


def stored_reader(line: Line) -> Reader | None:
    """Return what reads a line's traces, at their times, from its files; None if it has none."""
    reader = line.reader
    if isinstance(reader, Retimed) and (stored := stored_reader(reader.line)) is not None:
        return replace(stored, lag=stored.lag - reader.late / line.dt)
    return reader if isinstance(reader, Reader) else None


@dataclass(frozen=True, eq=False)
class _Part:
    reader: Callable[[np.ndarray], np.ndarray]
    traces: np.ndarray
    samples: int

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        return self.reader(self.traces[traces])[:, : self.samples]


def part_of(line: Line, traces: np.ndarray, samples: int) -> Line:
    """Return a line of these traces, cut to so many samples. None of them is read yet."""
    reader: Callable[[np.ndarray], np.ndarray] = _Part(line.reader, traces, samples)
    if isinstance(whole := line.reader, Reader):
        reader = Reader(whole.files, whole.live[traces], whole.lag[traces], samples)
    values = {field.name: getattr(line, field.name) for field in fields(line)}
    columns = {name: own[traces] for name, own in values.items() if isinstance(own, np.ndarray)}
    return replace(line, reader=reader, samples=samples, **columns)
