"""The wavelet of a land source: its deconvolution, and the delay of its envelope's peak.

First breaks are timed at their onset and reflections at their envelope's peak. The stack of the
first arrivals, aligned on their picks, shows how far apart those are. A zero-phase wavelet, as from
Vibroseis, is picked at its peak; it has no delay.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pylops import LinearOperator
from pylops.signalprocessing import Convolve1D
from scipy import fft, linalg, signal

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_land.ground_roll import GroundRoll
from macrovel_land.onsets import aligned, onsets_of
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record, running_level

_RECORDS = 24
_FEWEST_PICKS = 20
# In dominant periods from the pick: the stack's window, and where its peak is looked for.
_WINDOW, _SEARCH = (-2.0, 4.0), (-0.5, 1.75)
_PER_PERIOD = 32
# The first summit of the envelope that reaches this share of the highest is the wavelet's.
_SUMMIT = 0.6
# A trace counts by the share of its energy that comes before the end of that search, to this
# power, since a later wave that overlaps the first arrival moves its peak.
_ISOLATION = 8
# A shorter delay, in periods, is within the error of a pick on a zero-phase wavelet.
_LEAST_DELAY = 0.15
# In periods: the deconvolution filter's length, and the window that balances its design traces.
_FILTER_PERIODS, _BALANCE_PERIODS = 10, 10
# The band widens as far as the whitened power keeps this share of its peak, but by no more than
# this factor, since noise is whitened too. It ends at this share of the sampling frequency.
_AT_THE_EDGE, _WIDER, _BELOW_NYQUIST = 0.25, 1.3, 0.4
# The filter is designed on what comes this many periods or more after the first arrival.
_AFTER_FIRST = 3


@dataclass(frozen=True, eq=False)
class Deconvolve(Step):
    """Convolves each trace with `taps` at its sample interval, of which `lead` are early."""

    taps: np.ndarray
    lead: int = 0

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        early = max(self.lead - (traces.values.shape[1] - 1) // 2, 0)
        taps = self.taps[early : early + traces.values.shape[1]]
        return Convolve1D(traces.values.shape, taps, offset=self.lead - early)

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        values = signal.fftconvolve(traces.values, self.taps[None].astype(np.float32), axes=1)
        return replace(traces, values=values[:, self.lead : self.lead + traces.values.shape[1]])


def deconvolved(line: ConditionedLine, options: LandOptions, context: Context) -> ConditionedLine:
    """Shorten a causal wavelet by a filter of minimum phase."""
    delay = None if "zero-phase-arrivals" in line.facts else onset_to_peak(line, context)
    if delay is None or delay < _LEAST_DELAY * line.period:
        return line
    return _spiked(line, options, True, context)


def whitened(line: ConditionedLine, options: LandOptions, context: Context) -> ConditionedLine:
    """Shorten a zero-phase wavelet by a filter of no phase."""
    return _spiked(line, options, False, context)


def _spiked(
    line: ConditionedLine, options: LandOptions, causal: bool, context: Context
) -> ConditionedLine:
    """Design one filter that whitens the line's reflections, and widen the band to match.

    Beds that a long wavelet blurs into one event bias its moveout.
    """
    measure = partial(_autocorrelation, onsets_of(line), line)
    records = line.line.geometry.some_records(_RECORDS)
    correlation = np.sum(list(each_record(measure, line, records, context)), axis=0)
    if not correlation.any():
        return line
    # Bohman's taper smooths the spectrum and keeps it positive.
    lags = correlation * signal.windows.bohman(2 * correlation.size + 1)[correlation.size : -1]
    size = 8 * lags.size
    power = fft.hfft(lags, size)[: size // 2 + 1]
    lags[0] += options.prewhitening * power.max()
    taps = linalg.solve_toeplitz(lags, np.eye(lags.size)[0])
    # The filter keeps the traces' energy.
    gain = np.abs(fft.rfft(taps, size))
    scale = np.sqrt(power.sum() / (power @ gain**2))
    if causal:
        step = Deconvolve(scale * taps)
    else:
        step = Deconvolve(np.roll(fft.irfft(scale * gain), lags.size)[: 2 * lags.size], lags.size)
    band, period = _whitened_band(line, fft.rfftfreq(size, line.line.dt), power, power * gain**2)
    context.assume(
        f"The wavelet is taken to be of {'minimum' if causal else 'zero'} phase, and is shortened "
        f"by a spiking filter of {1000 * _FILTER_PERIODS * line.period:.0f} ms. The band is now "
        f"{band[0]:g} to {band[1]:g} Hz."
    )
    return replace(line, band=band, period=period).then(step)


def _whitened_band(
    line: ConditionedLine, frequency: np.ndarray, before: np.ndarray, after: np.ndarray
) -> tuple[tuple[float, float], float]:
    """Return the band in Hz and the dominant period in s, from the power before and after."""

    def centroid(power: np.ndarray, band: tuple[float, float]) -> float:
        passed = power * replace(line, band=band).response(frequency) ** 2
        return float(passed @ frequency / passed.sum())

    low, high = line.band
    if "given-band" not in line.facts:
        strong = frequency[after > _AT_THE_EDGE * after.max()].max()
        widest = min(_WIDER * high, _BELOW_NYQUIST / max(line.dt, line.line.dt))
        high = max(high, float(f"{min(strong, widest):.2g}"))
    return (low, high), line.period * centroid(before, line.band) / centroid(after, (low, high))


def with_delay(line: ConditionedLine, options: LandOptions, context: Context) -> ConditionedLine:
    """Set the line's `delay`, so that reflections peak at the times at which they set in."""
    if "zero-phase-arrivals" in line.facts:
        return line
    delay = onset_to_peak(line, context)
    shortened = any(isinstance(step, Deconvolve) for step in line.steps)
    if delay is None or (delay < _LEAST_DELAY * line.period and not shortened):
        return line
    context.assume(
        f"The wavelet peaks {1000 * delay:.0f} ms after the first breaks. That is taken off the "
        "reflections' times; conditioning.delay overrides it."
    )
    context.resolve("conditioning", delay=delay)
    return replace(line, delay=delay, facts={**line.facts, "onset-to-peak": delay})


def onset_to_peak(line: ConditionedLine, context: Context) -> float | None:
    """Return the time from the first breaks to the peak of their stack's envelope, s, or None."""
    # A delay that the user gave, or a clean direct wave, holds for the wavelet as it is.
    if line.delay != 0 or "given-delay" in line.facts:
        return None
    onsets = onsets_of(line)
    records = line.line.geometry.some_records(_RECORDS)
    if np.isfinite(onsets[np.concatenate(records)]).sum() < _FEWEST_PICKS:
        return None
    lags = line.period * np.arange(*_WINDOW, 1 / _PER_PERIOD)
    # The removal of slow waves may bite into the first arrivals, but spares the reflections.
    steps = tuple(step for step in line.steps if not isinstance(step, GroundRoll))
    line = replace(line, steps=steps)
    stack = sum(each_record(partial(_stack, onsets, lags, line), line, records, context))
    searched = (lags >= _SEARCH[0] * line.period) & (lags <= _SEARCH[1] * line.period)
    envelope = np.abs(np.asarray(stack))[searched]
    summits = signal.find_peaks(envelope, height=_SUMMIT * envelope.max())[0]
    return float(lags[searched][summits[0]]) if summits.size else None


def _stack(
    onsets: np.ndarray, lags: np.ndarray, line: ConditionedLine, traces: Traces
) -> np.ndarray:
    """The sum of the analytic traces about their picks, in the band that the pickers see."""
    time = np.arange(lags[0], lags[-1] + line.dt, line.dt / 4)
    windows = aligned(traces, onsets + lags[0], line, line.dt / 4, time.size)
    power = np.abs(windows) ** 2
    energy = power.sum(axis=1) + np.finfo(float).tiny
    isolated = power[:, time < _SEARCH[1] * line.period].sum(axis=1) / energy
    return np.interp(lags, time, (isolated**_ISOLATION / np.sqrt(energy)) @ windows)


def _autocorrelation(onsets: np.ndarray, line: ConditionedLine, traces: Traces) -> np.ndarray:
    """The autocorrelation of a record's reflections."""
    period = line.period
    behind = traces.since(np.nan_to_num(onsets[traces.numbers], nan=np.inf)) / period
    balanced = traces.values / running_level(traces.values, _BALANCE_PERIODS * period / traces.dt)
    balanced *= np.clip(behind - _AFTER_FIRST, 0, 1)
    count = round(_FILTER_PERIODS * period / traces.dt)
    length = fft.next_fast_len(balanced.shape[1] + count)
    power = (np.abs(fft.rfft(balanced, length)) ** 2).sum(axis=0)
    return fft.irfft(power, length)[:count]
