"""Findings from what earths are like: the surface velocity, slow layers, bounds and reflectors."""

import math

import numpy as np

from macrovel import Result
from macrovel.data import REGION
from macrovel_verdicts.fit import Findings, measured

_FOOT = 0.3048
# In m/s. Only bare crystalline rock is faster at the surface, and only the mantle anywhere.
_FASTEST_TOP, _FASTEST_ROCK = 4500.0, 7200.0
# A share of the trusted cells that is more than a blemish.
_MUCH = 0.03
# Overpressure and gas slow sediments by less than this share of the velocity above them.
_SLOW_LAYER = 0.2
# RMS velocities count as growing by this share over the first half of the time. Compaction adds as
# much again in the second half, and multiples little. They have stalled if they add less than
# that share, and less than this part of the first half's.
_GROWING, _STALLED, _PROFILES = 0.03, 0.5, 9
# The model's top is held if it lies within this share of v0.
_HELD = 0.01
# v0 is doubtful, or unusable, at these ratios to the range that the shallow picks allow.
_ODD_V0, _WRONG_V0 = 1.12, 1.3
# Ground is seldom faster at the surface than beneath it, so less is allowed on that side.
_INVERTED = 1.06
# A ratio is that of a known slip if it lies within this share of it.
_LIKE = 0.12
# In 1/s. The RMS velocity of the steepest common gradient, 1.2 / s, grows by this share a second.
_STEEPEST = 0.3
# In per cent of the cells that rays pass.
_AT_BOUNDS, _MOSTLY_AT_BOUNDS = 1.0, 20.0
# Above the deepest reflector, a gap of this share leaves one interval velocity for most depths.
_WIDEST_GAP = 0.6
# A column of the line counts with this many picks; as a share of them, fewer are stray ones.
_FEWEST_IN_COLUMN, _STRAY = 3, 0.05
_LEAST_COVERED = 0.6


def _judged(result: Result) -> np.ndarray:
    grid = result.velocity
    trusted = grid.arrays.get("trusted", grid.seen)
    return trusted if trusted.any() else grid.seen


def _in_bodies(result: Result) -> np.ndarray:
    grid = result.velocity
    return np.broadcast_to(grid.arrays.get(REGION, 0), grid.v.shape) > 0


def _may_hold_multiples(result: Result) -> bool:
    return result.picks is None or result.picks.reflected


def velocities(result: Result) -> Findings:
    """Doubt velocities that rocks do not have, or that a bound has set."""
    grid, cells = result.velocity, _judged(result)
    held = measured(result).get("at_bounds_percent", 0.0)
    grade = "unusable" if held > _MOSTLY_AT_BOUNDS else "doubtful"
    if (top := float(np.median(grid.v[cells.any(axis=1), 0]))) > _FASTEST_TOP:
        yield (
            grade,
            f"The model has {top:.0f} m/s at the surface, as only bare hard rock has. If lengths "
            f"are in feet it is {_FOOT * top:.0f} m/s: give --units feet.",
        )
    elif np.mean(grid.v[cells] > _FASTEST_ROCK) > _MUCH:
        yield (
            grade,
            f"The model reaches {grid.v[cells].max():.0f} m/s, more than rocks of the crust have. "
            "Check the units, and leave out late picks with too little moveout to measure.",
        )
    elif held > _AT_BOUNDS:
        yield (
            grade,
            f"In {held:.0f} % of the cells that rays pass, the model stands at a velocity bound. "
            "Check the units, or widen the method's minimum_velocity and maximum_velocity.",
        )


def slow_layers(result: Result) -> Findings:
    """Doubt rock that is far slower than what lies above it."""
    grid = result.velocity
    cells = _judged(result) & ~_in_bodies(result)
    above = np.maximum.accumulate(grid.v * cells, axis=1)
    slow = cells & (grid.v < (1 - _SLOW_LAYER) * above)
    if slow.sum() > _MUCH * cells.sum() and _may_hold_multiples(result):
        depth = float(np.median(np.broadcast_to(grid.z, slow.shape)[slow]))
        yield (
            "doubtful",
            f"Around {depth:.0f} m deep the velocity falls to {np.median(grid.v[slow]):.0f} m/s, "
            f"under rock of {np.median(above[slow]):.0f} m/s. Unless salt, basalt or a thrust "
            "explains that, those picks are multiples: leave them out.",
        )


def repeated_velocities(result: Result) -> Findings:
    """Doubt RMS velocities that have grown, and then are those of half their time again."""
    grid = result.velocity
    if "trusted_depth" not in grid.arrays or not _may_hold_multiples(result):
        return
    depths, growths = grid.arrays["trusted_depth"], []
    lit = _judged(result).any(axis=1) & (depths > grid.z[1])
    columns = np.flatnonzero(lit & ~_in_bodies(result).any(axis=1))
    for column in columns[:: 1 + columns.size // _PROFILES]:
        time = 2 * (np.gradient(grid.z) / grid.v[column])[grid.z < depths[column]].sum()
        early, half, whole = grid.rms_velocity(grid.x[column], time * np.array([1 / 8, 1 / 2, 1]))
        growths.append((half / early - 1, whole / half - 1, time))
    above, below, time = np.median(growths, axis=0) if growths else (0, 0, 0)
    if above > _GROWING and below < min(_GROWING, _STALLED * above):
        yield (
            "doubtful",
            f"Stacking velocities grow down to {time / 2:.2g} s, but at {time:.2g} s they are "
            "hardly higher. Surface multiples have the velocity of half their time: look at the "
            "late picks, and leave out those that repeat earlier events.",
        )


def surface_velocity(result: Result) -> Findings:
    """Doubt a surface velocity that holds the model, and that the shallow picks contradict."""
    grid, picks, v0 = result.velocity, result.picks, result.setting.v0
    if not v0 or picks is None or picks.family not in ("wavefronts", "slopes"):
        return
    if "sea_floor" in grid.arrays or abs(np.median(grid.v[:, 0]) / v0 - 1) > _HELD:
        return
    _, z, velocity = picks.in_uniform_earth()
    usable = np.isfinite(z + velocity) & picks.used
    time, velocity = (2 * z / velocity)[usable], velocity[usable]
    if time.size < 4 * _FEWEST_IN_COLUMN:
        return
    # The earliest fifth of the picks and the next give the trend, which leads up to the surface.
    (t1, v1), (t2, v2) = (
        (np.median(time[own]), np.median(velocity[own]))
        for own in np.array_split(np.argsort(time), 5)[:2]
    )
    growth = math.log(v2 / v1) / (t2 - t1) if t2 > _ODD_V0 * t1 else _STEEPEST
    top = v1 * math.exp(-np.clip(growth, 0, 2 * _STEEPEST) * t1)
    if top / v0 < _ODD_V0 and v0 / v1 < _INVERTED:
        return
    cause = "Check --v0, or leave it out to have it estimated."
    if v0 > v1:
        cause += " Times that are late do that too: check time zero."
    elif result.line is None and abs(top / v0 / math.sqrt(2) - 1) < _LIKE:
        cause += " One-way times do that too: a table needs two-way times."
    elif abs(top / v0 * _FOOT - 1) < 2 * _LIKE:
        cause = "Lengths in feet do that: give --units feet."
    yield (
        "unusable" if max(top / v0, v0 / v1) > _WRONG_V0 else "doubtful",
        f"The surface velocity is held at {v0:.0f} m/s, but the shallow picks lead up to "
        f"{top:.0f} m/s. {cause}",
    )


def reflectors(result: Result) -> Findings:
    """Doubt a model that hangs on one or two reflectors, or on a part of the line."""
    if (found := result.inversion.reflectors) is None or result.picks is None:
        return
    if result.inversion.sources is not None:
        return
    live = np.isfinite(found.x + found.z) & result.picks.used
    grid, x = result.velocity, found.x[live]
    top = grid.arrays.get("sea_floor", grid.arrays.get("surface", 0 * grid.x))
    z = found.z[live] - np.interp(x, grid.x, top)
    if not (z > 0).any():
        return
    ends = result.picks.stations.mean(axis=1) if result.line is None else result.line.line.midpoint
    count = int(np.clip(2 * np.ptp(ends) / np.median(z[z > 0]), 1, 1 + x.size // 10))
    column = np.digitize(x, np.linspace(ends.min(), ends.max(), count + 1)[1:-1])
    gaps = []
    for depths in (np.sort(z[(column == number) & (z > 0)]) for number in range(count)):
        if depths.size >= _FEWEST_IN_COLUMN:
            stride = 1 + int(_STRAY * depths.size)
            depths = depths[stride - 1 :: stride][: -1 if stride > 1 else None]
            gaps.append(np.diff(depths, prepend=0).max() / depths[-1])
    if gaps and np.median(gaps) > _WIDEST_GAP:
        yield (
            "doubtful",
            f"There are too few reflectors: {100 * np.median(gaps):.0f} % of the depth lies in one "
            "interval, of which the picks give only the mean velocity. It needs picks of events "
            "within it.",
        )
    if len(gaps) < _LEAST_COVERED * count:
        yield (
            "doubtful",
            f"Only {100 * len(gaps) / count:.0f} % of the line has picks, and the rest of the "
            "model is a guess. Look at the other shots with 'macrovel qc'.",
        )
