"""Uphole times, which measure the vertical time through the weathering.

First arrivals from buried shots hold no direct wave in it. They fix only its delay of oblique
waves, which a thin slow layer shares with a thick fast one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from macrovel.data import Line, Surface, VelocityGrid
from macrovel.hooks import Context
from macrovel_near_surface.layer import vertical_time

# Of depth over time, m/s: from loose dry soil to hard rock.
_VELOCITIES = (100.0, 7000.0)
# The model is resampled to have at least this many depth steps above a usual shot.
_STEPS_IN_HOLE = 6
# Of Newton's method, which converges on the grid's own interpolation.
_ROUNDS = 4
# A misfit of more than this share of the uphole time is beyond the errors of either measurement.
_DISAGREEMENT = 0.25


@dataclass(frozen=True, eq=False)
class Upholes:
    """The holes in order of `x`, with the shots' `depth` in m and their uphole `time` in s."""

    x: np.ndarray
    depth: np.ndarray
    time: np.ndarray


def upholes_of(line: Line, context: Context) -> Upholes | None:
    """Return the line's usable upholes, and warn of the others."""
    first = np.unique(line.geometry.shot_rank, return_index=True)[1]
    first = first[line.uphole_time[first] != 0]
    velocity = line.source_depth[first] / line.uphole_time[first]
    usable = (velocity > _VELOCITIES[0]) & (velocity < _VELOCITIES[1])
    if not usable.all():
        context.warn(
            f"The uphole times of {np.sum(~usable)} of {usable.size} shots are not used: with the "
            f"sources' depths they give no velocity from {_VELOCITIES[0]:g} to "
            f"{_VELOCITIES[1]:g} m/s.",
            harmless=True,
        )
    first = first[usable]
    columns = line.shot_x[first], line.source_depth[first], line.uphole_time[first]
    return Upholes(*columns) if first.size else None


def tied(
    model: VelocityGrid, ground: Surface, holes: Upholes, smoothing: float, context: Context
) -> VelocityGrid:
    """Return the model with the uphole times, in wavelengths longer than `smoothing` m.

    Its slowness is multiplied by ``exp(a(x) (1 - burial / depth))`` above the shots.
    """
    parts = int(np.ceil(_STEPS_IN_HOLE * model.spacing[1] / np.median(holes.depth)))
    x, z = model.x, np.linspace(model.z[0], model.z[-1], parts * (model.z.size - 1) + 1)
    model = VelocityGrid(x, z, model(x[:, None], z), arrays=model.arrays)

    def along(values: np.ndarray) -> np.ndarray:
        """A median of three neighbours passes over a single bad value."""
        own = median_filter(values, 3, mode="mirror")
        smooth = Surface.through(holes.x, own, smoothing=smoothing)
        return np.interp(x, smooth.x, smooth.elevation)

    def through_holes(own: VelocityGrid) -> np.ndarray:
        return vertical_time(own, holes.x, ground.depth(holes.x), holes.depth)

    before = through_holes(model)
    top, depth = ground.depth(x), along(holes.depth)
    wanted = vertical_time(model, x, top, depth) * along(holes.time / before)
    taper = np.clip(1 - (z - top[:, None]) / depth[:, None], 0, 1)
    for _ in range(_ROUNDS):
        time = vertical_time(model, x, top, depth)
        slope = vertical_time(replace(model, v=model.v / (1 + taper)), x, top, depth) / time - 1
        model = replace(model, v=model.v * (time / wanted)[:, None] ** (taper / slope[:, None]))
    change, left = np.median(holes.time - before), holes.time - through_holes(model)
    large = abs(change) > _DISAGREEMENT * np.median(holes.time)
    context.assume(
        f"The uphole times of {holes.x.size} shots fix the velocity above them, and are met to "
        f"{1000 * np.sqrt(np.mean(left**2)):.1f} ms RMS. That changes the time through the "
        f"weathering by {1000 * change:+.1f} ms."
        + " If they are wrong, set near-surface.upholes=false."
        * bool(large)
    )
    return model
