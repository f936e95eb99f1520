"""The source's signature: its bubble, and its phase."""

from dataclasses import replace

import numpy as np

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_marine.direct import mute_end
from macrovel_marine.filters import Signature
from macrovel_marine.options import MarineOptions
from macrovel_marine.store import read
from macrovel_marine.water import Water, ramp
from macrovel_picking.nmo import sampled

# An air gun's bubble pulses with a period between these, s.
_BUBBLES, _USUAL_BUBBLE = (0.05, 0.22), 0.12
# A weaker pulse, or one that explains less of the spectrum's ripple, is left alone.
_WEAKEST, _STRONGEST, _CONVINCING = 0.05, 0.7, 0.7
_SMOOTH_TERMS = 5
_TRACES = 200
# The floor's wavelet is taken from this many periods either side of its peak.
_WAVELET_PERIODS = 2.0


def with_signature(
    line: ConditionedLine, options: MarineOptions, context: Context
) -> ConditionedLine:
    """Return the line with a filter that takes off the bubble, and makes the wavelet symmetric."""
    water: Water = line.facts["water"]
    frequency = np.linspace(0, 0.5 / line.dt, 2048)
    response = np.ones(frequency.size, complex)
    raw = line.line
    distance = np.abs(raw.offset)
    near = np.flatnonzero(distance <= 1.05 * distance.min())
    near = near[np.argsort(raw.midpoint[near])][:: max(1, near.size // _TRACES)]
    traces, floor = read(line, near), water.floor_time(raw.midpoint[near], distance[near])
    source = _direct_spectrum(line, near, traces, floor)
    if source is None and (guide := water.guide) is not None:
        source = guide.frequency, np.abs(guide.wavelet) / line.response(guide.frequency.real)
    if source is not None and (bubble := find_bubble(source[0], source[1], line)) is not None:
        share, period = bubble
        response -= share * np.exp(-2j * np.pi * frequency * period)
        context.assume(
            f"The source's bubble, {100 * share:.0f} % of its first pulse after "
            f"{1000 * period:.0f} ms, is taken off."
        )
    if water.guide is None:  # in shallow water the floor's reflection is past its critical angle
        reach = round(_WAVELET_PERIODS * line.period / line.dt)
        lags = line.dt * np.arange(-reach, reach + 1)
        wavelet = sampled(traces, floor[:, None] + lags, line.dt).mean(axis=0)
        wavelet *= ramp(np.abs(lags) / lags[-1], 1, 0.5)
        spectrum = np.exp(-2j * np.pi * np.outer(frequency, lags)) @ wavelet
        response *= spectrum.conj() / (np.abs(spectrum) + 0.01 * np.abs(spectrum).max() + 1e-30)
        context.assume("The wavelet is made symmetric, as the sea floor's reflection shows it.")
        line = replace(line, facts={**line.facts, "zero-phase": "the sea floor"})
    return line if (response == 1).all() else line.then(Signature(frequency, response))


def find_bubble(
    frequency: np.ndarray, amplitude: np.ndarray, line: ConditionedLine
) -> tuple[float, float] | None:
    """Return the share a and the period T in s of a bubble, or None if there is no clear one.

    Pulses of ``a**n`` at ``n T`` put the ripple ``a cos(2 pi f T)`` on the smooth logarithm of
    the source's `amplitude` spectrum, which spans the line's band.
    """
    if not amplitude.all():
        return None
    across = np.linspace(-1, 1, frequency.size)
    weight = np.sqrt(1.05 - across**2)  # the band's edges are the least certain
    smooth = np.linalg.qr(weight[:, None] * np.vander(across, _SMOOTH_TERMS))[0]
    periods = np.arange(max(_BUBBLES[0], 1.5 * line.period), _BUBBLES[1], 0.02 * line.period)
    if not periods.size:
        return None
    ripples = np.exp(-2j * np.pi * np.outer(periods, frequency)).real
    curves = weight * np.vstack([np.log(amplitude), ripples])
    curves -= curves @ smooth @ smooth.T
    ripple, waves = curves[0], curves[1:]
    match = waves @ ripple / np.linalg.norm(waves, axis=1) / (np.linalg.norm(ripple) + 1e-30)
    best = int(match.argmax())
    share = float(waves[best] @ ripple / (waves[best] @ waves[best]))
    if match[best] ** 2 < _CONVINCING or not _WEAKEST < share < _STRONGEST:
        return None
    return share, float(periods[best])


def _direct_spectrum(
    line: ConditionedLine, near: np.ndarray, traces: np.ndarray, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """That of the direct wave, if it is not muted and its bubble comes before the sea floor."""
    assert line.first_arrivals is not None
    direct = line.first_arrivals[near]
    length = min(np.median(floor - direct) - 1.5 * line.period, 3 * _BUBBLES[1])
    if length < _USUAL_BUBBLE + 1.5 * line.period or mute_end(line) is not None:
        return None
    lags = np.arange(-2 * line.period, length, line.dt)
    wave = np.median(sampled(traces, direct[:, None] + lags, line.dt), axis=0)
    wave *= ramp(lags, length, length - line.period)
    frequency = np.linspace(*line.band, 100)
    return frequency, np.abs(np.exp(-2j * np.pi * np.outer(frequency, lags)) @ wave)
