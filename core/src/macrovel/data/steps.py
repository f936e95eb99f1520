"""Steps of processing, and the traces that pass through them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from macrovel.data.adapted import Brief

if TYPE_CHECKING:
    from pylops import LinearOperator

    from macrovel.data.conditioned import ConditionedLine

# A filter's tail has died away after this many periods of its low corner.
_TAIL_PERIODS = 3


@dataclass(frozen=True, eq=False)
class Traces(Brief):
    """Some of a line's traces, on their way through its steps.

    Attributes
    ----------
    numbers, values : array
        The traces' numbers, and ``values[trace, sample]``: real, or analytic once `resampled`.
    dt, start : float, array
        The sample interval, and the time of each trace's first sample, s.
    """

    numbers: np.ndarray
    values: np.ndarray
    dt: float
    start: np.ndarray

    def since(self, time: np.ndarray) -> np.ndarray:
        """Return how long after its trace's `time` each sample lies, s."""
        own = (self.dt * np.arange(self.values.shape[1])).astype(np.float32)
        return own - (time - self.start).astype(np.float32)[:, None]

    def resampled(
        self, line: ConditionedLine, response: Callable[[np.ndarray], np.ndarray] = np.ones_like
    ) -> Traces:
        """Return analytic traces on the line's time axis, filtered by ``response(frequency)``."""
        from scipy import fft  # SciPy is too slow to import for `info`

        # Long enough that neither the shift nor the filter's tail wraps round.
        length = line.line.samples * line.line.dt + line.longest_shift
        length += _TAIL_PERIODS / line.band[0]
        coarse = max(self.dt, line.dt)
        length = coarse * fft.next_fast_len(int(np.ceil(length / coarse)))
        before, after = round(length / self.dt), round(length / line.dt)
        spectrum = fft.rfft(self.values.real, before)[:, : min(before, after) // 2]
        frequency = np.arange(spectrum.shape[1]) / length
        spectrum *= (2 * after / before * response(frequency)).astype(np.float32)
        spectrum[:, 0] /= 2  # a constant has no negative frequency to make up for
        delays, which = np.unique(self.start, return_inverse=True)
        spectrum *= np.exp(-2j * np.pi * delays[:, None] * frequency).astype(np.complex64)[which]
        values = fft.ifft(spectrum, after)[:, : line.samples]
        return Traces(self.numbers, values, line.dt, np.zeros(len(values)))


class Step:
    """What a processor does to traces as they are read. It must be picklable.

    Give it `apply` or, if it is linear, `operator`. `domain` says what it is handed: any traces,
    or all those of one shot or one midpoint. One that has `stored` its result is handed no samples.
    The history in a file's header has it as `called`, or else by the words of its class's name.
    One that `keeps_waveforms` takes out only what no simulation has, such as noise or uneven gains.
    Full-waveform inversion applies those steps, and no others.

    Examples
    --------
    >>> from pylops import Diagonal
    >>> class Reversal(macrovel.data.Step):
    ...     def operator(self, traces, line):
    ...         return Diagonal(np.full(traces.values.size, -1.0))
    >>> Reversal().domain
    'traces'
    """

    domain: ClassVar[Literal["traces", "shots", "midpoints"]] = "traces"
    stored: ClassVar[bool] = False
    keeps_waveforms: ClassVar[bool] = False
    called: ClassVar[str | None] = None

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator | None:
        """Return the step as a PyLops operator on ``traces.values``, if it is linear."""
        return None

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        """Return the processed traces."""
        if (operator := self.operator(traces, line)) is None:
            raise NotImplementedError(f"{type(self).__name__} needs `apply` or `operator`")
        values = operator.matvec(traces.values.real.ravel())
        if np.iscomplexobj(traces.values):
            values = values + 1j * operator.matvec(traces.values.imag.ravel())
        values = values.reshape(len(traces.numbers), -1).astype(traces.values.dtype)
        return replace(traces, values=values)
