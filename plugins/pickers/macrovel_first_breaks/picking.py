"""From a line to its first breaks."""

from dataclasses import dataclass, replace

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel.data import ConditionedLine, Line, VelocityGrid
from macrovel.hooks import Context, Estimate
from macrovel_first_breaks import wavelet
from macrovel_first_breaks.consistency import SurfaceConsistentFit
from macrovel_first_breaks.onsets import Onsets, measure
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.polarity import track_line
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.table import table_of
from macrovel_first_breaks.tomography import picked_again
from macrovel_first_breaks.triggers import faulty_triggers

_PASSES = 3
# Noise alone yields chains on a few per cent of the traces.
_LEAST_SHARE, _FEWEST_PICKS = 0.1, 6
# In periods: a pick this far from what all others predict has skipped a cycle.
_SKIPPED = 0.6
# A reflection starts more than this many periods after the shot, and its slope near the source
# is less than this share of that far away. First arrivals flatten instead.
_LATE_START, _CONVEX = 2.0, 0.7
# The surface velocity comes from this share of the picks, the nearest, and has this relative error.
_NEAREST_SHARE, _V0_ERROR = 0.02, 0.05


@dataclass(frozen=True, eq=False)
class FirstBreaks:
    """The `picks`, the time in s of every trace's first envelope peak, and the surface velocity.

    `model` is that of the tomography which guided the picking, if there was one.
    """

    picks: FirstArrivalPicks
    summits: np.ndarray | None = None
    v0: Estimate | None = None
    model: VelocityGrid | None = None


def pick_line(line: ConditionedLine, options: FirstBreaksOptions, context: Context) -> FirstBreaks:
    """Pick the unprocessed traces, so that no filter or static shift has moved an onset."""
    nothing = FirstBreaks(FirstArrivalPicks(xs=np.empty(0), xr=np.empty(0), t=np.empty(0)))
    records, polarity = wavelet.tuned_records(_upright(line), line.period, options.frequency)
    peaks, signs = track_line(records, polarity)
    if not _are_first_arrivals(records, peaks):
        return nothing
    shape = wavelet.first_wavelet(records, signs, peaks)
    zero_phase = shape.zero_phase if options.wavelet == "auto" else options.wavelet == "zero-phase"
    fit = SurfaceConsistentFit(records)
    for _ in range(_PASSES):
        found = measure(records, signs, fit(peaks)[0], peaks, zero_phase)
        if not _are_first_arrivals(records, peaks := found.peak):
            return nothing
    model = None
    if options.tomography:
        if zero_phase:
            found = found._replace(onset=found.peak + shape.to_summit)
        found, model = picked_again(records, signs, found, zero_phase, context)
    expected, triggers = fit(found.peak)
    found = Onsets(*np.where(np.abs(found.peak - expected) < _SKIPPED * PERIOD, found, np.nan))
    times = records.time_at(found.onset)
    if zero_phase:
        times = records.time_at(wavelet.main_peaks(records, signs, found.peak, shape)) - line.delay
        context.assume(
            "The first arrivals are taken to be zero-phase, and are picked at their peak. "
            "first-breaks.wavelet overrides that."
        )
    times -= faulty_triggers(records, triggers, options.correct_triggers, context)
    if not (picked := times > 0).any():
        return nothing
    context.assume(f"First breaks are picked on {picked.sum()} of {picked.size} traces.")
    if reversed_ := np.sum(picked & (signs != polarity)):
        context.assume(f"{reversed_} of the traces with first breaks have reversed polarity.")
    picks = table_of(line.line, times, records.dt * found.error)[picked]
    summits = records.time_at(expected + shape.to_summit)
    summits = _never_slower(summits, records, picked)
    return FirstBreaks(picks, summits, _surface_velocity(records, times), model)


def _upright(line: ConditionedLine) -> Line:
    """Return the line as recorded, but for the geophones that are known to be reversed."""
    raw, sign = line.line, line.facts.get("polarity")
    if sign is None:
        return raw
    return replace(raw, reader=lambda numbers: raw.read(numbers) * sign[numbers, None])


def _are_first_arrivals(records: Records, peaks: np.ndarray) -> bool:
    """Whether the peaks are more than noise, and no reflection on a line without first arrivals."""
    found = np.isfinite(peaks)
    if found.sum() < max(_FEWEST_PICKS, _LEAST_SHARE * found.size):
        return False
    distance, time = records.distance[found], records.time_at(peaks[found])
    groups = np.array_split(np.argsort(distance), 4)
    x, t = (np.array([np.median(part[own]) for own in groups]) for part in (distance, time))
    if not (x[0] < x[1] < x[3] and t[0] < t[3]):
        return False
    near, far = (t[1] - t[0]) / (x[1] - x[0]), (t[3] - t[1]) / (x[3] - x[1])
    return bool(t[0] - near * x[0] < _LATE_START * records.period or near > _CONVEX * far)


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
    if buried or np.median(time[near]) > _LATE_START * records.period:
        slowness = records.near_line(np.where(usable, times, np.nan))[1]
        velocity = 1 / slowness if slowness > 0 else velocity
    return Estimate(round(velocity), _V0_ERROR, "the first breaks")
