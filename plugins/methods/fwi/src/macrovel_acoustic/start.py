"""The model that is inverted: the start on an even grid, and what may change in it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from macrovel import InputError, Registry
from macrovel.data import REGION, THOMSEN, ConditionedLine, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.acquisition import Acquisition
from macrovel_acoustic.domain import spacing_for
from macrovel_acoustic.mesh import MOST_POINTS

# The model's steps across and down, in those of the last band's simulation. Beds change little
# along the line, but whoever interpolates them linearly in depth needs fine steps.
_ACROSS, _DOWN = 2.0, 0.4
# A region whose velocity varies by less than this share is a body of one known velocity.
_UNIFORM = 0.01


def from_first_arrivals(line: ConditionedLine, context: Context) -> VelocityGrid:
    """Return the ``v0 + k z`` whose times, ``(2 / k) asinh(k x / (2 v0))``, are the first."""
    offset, v0 = np.abs(line.line.offset), context.v0
    if v0 is None or line.first_arrivals is None or not np.ptp(line.first_arrivals) > line.period:
        raise InputError("fwi needs a start model, as the line shows no first arrivals: --start")
    time = line.first_arrivals + line.shift

    def misfit(gradient: float) -> float:
        return np.abs(2 / gradient * np.arcsinh(gradient * offset / (2 * v0)) - time).mean()

    gradient = optimize.minimize_scalar(misfit, bounds=(0.01, 3), method="bounded").x
    depth = min(v0 * math.expm1(gradient * line.dt * line.samples / 2) / gradient, offset.max() / 2)
    context.assume(f"fwi starts from {v0:.0f} + {gradient:.2f} z, fitted to the first arrivals.")
    x = np.array([line.line.midpoint.min(), line.line.midpoint.max() + 1])
    return VelocityGrid(x, np.array([0, depth]), np.array([[v0, v0 + gradient * depth]] * 2))


def as_processed(
    line: ConditionedLine, model: VelocityGrid, context: Context
) -> tuple[ConditionedLine, VelocityGrid]:
    """Return the line with a model's own statics, and the earth that it has then seen."""
    processors = (context.registry or Registry()).all("processor")
    for processor in processors:
        line = processor.under(model, line)
    for processor in processors:
        model = processor.stripped(model, line)
    return line, model


def _axis(own: np.ndarray, longest: float, first: float, last: float) -> np.ndarray:
    """Return an even axis from `first` to `last` that shares points with `own`, if that is even."""
    step = float(np.diff(own).mean())
    step = step / math.ceil(step / longest) if step > longest else step * (longest // step)
    before = math.floor(round((first - own[0]) / step, 6))
    after = math.ceil(round((last - own[0]) / step, 6))
    return own[0] + step * np.arange(before, max(after, before + 1) + 1)


def gridded(
    earth: VelocityGrid,
    acquisition: Acquisition,
    corner: float,
    depth: float | None,
    context: Context,
) -> VelocityGrid:
    """Return an earth under the stations, on steps that suit a band up to `corner` Hz."""
    line = acquisition.line
    step = spacing_for(earth, corner)
    stations = np.concatenate([line.line.source_x, line.line.receiver_x])
    bottom = depth or float(earth.z[-1])
    if (points := np.ptp(stations) * bottom / (_ACROSS * _DOWN * step**2)) > MOST_POINTS:
        raise InputError(
            f"{corner:g} Hz down to {bottom:g} m needs a grid of {points:.3g} points; lower the "
            "frequency or the depth"
        )
    x = _axis(earth.x, _ACROSS * step, stations.min(), stations.max())
    z = _axis(earth.z, _DOWN * step, 0.0, bottom)
    if depth is None:  # nothing comes back from below the record's end
        under = z > max(shot.z for shot in acquisition.shots)
        time = np.median(
            np.cumsum(2 * under * (z[1] - z[0]) / earth(x[:, None], z), axis=1), axis=0
        )
        z = z[: np.searchsorted(time, line.dt * line.samples) + 2]
    arrays = {name: own for name, own in earth.arrays.items() if name in (*THOMSEN, REGION)}
    grid = VelocityGrid(earth.x, earth.z, earth.v, arrays=arrays).resampled(x, z)
    return grid if context.constraints is None else context.constraints.flooded(grid)


def water_in(grid: VelocityGrid, context: Context) -> np.ndarray:
    """Return True at each point ``[x, z]`` that is known to lie in water."""
    if context.constraints is None:
        return np.zeros(grid.v.shape, bool)
    return context.constraints.in_water(grid)


@dataclass(frozen=True, eq=False)
class Freedom:
    """Where a model may change: `free` points, and the `region` that confines smoothing."""

    free: np.ndarray
    region: np.ndarray


def freedom_of(grid: VelocityGrid, acquisition: Acquisition, water: np.ndarray) -> Freedom:
    """Hold the water, the air above the stations, and each body of one velocity."""
    free = ~water
    if not acquisition.towed:
        x = np.concatenate([shot.receiver_x for shot in acquisition.shots])
        z = np.concatenate([shot.receiver_z for shot in acquisition.shots])
        order = np.argsort(x)
        free &= grid.z >= np.interp(grid.x, x[order], z[order])[:, None]
    region = np.round(grid.arrays.get(REGION, np.zeros(grid.v.shape))).astype(int)
    for number in np.unique(region[region > 0]):
        # Interpolation has mixed the velocities at its edge.
        low, high = np.percentile(grid.v[region == number], [25, 75])
        if high - low < _UNIFORM * low:
            free &= region != number
    return Freedom(free, region)


def updated(
    start: VelocityGrid, before: VelocityGrid, v: np.ndarray, datum: float | None
) -> VelocityGrid:
    """Return the real `start`, changed by the factor that has taken the grid `before` to `v`.

    `datum` is the elevation of that grid's z = 0.
    """
    x = _axis(
        start.x,
        1.001 * before.spacing[0],
        min(start.x[0], before.x[0]),
        max(start.x[-1], before.x[-1]),
    )
    z = _axis(start.z, 1.001 * before.spacing[1], start.z[0], max(start.z[-1], before.z[-1]))
    lift = 0.0 if datum is None else float(start.arrays.get("datum", datum)) - datum
    factor = VelocityGrid(before.x, before.z, v / before.v)(x[:, None], z - lift)
    reached = (x >= before.x[0] - 1e-6) & (x <= before.x[-1] + 1e-6)
    reached = reached[:, None] & (z - lift <= before.z[-1] + 1e-6)
    grid = start.resampled(x, z)
    return replace(grid, v=np.where(reached, factor, 1) * grid.v)
