"""Steps whose result is kept in a file, so that they are computed once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_picking.measures import groups_of
from macrovel_picking.store import Store

_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Kept(Step):
    """Stands for all earlier steps, whose result lies in `store` on the line's time axis."""

    stored = True
    store: Store

    def __post_init__(self) -> None:
        self.store.outlast()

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
    store = Store((len(raw), line.samples), np.float32, line.scratch)
    labels = np.arange(len(raw)) // _BLOCK
    if step is not None and step.domain != "traces":
        labels = raw.gather_of[step.domain]
    for numbers in groups_of(labels, raw.offset):
        traces = Traces(numbers, read(line, numbers), line.dt, np.zeros(numbers.size))
        store[numbers] = (traces if step is None else step.apply(traces, line)).values
    return (line if step is None else line.then(step)).then(Kept(store))
