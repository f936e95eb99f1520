"""What steps on whole shots remove, computed once and kept in a file, since they take time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_land.records import each_record
from macrovel_picking.store import Store


@dataclass(frozen=True, eq=False)
class Removal(Step):
    """Subtracts its `store`, which has the recorded time axis. Later shifts leave that alone."""

    store: Store

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=traces.values.real - self.store[traces.numbers])


def removed_by(steps: tuple[Step, ...], line: ConditionedLine, context: Context) -> Store:
    """Return what some more steps would take from the line's traces."""
    store = Store((len(line.line), line.line.samples), np.float32, line.scratch)
    records = line.line.geometry.records
    parts = each_record(partial(_removed, steps, line), line, records, context)
    for numbers, removed in zip(records, parts, strict=True):
        store[numbers] = removed
    store.outlast()
    return store


def _removed(steps: tuple[Step, ...], line: ConditionedLine, traces: Traces) -> np.ndarray:
    left = traces
    for step in steps:
        left = step.apply(left, line)
    return traces.values - left.values
