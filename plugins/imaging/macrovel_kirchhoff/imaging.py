"""Migrating a line into gathers, a few shots at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from macrovel.kinematics import ROUGH_V0, rough_velocity

from macrovel import InputError
from macrovel.data import ConditionedLine, DepthImage, Evidence, VelocityGrid
from macrovel.hooks import Context
from macrovel_kirchhoff.flatness import flatness
from macrovel_kirchhoff.maps import StationMaps
from macrovel_kirchhoff.operator import KirchhoffDepth
from macrovel_kirchhoff.options import KirchhoffOptions

_TRACES_AT_ONCE = 8000
_MOST_POINTS = 400_000_000
_MOST_DEPTHS = 4000
# As a share of a class. It keeps a channel on the boundary from falling to either side.
_CLASS_MARGIN = 0.01


@dataclass(frozen=True, eq=False)
class Migration:
    """`mute` is each trace's first time in s, by its stretch. It is the same for any model."""

    line: ConditionedLine
    model: VelocityGrid
    options: KirchhoffOptions
    x: np.ndarray
    z: np.ndarray
    classes: np.ndarray
    mute: np.ndarray
    aperture: float
    midpoint_spacing: float
    surface_velocity: float

    def operator(self, traces: np.ndarray) -> tuple[slice, KirchhoffDepth]:
        """Return the columns that some traces reach, and the operator between the two."""
        line, raw = self.line, self.line.line
        midpoint = raw.midpoint[traces]
        ends = midpoint.min() - self.aperture, midpoint.max() + self.aperture
        columns = slice(*np.searchsorted(self.x, ends))
        pair = KirchhoffDepth(
            self.model,
            raw.source_x[traces],
            raw.receiver_x[traces],
            line.samples,
            line.dt,
            self.x[columns],
            self.z,
            classes=self.classes[traces],
            aperture=self.aperture,
            angle=math.radians(self.options.maximum_dip),
            antialias=(self.midpoint_spacing, line.band[1]),
            surface=line.surface,
        )
        return columns, pair

    def __call__(self, traces: np.ndarray) -> tuple[slice, np.ndarray]:
        line = self.line
        columns, pair = self.operator(traces)
        time = (line.dt * np.arange(line.samples) / line.period).astype(np.float32)
        taper = np.clip(time - (self.mute[traces, None] / line.period).astype(np.float32), 0, 1)
        return columns, pair.H @ (taper * line.read(traces).real)


def narrowest_class(line: ConditionedLine, spacing: float) -> float:
    """A class of offsets twice as wide as the shots are apart has a trace at every midpoint."""
    return max(2 * (line.line.geometry.shot_spacing or spacing), spacing)


def plan_for(
    line: ConditionedLine, model: VelocityGrid, options: KirchhoffOptions, context: Context
) -> Migration:
    """Choose the grid, the offset classes, the stretch mute and the aperture."""
    raw, distance = line.line, np.abs(line.line.offset)
    if raw.passive:
        raise InputError("passive events cannot be migrated, as they have no shot")
    # The first arrivals' speed, or a typical one: a model must not choose its own mute.
    first = 0 * distance if line.first_arrivals is None else line.first_arrivals - line.delay
    heard = (first > 0) & (distance > 0) & (distance <= np.percentile(distance, 30))
    v0 = float(np.median(distance[heard] / first[heard])) if heard.any() else ROUGH_V0
    time = line.dt * np.arange(line.samples)
    path = rough_velocity(v0, time) * time
    # A straight ray at the angle a has an offset of sin(a) times its path, and 1 / cos(a) - 1 of
    # stretch.
    sine = math.sqrt(1 - (1 + options.stretch) ** -2)
    mute = np.maximum(np.interp(distance, sine * path, time), line.mute)
    wavelength = v0 * line.period
    spacing = options.spacing or float(f"{wavelength / 3:.2g}")
    step = options.depth_step or min(float(f"{wavelength / 9:.2g}"), 25.0)
    # As deep as the record goes, so that a model cannot gain by leaving events out.
    centre = np.median(raw.midpoint)
    depth = 0.5 * time[-1] * float(model.rms_velocity(centre, time[-1]))
    depth += 0.0 if line.surface is None else float(line.surface.depth(centre))
    if depth / step > _MOST_DEPTHS and not options.depth_step:
        step = min(round(depth / _MOST_DEPTHS, 3), 32.0)
    x = np.arange(raw.midpoint.min(), raw.midpoint.max() + spacing, spacing)
    count = int(np.clip(np.ptp(distance) // narrowest_class(line, spacing), 1, options.offsets))
    if x.size * count * depth / step > _MOST_POINTS:
        raise InputError("the gathers would be too large: widen kirchhoff.spacing")
    classes = np.minimum(
        (distance - distance.min()) * count // (np.ptp(distance) + 1e-9), count - 1
    )
    aperture = options.aperture or round(0.2 * path[-1], -1)
    context.resolve("kirchhoff", spacing=spacing, depth_step=step, aperture=aperture, offsets=count)
    cells = np.unique((raw.midpoint // spacing) * count + classes).size
    natural = float(np.median(np.diff(np.unique(raw.midpoint.round()), append=np.inf)))
    apart = min(max(cells * spacing / len(raw), natural), wavelength)
    z = step * np.arange(max(math.ceil(depth / step), 2))
    return Migration(line, model, options, x, z, classes.astype(int), mute, aperture, apart, v0)


def _underground(plan: Migration) -> np.ndarray:
    """Return True at each image point ``[x, z]`` that is not above the stations."""
    surface = plan.line.surface
    return plan.z >= (0 * plan.x if surface is None else surface.depth(plan.x))[:, None]


def _expected(plan: Migration, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return how many offsets hold each image point, and the time that its depth step takes."""
    raw, step = plan.line.line, plan.z[1]
    steps = 2 * step / plan.model(plan.x[:, None], plan.z)
    time, expected = np.cumsum(steps * _underground(plan), axis=1), np.zeros(steps.shape)
    for group in range(count):
        own = plan.classes == group
        if own.any():
            # Straight rays give the vertical time at which the mute opens.
            opens = np.median(plan.mute[own]) / (1 + plan.options.stretch)
            covered = (plan.x >= raw.midpoint[own].min()) & (plan.x <= raw.midpoint[own].max())
            expected += covered[:, None] * (time > opens)
    return expected, steps


def parts_of(line: ConditionedLine) -> list[np.ndarray]:
    """Return the traces in parts that are migrated at once, each of neighbouring shots."""
    order = np.lexsort((line.line.receiver_x, line.line.source_x))
    return np.array_split(order, math.ceil(order.size / _TRACES_AT_ONCE))


def _along_times(plan: Migration, context: Context) -> np.ndarray:
    """Return the gathers ``[x, class, z]``."""
    parts = parts_of(plan.line)
    gathers = np.zeros((plan.x.size, int(plan.classes.max()) + 1, plan.z.size), np.float32)
    with context.progress("Migrating", len(parts)) as advance:
        for columns, part in context.workers.map(plan, parts):
            gathers[columns, : part.shape[1]] += part
            advance()
    return gathers


Summation = Callable[[Migration, Context], np.ndarray]


def _sum(plan: Migration, context: Context, summation: Summation | None) -> np.ndarray:
    gathers = (summation or _along_times)(plan, context)
    gathers *= _underground(plan)[:, None]
    return gathers


def for_picking(
    line: ConditionedLine,
    model: VelocityGrid,
    options: KirchhoffOptions,
    context: Context,
    summation: Summation | None = None,
) -> DepthImage:
    """Return gathers with up to twice the check's offsets, and all that demigration needs."""
    plan, raw = plan_for(line, model, options, context), line.line
    distance = np.abs(raw.offset)
    # Whole multiples of the narrowest class have an even fold, and so no footprint of the shots.
    width = narrowest_class(line, plan.x[1] - plan.x[0])
    width *= max(round(np.ptp(distance) / (2 * options.offsets * width)), 1)
    numbers = (distance - distance.min()) / width + _CLASS_MARGIN
    classes = np.unique(numbers.astype(int), return_inverse=True)[1]
    plan, count = replace(plan, classes=classes), int(classes.max()) + 1
    # Shallow events have few offsets. So the taper ends at the mute here, and does not begin there.
    gathers = _sum(replace(plan, mute=plan.mute - line.period), context, summation)
    whole = np.maximum(plan.mute, line.mute + line.period / 2)
    mute = np.array([np.percentile(whole[classes == own], 90) for own in range(count)])
    ends = np.append(raw.source_x, raw.receiver_x)
    reach = plan.aperture + distance.max() / 2
    return DepthImage(
        plan.x,
        plan.z[1],
        gathers,
        np.sqrt(np.bincount(classes, distance**2) / np.bincount(classes)),
        mute=mute,
        traveltime=StationMaps(
            model, ends.min(), ends.max(), plan.z[-1], plan.aperture, reach, line.surface
        ),
        flatness=flatness(gathers, *_expected(plan, count)),
    )


def check(
    line: ConditionedLine,
    model: VelocityGrid,
    options: KirchhoffOptions,
    context: Context,
    summation: Summation | None = None,
) -> Evidence:
    """Return the image and, if the line has a spread of offsets, the gathers and their flatness."""
    plan, distance = plan_for(line, model, options, context), np.abs(line.line.offset)
    values = _sum(plan, context, summation)
    image, count = DepthImage(plan.x, plan.z[1], values.sum(axis=1)), values.shape[1]
    if count == 1:
        context.assume("The line has too few offsets for gathers, so there is no flatness.")
        return Evidence({}, {"image": image})
    offsets = distance.min() + np.ptp(distance) * (np.arange(count) + 0.5) / count
    gathers = DepthImage(plan.x, plan.z[1], values, offsets, title="offset gathers in depth")
    figures = {"flatness": flatness(values, *_expected(plan, count))}
    return Evidence(figures, {"image": image, "gathers": gathers})
