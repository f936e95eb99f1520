"""Elevations and depths that leap away from those of the stations around them, and back."""

import numpy as np

from macrovel.hooks import Context
from macrovel_geometry.arrivals import Arrivals, listed
from macrovel_picking.measures import group_medians

# Slopes, as height over distance. No ground rises and falls again about one station at the first,
# nor about several at the second. From the third on, a receiver's first arrivals are asked.
_SPIKE, _WALL, _SUSPECT = 1.5, 5.0, 0.4
# A leap is also this many times the usual step from station to station, and this high, m.
_UNUSUAL, _LEAST_LEAP = 4.0, 1.0
# A longer stretch than this share of the stations cannot be outvoted by the rest.
_LONGEST_RUN = 0.25
_FEWEST_STATIONS = 5
# A real rise delays the first arrivals by at least this share of its vertical time.
_LEAST_DELAY = 0.5


def without_spikes(arrivals: Arrivals, context: Context) -> Arrivals:
    """Give each station with a wild elevation or source depth that of its neighbours."""
    line, geometry = arrivals.line, arrivals.line.geometry
    shots = np.unique(line.shot_x, return_inverse=True)
    receivers = geometry.station_x, geometry.station
    for column, called, (x, station) in (
        ("receiver_elevation", "elevation of the receiver", receivers),
        ("source_elevation", "elevation of the source", shots),
        ("source_depth", "depth of the source", shots),
    ):
        given = getattr(line, column)
        if x.size < _FEWEST_STATIONS or not np.ptp(given):
            continue
        spacing = max(geometry.station_spacing, float(np.median(np.diff(x))))
        heights = group_medians(given, station, x.size)
        wild = _runs(x, heights, spacing)
        if column != "source_depth":  # holes may differ in depth as they like
            wild |= _spikes(x, heights, spacing, _SPIKE)
        if column == "receiver_elevation":
            for suspect in np.flatnonzero(_spikes(x, heights, spacing, _SUSPECT) & ~wild).tolist():
                wild[suspect] = _is_unheard(arrivals, heights, suspect)
        if wild.all():
            continue
        heights = np.interp(x, x[~wild], heights[~wild])
        wrong = wild[station] | (np.abs(given - heights[station]) > _WALL * spacing)
        if not wrong.any():
            continue
        traces = np.flatnonzero(wrong)[np.unique(station[wrong], return_index=True)[1]]
        names = [f"x = {x[station[own]]:g} m ({given[own]:g} m)" for own in traces]
        context.warn(
            f"The {called} is wrong at {listed(names)}. That of its neighbours is used.",
            harmless=True,
        )
        arrivals = arrivals.changed(wrong, **{column: np.where(wrong, heights[station], given)})
    return arrivals


def _leaps(x: np.ndarray, heights: np.ndarray, spacing: float, slope: float) -> np.ndarray:
    """Return 1 or -1 for each step that rises or falls more steeply than `slope`, and else 0."""
    steps = np.diff(heights)
    least = max(_UNUSUAL * np.median(np.abs(steps)), _LEAST_LEAP)
    steepest = slope * np.maximum(np.diff(x), spacing)
    return np.sign(steps) * (np.abs(steps) > np.maximum(steepest, least))


def _spikes(x: np.ndarray, heights: np.ndarray, spacing: float, slope: float) -> np.ndarray:
    """Return True for each station that stands above both its neighbours, or below both."""
    leaps = _leaps(x, heights, spacing, slope)
    spikes = np.pad(leaps[:-1] * leaps[1:] < 0, 1)
    # A sound station between two wild ones looks like one, but lies nearer to the rest.
    away = np.abs(heights - np.median(heights))
    for station in np.flatnonzero(spikes[:-2] & spikes[1:-1] & spikes[2:]) + 1:
        spikes[station] = away[station] > away[station - 1]
    return spikes


def _runs(x: np.ndarray, heights: np.ndarray, spacing: float) -> np.ndarray:
    """Return True for the stations of short stretches that walls part from the longest one."""
    run = np.append(0, np.cumsum(_leaps(x, heights, spacing, _WALL) != 0))
    sizes = np.bincount(run)
    main = int(sizes.argmax())
    relief = np.ptp(heights[run == main]) + _WALL * spacing
    # From the longest stretch outwards, each is sound if it goes on from the last sound one.
    wild = np.zeros(sizes.size, bool)
    for direction, runs in ((-1, range(main - 1, -1, -1)), (1, range(main + 1, sizes.size))):
        last = np.flatnonzero(run == main)[::direction][-1]
        for own in runs:
            members = np.flatnonzero(run == own)[::direction]
            leap, apart = abs(heights[members[0]] - heights[last]), abs(x[members[0]] - x[last])
            wild[own] = leap > min(_SPIKE * apart, relief) and sizes[own] < _LONGEST_RUN * x.size
            last = last if wild[own] else members[-1]
    return wild[run]


def _is_unheard(arrivals: Arrivals, heights: np.ndarray, station: int) -> bool:
    """Whether the first arrivals lack the delay of a station's height over its neighbours."""
    geometry = arrivals.line.geometry
    times = np.full((3, len(geometry.records)), np.nan)
    for row in range(3):
        own = geometry.station == station + row - 1
        times[row, geometry.shot_rank[own]] = arrivals.time[own]
    delays = times[1] - (times[0] + times[2]) / 2
    delays = delays[np.isfinite(delays)]
    rise = heights[station] - (heights[station - 1] + heights[station + 1]) / 2
    slowness = arrivals.apparent_slowness(0, 20)
    return bool(delays.size and np.median(delays) / rise < _LEAST_DELAY * slowness)
