"""A rough normal moveout, from the records themselves, that leaves neighbouring traces alike."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel_land.records import each_record, running_level
from macrovel_picking import nmo

_RECORDS, _TRIALS = 6, 20
# Trial velocities are no slower than this share of the first arrivals' apparent velocity.
_SLOWEST = 0.8
# So many neighbouring traces are stacked: too few for structure and long statics to matter.
_STACKED = 9
# In dominant periods: the balancing window, the mute behind the first arrival, and the sigma
# over which velocities are smoothed.
_BALANCE_PERIODS, _MUTE_PERIODS, _SMOOTH_PERIODS = 10, 1.5, 3
# Samples that the moveout stretches by more than this factor are muted.
_LARGEST_STRETCH = 1.3


@dataclass(frozen=True, eq=False)
class Moveout:
    """``t**2 = t0**2 + (slowness * offset)**2``, with `slowness` in s/m for each sample.

    `semblance` is that which neighbouring traces have at their best velocities, if it is known.
    """

    line: ConditionedLine
    slowness: np.ndarray
    semblance: float = 0.0

    def stretch(self, offset: np.ndarray) -> np.ndarray:
        """Return ``t / t0`` as ``[trace, sample]``, the factor by which time shifts grow."""
        t0 = self.line.dt * np.maximum(np.arange(self.line.samples, dtype=np.float32), 0.5)
        return np.hypot(1, np.outer(offset, self.slowness / t0).astype(np.float32))

    def mean_stretch(self, offset: np.ndarray) -> float:
        """Return the mean stretch of the samples that are kept."""
        stretch = self.stretch(offset)
        kept = stretch[stretch < _LARGEST_STRETCH]
        return float(kept.mean()) if kept.size else 1.0

    def corrected(self, values: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """Return traces on the line's time axis at their zero-offset times."""
        t0 = self.line.dt * np.arange(self.line.samples)
        return nmo.corrected(values, offset, t0, 1 / self.slowness, self.line.dt, _LARGEST_STRETCH)


def reflections(line: ConditionedLine, traces: Traces) -> np.ndarray:
    """Return a record on the line's time axis: filtered, balanced, and with no first arrivals."""
    peak = np.abs(traces.values).max(axis=1, keepdims=True)
    values = traces.values / (peak + np.finfo("f4").tiny)
    if line.first_arrivals is not None:
        mute = (line.first_arrivals + line.shift)[traces.numbers] + _MUTE_PERIODS * line.period
        values *= np.clip(traces.since(mute) / np.float32(line.period), 0, 1)
    filtered = replace(traces, values=values).resampled(line, line.response).values.real
    level = running_level(filtered, _BALANCE_PERIODS * line.period / line.dt)
    # The floor keeps the silence before the mute from being raised.
    return (filtered / (level + np.median(level, axis=1, keepdims=True) / 4)).astype(np.float32)


def levelled(line: ConditionedLine) -> ConditionedLine:
    """Return the line at a level datum, since a floating one's own relief is no static."""
    velocity = line.facts.get("replacement-velocity")
    if line.surface is None or velocity is None:
        return line
    depth = line.surface.depth(np.array([line.line.source_x, line.line.receiver_x])).sum(axis=0)
    return replace(line, shift=line.shift + (depth - depth.mean()) / velocity)


def find_moveout(line: ConditionedLine, context: Context) -> Moveout:
    """Choose at each time the velocity that makes neighbouring traces of a shot stack best."""
    trials, semblance = _semblance(line, context)
    sigma = _SMOOTH_PERIODS * line.period / line.dt
    weight = np.ptp(semblance, axis=0) ** 2 + np.finfo("f4").tiny
    best = gaussian_filter1d(weight * trials[semblance.argmax(axis=0)], sigma)
    return Moveout(
        line, best / gaussian_filter1d(weight, sigma), float(semblance.max(axis=0).mean())
    )


def coherence(line: ConditionedLine, context: Context) -> float:
    """Return the mean semblance of neighbouring traces, at the best velocity for each time."""
    return find_moveout(line, context).semblance


def _semblance(line: ConditionedLine, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Return trial slownesses in s/m, and the semblance ``[trial, sample]`` of a few shots."""
    velocity = line.top_velocity
    if line.first_arrivals is not None:
        apparent = np.abs(line.line.offset) / np.maximum(line.first_arrivals, line.dt)
        velocity = float(np.median(apparent)) or velocity
    trials = np.sqrt(np.arange(1, _TRIALS + 1) / _TRIALS) / (_SLOWEST * velocity)
    records = line.line.geometry.some_records(_RECORDS)
    scans = each_record(partial(_scan, line, trials), line, records, context)
    sigma = _SMOOTH_PERIODS * line.period / line.dt
    stacked, total = gaussian_filter1d(np.sum(list(scans), axis=0), sigma)
    return trials, stacked / (total + total.mean() / 100 + np.finfo("f4").tiny)


def _scan(line: ConditionedLine, trials: np.ndarray, traces: Traces) -> np.ndarray:
    """The power of the running stacks and that of the traces, ``[2, trial, sample]``."""
    values, offset = reflections(line, traces), line.line.offset[traces.numbers]
    # All trials are judged on the same samples: those that the slowest keeps.
    kept = Moveout(line, trials[-1:]).stretch(offset) < _LARGEST_STRETCH
    powers = np.empty((2, trials.size, line.samples))
    for k in range(trials.size):
        corrected = Moveout(line, trials[k : k + 1]).corrected(values, offset) * kept
        powers[0, k] = (uniform_filter1d(corrected, _STACKED, axis=0) ** 2).sum(axis=0)
        powers[1, k] = (corrected**2).sum(axis=0)
    return powers
