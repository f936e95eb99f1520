"""Recognising a marine line, and what follows from its water."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Constraints, Line
from macrovel.hooks import Context, Estimate
from macrovel_marine.direct import find_direct_wave
from macrovel_marine.floor import floor_moveout, migrated, pick_floor, smoothed
from macrovel_marine.options import MarineOptions
from macrovel_marine.shallow import find_guide
from macrovel_marine.water import USUAL_VELOCITY, Guide, Tow, Water, tow_of

# The relative errors of a velocity from the direct wave, from the floor, and of the usual one.
_DIRECT_ERROR, _FLOOR_ERROR, _USUAL_ERROR = 0.003, 0.01, 0.015
# A shallow layer must explain this share of a shot. A clear direct wave speaks against it.
_GOOD_MATCH, _CERTAIN_MATCH = 0.7, 0.92
# An air gun's envelope peaks about this many periods after it fires.
_USUAL_DELAY = 0.7
# A sounding agrees with the picked floor within this share of a wavelength.
_AGREEMENT = 0.125
# `has_water` leaves its measurements here for `with_water`.
_MEASURED: WeakKeyDictionary[ConditionedLine, Water] = WeakKeyDictionary()


def has_water(line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
    """Whether the headers and the traces are those of a line at sea."""
    tow = None if options.present is False else tow_of(line.line)
    water = None if tow is None else _measure(line, tow, options.present is True, context)
    if water is not None:
        _MEASURED[line] = water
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
    water = _MEASURED.pop(line)
    raw, tow = line.line, water.tow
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
    sea = _with_soundings(_sea(water), line, context)
    assert sea.sea_floor is not None
    shallowest, deepest = np.percentile(sea.sea_floor[:, 1], [0, 100])
    context.assume(
        f"The line is marine. The water has {water.velocity:.0f} m/s, from {water.origin}, and is "
        f"{shallowest:.0f} to {deepest:.0f} m deep. The wavelet peaks {1000 * line.delay:.0f} ms "
        "after time zero. sea.present=false turns all this off."
    )
    if not water.free_surface:
        context.assume("The direct wave has no ghost, so the sea is taken to have no multiples.")
    return replace(line, facts={**line.facts, "water": water, "sea": sea})


def _sea(water: Water) -> Constraints:
    floor = migrated(water.x, water.distance)
    if not water.free_surface:
        floor[:, 1] += (water.tow.source + water.tow.receiver) / 2
    return Constraints(sea_floor=floor, water_velocity=water.velocity)


def _soundings(line: Line) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the places and the water's depths that the headers give, m."""
    given = line.water_depth > 0
    x, first = np.unique(line.shot_x[given], return_index=True)
    return (x, line.water_depth[given][first]) if x.size else None


def _with_soundings(sea: Constraints, line: ConditionedLine, context: Context) -> Constraints:
    """An echo sounder is finer than the seismic wavelet, but headers are often wrong."""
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
            "sea floor's reflection, so they are not used."
        )
        return sea
    context.assume(
        f"The headers' water depths agree with the sea floor's reflection along "
        f"{100 * agrees.mean():.0f} % of the line, and are used there."
    )
    depth = picked + np.interp(x, x[agrees], (sounded - picked)[agrees])
    return replace(sea, sea_floor=np.column_stack([x, depth]))


def _measure(line: ConditionedLine, tow: Tow, declared: bool, context: Context) -> Water | None:
    """Headers alone do not make a sea: buried geophones have the same. The traces must agree."""
    if not line.line.geometry.receiver_spacing or not line.line.offset.any():
        return None
    direct = find_direct_wave(line, tow)
    if direct is None and not (tow.submerged or declared):
        return None
    velocity, error, origin = USUAL_VELOCITY, _USUAL_ERROR, "what is usual at sea"
    delay, guide = _USUAL_DELAY * line.period, None
    if direct is not None:
        velocity, delay = round(direct.velocity, 1), direct.delay
        error, origin = _DIRECT_ERROR, "the direct wave"
    if tow.submerged:
        guide = find_guide(line, tow, velocity, _GOOD_MATCH if direct is None else _CERTAIN_MATCH)
    if guide is not None:
        delay = guide.delay
    picks = pick_floor(line, velocity, delay)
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
    if picks is None and tow.submerged:
        picks = _soundings(line.line)
    if picks is None:
        if direct is not None and tow.submerged:
            context.warn("The line seems marine, but shows no sea floor. Give --water-depth.")
        return None
    if direct is None and guide is None:
        context.warn(
            "The line shows no direct wave, so the wavelet's delay is a guess, on which all depths "
            "hang. conditioning.delay sets it."
        )
    return Water(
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
