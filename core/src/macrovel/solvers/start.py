"""The start model, its size and its node spacing, from the picks alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from macrovel.context import Context
from macrovel.data import REGION, Layout, Picks, VelocityGrid
from macrovel.data.surface import FLAT
from macrovel.errors import InputError
from macrovel.hooks import Kind
from macrovel.models import SplineModel, with_regions, without_bodies
from macrovel.models.lattice import DEFAULT_ASPECT
from macrovel.models.vti import in_medium
from macrovel.options import TomographyOptions
from macrovel.setting import Estimate

FEWEST_PICKS = 10
_MOST_COEFFICIENTS = 200_000
# As shares of the depth that the picks reach: the model's depth, and its margin at each side.
_DEPTH_MARGIN, _SIDE_MARGIN = 1.2, 0.1
# Across and down, unless there would then be more cells than the picks can fix.
_CELLS_PER_DEPTH, _CELLS_PER_PICK = (12, 24), 2
# Of a surface velocity that no pick measures.
_EXTRAPOLATION_ERROR = 0.05
# As shares of the velocity of the shallowest picks.
_PLAUSIBLE_V0 = (0.5, 1.25)
# A given start model begins on the coarsest grid that holds it this well.
_START_TOLERANCE = 0.005
# In 1/s. A faint pull to it decides the gradient where all picks share one time.
_TYPICAL_GRADIENT, _FAINT_PULL = 0.3, 0.02
# Lateral change and dip scatter the picks' own velocities by about this share.
_VELOCITY_SCATTER = 0.03


class Start(NamedTuple):
    """The first model, how many grids lead to the last, its layout, and v0 if that is unknown."""

    model: Any
    stages: int
    layout: Layout | None = None
    v0: Estimate | None = None


class _Trend(NamedTuple):
    """What one table says of the earth: ``velocity(x, z)``, and how far its rays reach, m."""

    velocity: Callable[[np.ndarray, np.ndarray], np.ndarray]
    description: str
    v0: float
    left: float
    right: float
    depth: float


def start_model(
    picks: Picks, options: TomographyOptions, context: Context, *, coarse: bool = False
) -> SplineModel:
    """Return the model that a tomography of these picks starts from.

    Parameters
    ----------
    picks, options, context
        The model is ``context.start`` if there is one, else the picks' own `start_model` or the
        ``v0 + k z`` that best explains them.
    coarse : bool
        Give it the node spacing of the first stage, and not the final one.

    Returns
    -------
    SplineModel

    Examples
    --------
    >>> picks, options = macrovel.read_picks("picks.csv"), macrovel.hooks.TomographyOptions()
    >>> model = macrovel.solvers.start_model(picks, options, macrovel.hooks.Context(v0=1800))
    >>> round(model.velocity(2000, 0).item())
    1800
    """
    return plan_start([picks], options, context, coarse=coarse).model


def surface_estimate(picks: Picks, context: Context) -> Estimate | None:
    """Return the velocity at the top of the start model, for a context that has no `v0`.

    Parameters
    ----------
    picks : Picks
    context : Context

    Returns
    -------
    Estimate or None
        What ``context.with_v0`` and an `Inversion` take; None if the context has its own.
    """
    if context.v0 is not None:
        return None
    if context.start is None:
        return Estimate(
            _trend(picks, None, context).v0, _EXTRAPOLATION_ERROR, "the shallowest picks"
        )
    given, surface = _nmo_velocity(context.start), context.surface or FLAT
    top = float(np.median(given(given.x, surface.depth(given.x))))
    return Estimate(top, _EXTRAPOLATION_ERROR, "the start model")


def _nmo_velocity(grid: VelocityGrid) -> VelocityGrid:
    bodies = {name: own for name, own in grid.arrays.items() if name == REGION}
    return VelocityGrid(
        grid.x, grid.z, grid.v * grid.medium.nmo_ratio, interfaces=grid.interfaces, arrays=bodies
    )


def plan_start(
    tables: Sequence[Picks],
    options: TomographyOptions,
    context: Context,
    *,
    coarse: bool = False,
    widest_spacing_z: float = math.inf,
) -> Start:
    """Lay out a model that holds the rays of all the tables, and fill it from the first."""
    whole = context.start and _nmo_velocity(context.start)  # which is what the splines hold
    given = without_bodies(whole) if whole and context.regions else whole
    estimate = surface_estimate(tables[0], context)
    first = _trend(tables[0], estimate.value if estimate else context.v0, context)
    trends = [first, *(_trend(picks, first.v0, context) for picks in tables[1:])]
    surface = context.surface or FLAT
    lowest = surface.datum - surface.elevation.min()
    depth = options.depth or lowest + _DEPTH_MARGIN * max(trend.depth for trend in trends)
    left = min(trend.left for trend in trends) if options.left is None else options.left
    right = max(trend.right for trend in trends) if options.right is None else options.right
    if left >= right:
        raise InputError("the options left and right leave none of the picks in the model")
    across, down = _spacing(right - left, depth, sum(map(len, tables)), options, widest_spacing_z)
    if options.left is None and options.right is None:
        # Centred on the picks, so that a mirrored line has the mirrored nodes.
        cell, centre = across * 2 ** (options.stages - 1), (left + right) / 2
        half = cell * math.ceil((right - left) / cell) / 2
        left, right = centre - half, centre + half
    low, high = lower_bound(options, first.v0), options.maximum_velocity
    if context.v0 and not context.v0_error and options.fix_surface and not low <= first.v0 <= high:
        raise InputError(f"v0 = {first.v0:g} m/s is outside the bounds, {low:g} to {high:g}")
    aspect = options.aspect or DEFAULT_ASPECT
    velocity = given or (lambda x, z: first.velocity(x, z - surface.depth(x)))
    for stages in range(options.stages if coarse else 1, 0, -1):
        steps = across * 2 ** (stages - 1), down * 2 ** (stages - 1)
        model = SplineModel.fit(
            velocity,
            (left, right),
            depth,
            steps,
            limits=(low, high),
            aspect=aspect,
            surface=surface,
        )
        if given is None or model.grid.error(given) < 100 * _START_TOLERANCE:
            break
    described = "given" if given else first.description
    layout = Layout(spacing_x=across, spacing_z=down, depth=depth, aspect=aspect, start=described)
    delta = context.anisotropy.delta
    anisotropic = delta or (context.start and not context.start.medium.isotropic)
    if context.regions:
        if anisotropic or context.anisotropy.kind == "vti":
            raise InputError("a model with horizons or bodies is isotropic; give --anisotropy none")
        return Start(with_regions(model, context.regions, whole), stages, layout, estimate)
    if anisotropic:
        return Start(
            in_medium(model, context.start, delta, (across, down)), stages, layout, estimate
        )
    return Start(model, stages, layout, estimate)


def lower_bound(options: TomographyOptions, v0: float | None) -> float:
    """Return the least velocity, m/s. The default is lowered to half of a slower surface's."""
    default = "minimum_velocity" not in options.given()
    return min(options.minimum_velocity, v0 / 2) if default and v0 else options.minimum_velocity


def _trend(picks: Picks, v0: float | None, context: Context) -> _Trend:
    if (own := picks.start_model(v0)) is not None:
        surface = v0 or float(np.median(own.v[:, 0]))
        return _Trend(own, "the picks' own", surface, own.x[0], own.x[-1], own.z[-1])
    x, z, velocity = picks.in_uniform_earth()
    usable = np.isfinite(x + z + velocity) & picks.used
    if usable.sum() < FEWEST_PICKS:
        raise InputError(
            f"too few picks to fix a model: {usable.sum()} are usable, of {FEWEST_PICKS} needed. "
            "A pick needs a weight above zero, and moveout that a real velocity explains"
        )
    time, velocity = (z / velocity)[usable], velocity[usable]
    if context.v0 is not None and not context.v0_error:
        first = float(np.median(velocity[time <= np.percentile(time, 10)]))
        if not _PLAUSIBLE_V0[0] < context.v0 / first < _PLAUSIBLE_V0[1]:
            context.warn(
                f"The surface velocity is given as {context.v0:.0f} m/s, but the shallowest picks "
                f"have {first:.0f} m/s. Check it, and the units of length.",
                harmless=True,
            )
    shallow = time <= np.percentile(time, 40)
    surface = v0 or _fit_gradient(time[shallow], velocity[shallow], None)[0]
    gradient = _fit_gradient(time, velocity, surface)[1]
    reach = _deepest(time, velocity, surface, gradient)
    left, right = np.percentile(x[usable], [0.5, 99.5])
    return _Trend(
        velocity=lambda x, z: surface + gradient * z,
        description=f"{surface:.0f} {gradient:+.3f} z",
        v0=surface,
        left=min(left, picks.stations.min()) - _SIDE_MARGIN * reach,
        right=max(right, picks.stations.max()) + _SIDE_MARGIN * reach,
        depth=reach,
    )


def _rms_velocity(time: np.ndarray, v0: float, gradient: float) -> np.ndarray:
    """``v0 sqrt((exp(2 k T) - 1) / (2 k T))`` for v = v0 + k z and one-way vertical time T."""
    growth = np.clip(2 * gradient * time, -50, 50) + 1e-12
    return v0 * np.sqrt(np.expm1(growth) / growth)


def _fit_gradient(time: np.ndarray, velocity: np.ndarray, v0: float | None) -> tuple[float, float]:
    """Return the v0, unless it is given, and the k whose RMS velocities are nearest to these."""
    guess = [math.log(np.median(velocity)), _TYPICAL_GRADIENT]

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        predicted = _rms_velocity(time, v0 or math.exp(unknowns[0]), unknowns[1])
        return np.append(np.log(predicted / velocity), _FAINT_PULL * (unknowns - guess))

    # Down to the latest pick, the velocity may fall by a quarter or grow about twelvefold.
    bounds = [-np.inf, -0.3 / time.max()], [np.inf, 2.5 / time.max() + _TYPICAL_GRADIENT]
    found = optimize.least_squares(
        residuals, guess, bounds=bounds, loss="soft_l1", f_scale=_VELOCITY_SCATTER
    ).x
    return v0 or math.exp(found[0]), float(found[1])


def _deepest(time: np.ndarray, velocity: np.ndarray, v0: float, gradient: float) -> float:
    """The depth of the latest picks, by their own velocity or the fitted one if that is faster."""
    latest = float(np.percentile(time, 99.5))
    measured = float(np.percentile(velocity[time >= np.percentile(time, 90)], 60))
    return latest * max(measured, float(_rms_velocity(np.array(latest), v0, gradient)))


def _spacing(
    length: float, depth: float, picks: int, options: TomographyOptions, widest: float
) -> tuple[float, float]:
    across, down = (depth / cells for cells in _CELLS_PER_DEPTH)
    excess = math.sqrt(max(1.0, length / across * depth / down / (_CELLS_PER_PICK * picks)))
    across = options.spacing_x or float(f"{across * excess:.2g}")
    down = options.spacing_z or float(f"{min(down * excess, depth / 12, widest):.2g}")
    for name, step in (("spacing_x", across), ("spacing_z", down)):
        if step > 10 * max(length, depth):
            raise InputError(f"{name} = {step:g} m dwarfs the model, {length:.0f} by {depth:.0f} m")
    if (count := (length / across + 4) * (depth / down + 4)) > _MOST_COEFFICIENTS:
        raise InputError(
            f"a model of {length:.0f} by {depth:.0f} m with nodes {across:g} by {down:g} m apart "
            f"has {count:.3g} coefficients, and the limit is {_MOST_COEFFICIENTS}; check the "
            "positions, or widen spacing_x and spacing_z"
        )
    return across, down


def ray_count(
    grid: VelocityGrid, kinds: Sequence[Kind], tables: Sequence[Picks]
) -> np.ndarray | None:
    """Trace the tables' rays in a smooth copy of a model, and count them on its grid.

    Parameters
    ----------
    grid : VelocityGrid
    kinds, tables : list of Kind, and of Picks

    Returns
    -------
    array or None
        None if no kind gives its `coverage`.
    """
    model = plan_start(tables, TomographyOptions(), Context(start=grid)).model
    counts = [kind.coverage(picks, model) for kind, picks in zip(kinds, tables, strict=True)]
    if not (known := [count for count in counts if count is not None]):
        return None
    total = np.sum(known, axis=0)
    total[[0, -1]] = total[:, -1] = 0.0  # or it would continue beyond the edges
    return VelocityGrid(model.grid.x, model.grid.z, total)(grid.x[:, None], grid.z)
