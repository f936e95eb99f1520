"""Picking the sea floor's reflection on the near channels, and migrating it to depth."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from macrovel.data import ConditionedLine
from macrovel_marine.water import VELOCITIES, analytic, best_trial, first_peak, summit
from macrovel_picking.measures import groups_of
from macrovel_picking.nmo import sampled

_CHANNELS, _NEAREST_TRACES, _BINS_AT_ONCE, _TRIAL_BINS = 16, 3, 64, 20
_SCAN = np.arange(1300.0, 2000.0, 10.0)
# The floor is the first event with this share of the strongest one's amplitude.
_STRONG = 0.4
# Over salt it may have as little as this share. It is then known by continuing so many picks.
_WEAK, _RUN = 0.08, 5
# It stands this far above the water before it.
_CONTRAST = 3.0
# The direct wave and its tail last this many periods.
_CLEAR_PERIODS = 1.5


def near_gathers(line: ConditionedLine) -> list[np.ndarray]:
    """Return the numbers of the near traces, in order of offset, in bins along the line."""
    raw, spacing = line.line, line.line.geometry.station_spacing
    distance = np.abs(raw.offset)
    near = np.flatnonzero(distance <= distance.min() + _CHANNELS * spacing)
    width = max(spacing, raw.geometry.shot_spacing or 0)
    bins = np.floor((raw.midpoint[near] - raw.midpoint[near].min()) / width + 0.25)
    return [near[own] for own in groups_of(bins, distance[near])]


def pick_floor(
    line: ConditionedLine, velocity: float, delay: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return midpoints and the lengths of their normal rays to the floor, m.

    The reflection follows ``t = delay + sqrt(offset**2 + 4 distance**2) / velocity``. Return None
    if most of the line shows no such event clear of the direct wave.
    """
    gathers, picks = near_gathers(line), []
    for first in range(0, len(gathers), _BINS_AT_ONCE):
        some = gathers[first : first + _BINS_AT_ONCE]
        envelopes = np.abs(analytic(line, np.concatenate(some)))
        parts = np.split(envelopes, np.cumsum([numbers.size for numbers in some])[:-1])
        picks += [_pick(line, *own, velocity, delay) for own in zip(some, parts, strict=True)]
    found = sorted((own for own in picks if own[1].size), key=lambda own: own[0])
    if len(found) < len(picks) / 2:
        return None
    x = np.array([place for place, _ in found])
    distance = _continued([events for _, events in found], velocity * line.period / 4)
    trend = median_filter(distance, 7, mode="nearest")
    kept = np.abs(distance - trend) <= velocity * line.period / 4
    return x, smoothed(np.interp(x, x[kept], distance[kept]), 1.0)


def _continued(events: list[np.ndarray], tolerance: float) -> np.ndarray:
    """Return each bin's last event, or an earlier one that continues a run of its neighbours'."""
    distance = np.array([own[-1] for own in events])
    for bins in (range(len(events)), range(len(events) - 1, -1, -1)):
        run, before = 0, np.inf
        for number in bins:
            nearest = events[number][np.abs(events[number] - before).argmin()]
            jumps = distance[number] > before + 4 * tolerance
            if run >= _RUN and jumps and abs(nearest - before) < tolerance:
                distance[number] = nearest
            run = run + 1 if abs(distance[number] - before) < tolerance else 0
            before = distance[number]
    return distance


def smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth by a Gaussian, and put back the curvature that this takes from a canyon."""
    once = gaussian_filter1d(values, sigma, mode="nearest")
    return once + gaussian_filter1d(values - once, sigma, mode="nearest")


def _pick(
    line: ConditionedLine, numbers: np.ndarray, envelope: np.ndarray, velocity: float, delay: float
) -> tuple[float, np.ndarray]:
    """Return x, and the distances of the first strong event and of any weak ones before it, m."""
    dt, offset = line.dt, np.abs(line.line.offset[numbers])[:, None]
    vertical = dt * np.arange(line.samples)
    time = np.hypot(vertical, offset / velocity)
    flat = sampled(envelope, time + delay, dt) * np.sqrt(time)
    clear = time - offset / velocity > _CLEAR_PERIODS * line.period
    stack = np.median(flat * clear, axis=0)
    # Where the near offsets are missing, only the nearest channels are clear of the direct wave.
    clear = clear[min(_NEAREST_TRACES, len(clear) // 2 + 1) - 1]
    stack = np.where(stack > 0, stack, flat[:_NEAREST_TRACES].min(axis=0) * clear)
    peak = first_peak(stack, _STRONG)
    near = slice(_NEAREST_TRACES)
    x = float(line.line.midpoint[numbers[near]].mean())
    before = stack[:peak][clear[:peak]]
    if not before.size or not stack[peak] > _CONTRAST * before.min():
        return x, np.empty(0)
    # The nearest traces feel least of the dip, and of the beds below the floor.
    own, reach = flat[near].mean(axis=0), round(line.period / dt / 2)
    weak, _ = find_peaks(stack[:peak], _WEAK * stack.max())
    tops = [summit(own, slice(max(at - reach, 0), at + reach + 1)) for at in (*weak, peak)]
    return x, velocity * dt * np.array(tops) / 2


def migrated(x: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return ``[point, (x, z)]`` of the floor that touches each normal ray's circle from below."""
    if x.size == 1:
        return np.column_stack([x, distance])
    fine = np.linspace(x[0], x[-1], 4 * x.size)
    radius = np.interp(fine, x, distance)
    places = fine[::2]
    lows, highs = (np.searchsorted(fine, places + side * radius.max()) for side in (-1, 1))
    depth = [
        np.sqrt(np.max(radius[low:high] ** 2 - (fine[low:high] - place) ** 2))
        for place, low, high in zip(places, lows, highs, strict=True)
    ]
    return np.column_stack([places, depth])


def floor_moveout(
    line: ConditionedLine, x: np.ndarray, distance: np.ndarray, velocity: float, delay: float
) -> float | None:
    """Return the velocity that flattens the picked event, m/s, or None if it is not water's."""
    gathers, power = near_gathers(line), np.zeros(_SCAN.size)
    window = delay + line.period * np.linspace(-0.5, 0.5, 7)
    for numbers in gathers[:: max(1, len(gathers) // _TRIAL_BINS)]:
        offset, midpoint = np.abs(line.line.offset[numbers]), line.line.midpoint[numbers]
        vertical = 2 * np.interp(midpoint, x, distance) / velocity
        # The nearest trace keeps its time, as that is what was picked.
        picked = vertical**2 + (offset[0] / velocity) ** 2
        time = np.sqrt(picked[:, None] + np.outer(offset**2 - offset[0] ** 2, _SCAN**-2.0))
        times = (time[:, :, None] + window).reshape(numbers.size, -1)
        values = sampled(analytic(line, numbers), times, line.dt).reshape(*time.shape, -1)
        power += (np.abs(values.sum(axis=0)) ** 2).sum(axis=1)
    best = best_trial(_SCAN, power)
    return best if VELOCITIES[0] < best < VELOCITIES[1] else None
