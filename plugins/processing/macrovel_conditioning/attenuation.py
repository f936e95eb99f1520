"""The rock's quality factor Q, and the dispersion that goes with it.

Absorption tilts the spectrum with time, ``log A = w(f) + g(t) - pi f t / Q``, and that gives Q. It
also makes high frequencies faster. At the time t, the frequency f is late by (Futterman, 1962)::

    t log(f0 / f) / (pi Q)

That is taken off, so that the model holds the velocity at the dominant frequency f0.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from pylops import FunctionOperator, LinearOperator
from scipy import fft, signal

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_conditioning.options import ConditioningOptions
from macrovel_picking.nmo import sampled

_TRACES, _FEWEST_TRACES, _FEWEST_WINDOWS = 300, 20, 3
# In periods: a window's length, and how long after the mute or the sea floor the first begins.
_WINDOW, _CLEAR = 8, 2
# As shares of the longest offset. Nearer traces hold ground roll, and farther ones guided waves.
_OFFSETS = (0.1, 0.35)
# The tilt must be this many times its standard error, which the beds' own colour sets.
_SIGNIFICANT = 2.5
# No rock under the weathering absorbs more.
_LOWEST_QUALITY = 15.0
# In periods, across the band at the record's end. A smaller dispersion moves no pick.
_MATTERS = 0.25
# In radians: the most that the phase turns between two of the times at which it is exact.
_PHASE_STEP = 0.4


@dataclass(frozen=True, eq=False)
class InverseQ(Step):
    """Takes off the dispersion of this `quality`, from the time `start` on, in s.

    `frequency` is that which stays where it is, Hz. Amplitudes are left alone.
    """

    called = "phase-only inverse Q filter"

    quality: float
    frequency: float
    start: float

    def _filtered(self, traces: Traces, line: ConditionedLine, adjoint: bool) -> np.ndarray:
        samples = traces.values.shape[1]
        length = fft.next_fast_len(samples + round(_WINDOW * line.period / traces.dt))
        frequency = fft.fftfreq(length, traces.dt)
        within = np.clip(np.abs(frequency), line.band[0] / 2, 1.5 * line.band[1])
        turning = 2 * frequency * np.log(self.frequency / within) / self.quality
        turning[np.abs(frequency) > 2 * line.band[1]] = 0
        travelled = np.maximum(traces.dt * np.arange(samples) - self.start, 0)
        in_band = np.abs(turning[np.abs(frequency) < line.band[1]]).max()
        nodes = np.linspace(0, travelled[-1], 1 + math.ceil(in_band * travelled[-1] / _PHASE_STEP))
        spectra = None if adjoint else fft.fft(traces.values, length)
        total = np.zeros(traces.values.shape, np.result_type(traces.values, np.complex64))
        for node in nodes:
            share = np.maximum(1 - np.abs(travelled - node) / nodes[1], 0).astype(np.float32)
            turn = np.exp(1j * turning * node).astype(np.complex64)
            if spectra is None:
                total += fft.ifft(fft.fft(share * traces.values, length) * turn.conj())[:, :samples]
            else:
                total += share * fft.ifft(spectra * turn)[:, :samples]
        return total if np.iscomplexobj(traces.values) else total.real

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=self._filtered(traces, line, False))

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        def product(vector: np.ndarray, adjoint: bool = False) -> np.ndarray:
            own = replace(traces, values=vector.reshape(traces.values.shape))
            return self._filtered(own, line, adjoint).ravel()

        return FunctionOperator(product, lambda y: product(y, True), traces.values.size)


def with_attenuation(
    line: ConditionedLine, options: ConditioningOptions, context: Context
) -> ConditionedLine:
    """Estimate Q unless it is given, and compensate its phase if that would move the picks."""
    water, start = line.facts.get("water"), 0.0
    if water is not None:
        start = 2 * float(np.median(water.distance)) / water.velocity
    quality = options.quality or estimated_quality(line, start)
    duration = line.dt * (line.samples - 1) - start
    if quality is None or duration <= 0:
        return line
    context.resolve("conditioning", quality=quality)
    line = replace(line, facts={**line.facts, "quality": quality})
    spread = duration * math.log(line.band[1] / line.band[0]) / (math.pi * quality)
    told = f"The rock's Q is about {quality:.0f}, which spreads a wavelet by {1000 * spread:.0f} ms"
    if spread < _MATTERS * line.period and options.quality is None:
        context.assume(f"{told} at most. That is left in.")
        return line
    context.assume(f"{told} at most. That is taken off; conditioning.quality overrides it.")
    return line.then(InverseQ(quality, 1 / line.period, start))


def estimated_quality(line: ConditionedLine, start: float) -> float | None:
    """Return Q from the spectra of windows after the time `start`; None if they show no tilt."""
    distance = np.abs(line.line.offset)
    near, far = distance.min() + np.ptp(distance) * np.array(_OFFSETS)
    numbers = np.flatnonzero((distance >= near) & (distance <= far))
    if numbers.size < _FEWEST_TRACES:
        return None
    # Runs of traces share their shots, which some steps process whole.
    runs = np.array_split(numbers, 1 + numbers.size // _FEWEST_TRACES)
    numbers = np.concatenate(runs[:: 1 + numbers.size // _TRACES])
    length = _WINDOW * line.period
    first = max(start, float(np.max(line.mute[numbers]))) + _CLEAR * line.period
    begins = np.arange(first, line.dt * line.samples - length - _CLEAR * line.period, length / 2)
    if begins.size < 2 * _FEWEST_WINDOWS - 1:
        return None
    lags = np.arange(0, length, line.dt)
    times = np.tile((begins[:, None] + lags).ravel(), (numbers.size, 1))
    windows = sampled(line.read(numbers).real, times, line.dt, 0).reshape(
        numbers.size, -1, lags.size
    )
    power = np.abs(fft.rfft(windows * signal.windows.hann(lags.size))).astype(float) ** 2
    frequency = fft.rfftfreq(lags.size, line.dt)
    # Towards the band's high corner, the late windows hold only noise.
    inside = (frequency > line.band[0]) & (frequency < (1 / line.period + line.band[1]) / 2)
    power = power[power.all(axis=(1, 2))][:, :, inside]
    if not power.size:
        return None
    level = np.log(np.median(power / power.sum(axis=2, keepdims=True), axis=0)) / 2
    level -= level.mean(axis=0)
    level -= level.mean(axis=1, keepdims=True)
    tilt = -np.pi * np.outer(begins - begins.mean(), frequency[inside] - frequency[inside].mean())
    loss = np.vdot(tilt, level) / np.vdot(tilt, tilt)
    # The windows overlap by half, and so do the frequencies that a Hann window resolves.
    error = 2 * np.std(level - loss * tilt) / np.linalg.norm(tilt)
    return max(round(1 / loss), _LOWEST_QUALITY) if loss > _SIGNIFICANT * error else None
