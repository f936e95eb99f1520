"""Findings from waves that are no primaries: surface waves among the picks, and ringing."""

from typing import Any

import numpy as np

from macrovel import Result
from macrovel.data import ConditionedLine
from macrovel_verdicts.fit import Findings

# The slope times the offset, over the time, is the squared sine of a reflection's angle. It is one
# or a little less for a wave along the surface, and no picker keeps a reflection beyond this.
_ALONG_THE_SURFACE = 0.8
# A robust loss copes with a tenth of bad picks, but not with this share.
_MANY = 0.2
_TRACES = 200
# In periods: the lags at which an echo is no longer the wavelet's own, and still a reverberation.
_LAGS = (1.5, 6.0)
# The autocorrelation's envelope at a reverberation's period, and at twice that. A floor of 0.3 at
# both ends of the path gives these, and beds that happen to be evenly spaced less.
_RINGS, _RINGS_AGAIN = 0.5, 0.2


def surface_waves(result: Result) -> Findings:
    """Doubt slope picks that run straight from the source, or lie under loud slow waves."""
    picks: Any = result.picks
    if picks is None or picks.family != "slopes" or not picks.used.any():
        return
    picks = picks[picks.used]
    offset = picks.xr - picks.xs
    suspect = (picks.pr - picks.ps) / 2 * offset > _ALONG_THE_SURFACE * picks.t
    # Wide-angle reflections are nearly straight too, but no slower than the rock at the top.
    suspect &= np.abs(offset) / picks.t < _ALONG_THE_SURFACE * np.median(result.velocity.v[:, 0])
    zones = () if result.line is None else result.line.facts.get("loud-slow-waves", ())
    for slowest, fastest in zones:
        suspect |= (np.abs(offset) > slowest * picks.t) & (np.abs(offset) < fastest * picks.t)
    if suspect.mean() > _MANY:
        velocity = float(np.median((np.abs(offset) / picks.t)[suspect]))
        yield (
            "doubtful",
            f"{100 * suspect.mean():.0f} % of the picks lie on surface waves of about "
            f"{velocity:.0f} m/s. Leave them out; 'macrovel qc' shows those waves.",
        )


def reverberation(line: ConditionedLine) -> dict[str, float]:
    """Measure the strongest short echo in the autocorrelation of the processed near traces."""
    distance = np.abs(line.line.offset)
    near = np.flatnonzero(distance <= np.percentile(distance, 30))
    traces = line.read(near[:: 1 + near.size // _TRACES])
    traces = traces / (np.linalg.norm(traces, axis=1, keepdims=True) + np.finfo("f4").tiny)
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(traces, 2 * line.samples)) ** 2).sum(axis=0))
    first, last = (round(periods * line.period / line.dt) for periods in _LAGS)
    if 4 * last > line.samples or not correlation[0]:
        return {}
    lag = first + int(correlation[first:last].argmax())
    echo, second = correlation[[lag, 2 * lag]] / correlation[0]
    return {"echo": float(echo), "second_echo": float(second), "echo_time": lag * line.dt}


def ringing(found: dict[str, float]) -> Findings:
    """Judge what `reverberation` has measured."""
    if found["echo"] > _RINGS and found["second_echo"] > _RINGS_AGAIN:
        yield (
            "doubtful",
            f"The processed traces still ring: {100 * found['echo']:.0f} % of each event comes "
            f"again after {1000 * found['echo_time']:.0f} ms, and is picked as a slow bed. Look at "
            "the shots with 'macrovel qc', and skip no demultiple or deconvolution.",
        )
