"""Arrays in temporary files, so that costly steps are computed once, in little memory."""

from __future__ import annotations

import math
import os
import tempfile
import weakref
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from macrovel import InputError
from macrovel.data import ConditionedLine, Step, Traces
from macrovel_picking.measures import groups_of

_BLOCK = 256


class Store:
    """An array of zeros on disk. The file goes with this object, but not with a pickled copy."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        size = math.prod(shape) * self.dtype.itemsize
        try:
            handle, self.path = tempfile.mkstemp(prefix="macrovel-")
            weakref.finalize(self, _remove, self.path)
            with os.fdopen(handle, "wb") as file:
                file.truncate(size)
                if hasattr(os, "posix_fallocate"):  # a full disk would kill the process later
                    os.posix_fallocate(handle, 0, size)
        except OSError as error:
            raise InputError(
                f"marine processing needs {size / 1e6:.0f} MB more in {tempfile.gettempdir()}: "
                f"{error.strerror}. Set TMPDIR to another folder"
            ) from None

    # The file is mapped anew each time, or all its pages would count as this process's memory.
    def __getitem__(self, index: Any) -> np.ndarray:
        if not Path(self.path).exists():
            raise InputError(
                f"the processed traces, {self.path}, are gone. On a cluster, set TMPDIR to a "
                "folder that all workers see"
            )
        return np.array(np.memmap(self.path, self.dtype, "r", shape=self.shape)[index])

    def __setitem__(self, index: Any, values: np.ndarray) -> None:
        np.memmap(self.path, self.dtype, "r+", shape=self.shape)[index] = values


def _remove(path: str) -> None:
    with suppress(OSError):
        Path(path).unlink()


@dataclass(frozen=True, eq=False)
class Kept(Step):
    """Stands for all earlier steps, whose result lies in `store` on the line's time axis."""

    stored = True
    store: Store

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=self.store[traces.numbers])


def read(line: ConditionedLine, numbers: np.ndarray) -> np.ndarray:
    """Return real traces after the line's steps so far."""
    if line.steps and isinstance(last := line.steps[-1], Kept):
        return last.store[numbers]
    return line.read(numbers).real


def kept(line: ConditionedLine, step: Step | None = None) -> ConditionedLine:
    """Return the line with its steps, and one more if given, computed now and for good."""
    if step is None and line.steps and isinstance(line.steps[-1], Kept):
        return line
    raw = line.line
    store = Store((len(raw), line.samples), np.float32)
    labels = np.arange(len(raw)) // _BLOCK
    if step is not None and step.domain != "traces":
        labels = raw.gather_of[step.domain]
    for numbers in groups_of(labels, raw.offset):
        traces = Traces(numbers, read(line, numbers), line.dt, np.zeros(numbers.size))
        store[numbers] = (traces if step is None else step.apply(traces, line)).values
    return (line if step is None else line.then(step)).then(Kept(store))
