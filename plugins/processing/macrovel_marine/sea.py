"""Recognising a marine line, and what follows from its water."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Constraints, Line
from macrovel.hooks import Context, Estimate
from macrovel_marine.direct import DirectWave, find_direct_wave, mute_end
from macrovel_marine.floor import floor_moveout, migrated, pick_floor, smoothed
from macrovel_marine.options import MarineOptions
from macrovel_marine.shallow import find_guide, guided_layback
from macrovel_marine.timing import (
    LEAST_LAYBACK,
    LONGEST_LAYBACK,
    find_layback,
    floor_velocity,
    timed_by_multiple,
)
from macrovel_marine.water import USUAL_DELAY, USUAL_VELOCITY, VELOCITIES, Guide, Tow, Water, tow_of

# The relative errors of a velocity from the direct wave, from the floor, and of the usual one.
_DIRECT_ERROR, _FLOOR_ERROR, _USUAL_ERROR = 0.003, 0.01, 0.015
# A shallow layer must explain this share of a shot. A clear direct wave speaks against it.
_GOOD_MATCH, _CERTAIN_MATCH = 0.7, 0.92
# In periods. An air gun's envelope peaks within this of the usual time after it fires.
_DELAY_SCATTER = 0.75
# In periods: how far from its due time a multiple may come.
_ON_TIME = 0.15
# A layback is measured again after it is mended, since the floor is then picked better.
_ROUNDS = 2
# A streamer has this share of its channels on one side. A wrong layback may put the rest across.
_TRAILING = 0.9
# In periods. What is heard this soon after a mute's end may have begun inside it.
_CLEAR_OF_MUTE = 3.0
# A sounding agrees with the picked floor within this share of a wavelength.
_AGREEMENT = 0.125
# The refraction of a shelf says nothing of the floor in the deep water beside it.
_MOSTLY_SHALLOW = 0.8
# In water depths, for a floor of 1850 m/s. Nearer channels confuse velocity and density.
_CRITICAL_OFFSET = 2.8
# `has_water` leaves its measurements here for `with_water`.
_MEASURED: WeakKeyDictionary[ConditionedLine, tuple[Line, Water]] = WeakKeyDictionary()


def has_water(line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
    """Whether the headers and the traces are those of a line at sea."""
    tow = None if options.present is False else tow_of(line.line)
    water = None
    if tow is not None and line.line.geometry.receiver_spacing and line.line.offset.any():
        raw, water = _measure_with_layback(line, tow, options.present is True, context)
    if water is not None:
        _MEASURED[line] = raw, water
    elif options.present:
        raise InputError(
            "sea.present is set, but the stations do not lie level under a sea, or the near "
            "channels show no sea floor; --water-depth gives the water without it"
        )
    return water is not None


def with_water(line: ConditionedLine, options: MarineOptions, context: Context) -> ConditionedLine:
    """Return the line with its water, the wavelet's delay and the direct wave's times."""
    if line not in _MEASURED and not has_water(line, options, context):
        return line
    raw, water = _MEASURED.pop(line)
    tow = water.tow
    if raw is not line.line:
        line = line.mended(raw)
    if abs(water.delay / line.period - USUAL_DELAY) > _DELAY_SCATTER + _ON_TIME:
        context.warn(
            f"The waves in the water peak {1000 * water.delay:+.0f} ms from time zero, which no "
            "source's wavelet explains: the recording has a delay that no header states. It is "
            "taken off all times.",
            harmless=True,
        )
    # An arrival and its ghost straddle the time of a station at the surface, at any angle.
    depths = (0.0, 0.0) if water.free_surface else (tow.source, tow.receiver)
    raw = replace(
        raw,
        source_elevation=tow.level,
        source_depth=depths[0],
        receiver_elevation=tow.level - depths[1],
    )
    return replace(
        line,
        line=raw,
        delay=water.delay,
        v0=Estimate(water.velocity, water.error, water.origin),
        first_arrivals=water.delay + np.abs(raw.offset) / water.velocity,
        facts={**line.facts, "water": water, "sea": _sea(water)},
    )


def with_floor(line: ConditionedLine, options: MarineOptions, context: Context) -> ConditionedLine:
    """Put the floor in depth with the wavelet's delay as it is settled, and say what was found."""
    water: Water = line.facts["water"]
    distance = water.distance - (line.delay - water.delay) * water.velocity / 2
    if distance.min() <= 0:
        raise InputError(
            f"a delay of {line.delay:g} s puts the sea floor above the sea; conditioning.delay "
            "is in seconds, and is measured if you leave it out"
        )
    water = replace(water, delay=line.delay, distance=distance)
    sea = sea_with_soundings(water, line, context)
    assert sea.sea_floor is not None
    shallowest, deepest = np.percentile(sea.sea_floor[:, 1], [0, 100])
    context.assume(
        f"The line is marine. The water has {water.velocity:.0f} m/s, from {water.origin}, and is "
        f"{shallowest:.0f} to {deepest:.0f} m deep. The wavelet peaks {1000 * line.delay:.0f} ms "
        "after time zero. sea.present=false turns all this off."
    )
    if not water.free_surface:
        context.assume(
            "The direct wave has no ghost and the floor no multiple, so none is removed."
        )
    return replace(line, facts={**line.facts, "water": water, "sea": sea})


def _sea(water: Water) -> Constraints:
    floor = migrated(water.x, water.distance)
    if not water.free_surface:
        floor[:, 1] += (water.tow.source + water.tow.receiver) / 2
    rock = None if water.guide is None else _refracted(water.guide)
    return Constraints(sea_floor=floor, water_velocity=water.velocity, floor_velocity=rock)


def _refracted(guide: Guide) -> float | None:
    """Return the floor's velocity in m/s, if its refraction was recorded along most of the line."""
    shallow = guide.share(guide.x).mean() > _MOSTLY_SHALLOW
    critical = guide.reach > _CRITICAL_OFFSET * np.nanmedian(guide.depth)
    return guide.floor.velocity if shallow and critical else None


def _soundings(line: Line) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the places and the water's depths that the headers give, m."""
    given = line.water_depth > 0
    x, first = np.unique(line.shot_x[given], return_index=True)
    return (x, line.water_depth[given][first]) if x.size else None


def sea_with_soundings(water: Water, line: ConditionedLine, context: Context) -> Constraints:
    """Return the floor. An echo sounder is finer than a wavelet, but headers are often wrong."""
    sea = _sea(water)
    if (soundings := _soundings(line.line)) is None:
        return sea
    assert sea.sea_floor is not None
    x, picked = sea.sea_floor.T
    sounded = np.interp(x, *soundings)
    tolerance = _AGREEMENT * sea.water_velocity * line.period + _USUAL_ERROR * picked
    agrees = np.abs(sounded - picked) < tolerance
    if agrees.mean() < 0.5:
        context.warn(
            f"The headers' water depths lie {np.median(np.abs(sounded - picked)):.0f} m from the "
            "sea floor's reflection, so they are not used.",
            harmless=True,
        )
        return sea
    context.assume(
        f"The headers' water depths agree with the sea floor's reflection along "
        f"{100 * agrees.mean():.0f} % of the line, and are used there."
    )
    depth = picked + np.interp(x, x[agrees], (sounded - picked)[agrees])
    return replace(sea, sea_floor=np.column_stack([x, depth]))


def _measure_with_layback(
    line: ConditionedLine, tow: Tow, declared: bool, context: Context
) -> tuple[Line, Water | None]:
    """Return the line with the offsets that the water shows, and that water."""
    given, total = line.line, 0.0
    side = np.sign(np.median(given.offset))
    towed = bool(np.mean(side * given.offset > 0) > _TRAILING)
    for left in range(_ROUNDS, -1, -1):
        notes, direct = context.aside(), find_direct_wave(line, tow)
        water = _measure(line, tow, direct, declared, notes)
        if not (left and towed and (layback := _layback(line, tow, direct, water, total != 0))):
            break
        total = round(total + layback)
        line = replace(line, line=replace(given, receiver_x=given.receiver_x + side * total))
    if water is None and tow.submerged and (direct is not None or (towed and mute_end(line))):
        raise InputError(
            f"{given.name}: the line seems marine, but its near channels show no sea floor. Give "
            "--water-depth or, if it is a land line, set sea.present=false"
        )
    context.log.take(notes.log)
    if water is not None and total:
        context.warn(
            f"The waves in the water show that every offset is {abs(total):.0f} m "
            f"{'longer' if total > 0 else 'shorter'} than the headers say, as when the streamer's "
            "layback is wrong. The receivers are moved by that.",
            harmless=True,
        )
    return line.line, water


def _layback(
    line: ConditionedLine, tow: Tow, direct: DirectWave | None, water: Water | None, moved: bool
) -> float:
    """Return what the offsets lack in m, or zero. With `moved`, they are known to be unsure."""
    if water is not None and water.guide is None and direct is not None:
        layback = find_layback(line, water, moved)
        # Without a ghost, the direct wave may be a shallow sea's guided wave, and the floor false.
        if layback or direct.ghosted:
            return layback
    elif water is not None and not moved:
        usual = abs(water.delay / line.period - USUAL_DELAY) < _DELAY_SCATTER / 2
        if usual or water.guide is None:
            return 0.0
    if not tow.submerged or mute_end(line) is not None:
        return 0.0
    layback = guided_layback(line, tow, USUAL_VELOCITY, LONGEST_LAYBACK)
    return layback if moved or abs(layback) > LEAST_LAYBACK * USUAL_VELOCITY * line.period else 0.0


def _given_floor(line: Line, context: Context) -> tuple[np.ndarray, np.ndarray] | None:
    """Return places and the water's depths there in m, from the user or else from the headers."""
    if context.constraints is None or context.constraints.sea_floor is None:
        return _soundings(line)
    x = np.linspace(line.midpoint.min(), line.midpoint.max(), line.shot_positions.size + 1)
    return x, np.interp(x, *context.constraints.sea_floor.T)


def _measure(
    line: ConditionedLine, tow: Tow, direct: DirectWave | None, declared: bool, context: Context
) -> Water | None:
    """Headers alone do not make a sea: buried geophones have the same. The traces must agree."""
    if direct is None and not (tow.submerged or declared):
        return None
    velocity, error, origin = USUAL_VELOCITY, _USUAL_ERROR, "what is usual at sea"
    delay, guide = USUAL_DELAY * line.period, None
    if direct is not None:
        velocity, delay = round(direct.velocity, 1), direct.delay
        error, origin = _DIRECT_ERROR, "the direct wave"
    muted = mute_end(line) if direct is None else None
    if tow.submerged and muted is None:
        # Under water, a wave that fades as if it had no ghost may be the guided one.
        clear = direct is not None and direct.ghosted
        speed = velocity if clear else USUAL_VELOCITY
        guide = find_guide(line, tow, speed, _CERTAIN_MATCH if clear else _GOOD_MATCH)
        if guide is not None and not clear:
            velocity, error, origin = USUAL_VELOCITY, _USUAL_ERROR, "what is usual at sea"
    if guide is not None:
        delay = guide.delay
    picks = pick_floor(line, velocity, delay)
    if picks is not None and muted is not None:
        nearest = np.abs(line.line.offset).min()
        late = (np.hypot(nearest, 2 * np.median(picks[1])) - nearest) / velocity + delay - muted
        picks = picks if late > _CLEAR_OF_MUTE * line.period else None
    if guide is not None:
        picks = _merged(guide, picks)
    elif picks is not None and (direct is None or not tow.submerged):
        # Ground may be as slow as water, but only water keeps that speed down to a reflector.
        moveout = floor_moveout(line, *picks, velocity, delay)
        if moveout is None or (direct is not None and abs(moveout / velocity - 1) > 0.02):
            picks = picks if declared else None
        elif direct is None:
            velocity, error, origin = round(moveout), _FLOOR_ERROR, "the sea floor's moveout"
            picks = pick_floor(line, velocity, delay)
    picked = picks is not None
    if not picked and tow.submerged:
        picks = _given_floor(line.line, context)
    if picks is None:
        return None
    water = Water(
        tow=tow,
        velocity=velocity,
        delay=delay,
        free_surface=direct is None or direct.ghosted or guide is not None,
        x=picks[0],
        distance=picks[1],
        error=error,
        origin=origin,
        guide=guide,
    )
    if guide is not None:
        return water
    if direct is None:
        return _timed_without_direct_wave(line, water, picked, context)
    # The direct wave's ghost is only a sign, which a gain can hide. The multiple itself decides.
    if not water.free_surface:
        return replace(water, free_surface=timed_by_multiple(line, water, _ON_TIME) is not None)
    return water


def _timed_without_direct_wave(
    line: ConditionedLine, water: Water, picked: bool, context: Context
) -> Water:
    """Return the water with the delay that the multiple of a `picked` floor shows, if it does."""
    delay = timed_by_multiple(line, water, _DELAY_SCATTER + _ON_TIME) if picked else None
    if delay is not None:
        distance = water.distance - (delay - water.delay) * water.velocity / 2
        # The floor's moveout was measured with the guess. If no water fits it now, what was taken
        # for the multiple is a primary.
        velocity = floor_velocity(line, replace(water, delay=delay, distance=distance))
        if VELOCITIES[0] < velocity < VELOCITIES[1]:
            context.assume("There is no direct wave, so the sea floor's multiple gives time zero.")
            distance *= velocity / water.velocity
            return replace(water, delay=delay, velocity=round(velocity), distance=distance)
    context.warn(
        "The line shows neither a direct wave nor the sea floor's multiple, so the wavelet's "
        "delay is a guess, on which all depths hang. conditioning.delay sets it."
    )
    return water


def _merged(
    guide: Guide, picks: tuple[np.ndarray, np.ndarray] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Take the picks only where a stretch of the line is too deep for the guided wave."""
    shallow = np.isfinite(guide.depth)
    depth = np.interp(guide.x, guide.x[shallow], guide.depth[shallow])
    if picks is not None:
        deep = guide.share(guide.x) < 0.5
        depth = np.where(deep, np.interp(guide.x, *picks), depth)
    return guide.x, smoothed(depth, 2.0)
