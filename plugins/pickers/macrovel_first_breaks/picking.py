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
from macrovel_first_breaks.causal import minimum_phase, turned
from macrovel_first_breaks.look import LATE_START, Look, without_air_picks
from macrovel_first_breaks.onsets import Onsets
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.table import table_of
from macrovel_first_breaks.tomography import picked_again
from macrovel_first_breaks.triggers import look_with_true_triggers, retimed
from macrovel_reading.samples import part_of

# In periods: a pick this far from what all others predict has skipped a cycle.
_SKIPPED = 0.6
# On this share of the traces, the nearest, the first arrival is the loudest wave for some periods.
_ISOLATED_SHARE = 0.3
_CAUSAL = {"wavelet": "causal"}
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
    zero_phase: bool = False


def pick_line(line: ConditionedLine, options: FirstBreaksOptions, context: Context) -> FirstBreaks:
    """Pick the unprocessed traces, so that no filter or static shift has moved an onset."""
    nothing = FirstBreaks(FirstArrivalPicks(xs=np.empty(0), xr=np.empty(0), t=np.empty(0)))
    if options.wavelet == "auto" and line.line.correlated:
        options = options.model_copy(update={"wavelet": "zero-phase"})
    raw, centres = _upright(line), None
    # A few shots show the wavelet's phase.
    sample = np.sort(np.concatenate(raw.geometry.some_records(wavelet.SAMPLED_SHOTS)))
    look, triggers, fit = _look(part_of(raw, sample, raw.samples), line.period, options)
    if look is not None and look.zero_phase:
        context.assume(
            "The first arrivals are taken to be zero-phase, as a vibrator's, and are timed at "
            "their peak. first-breaks.wavelet overrides that."
        )
        peaks = wavelet.main_peaks(look.records, look.signs, look.found.peak, look.shape)
        peaks, centres = look.records.time_at(peaks), np.full(len(raw), np.nan)
        centres[sample] = peaks + triggers[look.records.shot]
        raw = turned(raw, minimum_phase(look.records, peaks))
    if centres is not None or sample.size < len(raw):
        look, triggers, fit = _look(raw, line.period, options.model_copy(update=_CAUSAL))
    if look is None:
        return nothing
    records, found, signs, shape, _, air = look
    if air is not None:
        context.assume(f"The air wave, at {air.velocity:.0f} m/s, comes first and is passed over.")
    model = None
    if options.tomography:
        found, model = picked_again(records, signs, found, context)
    found = without_air_picks(records, found, air)
    expected = fit(found.peak)[0]
    found = Onsets(*np.where(np.abs(found.peak - expected) < _SKIPPED * PERIOD, found, np.nan))
    times, summits = records.time_at(found.onset), records.time_at(expected + shape.to_summit)
    if centres is not None:
        # Farther out, later waves move the peaks, but not the onsets.
        lag = centres - triggers[records.shot] - times
        near = records.distance <= np.quantile(records.distance[np.isfinite(lag)], _ISOLATED_SHARE)
        times = times + np.nanmedian(lag[near])
        summits += np.nanmedian(times - summits)
        times, model = times - line.delay, None
    report_triggers(line.line.geometry, triggers, options.correct_triggers, context)
    if not (picked := times > 0).any():
        return nothing
    context.assume(f"First breaks are picked on {picked.sum()} of {picked.size} traces.")
    if reversed_ := np.sum(picked & (signs != np.sign(signs.sum()))):
        context.assume(f"{reversed_} of the traces with first breaks have reversed polarity.")
    summits = _never_slower(summits, records, picked)
    v0 = _surface_velocity(records, times)
    if not options.correct_triggers:
        left_in = triggers[records.shot]
        times, summits, triggers = times + left_in, summits + left_in, 0 * triggers
    picks = table_of(line.line, times, records.dt * found.error)[picked]
    return FirstBreaks(picks, summits, v0, model, retimed(line.line, triggers), centres is not None)


def _look(
    line: Line, period: float, options: FirstBreaksOptions
) -> tuple[Look | None, np.ndarray, SurfaceConsistentFit]:
    """Return a look at a line of this dominant `period`, its triggers' errors, and its fit."""
    records, polarity = wavelet.tuned_records(line, period, options.frequency)
    fit = SurfaceConsistentFit(line.geometry, records.distance, PERIOD)
    look, triggers = look_with_true_triggers(records, polarity, fit, options)
    if look is not None:
        look = past_the_air_wave(look, period, fit, options)
    return look, triggers, fit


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
