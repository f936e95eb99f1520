"""Summing traces along diffraction times, one image column at a time, and the transpose.

Each column has a small table of times from closely spaced stations, made from the maps as it is
needed. Times are in samples, and the inner loops are float32 and run down the column.
"""

import math
from typing import NamedTuple

import numpy as np

from macrovel.kernels import kernel
from macrovel_picking.gathers import first_from

FINE = 8
"""Rows of a table from one map's station to the next."""

_TAPER = 0.35


class Layout(NamedTuple):
    """What both directions share. Lengths are in m.

    ``maps[station, column, row]`` is the mean slowness in samples/m, from stations `apart` m apart
    from `origin`, on a grid of `step` m whose first column is at ``left[station]``. Traces are in
    order of `midpoint`. ``steepness[x, z]`` turns a slope in samples/m into a share of the
    steepest. `depths` holds the surface's depth at every `FINE`-th part of `apart`. A trace holds
    `bands` copies of itself end to end, and `aliasing` times the slope numbers the one to use.
    """

    maps: np.ndarray
    left: np.ndarray
    step: float
    origin: float
    apart: float
    x: np.ndarray
    z: np.ndarray
    steepness: np.ndarray
    source: np.ndarray
    receiver: np.ndarray
    midpoint: np.ndarray
    classes: np.ndarray
    aperture: float
    reach: float
    cotangent: float
    depths: np.ndarray
    bands: int
    aliasing: float


@kernel(inline=True, allocates=False)
def rows_of(layout: Layout, column: int) -> tuple[int, int]:
    """Return the first and the last of the maps' stations that are in a column's reach."""
    x, count = layout.x[column], len(layout.maps)
    first = math.floor((x - layout.reach - layout.origin) / layout.apart)
    first = min(max(first, 0), count - 2)
    last = int((x + layout.reach - layout.origin) / layout.apart) + 1
    return first, max(min(last, count - 1), first + 1)


@kernel()
def table_of(layout: Layout, column: int) -> tuple[np.ndarray, float]:
    """Return ``times[station, z]`` for the stations in reach, and the first one's position."""
    x, z, maps = layout.x[column], layout.z, layout.maps
    first, last = rows_of(layout, column)
    slowness = np.empty((last - first + 1, z.size), np.float32)
    for station in range(first, last + 1):
        place = min(max((x - layout.left[station]) / layout.step, 0.0), maps.shape[1] - 1.001)
        near, far, across = maps[station, int(place)], maps[station, int(place) + 1], place % 1
        for k in range(z.size):
            row, down = int(z[k] / layout.step), z[k] / layout.step % 1
            above = near[row] + across * (far[row] - near[row])
            below = near[row + 1] + across * (far[row + 1] - near[row + 1])
            slowness[station - first, k] = above + down * (below - above)
    start = layout.origin + first * layout.apart
    times = np.empty((FINE * (last - first) + 1, z.size), np.float32)
    for row in range(len(times)):
        station = min(row // FINE, last - first - 1)
        share = np.float32(row / FINE - station)
        square = np.float32((start + row * layout.apart / FINE - x) ** 2)
        depth = layout.depths[FINE * first + row]
        near, far, target = slowness[station], slowness[station + 1], times[row]
        for k in range(z.size):
            distance = np.sqrt(square + (z[k] - depth) ** 2)
            target[k] = (near[k] + share * (far[k] - near[k])) * distance
    return times, start


@kernel(inline=True, allocates=False)
def curve(
    layout: Layout,
    table: np.ndarray,
    start: float,
    column: int,
    trace: int,
    samples: int,
    shallowest: int,
    work: np.ndarray,
) -> tuple[int, int]:
    """Fill one trace's times and weights down a column; return the depths that have any."""
    samples //= layout.bands
    aliasing, lowest = np.float32(layout.aliasing), np.float32(layout.bands - 1)
    rate, limit = FINE / layout.apart, len(table) - 1.001
    s = min(max((layout.source[trace] - start) * rate, 0.0), limit)
    r = min(max((layout.receiver[trace] - start) * rate, 0.0), limit)
    s0, s1, r0, r1 = table[int(s)], table[int(s) + 1], table[int(r)], table[int(r) + 1]
    distance = abs(layout.midpoint[trace] - layout.x[column])
    edge = min((1.0 - distance / layout.aperture) / _TAPER, 1.0)
    a, b = np.float32(s - int(s)), np.float32(r - int(r))
    weight = np.float32(edge * edge * (3 - 2 * edge))
    one, zero, last = np.float32(1), np.float32(0), np.float32(samples - 1.01)
    times, weights = work[0], work[1]
    steepness, per_metre = layout.steepness[column], np.float32(rate)
    top = max(first_from(layout.z, float(np.float32(distance * layout.cotangent))), shallowest)
    bottom = times.size
    while bottom > top and s0[bottom - 1] + r0[bottom - 1] > last + 8:
        bottom = max(bottom - 8, top)
    bottom = min(bottom + 8, times.size)
    for k in range(np.uint64(top), np.uint64(bottom)):
        ds, dr = s1[k] - s0[k], r1[k] - r0[k]
        time = s0[k] + a * ds + r0[k] + b * dr
        slope = abs(ds + dr) * per_metre
        copy = np.float32(samples) * min(np.floor(slope * aliasing), lowest)
        rest = (one - slope * steepness[k]) * np.float32(1 / _TAPER)
        rest = min(max(rest, zero), one)
        taper = weight * rest * rest * (np.float32(3) - rest - rest)
        times[k], weights[k] = copy + min(time, last), taper if time < last else zero
    return int(top), bottom


@kernel(inline=True, allocates=False)
def within_aperture(layout: Layout, column: int) -> tuple[int, int]:
    """Return the range of the traces that reach a column."""
    x = layout.x[column]
    first = first_from(layout.midpoint, x - layout.aperture)
    return first, first_from(layout.midpoint, x + layout.aperture)


@kernel()
def migrate(lane: int, layout: Layout, traces: np.ndarray, gathers: np.ndarray, lanes: int) -> None:
    """Add ``traces[trace, sample]`` to ``gathers[x, class, z]``, in one lane's columns."""
    work = np.empty((2, layout.z.size), np.float32)
    times, weights = work[0], work[1]
    for column in range(lane, len(gathers), lanes):
        first, last = within_aperture(layout, column)
        if first == last:
            continue
        table, start = table_of(layout, column)
        for trace in range(first, last):
            top, bottom = curve(layout, table, start, column, trace, traces.shape[1], 0, work)
            image, data = gathers[column, layout.classes[trace]], traces[trace]
            for k in range(np.uint64(top), np.uint64(bottom)):
                at = np.uint32(times[k])
                early, late = data[at], data[at + np.uint32(1)]
                image[k] += weights[k] * (early + (times[k] - np.float32(at)) * (late - early))


@kernel()
def demigrate(
    lane: int, layout: Layout, traces: np.ndarray, gathers: np.ndarray, lanes: int
) -> None:
    """Add the transpose of `migrate` to one lane's `traces`."""
    work = np.empty((2, layout.z.size), np.float32)
    times, weights = work[0], work[1]
    for column in range(len(gathers)):
        first, last = within_aperture(layout, column)
        if first == last:
            continue
        table, start = table_of(layout, column)
        for trace in range(first + (lane - first) % lanes, last, lanes):
            top, bottom = curve(layout, table, start, column, trace, traces.shape[1], 0, work)
            image, data = gathers[column, layout.classes[trace]], traces[trace]
            for k in range(np.uint64(top), np.uint64(bottom)):
                at, value = np.uint32(times[k]), weights[k] * image[k]
                late = value * (times[k] - np.float32(at))
                data[at] += value - late
                data[at + np.uint32(1)] += late
