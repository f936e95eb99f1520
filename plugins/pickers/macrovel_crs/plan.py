"""Where and how widely to search: positions, apertures and trial values, from the data."""

import math
from dataclasses import dataclass, replace

import numpy as np
from macrovel.kinematics import ROUGH_V0, rough_velocity
from scipy.ndimage import gaussian_filter1d

from macrovel import InputError
from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_crs.options import CrsOptions
from macrovel_crs.scans import velocity_panels
from macrovel_crs.stretches import Stretches
from macrovel_picking.nmo import best_path

_GUIDE_POSITIONS, _GUIDE_BATCH = 40, 10
_FEWEST_OFFSETS = 8
_FEWEST_TRACES = 150
_WIDEST_OFFSET = 2.0
# The midpoints alone must show a diffraction's curvature, so their aperture is this much wider.
_DIFFRACTION_APERTURE = 2.5
_MOST_POSITIONS = 200_000
# Trial values of 1 / v^2, as shares of the guide's. Dip lowers it, so they reach further down.
_RATIOS = (0.3, 1.7)


@dataclass(frozen=True, eq=False)
class Plan:
    """The layout of a search.

    Attributes
    ----------
    x, spacing : array, float
        The positions of the sections' traces and their distance, m.
    stride : int
        The coarse search looks at every so many samples.
    guide : array
        The typical stacking velocity at each sample, m/s.
    width, reach : array
        At each sample, the midpoint aperture's half width and the largest half offset, m.
    ratios, slopes : array
        Trial values of 1 / v^2 over the guide's, and of p in s/m.
    single_channel : bool
        There are too few offsets to measure m_nip, so only diffractions can be picked.
    """

    x: np.ndarray
    spacing: float
    stride: int
    guide: np.ndarray
    width: np.ndarray
    reach: np.ndarray
    ratios: np.ndarray
    slopes: np.ndarray
    single_channel: bool


def make_plan(traces: Stretches, options: CrsOptions, context: Context) -> Plan:
    """Lay out the search, after a sparse velocity analysis that gives the guide."""
    line, v0 = traces.line, context.v0 or ROUGH_V0
    x, spacing = _positions(line, options.spacing, v0 * line.period / 4)
    time = line.dt * np.arange(line.samples)
    plan = _lay_out(line, options, x, spacing, rough_velocity(v0, time), v0)
    if not plan.single_channel:
        guide = _guide(traces, plan)
        plan = _lay_out(line, options, x, spacing, guide, context.v0 or float(guide[0]))
    elif options.events == "reflections":
        raise InputError(f"{line.line.name}: the traces have one offset; reflections need several")
    context.resolve("crs", spacing=spacing)
    return plan


def _positions(
    line: ConditionedLine, spacing: float | None, wanted: float
) -> tuple[np.ndarray, float]:
    midpoints = np.unique(line.line.midpoint.round(2))
    if midpoints.size < 5:
        raise InputError(f"{line.line.name}: {midpoints.size} midpoints are too few for a section")
    # Weighted by length, so that the scatter of midpoints inside one bin does not count.
    steps = np.sort(np.diff(midpoints))
    steps = steps[: math.ceil(0.98 * steps.size)]
    natural = float(steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)])
    spacing = spacing or natural * max(1, round(wanted / natural))
    count = round(np.ptp(midpoints) / spacing) + 1
    if count > _MOST_POSITIONS:
        raise InputError(
            f"{line.line.name}: the midpoints span {np.ptp(midpoints):.0f} m, which is {count} "
            "section traces; check for stray coordinates, or widen crs.spacing"
        )
    # A bin's edge must not fall on midpoints, or rounding would decide where they go.
    centring = natural / 2 * (round(spacing / natural) % 2 == 0)
    return midpoints[0] + centring + spacing * np.arange(count), spacing


def _lay_out(
    line: ConditionedLine,
    options: CrsOptions,
    x: np.ndarray,
    spacing: float,
    guide: np.ndarray,
    v0: float,
) -> Plan:
    time = np.maximum(line.dt * np.arange(line.samples), line.period)
    depth = guide * time / 2
    halves = np.sort(np.abs(line.line.offset)) / 2
    distinct = np.unique(halves.round())
    enough = distinct[min(_FEWEST_OFFSETS, distinct.size - 1)]
    widest = max(_WIDEST_OFFSET, options.offset_aperture)
    reach = np.clip(1.2 * enough, options.offset_aperture * depth / 2, widest * depth / 2)

    single_channel = bool(np.ptp(halves) < guide[0] * line.period / 2)
    fresnel = guide / 2 * np.sqrt(time * line.period)
    covered = spacing * np.unique(np.round((line.line.midpoint - x[0]) / spacing)).size
    density = np.maximum(np.searchsorted(halves, reach), 1) / covered
    narrowest = options.midpoint_aperture * fresnel
    width = np.clip(_FEWEST_TRACES / density / 2, narrowest, 2 * narrowest)
    if single_channel:
        width, reach = _DIFFRACTION_APERTURE * narrowest, np.maximum(reach, 2 * halves[-1] + 1)
    width = np.maximum(width, 3.5 * spacing)

    farthest = 2 * np.minimum(reach, halves[-1]) / guide
    moveouts = [np.sqrt(time**2 + ratio * farthest**2) for ratio in _RATIOS]
    count = int(np.clip((moveouts[1] - moveouts[0]).max() / (line.period / 4), 15, 100))
    # Steeper slopes than the second are aliased.
    steepest = min(math.sin(math.radians(options.maximum_angle)) / v0, 0.35 * line.period / spacing)
    steps = int(np.clip(steepest * width.max() / (line.period / 6), 5, 60)) + 1
    return Plan(
        x=x,
        spacing=spacing,
        stride=max(1, round(line.period / 4 / line.dt)),
        guide=guide,
        width=width,
        reach=reach,
        ratios=np.linspace(*_RATIOS, count),
        slopes=steepest / (steps - 1) * np.arange(-steps, steps + 1),
        single_channel=single_channel,
    )


def _guide(traces: Stretches, plan: Plan) -> np.ndarray:
    """Follow the ridge of the mean velocity spectrum; it may rise more easily than it falls."""
    line, plan = traces.line, replace(plan, reach=1.3 * plan.reach)
    factors = np.geomspace(0.55, 2.6, 105)
    trials = (plan.guide[:: plan.stride, None] * factors) ** -2.0
    reach, total = plan.reach[:: plan.stride].copy(), np.zeros(trials.shape)
    places = np.unique(np.quantile(line.line.midpoint, np.linspace(0.05, 0.95, _GUIDE_POSITIONS)))
    for x in np.split(places, np.arange(_GUIDE_BATCH, places.size, _GUIDE_BATCH)):
        gather = traces.read(x - plan.spacing, x + plan.spacing)
        for panel in velocity_panels(gather, x, plan.spacing, trials, reach, plan.stride):
            total += np.maximum(panel, 0) ** 2
    total = gaussian_filter1d(total, 1.5, axis=1)
    total /= total.max(axis=1, keepdims=True) + 0.3 * total.max() + 1e-30

    steps = np.arange(factors.size)
    rise = steps[:, None] - steps
    cost = np.where(rise > 0, 0.12, 0.5) * np.abs(rise) + 0.05 * rise**2
    start = -0.3 * np.abs(steps - np.argmin(np.abs(factors - 1)))
    path = best_path(np.vstack([start, total]), cost)[1:]
    smooth = gaussian_filter1d(factors[path], 8.0, mode="nearest")
    return plan.guide * np.interp(
        np.arange(line.samples) / plan.stride, np.arange(smooth.size), smooth
    )
