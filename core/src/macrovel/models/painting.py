"""From a velocity and some regions to a model that holds them, and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrovel.data import REGION, Region, VelocityGrid
from macrovel.errors import InputError
from macrovel.models.fields import (
    Field,
    fitted,
    free_splines,
    horizon_level,
    linear_law,
    outline_level,
)
from macrovel.models.lattice import VELOCITY_UNIT
from macrovel.models.regions import RegionModel
from macrovel.models.spline import SplineModel, Velocity

# In cells. A region's splines reach so far beyond it, since its interfaces may move.
_MARGIN = 2
# In steps of a grid. So far from an interface, it has nothing of the other side's velocity.
_CLEARANCE = 2


def with_regions(
    splines: SplineModel,
    regions: Sequence[Region],
    start: VelocityGrid | None = None,
    *,
    free_interfaces: bool = False,
) -> RegionModel:
    """Return a model of regions with the layout and the bounds of some splines.

    Parameters
    ----------
    splines : SplineModel
    regions : list of Region
        The layers from the top down, and then the bodies.
    start : VelocityGrid, optional
        Each law starts from this velocity within its own region; by default from the splines'.
    free_interfaces : bool
        Make every interface an unknown, and not only each horizon that `follows` the velocity.

    Returns
    -------
    RegionModel

    Examples
    --------
    >>> from macrovel.models import SplineModel, with_regions
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> top = macrovel.data.Horizon("chalk", np.array([0, 4000]), np.array([800, 1000]))
    >>> chalk = macrovel.data.Region(name="chalk", top=top, law="gradient", velocity=3500)
    >>> list(with_regions(uniform, [chalk], free_interfaces=True).blocks)
    ['velocity', 'laws', 'interfaces']
    """
    start = splines.grid if start is None else start
    sediment = without_bodies(start)
    tops = [region.top.depth(start.x) for region in regions if region.top is not None]
    # Where the start has these layers already, each keeps its velocity even if its top has moved.
    earlier = tops
    if start.interfaces is not None and len(start.interfaces) == len(tops):
        earlier = list(start.interfaces)
    beyond = np.full(start.x.size, np.inf)
    edges = [
        np.array(own)
        for own in zip([-beyond, *tops, beyond], [-beyond, *earlier, beyond], strict=True)
    ]
    laws = [free_splines(_layer_splines(splines, sediment, edges[0], edges[1]))]
    levels = []
    for number, region in enumerate(regions, 1):
        if region.top is None:
            level = outline_level(region)
            laws.append(_body_law(splines, region, start, level))
        elif number > len(tops):
            raise InputError("the layers must come before the bodies")
        else:
            level = horizon_level(region.top, splines.extent)
            laws.append(_layer_law(splines, region, sediment, edges[number], edges[number + 1]))
        follows = region.top is not None and region.top.follows
        levels.append(level if free_interfaces or follows else level.held())
    return RegionModel(regions, laws, levels, splines)


def without_bodies(model: VelocityGrid) -> VelocityGrid:
    """Return a model with its background in place of its bodies, interpolated down each column."""
    if REGION not in model.arrays:
        return model
    from scipy.ndimage import binary_dilation

    hidden = binary_dilation(model.arrays[REGION] > 0, np.ones((3, 2 * _CLEARANCE + 1)), 2)
    v = np.array(model.v)
    for column in np.flatnonzero(hidden.any(axis=1) & ~hidden.all(axis=1)):
        seen = ~hidden[column]
        v[column] = np.interp(model.z, model.z[seen], v[column, seen])
    arrays = {name: own for name, own in model.arrays.items() if name != REGION}
    return replace(model, v=v, arrays=arrays)


def _limits(splines: SplineModel) -> tuple[float, float]:
    lower, upper = splines.bounds
    return VELOCITY_UNIT * float(lower[0]), VELOCITY_UNIT * float(upper[0])


def _within(grid: VelocityGrid, top: np.ndarray, base: np.ndarray) -> Velocity:
    """Return the velocity between two depths, continued up and down by its mean gradient."""
    clearance = _CLEARANCE * grid.spacing[1]
    upper, lower = (
        np.clip(own, grid.z[0], grid.z[-1]) for own in (top + clearance, base - clearance)
    )
    lower = np.maximum(lower, upper)
    gradient = (grid(grid.x, lower) - grid(grid.x, upper)).sum() / max((lower - upper).sum(), 1.0)

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        inside = np.clip(z, np.interp(x, grid.x, upper), np.interp(x, grid.x, lower))
        return grid(x, inside) + gradient * (np.clip(z, grid.z[0], grid.z[-1]) - inside)

    return velocity


def _spanning(splines: SplineModel, velocity: Velocity, top: float, base: float) -> SplineModel:
    """Return splines on those of the model's rows that hold these depths."""
    left, right, highest, lowest = splines.extent
    step = splines.spacing[1]
    first = np.clip(step * (np.floor(top / step) - _MARGIN), highest, lowest - step)
    last = np.clip(step * (np.ceil(base / step) + _MARGIN), first + step, lowest)
    extent = left, right, float(first), float(last)
    return fitted(velocity, extent, splines.spacing, _limits(splines), aspect=splines.aspect)


def _layer_splines(
    splines: SplineModel, grid: VelocityGrid, top: np.ndarray, base: np.ndarray
) -> SplineModel:
    """`top` and `base` are ``[(in the model, in the grid), x]``."""
    velocity = _within(grid, top.max(axis=0), base.min(axis=0))
    return _spanning(splines, velocity, top[0].min(), base[0].max())


def _layer_law(
    splines: SplineModel, region: Region, grid: VelocityGrid, top: np.ndarray, base: np.ndarray
) -> Field:
    inside = (grid.z > top.max(axis=0)[:, None]) & (grid.z < base.min(axis=0)[:, None])
    if region.law != "splines":
        return _linear(splines, region, grid, inside)
    if region.velocity is not None:
        grid = replace(grid, v=np.full(grid.v.shape, region.velocity))
    return free_splines(_layer_splines(splines, grid, top, base))


def _body_law(splines: SplineModel, region: Region, grid: VelocityGrid, level: Field) -> Field:
    clearance = _CLEARANCE * grid.spacing[1]
    inside = level.splines.velocity(grid.x[:, None], grid.z) > clearance
    linear = _linear(splines, region, grid, inside)
    if region.law != "splines" or region.error == 0:
        return linear
    known = inside & (grid.arrays.get(REGION, 0) > 0) & (region.velocity is None)
    v = np.where(known, grid.v, linear.splines.velocity(grid.x[:, None], grid.z))
    _, _, top, base = level.fixed.extent
    return free_splines(_spanning(splines, VelocityGrid(grid.x, grid.z, v), top, base))


def _linear(splines: SplineModel, region: Region, grid: VelocityGrid, inside: np.ndarray) -> Field:
    """Return the constant or the gradient that a region starts from."""
    inside = inside if inside.any() else ~inside
    z, v = np.broadcast_to(grid.z, inside.shape)[inside], grid.v[inside]
    below = z - z.mean()
    gradient = 0.0 if region.velocity else float(below @ v / max(below @ below, 1.0))
    law = linear_law(
        splines.extent,
        region.velocity or float(np.median(v)),
        gradient if region.law == "gradient" else None,
        float(z.mean()),
        _limits(splines),
    )
    return law.held() if region.error == 0 else law
