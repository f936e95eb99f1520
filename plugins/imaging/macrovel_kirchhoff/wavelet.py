"""What the direct wave shows of the source: its spreading, and its phase."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import signal, stats

from macrovel.data import ConditionedLine, Traces
from macrovel_picking.nmo import sampled

Spreading = Literal["point", "line", "none"]

_TRACES, _FEWEST_TRACES = 200, 10
# The direct wave is measured from this many wavelengths out, past the source's near field, over
# offsets that grow by this factor at most and at least.
_NEAR_FIELD, _WIDEST_RANGE, _LEAST_RANGE = 1.5, 4.0, 1.5
# Amplitudes fall as offset**-1 from a point and offset**-0.5 from a line. A ghost adds -1.
_EXPONENTS: dict[Spreading, float] = {"none": 0.0, "line": -0.5, "point": -1.0}
# The wavelet is taken from this many periods either side of its peak.
_WAVELET_PERIODS = 2.0
# Its phase is believed if the traces' wavelets agree this well, from 0 to 1.
_COHERENT = 0.8
# Of the wavelet's strongest frequency. Weaker ones, whose phase is noise, are damped.
_WATER_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class Shaping:
    """An all-pass filter, as its `response` at `frequency` in Hz."""

    frequency: np.ndarray
    response: np.ndarray

    def at(self, frequency: np.ndarray) -> np.ndarray:
        """Return the response at other frequencies."""
        return np.interp(frequency, self.frequency, self.response).astype(np.complex64)


def _near_traces(line: ConditionedLine) -> np.ndarray:
    """Return some traces from all along the line on which the direct wave can be measured."""
    distance = np.abs(line.line.offset)
    nearest = max(distance.min(), _NEAR_FIELD * line.top_velocity * line.period)
    numbers = np.flatnonzero((distance >= nearest) & (distance <= _WIDEST_RANGE * nearest))
    if numbers.size < _FEWEST_TRACES or np.ptp(distance[numbers]) < (_LEAST_RANGE - 1) * nearest:
        return numbers[:0]
    return np.sort(np.random.default_rng(0).permutation(numbers)[:_TRACES])


def _has_direct_wave(line: ConditionedLine) -> bool:
    """Whether the first arrivals have run through rock or water, and under no slow layer."""
    known = {"direct-wave", "unweathered", "sea"} & set(line.facts)
    return bool(known) and line.first_arrivals is not None


def spreading_of(line: ConditionedLine) -> Spreading:
    """Return how the direct wave spreads, and ``point`` if it does not show.

    That is so in the field. A 2-D simulation has a ``line`` source, and a gain leaves ``none``.
    """
    numbers, raw = _near_traces(line), line.line
    if not (_has_direct_wave(line) and numbers.size):
        return "point"
    assert line.first_arrivals is not None
    traces = Traces(numbers, raw.read(numbers), raw.dt, np.full(numbers.size, raw.t_start))
    analytic = traces.resampled(line, line.response).values
    # Its energy, unlike its peak, is not lost as the wavelet disperses.
    times = line.first_arrivals[numbers, None] + line.period * np.linspace(-1.5, 1.5, 25)
    peaks = np.linalg.norm(sampled(analytic, times, line.dt).astype(complex), axis=1)
    if not peaks.all():  # it has been muted
        return "point"
    exponent = stats.theilslopes(np.log(peaks), np.log(np.abs(raw.offset[numbers]))).slope
    ghosted = "water" in line.facts and line.facts["water"].free_surface
    if ghosted and abs(exponent) > 0.25:
        return "line" if abs(exponent + 1 - _EXPONENTS["line"]) < 0.25 else "point"
    return min(_EXPONENTS, key=lambda kind: abs(_EXPONENTS[kind] - exponent))


def shaping_of(line: ConditionedLine, rotation: float) -> tuple[Shaping | None, dict[str, str]]:
    """Return any filter that the wavelet still needs, and its polarity and phase after it.

    It brings the wavelet to zero phase, if anything shows that, and adds a `rotation` in degrees.
    """
    shaping = None if "zero-phase" in line.facts else _on_direct_wave(line)
    if shaping is not None:
        line = replace(line, facts={"zero-phase": "the direct wave"})
    notes = line.notes()
    if rotation:
        shaping = shaping or Shaping(np.array([0, 0.5 / line.dt]), np.ones(2))
        shaping = replace(shaping, response=shaping.response * np.exp(1j * np.radians(rotation)))
        notes["phase"] = f"rotated by {rotation:g} degrees, as asked; before that, {notes['phase']}"
        notes["polarity"] = f"before the rotation, {notes['polarity']}"
    return shaping, notes


def _on_direct_wave(line: ConditionedLine) -> Shaping | None:
    """Return the filter that makes the direct wave a symmetric peak, or None if it is not clear.

    A reflection from a rise of impedance has the direct wave's shape, unless there are ghosts.
    """
    numbers = _near_traces(line)
    if not (_has_direct_wave(line) and numbers.size) or "sea" in line.facts:
        return None
    assert line.first_arrivals is not None
    unmuted = replace(line, gain_window=0.0, mute=np.full(len(line.line), -line.period))
    analytic, times = unmuted.read(numbers), (line.first_arrivals + line.shift)[numbers]
    step = line.dt / 8
    reach = round(_WAVELET_PERIODS * line.period / step)
    lags = step * np.arange(-reach, reach + 1)
    # The phase is that at each trace's own envelope peak, wherever the fitted times have put it.
    near = lags[np.abs(lags) < line.period / 2]
    times = times + near[np.abs(sampled(analytic, times[:, None] + near, line.dt)).argmax(axis=1)]
    windows = sampled(analytic, times[:, None] + lags, line.dt) * signal.windows.tukey(lags.size)
    wavelet = (windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-30)).mean(axis=0)
    if np.linalg.norm(wavelet) < _COHERENT:
        return None
    frequency = np.linspace(0, 0.5 / line.dt, 512)
    spectrum = np.exp(-2j * np.pi * np.outer(frequency, lags)) @ wavelet.real
    size = np.abs(spectrum)
    return Shaping(frequency, spectrum.conj() / (size + _WATER_LEVEL * size.max()))
