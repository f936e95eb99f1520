"""Telling whether picks at the speed of sound are of the air wave, or of soil that is as slow."""

import numpy as np
from macrovel.kinematics.first_arrivals.consistency import SurfaceConsistentFit

from macrovel_first_breaks.air import SLACK, SOUND, AirWave, on_air_wave, with_sound
from macrovel_first_breaks.look import Look, look_at, without_air_picks
from macrovel_first_breaks.onsets import Onsets, cut_out
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.polarity import line_polarity
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.sonic import SonicWave, sonic_wave
from macrovel_first_breaks.wavelet import SAMPLED_SHOTS, tuned_records

# Smoothing spreads the air wave by this many periods.
_SMEARED = 0.05
# Smoothness falls with the square of the frequency. A direct wave may have half as high a
# frequency again as the head wave just beyond it, but the air wave has over twice.
_ROUGHER = 2.5
# The air wave's period is below this share of the ground's. A direct wave's is above two thirds.
_SHORTER = 0.55
# Head waves cross the air wave's line, so it need only make up this share of the picks on it.
_LEAST_SHARE, _FEWEST = 0.25, 3
# Clipping makes some direct waves as rough, but not this share.
_CERTAIN_SHARE = 0.6
# The air wave is compared with the picks up to this factor farther out, and is removed as far.
_BEYOND = 1.5
# A wave of the dominant period has this smoothness. Those picks count as no smoother.
_USUAL_SMOOTHNESS = 10.0
# Soil as slow as sound is loose, and within metres absorbs what has a shorter period than this, s.
_SHORTEST_IN_SOIL = 0.008
# The ground's period is then looked for from this many times that.
_LONGER_THAN_AIR = 3.0
# The period is a mean without the shortest quarter, so more than this share of the picks move it.
_SETS_THE_PERIOD = 0.3
# A trace is clipped if it stays above this share of its peak for half a period in all.
_AT_THE_LIMIT = 0.95
# A second picking loses a few faint picks by chance, but keeps this share.
_MOSTLY = 0.8


def past_the_air_wave(
    look: Look, record_period: float, fit: SurfaceConsistentFit, options: FirstBreaksOptions
) -> Look:
    """Return a look that passes over the air wave, if this one has followed it."""
    sonic = sonic_wave(look.records)
    first = _behind(look, sonic, fit, options)
    if options.frequency is not None or not _often_sonic(look):
        return first
    # The period itself may be the air wave's.
    period = max(look.records.period, record_period)
    period *= _LONGER_THAN_AIR if period < _SHORTEST_IN_SOIL else 1.0
    records, polarity = tuned_records(look.records.line, period, None, sonic=False)
    retuned = look_at(records, polarity, fit, options)
    if retuned is None:
        return first
    too_short = look.records.period < _SHORTEST_IN_SOIL
    second = _behind(retuned, sonic, fit, options, rough=too_short)
    if second.air is None and (_often_sonic(second) or _supersonic(second).sum() < _FEWEST):
        return first
    return second if first.air is None or second.picked.sum() > first.picked.sum() else first


def _supersonic(look: Look) -> np.ndarray:
    """Return True for the picks that come well before any sound."""
    records = look.records
    return records.time_at(look.found.onset) < records.distance / max(SOUND) - records.period / 2


def _often_sonic(look: Look) -> bool:
    records, time = look.records, look.records.time_at(look.found.onset)
    sonic = with_sound(records.distance, time, records.period / 2) & (time > records.period)
    return bool(sonic.sum() > _SETS_THE_PERIOD * look.picked.sum())


def _behind(
    look: Look,
    sonic: SonicWave | None,
    fit: SurfaceConsistentFit,
    options: FirstBreaksOptions,
    rough: bool = False,
) -> Look:
    """Pick again without any air wave. If it hides the ground's waves, only drop its picks.

    `rough` says that an earlier look has shown the picks at the speed of sound to be so.
    """
    records, before = look.records, look.found
    picked = _picked_air_wave(records, before)
    air = _stacked_air_wave(look, sonic, rough or picked is not None) or picked
    if air is None:
        return look
    quiet = Records(records.line, records.period, records.steep, air)
    polarity = line_polarity(quiet, quiet.some_shots(SAMPLED_SHOTS))[0]
    again = look_at(quiet, polarity, fit, options)
    if again is not None:
        time = records.time_at(before.onset)
        ahead = _supersonic(look)
        kept = np.abs(again.found.onset - before.onset)[ahead] < PERIOD / 2
        uncovered = again.picked[on_air_wave(air, records.distance, time, records.period)]
        convincing = air.certain or 2 * uncovered.sum() > uncovered.size
        if convincing and kept.sum() >= _MOSTLY * ahead.sum():
            return again
    if air.certain:
        return look._replace(found=without_air_picks(records, before, air), air=air)
    return look


def _stacked_air_wave(look: Look, sonic: SonicWave | None, rough: bool) -> AirWave | None:
    """Return the sonic wave as the air wave, if its period is far shorter than the ground's.

    Unless the picks at the speed of sound are `rough`, a direct wave may come with it.
    """
    records = look.records
    if sonic is None or sonic.period > _SHORTER * records.period:
        return None
    time = records.time_at(look.found.onset)
    # Where a head wave is picked well before it, it does no harm.
    leads = ~_supersonic(look) & (records.distance < sonic.reach) & (time > records.period / 2)
    if leads.sum() < _FEWEST:
        return None
    reach = _BEYOND * np.quantile(records.distance[leads], 0.9)
    on_it = leads & with_sound(records.distance, time, SLACK * records.period)
    certain = rough or bool(on_it.sum() < max(_FEWEST, _LEAST_SHARE * leads.sum()))
    return AirWave(sonic.velocity, float(reach), records.smoothness(sonic.wavelet), certain)


def _picked_air_wave(records: Records, found: Onsets) -> AirWave | None:
    """Return the air wave, if these picks have followed it."""
    distance, time = records.distance, records.time_at(found.onset)
    slack = SLACK * records.period
    # Next to the source the ground's waves are rough too, and are often clipped.
    sonic = with_sound(distance, time, slack) & (time > records.period / 2)
    if sonic.sum() < _FEWEST:
        return None
    near = np.isfinite(time) & (distance < _BEYOND * distance[sonic].max() + 3 * records.spacing)
    smoothness = _smoothness(records, found.onset, near)
    ground = ~np.isnan(smoothness) & ~sonic & (distance > np.median(distance[sonic]))
    usual = np.median(smoothness[ground]) if ground.sum() >= _FEWEST else _USUAL_SMOOTHNESS
    air = sonic & (_ROUGHER * smoothness < min(usual, _USUAL_SMOOTHNESS))
    if air.sum() < max(_FEWEST, _LEAST_SHARE * sonic.sum()):
        return None
    # Smoothing moves so sharp an onset forward.
    velocity = np.median(distance[air] / (time[air] + _SMEARED * records.period))
    velocity = np.clip(velocity, min(SOUND), max(SOUND))
    reach = _BEYOND * distance[air].max()
    certain = bool(air.sum() >= _CERTAIN_SHARE * sonic.sum())
    return AirWave(float(velocity), float(reach), float(np.median(smoothness[air])), certain)


def _smoothness(records: Records, onsets: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return the height of the chosen first lobes over their roughness, less the noise's.

    It is NaN for a lobe that is clipped, and so rough whatever its cause.
    """
    smoothness = np.full(onsets.size, np.nan)
    for members in records.members:
        numbers = members[chosen[members]]
        if not numbers.size:
            continue
        raw = records.line.read(numbers).astype(float)
        starts = onsets[numbers] - PERIOD // 2
        values = cut_out(records.filtered(raw), starts, PERIOD)
        before, after = np.split(cut_out(records.roughness(raw), starts, PERIOD), 2, axis=1)
        noise = np.median(before, axis=1)
        rough = np.sqrt(np.maximum(after.max(axis=1) ** 2 - 2 * noise**2, 1e-30))
        height = np.abs(values[:, PERIOD // 2 :]).max(axis=1)
        peak = np.abs(raw).max(axis=1, keepdims=True)
        clipped = np.sum(np.abs(raw) > _AT_THE_LIMIT * peak, axis=1) * records.line.dt
        squared_off = (clipped > records.period / 2) & (height > peak[:, 0] / 2)
        smoothness[numbers] = np.where(squared_off, np.nan, height / rough)
    return smoothness
