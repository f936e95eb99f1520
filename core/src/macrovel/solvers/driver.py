"""The tomography driver: coarse to fine, with the scale and roughness weight from the data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.context import Context
from macrovel.data import Inversion, Iteration, Picks
from macrovel.errors import InputError
from macrovel.interfaces import Data, ForwardOperator, Objective
from macrovel.interfaces.objective import terms_of
from macrovel.models import ExtendedModel, SplineModel
from macrovel.options import TomographyOptions
from macrovel.solvers.banded import whitened
from macrovel.solvers.constraints import known_velocities
from macrovel.solvers.misfit import ContinuousMisfit, Misfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Penalty, Roughness
from macrovel.solvers.start import FEWEST_PICKS, start_model
from macrovel.solvers.validation import (
    Linearised,
    assign_folds,
    assign_patches,
    balanced_weight,
    choose_weight,
    effective_variance,
)

_ITERATIONS = {"gauss-newton": 12, "lbfgsb": 800}
_LBFGSB_ROUNDS = 8
_MATRIX_FREE_ITERATIONS = 10
_POOR_FIT = 4.0
_FIRM_SURFACE = 0.001
# No pick is believed to be better than this share of its stated error.
_SMALLEST_SCALE = 0.01
_SETTLED, _UNSETTLED = 0.001, 0.02
# As multiples of the weight at which roughness and data have Hessians of equal trace.
_LEAST_WEIGHT, _LEAST_COARSE_WEIGHT = 1e-5, 0.03
_GREATEST_WEIGHT = 10.0


def tomography(
    forward_at: Callable[[SplineModel], ForwardOperator],
    data_for: Callable[[Any], Data],
    picks: Picks,
    options: TomographyOptions,
    context: Context,
    *,
    edit: float | None = None,
) -> Inversion:
    """Invert picks for a `SplineModel`, choosing all that `options` leaves open from the data.

    Parameters
    ----------
    forward_at : callable
        Makes the method's ForwardOperator at the start model. It has equally many data for
        each pick, pick by pick, and its model may be an `ExtendedModel` of the one given.
        Later ones come from its ``.at``, on finer grids too.
    data_for : callable
        Gives the Data for a ForwardOperator. It is called at each iteration, so the errors may
        follow the model.
    picks, options, context
    edit : float, optional
        Between the stages, leave out the data whose residuals exceed this many robust spreads.
    """
    model = start_model(picks, options, context, coarse=True)
    stages = 1 + round(math.log2(model.spacing[0] / context.resolved["model"]["spacing_x"]))
    driver = _Driver(forward_at(model), data_for, picks, options, context)
    start_residuals = _by_pick(driver.forward, data_for(driver.forward), len(picks))
    with context.progress("Inverting", stages * driver.rounds) as advance:
        for stage in range(stages):
            if stage:
                if edit is not None:
                    driver.edit(edit)
                driver.refine()
            settled = False
            for _ in range(driver.rounds):
                settled = settled or driver.step(stage, stage == stages - 1)
                advance()
    context.resolve("model", roughness=float(driver.weight or 0.0))
    data = data_for(driver.forward)
    misfit, prior = driver.posterior(data)
    result = Inversion(
        misfit=misfit,
        prior=prior,
        model=driver.forward.model,
        start=model.grid,
        residuals=_by_pick(driver.forward, data, len(picks)),
        start_residuals=start_residuals,
        history=driver.history,
        figures={"iterations": len(driver.history) - 1, "last_change_percent": 100 * driver.change},
    )
    if edit is not None:
        result.figures["picks_edited"] = int(
            (driver.given & ~driver.used).reshape(len(picks), -1).any(axis=1).sum()
        )
    if driver.change > _UNSETTLED and driver.rounds > 1:
        context.warn(
            f"The model had not settled: its last step changed it by {100 * driver.change:.1f} %."
        )
    _warn(result, options, context)
    return result


def _by_pick(forward: ForwardOperator, data: Data, picks: int) -> np.ndarray:
    residual = np.where(forward.valid, Misfit(forward, data).residual, np.nan).reshape(picks, -1)
    if residual.shape[1] == 1:
        return residual[:, 0]
    count = np.isfinite(residual).sum(axis=1)
    return np.sqrt(np.nansum(residual**2, axis=1) / np.where(count, count, np.nan))


def _warn(result: Inversion, options: TomographyOptions, context: Context) -> None:
    assert result.residuals is not None
    if lost := int(np.isnan(result.residuals).sum()):
        note = context.warn if lost > 0.05 * result.residuals.size else context.assume
        note(
            f"{lost} of {result.residuals.size} picks are left out: in the final model their "
            "rays turn, leave it or cannot start."
        )
    if (residual := result.history[-1].residual) > _POOR_FIT:
        context.warn(
            f"The model explains the picks poorly: they miss by {residual:.1f} times their errors."
        )
    v = result.model.grid.v
    surface = float(np.median(v[:, 0]))
    if context.v0 and context.v0_error and abs(surface / context.v0 - 1) > 0.03:
        context.assume(f"The picks move the surface velocity to {surface:.0f} m/s; --v0 fixes it.")
    held = np.mean((v < 1.001 * options.minimum_velocity) | (v > 0.999 * options.maximum_velocity))
    if held > 0.01:
        context.warn(f"{100 * held:.0f} % of the model stands at a velocity bound.")


class _Driver:
    """The state that is carried from step to step."""

    def __init__(
        self,
        forward: ForwardOperator,
        data_for: Callable[[Any], Data],
        picks: Picks,
        options: TomographyOptions,
        context: Context,
    ) -> None:
        self.forward, self.data_for, self.options, self.context = (
            forward,
            data_for,
            options,
            context,
        )
        self.iterations = options.iterations or _ITERATIONS[options.solver]
        fixed = options.roughness is not None and options.loss == "squares"
        newton = options.solver == "gauss-newton"
        self.rounds = self.iterations if newton else 1 if fixed else _LBFGSB_ROUNDS
        each = forward.shape[0] // len(picks)
        self.used = self.given = np.repeat(picks.used, each)
        self.folds = np.repeat(assign_folds(picks), each)
        self.patches = (each * assign_patches(picks)[:, None] + np.arange(each)).ravel()
        if (traced := forward.valid.reshape(len(picks), -1).any(axis=1).sum()) < FEWEST_PICKS:
            raise InputError(
                f"only {traced} of {len(picks)} picks can be traced in the start model; check "
                "the surface velocity, the start model and its depth"
            )
        self.stated_errors = any(name.startswith("sigma_") for name in picks.columns())
        self.weight, self.change = options.roughness, 0.0
        self.scale = max(self._spread(forward, data_for(forward)), _SMALLEST_SCALE)
        self.history = [Iteration(stage=0, residual=self.scale)]

    @property
    def model(self) -> SplineModel:
        """The velocity, without any further unknowns."""
        model = self.forward.model
        spline = model.base if isinstance(model, ExtendedModel) else model
        assert isinstance(spline, SplineModel)
        return spline

    def refine(self) -> None:
        """Halve the node spacing."""
        model, finer = self.forward.model, self.model.refined()
        self.forward = self.forward.at(
            model.with_base(finer) if isinstance(model, ExtendedModel) else finer
        )

    def step(self, stage: int, last: bool) -> bool:
        """Choose the scale and weight, then descend. Return whether the model has settled."""
        before, data = self.forward.model, self.data_for(self.forward)
        # The scale falls gradually, so picks that are not fitted yet are not taken for bad ones.
        self.scale = max(self._spread(self.forward, data), self.scale / 3, _SMALLEST_SCALE)
        misfit = Misfit(
            self.forward, data, loss=self.options.loss, scale=self.scale, used=self.used
        )
        roughness, surface = Roughness(before), self._known()
        if self.options.roughness is None:
            self.weight = self._choose_weight(misfit, data, roughness, surface, last)
        weight = self.weight or 0.0
        if self.options.solver == "lbfgsb":
            misfit = ContinuousMisfit(misfit)
        objective = misfit + weight * roughness
        if surface is not None:
            objective += surface

        def record(objective: Objective) -> None:
            moved = terms_of(objective)[0][1]
            assert isinstance(moved, Misfit)
            self.forward = moved.forward
            spread = self._spread(self.forward, data)
            self.history.append(Iteration(stage=stage, residual=spread, roughness_weight=weight))

        if self.options.solver == "gauss-newton":
            inner = _MATRIX_FREE_ITERATIONS if self.forward.matrix is None else 100
            gauss_newton(objective, iterations=1, inner_iterations=inner, callback=record)
        else:
            lbfgsb(objective, iterations=math.ceil(self.iterations / self.rounds), callback=record)
        self.change = self.model.grid.error(before.grid) / 100
        return self.change < (_SETTLED if last else 3 * _SETTLED)

    def posterior(self, data: Data) -> tuple[Objective, Objective]:
        """Return the misfit and the penalties, over the variance that the residuals show."""
        misfit = Misfit(
            self.forward, data, loss=self.options.loss, scale=self.scale, used=self.used
        )
        # Bad picks have next to no weight, so they must not widen the spread of the others.
        good = (misfit.weights > 0) & (np.abs(misfit.residual) < 3 * self.scale)
        variance = effective_variance(misfit.residual[good], self.patches[good], self.stated_errors)
        prior: Objective = Roughness(self.forward.model) * (self.weight or 0.0)
        prior = prior if (known := self._known()) is None else prior + known
        # A robust loss acts as least squares with its mean curvature for a weight, and wastes a
        # little of the data (Huber, 1964). For normal errors that curvature is <w r^2> / <r^2>.
        weights, squares = misfit.weights[good], misfit.residual[good] ** 2 + 1e-30
        curvature = float(np.average(weights, weights=squares))
        efficiency = curvature**2 / float(np.average(weights**2, weights=squares))
        factor = efficiency / max(variance[0], _SMALLEST_SCALE**2)
        return misfit * (factor / float(weights.mean())), prior * (factor / curvature)

    def edit(self, limit: float) -> None:
        """Judge every datum afresh, so that one which a coarser model could not fit may return."""
        data = self.data_for(self.forward)
        # Exact picks have residuals far below their errors, and none of them is bad.
        spread = max(self._spread(self.forward, data), 0.5)
        self.used = self.given & (np.abs(Misfit(self.forward, data).residual) < limit * spread)

    def _spread(self, forward: ForwardOperator, data: Data) -> float:
        return robust_spread(Misfit(forward, data).residual[forward.valid & self.given])

    def _choose_weight(
        self, misfit: Misfit, data: Data, roughness: Penalty, surface: Objective | None, last: bool
    ) -> float:
        matrix = self.forward.approximate_matrix
        matrix = sparse.csr_array(self.forward.tosparse()) if matrix is None else matrix
        jacobian = whitened(data.tosparse(), matrix)
        problem = Linearised(
            jacobian,
            misfit.residual,
            misfit.weights * (np.diff(jacobian.indptr) > 0),
            self.folds,
            self.patches,
            self.stated_errors,
            self.options.loss,
            self.scale,
        )
        balanced = balanced_weight(problem, roughness)
        if self.weight is None:
            return balanced
        # Below this the grid limits the detail, not the roughness, and the model rings.
        least = balanced * (_LEAST_WEIGHT if last else _LEAST_COARSE_WEIGHT)
        chosen = choose_weight(problem, roughness, surface, self.weight)
        return float(np.clip(chosen, least, _GREATEST_WEIGHT * balanced))

    def _known(self) -> Objective | None:
        surface = self._surface()
        # The misfit is in units of the scale, so these errors have to be too.
        others = known_velocities(self.forward.model, self.context, scale=self.scale)
        return surface + others if surface and others else surface or others

    def _surface(self) -> Penalty | None:
        """Tie the velocity at z = 0 to v0, twice in each cell."""
        v0, error = self.context.v0, self.context.v0_error
        if v0 is None or not self.options.fix_surface:
            return None
        left, right = self.model.extent[:2]
        x = np.linspace(left, right, 2 * round((right - left) / self.model.spacing[0]) + 1)
        model = self.forward.model
        sampling = self.model.sampling(x, 0.0) @ sparse.eye_array(
            self.model.shape[1], model.shape[1], format="csr"
        )
        firm = max(self.scale, 1) / (_FIRM_SURFACE * v0)
        if not error:
            return Penalty(model, firm * sampling, firm * v0)
        # An estimate may be off, but by the same everywhere: deep picks feel lateral change at
        # the surface most, and would otherwise put their own errors there.
        loose = self.scale / (error * v0 * math.sqrt(x.size))
        rows = sparse.vstack([loose * sampling, firm * (sampling[1:] - sampling[:-1])])
        return Penalty(model, rows, np.pad(np.full(x.size, loose * v0), (0, x.size - 1)))
