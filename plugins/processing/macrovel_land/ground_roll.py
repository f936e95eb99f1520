"""Ground roll, guided waves and the air wave: subtracted, and damped where they are still loud.

A slow wave keeps to a range of apparent velocities, offset over time, and to a range of
frequencies. Those zones are found on a sample of the shots. Inside them, each band of each trace
is compared with the shot's median at that time, which is the level of the reflections. The damping
mixes no traces, so aliasing and an uneven spread do not matter, and no event can be made.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft
from scipy.ndimage import binary_opening, maximum_filter1d, uniform_filter1d

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_land.moveout import coherence
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record
from macrovel_land.stored import Removal, removed_by
from macrovel_land.surface_waves import SubtractSurfaceWaves
from macrovel_picking.dispersion import fastest_surface_wave
from macrovel_picking.measures import upsampled

# The bands' centres over the dominant frequency. Narrower bands would ring for too long.
_CENTRES = np.array([0.39, 0.625, 1.0, 1.6])
# Edges of the classes of apparent velocity, m/s, 6 % apart.
_VELOCITIES = np.geomspace(50.0, 4000.0, 76)
_RECORDS = 12
# A zone is loud if this share of its samples stand this many times above the reflections.
_LOUD_SHARE, _LOUD = 0.5, 3.0
# Scattered ground roll is patchy: at low frequencies this share is enough, in this many classes.
_PATCHY_SHARE, _BROAD = 0.25, 4
# Beside a loud zone, those with this smaller share belong to the same wave.
_FRINGE_SHARE = 0.15
# A zone is judged on at least this many samples from each record, on average.
_FEWEST_SAMPLES = 20
# Wide-angle reflections crowd in behind the first arrival, up to this multiple of its time.
_BEHIND_FIRST = 1.4
# Until this many periods after the shot, a wave's length blurs its apparent velocity.
_EARLIEST_PERIODS = 4
# The amplitude is halved where it is this many times that of the reflections.
_HALVED = 2.0
# In a record without noise, the reflections' level is at least this share of a usual trace's peak:
# when zones are looked for, and when they are damped.
_CENSUS_FLOOR, _FLOOR = 0.003, 0.0003
# A wave that the record's end cuts off rings in all bands. So many periods are faded and damped.
_END_PERIODS = 3
# The median of fewer traces says nothing.
_FEWEST_TRACES = 8
# Envelopes are compared this many times in a dominant period.
_PER_PERIOD = 4
# The subtraction is worth its time if it raises the semblance by this factor.
_HELPS = 1.02


@dataclass(frozen=True, eq=False)
class _Bands:
    """A record split into bands that sum to it, with their loudness on a coarse time axis."""

    parts: np.ndarray  # [band, trace, sample]
    excess: np.ndarray  # [band, trace, time]: the envelope over that of the reflections
    time: np.ndarray  # [trace, time], s
    velocity_class: np.ndarray  # [trace, time]
    stride: int


@dataclass(frozen=True, eq=False)
class DampSlowWaves(Step):
    """Damps what is louder than the reflections in `zones[band, class of apparent velocity]`.

    `first` is each trace's first arrival, and `period` the dominant period, both in s.
    """

    domain = "shots"

    zones: np.ndarray
    first: np.ndarray
    period: float

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        values = traces.values.real.copy()
        left = (values.shape[1] - np.arange(values.shape[1])) * traces.dt / self.period
        values *= np.sin(np.pi / 2 * np.minimum(left / _END_PERIODS, 1)) ** 2
        bands = _split(
            replace(traces, values=values), line.line.offset, self.first, self.period, _FLOOR
        )
        ending = bands.time > bands.time[:, -1:] - _END_PERIODS * self.period
        cut_off = ending & (bands.velocity_class <= self.zones.nonzero()[1].max())
        for k in range(_CENTRES.size):
            width = 2 * round(self.period / _CENTRES[k] / (bands.stride * traces.dt) / 2) + 1
            # A wave rings on for some periods, even at the source, where its zone has no width.
            inside = maximum_filter1d(self.zones[k][bands.velocity_class], 3 * width, origin=width)
            inside |= cut_off
            excess = maximum_filter1d(bands.excess[k], width) * inside
            removed = uniform_filter1d(1 - 1 / (1 + (excess / _HALVED) ** 4), width)
            removed = np.maximum(removed, 1 - 1 / (1 + (bands.excess[k] * inside / _HALVED) ** 4))
            values -= bands.parts[k] * upsampled(removed, bands.stride, 1)[:, : values.shape[1]]
        return replace(traces, values=values)


class GroundRoll(Removal):
    """Subtracts the surface waves, and what the damping takes of those that are left."""

    called = "ground roll removal"


def without_slow_waves(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Subtract the surface waves, and damp whatever slow waves still drown the reflections."""
    if (zones := _loud_zones(line, context)) is None:
        return line
    # Neither step looks at the reflections' moveout, so their semblance is a test of its own.
    cleaned, before = line, coherence(line, context)
    step = SubtractSurfaceWaves(fastest_surface_wave(line), line.band, line.period)
    after = coherence(line.then(step), context)
    if after > _HELPS * before:
        context.assume(
            f"Surface waves slower than {step.fastest:.0f} m/s are predicted from each shot's "
            f"dispersion, and subtracted. The reflections' semblance rises from {before:.2f} to "
            f"{after:.2f}."
        )
        cleaned, before = line.then(step), after
        zones = _loud_zones(cleaned, context)
    if zones is not None:
        cleaned = _damped(cleaned, zones, before, context)
    line, steps = replace(line, facts=cleaned.facts), cleaned.steps[len(line.steps) :]
    return line.then(GroundRoll(removed_by(steps, line, context))) if steps else line


def _loud_zones(line: ConditionedLine, context: Context) -> np.ndarray | None:
    """Return ``[band, class]``: where slow waves drown the reflections; None if nowhere."""
    first = np.zeros(len(line.line)) if line.first_arrivals is None else line.first_arrivals
    records = line.line.geometry.some_records(_RECORDS)
    measure = partial(_census, line.line.offset, first, line.period)
    loud, samples = np.sum(list(each_record(measure, line, records, context)), axis=0)
    share = loud / np.maximum(samples, _FEWEST_SAMPLES * len(records))
    patchy = binary_opening(share > _PATCHY_SHARE, np.ones((1, _BROAD)))
    certain = (share > _LOUD_SHARE) | (patchy & (_CENTRES < 1)[:, None])
    if not certain.any():
        return None
    # A wave that is certain in one band may be weaker in the others, and at its edges.
    return (share > _FRINGE_SHARE) & maximum_filter1d(certain.any(axis=0), 5)


def _damped(
    line: ConditionedLine, zones: np.ndarray, before: float, context: Context
) -> ConditionedLine:
    """Damp the loud zones, if that raises the semblance from what it is `before`."""
    first = np.zeros(len(line.line)) if line.first_arrivals is None else line.first_arrivals
    classes = np.flatnonzero(np.diff(zones.any(axis=0), prepend=False, append=False))
    edges = _VELOCITIES[np.clip(classes - 1, 0, _VELOCITIES.size - 1)].reshape(-1, 2)
    named = " and ".join(f"{slow:.0f} to {fast:.0f}" for slow, fast in edges)
    damped = line.then(DampSlowWaves(zones, first, line.period))
    after = coherence(damped, context)
    if after <= before:
        context.assume(f"Slow waves of {named} m/s are left in: damping them helps no reflection.")
        return replace(line, facts={**line.facts, "loud-slow-waves": edges})
    context.assume(
        f"Slow waves of {named} m/s are damped where they are louder than reflections. The "
        f"reflections' semblance rises from {before:.2f} to {after:.2f}."
    )
    return damped


def _census(offset: np.ndarray, first: np.ndarray, period: float, traces: Traces) -> np.ndarray:
    """The loud samples of each zone, and all its samples, ``[2, band, class]``."""
    bands = _split(traces, offset, first, period, _CENSUS_FLOOR)
    earliest = np.maximum(
        _BEHIND_FIRST * first[traces.numbers] + period, _EARLIEST_PERIODS * period
    )
    counted = (bands.time > earliest[:, None]) & (bands.excess[0] > 0)
    classes, size = bands.velocity_class[counted], _VELOCITIES.size + 1
    loud = np.array([np.bincount(classes, own[counted] > _LOUD, size) for own in bands.excess])
    loud[:, [0, -1]] = 0  # these classes are open-ended, and hold no one wave
    return np.array([loud, np.broadcast_to(np.bincount(classes, minlength=size), loud.shape)])


def _split(
    traces: Traces, offset: np.ndarray, first: np.ndarray, period: float, least: float
) -> _Bands:
    values, dt = traces.values.real, traces.dt
    samples, stride = values.shape[1], max(1, round(period / _PER_PERIOD / dt))
    length = fft.next_fast_len(samples + round(2 * period / _CENTRES[0] / dt))
    frequency = fft.rfftfreq(length, dt)
    place = np.interp(frequency * period, _CENTRES, np.arange(_CENTRES.size))
    shapes = np.cos(np.pi / 2 * np.minimum(np.abs(place - np.arange(_CENTRES.size)[:, None]), 1))
    shapes = 2 * shapes**2
    shapes[:, (frequency == 0) | (2 * np.arange(frequency.size) == length)] /= 2
    analytic = fft.ifft(fft.rfft(values, length) * shapes[:, None].astype(np.float32), length)
    middles = np.minimum(np.arange(0, samples, stride) + stride // 2, samples - 1)
    envelope = np.abs(analytic[..., middles])
    time = traces.start[:, None] + dt * middles
    live = (time > first[traces.numbers, None]) & values.any(axis=1, keepdims=True)
    count = live.sum(axis=0)
    ordered = np.sort(np.where(live, envelope, np.inf), axis=1)
    usual = ordered[:, np.maximum(count - 1, 0) // 2, np.arange(count.size)]
    known = count >= _FEWEST_TRACES
    excess = np.zeros_like(envelope)
    if known.any():
        floor = least * np.median(envelope.max(axis=2), axis=1) + np.finfo("f4").tiny
        for k in range(_CENTRES.size):
            level = np.interp(middles, middles[known], usual[k, known])
            level = uniform_filter1d(level, 2 * _PER_PERIOD + 1) + floor[k]
            excess[k] = np.minimum(envelope[k] / level, 1 / least)
    velocity = np.abs(offset[traces.numbers, None]) / np.maximum(time, dt)
    classes = np.searchsorted(_VELOCITIES, velocity)
    return _Bands(analytic.real[..., :samples], excess, time, classes, stride)
