"""From a line to its first breaks."""

from dataclasses import dataclass, replace

import numpy as np
from macrovel.kinematics import FirstArrivalPicks
from macrovel.kinematics.first_arrivals.consistency import SurfaceConsistentFit
from macrovel.kinematics.first_arrivals.triggers import report_triggers

from macrovel.data import ConditionedLine, Line, VelocityGrid
from macrovel.hooks import Context, Estimate
from macrovel_first_breaks import wavelet
from macrovel_first_breaks.air_search import past_the_air_wave
from macrovel_first_breaks.look import LATE_START, without_air_picks
from macrovel_first_breaks.onsets import Onsets
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.table import table_of
from macrovel_first_breaks.tomography import picked_again
from macrovel_first_breaks.triggers import look_with_true_triggers, retimed

# In periods: a pick this far from what all others predict has skipped a cycle.
_SKIPPED = 0.6
# The surface velocity comes from this share of the picks, the nearest, and has this relative error.
_NEAREST_SHARE, _V0_ERROR = 0.02, 0.05


@dataclass(frozen=True, eq=False)
class FirstBreaks:
    """The `picks`, the time in s of every trace's first envelope peak, and the surface velocity.

    `model` is that of the tomography which guided the picking, if there was one. `line` holds the
    traces that the times belong to, with their triggers corrected.
    """

    picks: FirstArrivalPicks
    summits: np.ndarray | None = None
    v0: Estimate | None = None
    model: VelocityGrid | None = None
    line: Line | None = None


def pick_line(line: ConditionedLine, options: FirstBreaksOptions, context: Context) -> FirstBreaks:
    """Pick the unprocessed traces, so that no filter or static shift has moved an onset."""
    nothing = FirstBreaks(FirstArrivalPicks(xs=np.empty(0), xr=np.empty(0), t=np.empty(0)))
    records, polarity = wavelet.tuned_records(_upright(line), line.period, options.frequency)
    fit = SurfaceConsistentFit(line.line.geometry, records.distance, PERIOD)
    look, triggers = look_with_true_triggers(records, polarity, fit, options)
    if look is None:
        return nothing
    look = past_the_air_wave(look, line.period, fit, options)
    records, found, signs, shape, zero_phase, air = look
    if air is not None:
        context.assume(f"The air wave, at {air.velocity:.0f} m/s, comes first and is passed over.")
    model = None
    if options.tomography:
        if zero_phase:
            found = found._replace(onset=found.peak + shape.to_summit)
        found, model = picked_again(records, signs, found, zero_phase, context)
    found = without_air_picks(records, found, air)
    expected = fit(found.peak)[0]
    found = Onsets(*np.where(np.abs(found.peak - expected) < _SKIPPED * PERIOD, found, np.nan))
    times = records.time_at(found.onset)
    if zero_phase:
        times = records.time_at(wavelet.main_peaks(records, signs, found.peak, shape)) - line.delay
        context.assume(
            "The first arrivals are taken to be zero-phase, and are picked at their peak. "
            "first-breaks.wavelet overrides that."
        )
    report_triggers(line.line.geometry, triggers, options.correct_triggers, context)
    if not (picked := times > 0).any():
        return nothing
    context.assume(f"First breaks are picked on {picked.sum()} of {picked.size} traces.")
    if reversed_ := np.sum(picked & (signs != np.sign(signs.sum()))):
        context.assume(f"{reversed_} of the traces with first breaks have reversed polarity.")
    summits = records.time_at(expected + shape.to_summit)
    summits = _never_slower(summits, records, picked)
    v0 = _surface_velocity(records, times)
    if not options.correct_triggers:
        left_in = triggers[records.shot]
        times, summits, triggers = times + left_in, summits + left_in, 0 * triggers
    picks = table_of(line.line, times, records.dt * found.error)[picked]
    return FirstBreaks(picks, summits, v0, model, retimed(line.line, triggers))


def _upright(line: ConditionedLine) -> Line:
    """Return the line as recorded, but for the geophones that are known to be reversed."""
    raw, sign = line.line, line.facts.get("polarity")
    if sign is None:
        return raw
    return replace(raw, reader=lambda numbers: raw.read(numbers) * sign[numbers, None])


def _never_slower(times: np.ndarray, records: Records, picked: np.ndarray) -> np.ndarray:
    """Beyond the picks, keep a mute from eating the record: first arrivals do not slow down."""
    edge = np.percentile(records.distance[picked], 95)
    far = picked & (records.distance >= edge)
    slowness = np.median(times[far] / records.distance[far])
    latest = slowness * records.distance + records.period
    return np.where(picked | (records.distance < edge), times, np.minimum(times, latest))


def _surface_velocity(records: Records, times: np.ndarray) -> Estimate:
    """Return the mean velocity to the nearest traces, if they record a direct wave.

    From a buried source or far away they do not, and the slope of their times is taken instead.
    """
    usable = times > min(records.period / 4, np.nanmax(times) / 2)
    distance, time = records.distance[usable], times[usable]
    near = distance <= np.quantile(distance, _NEAREST_SHARE) + records.spacing / 2
    velocity = float(np.median(distance[near] / time[near]))
    buried = np.median(records.line.source_depth) > records.spacing / 4
    if buried or np.median(time[near]) > LATE_START * records.period:
        slowness = records.near_line(np.where(usable, times, np.nan))[1]
        velocity = 1 / slowness if slowness > 0 else velocity
    return Estimate(round(velocity), _V0_ERROR, "the first breaks")
