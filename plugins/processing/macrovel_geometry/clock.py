"""A delay that all traces share, and that no header states.

Every wave along the ground leaves the source at time zero. A refraction's intercept holds the
weathering too, so the first arrivals alone give only the most that the delay can be. The strongest
wave near the source, the direct one or the ground roll, has no intercept but the wavelet's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel_geometry.arrivals import energy_onsets
from macrovel_picking.nmo import sampled

_SHOTS, _CHANNELS, _FEWEST_SPREADS = 40, 6, 4
# A trace sets in where it first reaches this share of its peak. The envelope's first summit
# reaches the second share of its highest.
_ONSET, _SUMMIT = 0.1, 0.25
# The strongest wave is sought between these velocities in m/s, and on so many of them.
_SLOWEST, _FASTEST, _TRIALS = 100.0, 6000.0, 120
_PER_PERIOD = 16
# In periods: the least delay that is told from the scatter of onsets, where the first arrival is
# the strongest wave and where it is not.
_LEAST, _LEAST_INDIRECT = 0.25, 0.4
# In periods: no wavelet's envelope peaks outside these times.
_EARLIEST_PEAK, _LATEST_PEAK = -0.35, 1.25
# A wave that has run for more periods than this to the nearest receiver cannot be traced back,
# nor can one whose nearest receiver is farther from the source than from the last of those used.
_FARTHEST = 3.0
# With distance, a reflection slows down by more than this factor; a wave along the ground does not.
_SLOWING = 1.15
# Under a buried shot no wave runs in the weathering, which may be this slow, m/s.
_WEATHERING = 500.0


class _Spread(NamedTuple):
    """What the near traces on one side of a shot show. Times are in s, and slownesses in s/m."""

    slowness: float  # of the strongest wave
    peak: float  # the intercept of its envelope
    travel: float  # its time to the nearest receiver
    least: float  # the first arrival's intercept, if it were as slow as that wave
    most: float  # the first arrival's intercept at its own speed
    rise: float  # from the first arrival's onset to its envelope's peak
    farther: float  # the slowness of the first arrivals along the rest of the spread
    muted: float  # one if the traces are zero until they set in


def with_true_clock(line: ConditionedLine, context: Context) -> ConditionedLine:
    """Return the line with time zero at the shot. The fact ``clock`` is what was taken off, s."""
    raw, delay = line.line, _delay(line)
    if not delay:
        return line
    context.warn(
        f"The waves near the source leave it {1000 * abs(delay):.0f} ms "
        f"{'after' if delay > 0 else 'before'} time zero, and no header says so. All traces are "
        "shifted to mend that; processing.skip=clock leaves them.",
        harmless=True,
    )
    line = line.mended(replace(raw, t_start=raw.t_start - delay))
    samples = line.samples - round(delay / line.dt)
    return replace(line, samples=samples, facts={**line.facts, "clock": delay})


def _delay(line: ConditionedLine) -> float:
    """Return the time at which the wavelet sets in at the source, s; zero unless that is sure."""
    raw, period = line.line, line.period
    sides = []
    for record in raw.geometry.some_records(_SHOTS):
        sides += [record[raw.offset[record] > 0], record[raw.offset[record] < 0][::-1]]
    measured = [_measured(line, side) for side in sides if side.size >= _CHANNELS]
    spreads = [own for own in measured if own is not None]
    if len(spreads) < _FEWEST_SPREADS:
        return 0.0
    usual = _Spread(*np.median(spreads, axis=0))
    along_the_ground = usual.farther < _SLOWING * usual.slowness
    if usual.muted or not along_the_ground or usual.travel > _FARTHEST * period:
        return 0.0
    if usual.peak < _EARLIEST_PEAK * period:
        return round(usual.peak - usual.rise, 4)
    delay = min(max(usual.peak - usual.rise, usual.least), usual.most)
    doubt = float(np.median(raw.source_depth)) / _WEATHERING
    shown = min(usual.least, delay) > _LEAST * period + doubt
    implied = (
        usual.peak > _LATEST_PEAK * period + doubt and delay > _LEAST_INDIRECT * period + doubt
    )
    return round(delay, 4) if shown or implied else 0.0


def _measured(line: ConditionedLine, side: np.ndarray) -> _Spread | None:
    """`side` holds the traces on one side of a shot, from near to far."""
    raw, period, near = line.line, line.period, side[:_CHANNELS]
    height = raw.elevations[0][near] - raw.source_depth[near] - raw.elevations[1][near]
    distance = np.hypot(raw.offset[near], height)
    recorded = raw.read(near)
    values = recorded - np.median(recorded, axis=1, keepdims=True)
    peaks = np.abs(values).max(axis=1, keepdims=True)
    if not peaks.all() or np.unique(distance).size < _CHANNELS:
        return None
    if distance[0] > np.ptp(distance):
        return None
    values /= peaks
    onsets = raw.t_start + raw.dt * _crossings(np.abs(values), _ONSET)
    # The traces are read from their first sample on, which may lie before time zero.
    traces = Traces(near, values, raw.dt, np.zeros(near.size))
    envelope = np.abs(traces.resampled(line, line.response).values)
    envelope /= envelope.max(axis=1, keepdims=True)
    slowness, peak = _strongest_wave(envelope, distance, line)
    summits = (envelope == maximum_filter1d(envelope, round(period / line.dt) | 1)) & (
        envelope > _SUMMIT
    )
    rises = raw.t_start + line.dt * summits.argmax(axis=1) - onsets
    far = side[np.linspace(_CHANNELS - 1, side.size - 1, 4).astype(int)[:3]]
    times, apart = energy_onsets(raw, far, period), np.abs(raw.offset[far])
    silence = raw.t_start + raw.dt * np.argmax(recorded[-1] != 0)
    return _Spread(
        slowness=slowness,
        peak=raw.t_start + peak,
        travel=slowness * distance[0],
        least=onsets[0] - slowness * distance[0],
        most=np.polyfit(distance[:3], onsets[:3], 1)[1],
        rise=np.median(rises[onsets > raw.t_start + raw.dt].tolist() or [0.0]),
        farther=np.nan_to_num((times[-1] - times[0]) / np.ptp(apart)) if np.ptp(apart) else 0.0,
        muted=float(silence > max(onsets[-1] - period / 2, raw.t_start)),
    )


def _crossings(sizes: np.ndarray, level: float) -> np.ndarray:
    """Return the fractional sample at which each row first exceeds a level."""
    rows, index = np.arange(len(sizes)), np.maximum((sizes > level).argmax(axis=1), 1)
    before, at = sizes[rows, index - 1], sizes[rows, index]
    return index - 1 + np.clip((level - before) / np.maximum(at - before, 1e-9), 0, 1)


def _strongest_wave(
    envelope: np.ndarray, distance: np.ndarray, line: ConditionedLine
) -> tuple[float, float]:
    """Return the slowness and the intercept of the straight line that gathers most envelope."""
    beyond = distance - distance[0]
    window = line.period * np.arange(-1, 1, 1 / _PER_PERIOD)
    times = line.dt * envelope[0].argmax() + window
    slownesses = np.geomspace(1 / _FASTEST, 1 / _SLOWEST, _TRIALS)
    for _ in range(2):  # the second scan is between the best's neighbours
        lines = times + np.multiply.outer(beyond, slownesses)[:, :, None]
        stack = sampled(envelope, lines.reshape(beyond.size, -1), line.dt, 1).sum(axis=0)
        row, column = divmod(int(stack.argmax()), times.size)
        slowness = slownesses[row]
        slownesses = slowness * np.linspace(0.96, 1.04, 17)
    return float(slowness), float(times[column] - slowness * distance[0])
