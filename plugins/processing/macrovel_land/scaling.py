"""The step that multiplies whole traces."""

from dataclasses import dataclass, replace

import numpy as np
from pylops import Diagonal, LinearOperator

from macrovel.data import ConditionedLine, Step, Traces


@dataclass(frozen=True, eq=False)
class Scale(Step):
    """Multiplies each of the line's traces by its `factor`."""

    keeps_waveforms = True

    factor: np.ndarray

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        return Diagonal(self.factor[traces.numbers].repeat(traces.values.shape[1]))

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        factor = self.factor[traces.numbers, None].astype(np.float32)
        return replace(traces, values=traces.values * factor)
