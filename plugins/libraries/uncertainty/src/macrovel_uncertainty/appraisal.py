"""The coverage and the standard error that any method's model is given."""

from dataclasses import replace
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import Inversion, Picks, VelocityGrid
from macrovel.hooks import Kind
from macrovel.hooks.components import kinds_taken
from macrovel.models import SplineModel
from macrovel.models.extended import base_of
from macrovel.options import TomographyOptions
from macrovel.registry import Registry
from macrovel.solvers.start import plan_start
from macrovel_uncertainty import posterior


def with_uncertainty(
    velocity: VelocityGrid,
    inversion: Inversion,
    method: Any,
    data: Any,
    options: Any,
    context: Context,
) -> VelocityGrid:
    """Add `std` and, if it is missing, `coverage` to the velocity that a method found."""
    model, misfit, prior = inversion.model, inversion.misfit, inversion.prior
    if misfit is None:
        at_result = replace(context, start=velocity, warnings=[], assumptions=[], resolved={})
        problem = method.problem(data, options, at_result)
        model, (misfit, prior) = problem.model, posterior.calibrated(problem)
    grid = model.grid

    def resampled(values: np.ndarray) -> np.ndarray:
        return VelocityGrid(grid.x, grid.z, values)(velocity.x[:, None], velocity.z)

    if velocity.coverage is None and not isinstance(base_of(model), SplineModel):
        # Other parameters need not each belong to one place, so their Jacobian counts no rays.
        registry = context.registry or Registry()
        kinds = [registry.get("data", name) for name in kinds_taken(method)]
        tables = data if isinstance(data, tuple) else (data,)
        velocity = replace(velocity, coverage=ray_count(velocity, kinds, tables))
    if velocity.coverage is None:
        velocity = replace(velocity, coverage=resampled(posterior.data_coverage(model, misfit)))
    if prior is not None:
        misfit = misfit + posterior.with_ordinary_roughness(prior, model)
    if (std := posterior.posterior_std(model, misfit)) is None:
        context.assume("The model has no std: its Jacobian is matrix-free, and too large to form.")
        return velocity
    return replace(velocity, std=resampled(std))


def ray_count(
    grid: VelocityGrid, kinds: list[Kind], tables: tuple[Picks, ...]
) -> np.ndarray | None:
    """Trace the tables' rays in a smooth copy of a model, and count them on its grid."""
    model = plan_start(tables, TomographyOptions(), Context(start=grid)).model
    counts = [kind.coverage(picks, model) for kind, picks in zip(kinds, tables, strict=True)]
    if not (known := [count for count in counts if count is not None]):
        return None
    total = np.sum(known, axis=0)
    total[[0, -1]] = total[:, -1] = 0.0  # or it would continue beyond the edges
    return VelocityGrid(model.grid.x, model.grid.z, total)(grid.x[:, None], grid.z)
