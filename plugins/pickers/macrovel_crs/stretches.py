"""The traces of stretches of a line, which are processed only once if the line is short."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data import ConditionedLine
from macrovel_picking import Gather, read_gather

MOST_BYTES = 200_000_000
"""The size of the analytic traces that the search holds at a time, without their margins."""


class Stretches:
    """Reads gathers from a line. A pickled copy holds no traces, and reads its own."""

    def __init__(self, line: ConditionedLine) -> None:
        self.line, self.bytes = line, np.complex64().nbytes * line.samples * len(line.line)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stretches, (self.line,)

    def read(self, left: ArrayLike, right: ArrayLike) -> Gather:
        """Return the traces with midpoints from `left` to `right`, in m.

        Of several stretches, those between them may come too.
        """
        if self.bytes > MOST_BYTES:
            return read_gather(self.line, left, right)
        traces, midpoint, half_offset, dt, period = self._whole
        own = slice(
            midpoint.searchsorted(np.min(left)), midpoint.searchsorted(np.max(right), "right")
        )
        return Gather(traces[own], midpoint[own], half_offset[own], dt, period)

    @cached_property
    def _whole(self) -> Gather:
        return read_gather(self.line, -np.inf, np.inf)
