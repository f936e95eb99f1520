"""The coverage, the standard errors and the trusted cells that any method's model is given."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from macrovel.context import Context
from macrovel.data import Inversion, Picks, Reflectors, VelocityGrid
from macrovel.hooks import Kind
from macrovel.hooks.components import kinds_taken
from macrovel.interfaces import Model, Objective
from macrovel.models import SplineModel
from macrovel.models.extended import base_of
from macrovel.options import TomographyOptions
from macrovel.registry import Registry
from macrovel.solvers.start import plan_start
from macrovel_uncertainty import parts, posterior, residuals, wells
from macrovel_uncertainty.budget import Budget, Variance
from macrovel_uncertainty.hessian import Hessian, TooLargeError, on_grid
from macrovel_uncertainty.resolution import Checkerboards
from macrovel_uncertainty.rows import FIRST_ARRIVALS, Rows, rows_of

SECTION = "uncertainty"
"""The section of ``context.resolved`` that gets the measures from which a verdict is made."""

# The largest standard error of a trusted cell. Beyond 5 %, a guess from the trend would do as well.
# From soil to rock the velocity spans a factor of ten, so a larger error still tells them apart.
_TRUSTED, _TRUSTED_NEAR_SURFACE = 0.05, 0.25
# A linear estimate means nothing beyond this share of the velocity.
_LARGEST_STD = 0.5
# A surface velocity with this relative error was not measured, but extrapolated from the picks.
_EXTRAPOLATED_V0 = 0.05
# A parameter stands at a bound within this share of it.
_AT_BOUND = 0.001


def with_uncertainty(
    velocity: VelocityGrid,
    inversion: Inversion,
    method: Any,
    data: Any,
    options: Any,
    context: Context,
) -> VelocityGrid:
    """Add `std`, the arrays of trust and, if it is missing, `coverage` to a method's velocity."""
    model, misfit, prior = inversion.model, inversion.misfit, inversion.prior
    if misfit is None:
        at_result = replace(context, start=velocity, warnings=[], assumptions=[], resolved={})
        problem = method.problem(data, options, at_result)
        model, (misfit, prior) = problem.model, posterior.calibrated(problem)
    grid, tables = model.grid, data if isinstance(data, tuple) else (data,)
    context.resolved.pop(SECTION, None)
    if velocity.coverage is None and not isinstance(base_of(model), SplineModel):
        # Other parameters need not each belong to one place, so their Jacobian counts no rays.
        registry = context.registry or Registry()
        kinds = [registry.get("data", name) for name in kinds_taken(method)]
        velocity = replace(velocity, coverage=ray_count(velocity, kinds, tables))
    if velocity.coverage is None:
        count = replace(grid, coverage=posterior.data_coverage(model, misfit))
        velocity = replace(velocity, coverage=_at(count, count.coverage, velocity))
    first = getattr(inversion.picks, "family", "")
    ordered = sorted(tables, key=lambda picks: picks.family != first)
    ordered += [term.picks for term in context.terms]
    reflectors = inversion.reflectors if inversion.sources is None else None
    try:
        std, arrays = _appraised(model, misfit, prior, velocity, ordered, reflectors, context)
    except TooLargeError:
        context.assume("The model has no std: its Jacobian is matrix-free, and too large to form.")
        return velocity
    arrays = VelocityGrid(grid.x, grid.z, grid.v, arrays=arrays).arrays_at(velocity.x, velocity.z)
    return replace(velocity, std=_at(grid, std, velocity), arrays={**velocity.arrays, **arrays})


def _at(grid: VelocityGrid, values: Any, other: VelocityGrid) -> np.ndarray:
    return VelocityGrid(grid.x, grid.z, values)(other.x[:, None], other.z)


def _appraised(
    model: Model,
    misfit: Objective,
    prior: Objective | None,
    velocity: VelocityGrid,
    tables: list[Picks],
    reflectors: Reflectors | None,
    context: Context,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return `std` and the further arrays on the model's grid, and record the measures."""
    grid = model.grid
    top = grid.arrays.get("surface", context.surface.depth(grid.x) if context.surface else 0)
    budget = Budget(grid, top + 0 * grid.x, _at(velocity, velocity.seen, grid) > 0.5)
    hessian = ordinary = Hessian(misfit if prior is None else misfit + prior)
    loose = None if prior is None else posterior.with_ordinary_roughness(prior, model)
    if loose is not prior:
        ordinary = Hessian(misfit + loose)
    lit, terms = budget.seen & budget.below, rows_of(misfit, tables)
    boards = Checkerboards(model, budget.depth, lit)
    fixed = boards.fixed(loose, ordinary)

    noise = budget.of(posterior.samples(model, ordinary), 1 / posterior.SAMPLES)
    scatter = _disagreements(model, hessian, misfit, terms, budget)
    further = {"delay": budget.delay(model, hessian, terms, context.period)}
    further["unseen"] = budget.unseen(fixed)
    if isinstance(splines := base_of(model), SplineModel):
        if context.v0 is not None and prior is not None:
            freed = parts.without_penalties(model, hessian, prior, budget.at_top)
            scatter["near_surface"] = budget.near_surface(model, hessian, context.v0, freed)
        scatter["detail"] = budget.detail(splines.spacing[1])
        if reflectors is not None:
            measured = context.v0 is not None and context.v0_error < _EXTRAPOLATED_V0
            scatter["layers"] = budget.layers(reflectors, splines.spacing[1], measured)
    # These hold the noise and the smoothing too, and by chance may show up to twice their variance.
    excesses = [own.beyond(noise + noise) for own in scatter.values()]
    total = sum([*excesses, *further.values()], noise)

    limit = _TRUSTED_NEAR_SURFACE if tables[0].family == FIRST_ARRIVALS else _TRUSTED
    trusted = median_filter(fixed & (total.velocity < (limit * grid.v) ** 2), 3) & lit
    found = {"total_percent": _percent(total, grid, trusted, lit)}
    if "epsilon" in grid.arrays and "delta" not in model.blocks:
        # This scales whole columns, and the data still fix all else in them.
        further["unscaled"] = budget.unscaled()
        total += further["unscaled"]
    for name, own in {"noise": noise, **scatter, **further}.items():
        found[f"{name}_percent"] = _percent(own, grid, fixed, lit)
    next_step = budget.of(on_grid(model, hessian.objective, [hessian.step]))
    found["next_step_percent"] = _percent(next_step, grid, trusted, lit)
    found["fixed_share_percent"] = 100 * float(fixed.sum() / max(lit.sum(), 1))
    found["trusted_share_percent"] = 100 * float(trusted.sum() / max(lit.sum(), 1))
    found["at_bounds_percent"] = 100 * _share_at_bounds(model, lit)
    found |= residuals.measures(terms[0]) if terms else {}
    if len(known := getattr(context.constraints, "wells", np.empty(0))):
        # Wells that the picks cannot be fitted with leave few cells fixed, and must still be named.
        cells = fixed if 2 * fixed.sum() > lit.sum() else lit
        found |= wells.misties(model, hessian, prior, known, cells)
    context.resolve(SECTION, **found)

    if context.constraints is not None:  # what lies above the rays' start is then known water
        trusted |= ~budget.below & trusted.any(axis=1, keepdims=True)
    arrays = {
        "trusted": trusted,
        "trusted_depth": np.maximum(np.where(trusted, grid.z, 0).max(axis=1), budget.top),
        "depth_std": np.sqrt(total.depth),
    }
    std = np.minimum(np.sqrt(total.velocity), _LARGEST_STD * grid.v)
    return std, arrays | boards.arrays(prior, hessian)


def _disagreements(
    model: Model, hessian: Hessian, misfit: Objective, terms: list[Rows], budget: Budget
) -> dict[str, Variance]:
    """Return the variance that each way of dividing the data shows, where there are parts."""
    found, root = {}, misfit.square_root
    for name, labels in parts.divisions(terms, budget.depth).items() if terms else ():
        pulls, changes = parts.without_each_part(model, hessian, root, terms, labels)
        if changes.size:
            found[name] = budget.jackknife(pulls, changes, absorbed=name != "shots")
    return found


def _percent(variance: Variance, grid: VelocityGrid, cells: np.ndarray, lit: np.ndarray) -> float:
    """Return the RMS standard error in per cent, over `cells` or, if there are none, the `lit`."""
    inside = next(own for own in (cells, lit, ~lit) if own.any())
    return 100 * float(np.sqrt(np.mean((variance.velocity / grid.v**2)[inside])))


def _share_at_bounds(model: Model, lit: np.ndarray) -> float:
    """Return the share of the `lit` cells in which a bound holds the velocity."""
    (lower, upper), block = model.bounds, model.blocks["velocity"]
    near = [np.isclose(model.parameters, own, _AT_BOUND, 0) for own in (lower, upper)]
    ones = np.zeros(model.shape[1])
    ones[block] = 1.0
    held = model.matvec(ones * (near[0] ^ near[1])) / (model.matvec(ones) + 1e-300)
    return float(np.mean(held[lit.ravel()] > 0.5)) if lit.any() else 0.0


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
