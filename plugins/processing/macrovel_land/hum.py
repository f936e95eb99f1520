"""Mains hum, fitted where a trace is quiet and subtracted, which leaves no notch in the signal."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record, each_trace, running_level
from macrovel_picking.measures import group_medians

_MAINS = (50.0, 60.0)
_HARMONICS = 5
# A spectral line is compared with the frequencies this many cycles a record to either side.
_BESIDE = np.array([0, -4, -3, -2, 2, 3, 4])
# Its power over theirs. Noise passes the first on one trace in 250,000. Its median is near 0.7, so
# the second holds for the median of a station's traces, if they are at least the third in number.
_ON_A_TRACE, _AT_A_STATION, _FEWEST_TRACES = 42.0, 6.0, 5
# The whole line is searched only if a trace has this much, in enough records to see each station
# so many times.
_SUSPECT, _GLANCE = 20.0, 4
# Fewer traces than this share may pass by chance.
_LEAST_SHARE = 0.002
# A shorter record, in cycles of the mains, cannot tell a line from a wavelet.
_FEWEST_CYCLES = 10
# The window in which a trace's loudness is measured, in dominant periods.
_WINDOW_PERIODS = 3


@dataclass(frozen=True, eq=False)
class SubtractHum(Step):
    """Subtracts sinusoids of these `frequencies`, in Hz, from the traces that are `humming`.

    Amplitude and phase may change linearly along the trace, since the mains' frequency wanders.
    """

    keeps_waveforms = True

    frequencies: np.ndarray
    humming: np.ndarray
    window: float

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        values = traces.values.real.copy()
        rows = self.humming[traces.numbers]
        if not rows.any():
            return replace(traces, values=values)
        waves = _waves(self.frequencies, values.shape[1], traces.dt)
        basis = np.hstack([waves, waves * np.linspace(-1, 1, len(waves))[:, None]])
        recorded = rest = values[rows].astype(float)
        for _ in range(2):  # the first fit shows where the trace is quiet beneath its hum
            weight = running_level(rest, self.window / traces.dt) ** -2
            weighted = basis.T * (weight / weight.mean(axis=1, keepdims=True))[:, None]
            inverse = np.linalg.pinv(weighted @ basis, hermitian=True)
            rest = recorded - (inverse @ (weighted @ recorded[..., None]))[..., 0] @ basis.T
        values[rows] = rest
        return replace(traces, values=values)


def without_hum(line: ConditionedLine, options: LandOptions, context: Context) -> ConditionedLine:
    """Find the traces that hold the mains' frequency or its harmonics, and subtract those."""
    raw, geometry = line.line, line.line.geometry
    length = raw.samples * raw.dt
    mains = [options.mains] if options.mains else _MAINS
    tried = np.unique(np.outer(mains, np.arange(1, _HARMONICS + 1)))
    tried = tried[
        (tried * length > _FEWEST_CYCLES) & (tried + _BESIDE.max() / length < 0.5 / raw.dt)
    ]
    if not tried.size:
        return line
    window = _WINDOW_PERIODS * line.period
    measure = partial(_prominence, tried, window)
    glance = np.concatenate(list(each_record(measure, line, geometry.covering(_GLANCE), context)))
    if not (glance > _SUSPECT).any():
        return line
    prominence = each_trace(measure, line, context)
    found = prominence > _ON_A_TRACE
    fold = np.bincount(geometry.station)
    for k in range(tried.size if geometry.planted else 0):
        usual = group_medians(prominence[:, k], geometry.station, fold.size)
        found[:, k] |= ((usual > _AT_A_STATION) & (fold >= _FEWEST_TRACES))[geometry.station]
    present = found.sum(axis=0) > max(1, _LEAST_SHARE * len(raw))
    if not present.any():
        return line
    # A country has one mains frequency: that whose harmonics are found the most often.
    families = [present & np.isclose(tried / own, np.round(tried / own)) for own in mains]
    present = max(families, key=lambda family: found[:, family].sum())
    humming = found[:, present].sum(axis=1) > 0
    named = ", ".join(f"{frequency:g}" for frequency in tried[present])
    context.assume(f"Hum at {named} Hz is subtracted from {humming.sum()} traces.")
    return line.then(SubtractHum(tried[present], humming, window))


def _waves(frequencies: np.ndarray, samples: int, dt: float) -> np.ndarray:
    phase = 2 * np.pi * dt * np.outer(np.arange(samples), frequencies)
    return np.hstack([np.cos(phase), np.sin(phase)])


def _prominence(frequencies: np.ndarray, window: float, traces: Traces) -> np.ndarray:
    """The power at each frequency over the mean power beside it, ``[trace, frequency]``."""
    samples = traces.values.shape[1]
    probes = frequencies[:, None] + _BESIDE / (samples * traces.dt)
    balanced = traces.values / running_level(traces.values, window / traces.dt)
    parts = (balanced @ _waves(probes.ravel(), samples, traces.dt)) ** 2
    power = parts.reshape(len(parts), 2, *probes.shape).sum(axis=1)
    # Balanced white noise has a power of `samples`; far weaker lines are rounding or leakage.
    return power[..., 0] / (power[..., 1:].mean(axis=-1) + samples / 10)
