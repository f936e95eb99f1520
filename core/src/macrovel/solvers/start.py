"""The start model, its size and its node spacing, from the picks alone."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from macrovel.context import Context
from macrovel.data import Picks
from macrovel.errors import InputError
from macrovel.models import SplineModel
from macrovel.models.lattice import DEFAULT_ASPECT
from macrovel.options import TomographyOptions

FEWEST_PICKS = 10
_MOST_COEFFICIENTS = 200_000
_DEPTH_MARGIN = 1.2
_CELLS_PER_DEPTH = (12, 24)
_CELLS_PER_PICK = 2
_EXTRAPOLATION_ERROR = 0.05
# As shares of the velocity of the shallowest picks.
_PLAUSIBLE_V0 = (0.5, 1.25)
# A given start model begins on the coarsest grid that holds it this well.
_START_TOLERANCE = 0.005


def start_model(
    picks: Picks, options: TomographyOptions, context: Context, *, coarse: bool = False
) -> SplineModel:
    """Return the model that a tomography of these picks starts from.

    It is ``context.start`` if there is one, else the ``v0 + k z`` that best explains the picks.
    If ``context.v0`` is unknown, it is set from that fit. The model has the final node
    spacing or, with `coarse`, that of the first stage.
    """
    x, z, velocity = picks.in_uniform_earth()
    usable = np.isfinite(x + z + velocity) & picks.used
    if usable.sum() < FEWEST_PICKS:
        raise InputError(
            f"too few picks to fix a model: {usable.sum()} are usable, of {FEWEST_PICKS} needed"
        )
    time, velocity = (z / velocity)[usable], velocity[usable]
    v0, gradient = _fit_gradient(time, velocity, context)
    reach = _deepest(time, velocity, v0, gradient)
    depth = options.depth or _DEPTH_MARGIN * reach
    left, right = np.percentile(x[usable], [0.5, 99.5])
    x_range = (
        min(left, picks.stations.min()) - 0.1 * reach if options.left is None else options.left,
        max(right, picks.stations.max()) + 0.1 * reach if options.right is None else options.right,
    )
    if x_range[0] >= x_range[1]:
        raise InputError("the options left and right leave none of the picks in the model")
    spacing = _spacing(x_range[1] - x_range[0], depth, len(picks), options)

    if options.left is None and options.right is None:
        # Centred on the picks, so that a mirrored line has the mirrored nodes.
        cell, centre = spacing[0] * 2 ** (options.stages - 1), sum(x_range) / 2
        half = cell * math.ceil((x_range[1] - x_range[0]) / cell) / 2
        x_range = centre - half, centre + half

    profile: Callable[[np.ndarray, np.ndarray], np.ndarray]
    profile = context.start or (lambda x, z: v0 + gradient * z)
    limits = (options.minimum_velocity, options.maximum_velocity)
    if context.v0_error == 0 and options.fix_surface and not limits[0] <= v0 <= limits[1]:
        raise InputError(f"v0 = {v0:g} m/s is outside the bounds, {limits[0]:g} to {limits[1]:g}")
    for halvings in range(options.stages - 1 if coarse else 0, -1, -1):
        steps = (spacing[0] * 2**halvings, spacing[1] * 2**halvings)
        model = SplineModel.fit(
            profile, x_range, depth, steps, limits=limits, aspect=options.aspect or DEFAULT_ASPECT
        )
        if context.start is None or model.grid.error(context.start) < 100 * _START_TOLERANCE:
            break
    context.resolve(
        "model",
        spacing_x=spacing[0],
        spacing_z=spacing[1],
        depth=depth,
        aspect=options.aspect or DEFAULT_ASPECT,
        start="given" if context.start else f"{v0:.0f} {gradient:+.3f} z",
    )
    return model


def _rms_velocity(time: np.ndarray, v0: float, gradient: float) -> np.ndarray:
    """``v0 sqrt((exp(2 k T) - 1) / (2 k T))`` for v = v0 + k z and one-way vertical time T."""
    growth = np.clip(2 * gradient * time, -50, 50) + 1e-12
    return v0 * np.sqrt(np.expm1(growth) / growth)


def _fit_gradient(time: np.ndarray, velocity: np.ndarray, context: Context) -> tuple[float, float]:
    def fit(time: np.ndarray, velocity: np.ndarray, v0: float | None) -> tuple[float, float]:
        def misfit(unknowns: np.ndarray) -> np.ndarray:
            return np.log(_rms_velocity(time, v0 or math.exp(unknowns[0]), unknowns[1]) / velocity)

        # A faint pull to a typical gradient decides it where all picks share one time.
        guess = [math.log(np.median(velocity)), 0.3]
        found = optimize.least_squares(
            lambda unknowns: np.append(misfit(unknowns), 0.02 * (unknowns - guess)),
            guess,
            bounds=([-np.inf, -0.3 / time.max()], [np.inf, 2.5 / time.max() + 0.3]),
            loss="soft_l1",
            f_scale=0.03,
        ).x
        return v0 or math.exp(found[0]), float(found[1])

    shallow = time <= np.percentile(time, 40)
    if context.v0 is not None and not context.v0_error:
        first = float(np.median(velocity[time <= np.percentile(time, 10)]))
        if not _PLAUSIBLE_V0[0] < context.v0 / first < _PLAUSIBLE_V0[1]:
            context.warn(
                f"The surface velocity is given as {context.v0:.0f} m/s, but the shallowest picks "
                f"have {first:.0f} m/s. Check it, and the units of length."
            )
    if context.v0 is None:
        if context.start is None:
            context.v0 = fit(time[shallow], velocity[shallow], None)[0]
        else:
            context.v0 = float(np.median(context.start(context.start.x, 0.0)))
        context.v0_error = _EXTRAPOLATION_ERROR
        origin = "the start model" if context.start else "the shallowest picks"
        context.assume(f"The surface velocity, {context.v0:.0f} m/s, is estimated from {origin}.")
    return fit(time, velocity, context.v0)


def _deepest(time: np.ndarray, velocity: np.ndarray, v0: float, gradient: float) -> float:
    """The depth of the latest picks, by their own velocity or the fitted one if that is faster."""
    latest = float(np.percentile(time, 99.5))
    measured = float(np.percentile(velocity[time >= np.percentile(time, 90)], 60))
    return latest * max(measured, float(_rms_velocity(np.array(latest), v0, gradient)))


def _spacing(
    length: float, depth: float, picks: int, options: TomographyOptions
) -> tuple[float, float]:
    across, down = (depth / cells for cells in _CELLS_PER_DEPTH)
    excess = math.sqrt(max(1.0, length / across * depth / down / (_CELLS_PER_PICK * picks)))
    across = options.spacing_x or float(f"{across * excess:.2g}")
    down = options.spacing_z or float(f"{min(down * excess, depth / 12):.2g}")
    if (count := (length / across + 4) * (depth / down + 4)) > _MOST_COEFFICIENTS:
        raise InputError(
            f"a model of {length:.0f} by {depth:.0f} m with nodes {across:g} by {down:g} m apart "
            f"has {count:.3g} coefficients, and the limit is {_MOST_COEFFICIENTS}; check the "
            "positions, or widen spacing_x and spacing_z"
        )
    return across, down
