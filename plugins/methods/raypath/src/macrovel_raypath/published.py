"""The scheme as published: fixed rays, slowness cells and steepest descent."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import RayPairs, SlopePicks, with_ray_pairs

from macrovel import InputError
from macrovel.data import Inversion, Iteration, VelocityGrid
from macrovel.hooks import Context
from macrovel.models import GriddedModel
from macrovel.solvers import robust_spread, start_model
from macrovel_raypath.operator import PathIntegral, RaypathOperator
from macrovel_raypath.options import RaypathOptions

_ITERATIONS = 10
_WORST_RESIDUAL = 4.0


def steepest_descent(
    operator: PathIntegral, residual: np.ndarray, iterations: int
) -> list[np.ndarray]:
    """Return the iterates of ``s -= g <g, g> / <L g, L g>``, with ``g = L' (L s - residual)``."""
    iterates = [np.zeros(operator.shape[1])]
    for _ in range(iterations):
        gradient = operator.rmatvec(operator.matvec(iterates[-1]) - residual)
        image = operator.matvec(gradient)
        if not image.any():
            break
        iterates.append(iterates[-1] - (gradient @ gradient) / (image @ image) * gradient)
    return iterates


def invert(picks: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
    """Add slowness to the background until it explains the times along the background's rays."""
    background = start_model(picks, options, context)
    if options.background == "straight":
        uniform = np.nanmedian(picks.rms_velocity) / 1000
        background = background.with_parameters(np.full(background.shape[1], uniform))
    forward = RaypathOperator(background, picks)
    pairs = RayPairs(background, picks, crossing=True)
    live = pairs.ok & forward.valid & picks.used
    if not live.any():
        raise InputError(
            "no pick's rays cross in the background model; check the signs of the slopes and --v0"
        )
    weights = 1 / forward.data().errors
    residual = weights * (picks.t - pairs.times.sum(axis=0))
    # Least squares has no defence against gross errors.
    kept = live & (np.abs(residual) <= _WORST_RESIDUAL * robust_spread(residual[live]))
    left, right, top, bottom = background.extent
    x = np.arange(left, right + 1, background.spacing[0])
    z = np.arange(top, bottom + 1, background.spacing[1])
    operator = PathIntegral(pairs, x, z, kept * weights)
    iterates = steepest_descent(operator, kept * residual, options.iterations or _ITERATIONS)
    limits = options.minimum_velocity, options.maximum_velocity
    slowness = 1 / background.velocity(x[:, None], z) + iterates[-1].reshape(x.size, z.size)
    grid = VelocityGrid(x, z, 1 / np.clip(slowness, 1 / limits[1], 1 / limits[0]))
    context.warn(
        "The published raypath scheme overshoots, by two times or more; it is for comparison."
    )
    residuals = [np.where(kept, operator.matvec(change) - residual, np.nan) for change in iterates]
    rays = with_ray_pairs(Inversion(model=background), picks)
    assert rays.coverage is not None
    return replace(
        rays,
        model=GriddedModel(grid, limits=limits),
        start=background.grid,
        coverage=replace(background.grid, v=rays.coverage)(x[:, None], z),
        residuals=residuals[-1],
        start_residuals=residuals[0],
        history=[Iteration(stage=0, residual=float(np.sqrt(np.nanmean(r**2)))) for r in residuals],
    )
