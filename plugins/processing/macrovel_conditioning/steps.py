"""The standard steps. Each takes its settings from the line that it is applied to."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from macrovel.data import ConditionedLine, Step, Traces

if TYPE_CHECKING:
    from pylops import LinearOperator

# The gain's level is taken over no less than this share of its window, beside a mute.
_LEAST_LIVE = 0.2
# This share of a trace's median amplitude keeps faint echoes from being raised to events.
_GAIN_FLOOR = 0.25


class Debias(Step):
    """Subtracts each trace's median, whose edge at the mute would ring through the filter."""

    keeps_waveforms = True

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        middle = traces.values.shape[1] // 2
        median = np.sort(traces.values.real, axis=1)[:, middle, None]  # quicker than np.median
        return replace(traces, values=traces.values - median)


class Shift(Step):
    """Adds `shift` to the times. The samples move only when they are resampled."""

    called = "static shifts"

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        from pylops import Identity

        return Identity(traces.values.size)

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, start=line.shift[traces.numbers] + traces.start)


class Mute(Step):
    """Zero before `mute`, then rising to one over half a period."""

    def weights(self, traces: Traces, line: ConditionedLine) -> np.ndarray:
        """Return the factor of each sample."""
        return np.clip(traces.since(line.mute[traces.numbers]) * np.float32(2 / line.period), 0, 1)

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        from pylops import Diagonal

        return Diagonal(self.weights(traces, line).ravel().astype(float))

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=traces.values * self.weights(traces, line))


class EarlyMute(Mute):
    """The same, half a period earlier: a strong first arrival would ring through the filter."""

    def weights(self, traces: Traces, line: ConditionedLine) -> np.ndarray:
        time = traces.since(line.mute[traces.numbers] - line.period / 2)
        phase = np.clip(time * np.float32(np.pi / line.period), 0, np.float32(np.pi / 2))
        return np.sin(phase) ** 2


class BandPass(Step):
    """A zero-phase filter with the line's `response`, onto the line's time axis."""

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        """Return the map from real traces to the real part of the filtered ones."""
        from pylops import BlockDiag, MatrixMult

        line = replace(line, gain_window=0.0)  # or each spike's trace would be scaled
        spikes, blocks = np.eye(traces.values.shape[1]), {}
        for start in np.unique(traces.start):
            own = replace(traces, values=spikes, start=np.full(len(spikes), start))
            blocks[start] = MatrixMult(self.apply(own, line).values.real.T)
        return BlockDiag([blocks[start] for start in traces.start])

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        if line.gain_window:
            # Unit peaks keep float32 from overflowing where the gain removes the scale anyway.
            peak = np.abs(traces.values).max(axis=1, keepdims=True)
            traces = replace(traces, values=traces.values / np.maximum(peak, np.finfo("f4").tiny))
        return traces.resampled(line, line.response)


class Gain(Step):
    """Divides by the RMS of the envelope in a triangular window of `gain_window`."""

    called = ""  # each file states its own gain, as the final image has none

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        from scipy.ndimage import uniform_filter1d

        def smooth(values: np.ndarray) -> np.ndarray:
            width = 2 * round(line.gain_window / traces.dt / 4) + 1
            return uniform_filter1d(uniform_filter1d(values, width), width)

        if not line.gain_window:
            return traces
        envelope, live = np.abs(traces.values), Mute().weights(traces, line)
        level = np.sqrt(np.abs(smooth(envelope**2)) / np.maximum(smooth(live), _LEAST_LIVE))
        # A mean would be that of the ground roll, on the traces that have any.
        middle = envelope.shape[1] - 1 - (live > 0).sum(axis=1) // 2
        floor = _GAIN_FLOOR * np.sort(level * (live > 0))[np.arange(len(level)), middle]
        gain = 1 / np.maximum(level + floor[:, None], 1e-12)
        return replace(traces, values=traces.values * gain)
