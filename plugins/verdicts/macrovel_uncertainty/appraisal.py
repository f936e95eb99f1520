"""The coverage, the standard errors and the trusted cells that any method's model is given."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from macrovel.kinematics import BoreholePicks, FirstArrivalPicks
from scipy.ndimage import median_filter

from macrovel.context import Context
from macrovel.data import Appraisal, Inversion, Picks, Reflectors, VelocityGrid
from macrovel.hooks import Kind, kinds_taken
from macrovel.interfaces import Model, Objective
from macrovel.registry import Registry
from macrovel.solvers import ray_count
from macrovel.solvers.hessian import SAMPLES, Hessian, on_grid, samples
from macrovel.solvers.normal import NotConvergedError
from macrovel_uncertainty import parts, posterior, refraction, residuals, wells
from macrovel_uncertainty.budget import Budget, Variance
from macrovel_uncertainty.resolution import Checkerboards
from macrovel_uncertainty.rows import FIRST_ARRIVALS, Rows, rows_of

# The largest standard error of a trusted cell. Beyond 5 %, a guess from the trend would do as well.
# From soil to rock the velocity spans a factor of ten, so a larger error still tells them apart.
_TRUSTED, _TRUSTED_NEAR_SURFACE = 0.05, 0.25
# A linear estimate means nothing beyond this share of the velocity.
_LARGEST_STD = 0.5
# But what the model shows as soil, just above a step, may be rock of thrice its velocity.
_LARGEST_STD_NEAR_SURFACE = 1.0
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
) -> Appraisal:
    """Add `std`, the arrays of trust and, if it is missing, `coverage` to a method's velocity."""
    tables = list(data) if isinstance(data, tuple) else [data]
    if isinstance(data, FirstArrivalPicks) and inversion.picks is not None:
        tables = [inversion.picks]  # whose triggers have been corrected
    try:
        model, misfit, prior = _objectives(velocity, inversion, method, data, options, context)
        if velocity.coverage is None:
            kinds = [(context.registry or Registry()).get("data", k) for k in kinds_taken(method)]
            velocity = replace(velocity, coverage=_coverage(velocity, model, misfit, kinds, tables))
        leading = getattr(inversion.picks, "family", "")
        tables.sort(key=lambda picks: picks.family != leading)
        tables += [term.picks for term in context.terms]
        found = _Posterior.of(model, misfit, prior, velocity, tables, context)
        reflectors = inversion.reflectors if inversion.sources is None else None
        std, arrays, measures = _errors(found, tables[0], reflectors, context)
    except NotConvergedError as error:
        context.assume(f"The model has no std: {error}.")
        return Appraisal(velocity)
    grid = model.grid
    arrays = VelocityGrid(grid.x, grid.z, grid.v, arrays=arrays).arrays_at(velocity.x, velocity.z)
    velocity = replace(velocity, std=_at(grid, std, velocity), arrays={**velocity.arrays, **arrays})
    return Appraisal(velocity, {"uncertainty": measures})


def _objectives(
    velocity: VelocityGrid,
    inversion: Inversion,
    method: Any,
    data: Any,
    options: Any,
    context: Context,
) -> tuple[Model, Objective, Objective | None]:
    """Return the model, the misfit and the prior: the method's own, or those of its `problem`."""
    if inversion.misfit is not None:
        return inversion.model, inversion.misfit, inversion.prior
    problem = method.problem(data, options, replace(context.aside(), start=velocity))
    return problem.model, *posterior.calibrated(problem)


def _coverage(
    velocity: VelocityGrid, model: Model, misfit: Objective, kinds: list[Kind], tables: list[Picks]
) -> np.ndarray:
    # Other parameters need not each belong to one place, so their Jacobian counts no rays.
    rays = None if model.smooth else ray_count(velocity, kinds, tables)
    if rays is not None:
        return rays
    return _at(model.grid, posterior.data_coverage(model, misfit), velocity)


def _at(grid: VelocityGrid, values: Any, other: VelocityGrid) -> np.ndarray:
    return VelocityGrid(grid.x, grid.z, values)(other.x[:, None], other.z)


class _Posterior(NamedTuple):
    """A solution's linear problem, and the cells of its grid that are `lit` by rays."""

    model: Model
    misfit: Objective
    prior: Objective | None
    hessian: Hessian
    terms: list[Rows]
    budget: Budget
    lit: np.ndarray

    @classmethod
    def of(
        cls,
        model: Model,
        misfit: Objective,
        prior: Objective | None,
        velocity: VelocityGrid,
        tables: list[Picks],
        context: Context,
    ) -> "_Posterior":
        grid = model.grid
        top = grid.arrays.get("surface", context.surface.depth(grid.x) if context.surface else 0)
        budget = Budget(grid, top + 0 * grid.x, _at(velocity, velocity.seen, grid) > 0.5)
        hessian = Hessian(misfit if prior is None else misfit + prior)
        lit = budget.seen & budget.below
        return cls(model, misfit, prior, hessian, rows_of(misfit, tables), budget, lit)


def _errors(
    found: _Posterior, picks: Picks, reflectors: Reflectors | None, context: Context
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, float]]:
    """Return `std` and the further arrays on the model's grid, and the measures for the judges."""
    model, budget, lit, grid = found.model, found.budget, found.lit, found.budget.grid
    boards = Checkerboards(model, budget.depth, lit, picks.family == FIRST_ARRIVALS)
    # The picks of a noisy line may fix each depth, but blur lenses. The noise's term holds that.
    noise, fixed = _noise(found, boards, picks.reflected and bool(context.period))
    if isinstance(picks, FirstArrivalPicks):
        fixed = fixed & refraction.under_receivers(budget, picks)
    scatter = _scatter(found, reflectors, context)
    further = {
        "delay": budget.delay(model, found.hessian, found.terms, context.period),
        "unseen": budget.unseen(fixed),
    }
    if isinstance(picks, FirstArrivalPicks):
        further["top"] = refraction.unmeasured_top(budget, picks, context)
    if isinstance(picks, BoreholePicks):
        further["sides"] = budget.sides()
    # These hold the noise and the smoothing too, and by chance may show up to twice their variance.
    excesses = [variance.beyond(noise + noise) for variance in scatter.values()]
    total = sum([*excesses, *further.values()], noise)
    limit = _TRUSTED_NEAR_SURFACE if picks.family == FIRST_ARRIVALS else _TRUSTED
    trusted = median_filter(fixed & (total.velocity < (limit * grid.v) ** 2), 3) & lit
    measures = {"total_percent": _percent(total, grid, trusted, lit)}
    if "epsilon" in grid.arrays and "delta" not in model.blocks:
        # This scales whole columns, and the data still fix all else in them.
        further["unscaled"] = budget.unscaled()
        total += further["unscaled"]
    if isinstance(picks, FirstArrivalPicks):
        # This only sharpens the boundaries that the data have fixed.
        further["steps"] = refraction.hidden_steps(budget, picks)
        total += further["steps"]
    elif picks.reflected and context.period and model.smooth and found.prior is not None:
        # This only sharpens units whose mean velocity the data have fixed. The errors that a
        # line's events share make its model stiff; with a table's, less roughness only adds noise.
        change = posterior.held_back(model, found.hessian, found.misfit, found.prior)
        further["smoothing"] = budget.averaged(budget.of([change]))
        total += further["smoothing"]
    for name, variance in {"noise": noise, **scatter, **further}.items():
        measures[f"{name}_percent"] = _percent(variance, grid, fixed, lit)
    measures |= _measures_of_fit(found, fixed, trusted, context)

    if context.constraints is not None:  # what lies above the rays' start is then known water
        trusted |= ~budget.below & trusted.any(axis=1, keepdims=True)
    arrays = {
        "trusted": trusted,
        "trusted_depth": np.maximum(np.where(trusted, grid.z, 0).max(axis=1), budget.top),
        "depth_std": np.sqrt(total.depth),
        **boards.arrays(found.prior, found.hessian),
    }
    largest = _LARGEST_STD_NEAR_SURFACE if picks.family == FIRST_ARRIVALS else _LARGEST_STD
    return np.minimum(np.sqrt(total.velocity), largest * grid.v), arrays, measures


def _noise(
    found: _Posterior, boards: Checkerboards, or_layers: bool
) -> tuple[Variance, np.ndarray]:
    """Return the variance of the posterior for an ordinary earth, and the cells that it fixes."""
    prior, hessian = found.prior, found.hessian
    if prior is not None:
        prior = posterior.with_ordinary_roughness(prior, found.model)
    if prior is not found.prior:
        hessian = Hessian(found.misfit + prior)
    variance = found.budget.of(samples(found.model, hessian), 1 / SAMPLES)
    return variance, boards.fixed(prior, hessian, or_layers)


def _scatter(
    found: _Posterior, reflectors: Reflectors | None, context: Context
) -> dict[str, Variance]:
    """Return the variances that parts of the data, the top and the model's detail show."""
    model, hessian, budget = found.model, found.hessian, found.budget
    scatter = _disagreements(model, hessian, found.misfit, found.terms, budget)
    if not model.smooth:
        return scatter
    if context.v0 is not None and found.prior is not None:
        freed = parts.without_penalties(model, hessian, found.prior, budget.at_top)
        scatter["near_surface"] = budget.near_surface(model, hessian, context.v0, freed)
    scatter["detail"] = budget.detail(model.spacing[1])
    # In a model of layers, the steps that may hide between reflectors have been tried already.
    if reflectors is not None and budget.grid.interfaces is None:
        measured = context.v0 is not None and context.v0_error < _EXTRAPOLATED_V0
        scatter["layers"] = budget.layers(reflectors, model.spacing[1], measured)
    return scatter


def _measures_of_fit(
    found: _Posterior, fixed: np.ndarray, trusted: np.ndarray, context: Context
) -> dict[str, float]:
    """Return how far the model has settled and is fixed, and how it misses picks and wells."""
    model, hessian, lit = found.model, found.hessian, found.lit
    next_step = found.budget.of(on_grid(model, hessian.objective, [hessian.step]))
    measures = {
        "next_step_percent": _percent(next_step, found.budget.grid, trusted, lit),
        "fixed_share_percent": 100 * float(fixed.sum() / max(lit.sum(), 1)),
        "trusted_share_percent": 100 * float(trusted.sum() / max(lit.sum(), 1)),
        "at_bounds_percent": 100 * _share_at_bounds(model, lit),
    }
    if found.terms:
        measures |= residuals.measures(found.terms[0])
    if context.constraints is not None and len(context.constraints.wells):
        # Wells that the picks cannot be fitted with leave few cells fixed, and must still be named.
        cells = fixed if 2 * fixed.sum() > lit.sum() else lit
        measures |= wells.misties(model, hessian, found.prior, context.constraints.wells, cells)
    return measures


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
