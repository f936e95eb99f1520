"""The steps of a tomography: each chooses the scales and the roughness weight, then descends."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from scipy import sparse

from macrovel import moved
from macrovel.context import Context
from macrovel.data import Iteration
from macrovel.interfaces import Model, Objective
from macrovel.interfaces.objective import terms_of
from macrovel.models import SplineModel
from macrovel.models.extended import base_of, nmo_of
from macrovel.options import TomographyOptions
from macrovel.solvers import losses
from macrovel.solvers.constraints import known_velocities, surface_velocity
from macrovel.solvers.misfit import ContinuousMisfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Roughness
from macrovel.solvers.steering import reach_of, with_trend
from macrovel.solvers.terms import Fit, Term
from macrovel.solvers.validation import NormalEquations, balanced_weight

Regulariser = Callable[[Model], Objective]
Parametrisation = Callable[[SplineModel], Any]  # it gives a MappedModel

_ITERATIONS = {"gauss-newton": 12, "lbfgsb": 800}
# L-BFGS-B stops this many times on each grid, for the scale and the weight to be chosen again.
_LBFGSB_ROUNDS = 8
# Of conjugate gradients. Without a matrix, each costs a pass over all the traveltime maps.
_INNER_ITERATIONS, _MATRIX_FREE_ITERATIONS = 100, 10
# A model has settled when a step changes it by less than this share, on the last and other grids.
_SETTLED, _SETTLED_COARSE = 0.001, 0.003
# As multiples of the weight at which roughness and data have Hessians of equal trace. Below the
# least, the grid limits the detail and not the roughness, and the model rings.
_LEAST_WEIGHT, _LEAST_COARSE_WEIGHT, _GREATEST_WEIGHT = 1e-5, 0.03, 10.0
# The weight on the roughness of a model 3 km deep, for errors of unit variance. At one, lenses of
# about a tenth are expected. A far rougher model is not the earth, but errors that picks share.
_ROUGHEST_EARTH = 0.1
# A penalty on squared curvature expects it everywhere, but the earth has it in a few lenses and
# faults. The errors of 18 sets of picks were least with their variance counted at this share.
UNEVEN = 0.5
# A new weight within this factor of the old one is not taken, so that the model can settle.
_SAME_WEIGHT = 1.3
# The weight and the shared errors depend on each other, and are found in turn at most so often.
_WEIGHINGS = 3


class Descent:
    """The state that is carried from step to step. Weights are in the first term's units."""

    def __init__(
        self,
        terms: Sequence[Term],
        start: SplineModel,
        options: TomographyOptions,
        context: Context,
        regulariser: Regulariser,
        parametrisation: Parametrisation | None,
        prior: Callable[[SplineModel], list[Objective]] | None = None,
    ) -> None:
        self._options, self._context, self._prior = options, context, prior
        self._regulariser, self._parametrisation = regulariser, parametrisation
        self.model: Any = start if parametrisation is None else parametrisation(start)
        self.fits = [
            Fit(term, self.splines, options.loss)
            for term in [*terms, *map(context.amend, context.terms)]
        ]
        self._own_terms = len(terms)
        surface, offset = self.splines.surface, context.longest_offset
        self._reach = max(reach_of(term.picks, surface, offset) for term in terms)
        self.weight, self.change = options.roughness, 0.0
        self.history = [Iteration(stage=0, residual=self.fits[0].scale)]
        self.rounds = self._iterations = options.iterations or _ITERATIONS[options.solver]
        if options.solver == "lbfgsb":
            fixed = options.roughness is not None and all(f.loss == "squares" for f in self.fits)
            self.rounds = 1 if fixed else _LBFGSB_ROUNDS

    @property
    def splines(self) -> SplineModel:
        """The velocity, as the terms' operators take it."""
        return self.model.splines if self._parametrisation else self.model

    def refine(self) -> None:
        """Halve the node spacing."""
        finer = self.splines.refined()
        self.model = finer if self._parametrisation is None else self._parametrisation(finer)
        for fit in self.fits:
            fit.next_stage(self.splines)

    def pose_again(self) -> None:
        """Pose the terms at a model that has been set, and that no step has led to."""
        for fit in self.fits:
            fit.pose_at(self.model)

    def mapped(self, objective: Objective) -> Objective:
        """Return an Objective on the splines as a function of the model's own parameters."""
        return self.model.pulled_back(objective) if self._parametrisation else objective

    def roughness(self) -> Objective:
        """Return the regulariser at the model, with the square root that the solvers need."""
        model, bedding = nmo_of(self.model), self._context.bedding
        if self._regulariser is Roughness and isinstance(model, SplineModel):
            if bedding is None:
                return with_trend(Roughness(model), model, self._reach)
            curvature = moved.load(moved.REGULARISERS).BedRoughness(model, bedding)
            return with_trend(curvature, model, self._reach)
        penalty = self._regulariser(model)
        if penalty.square_root is None:
            return moved.load(moved.REGULARISERS).Factorised(penalty)
        return penalty

    def known(self, fit: Fit) -> list[Objective]:
        """Return the penalties of known velocities, in the units of a term's misfit."""
        scale = math.sqrt(fit.variance())
        context, model = self._context, self.splines
        model = model if nmo_of(model) is model else cast(Any, model).with_free(0)
        penalties: list[Objective] = []
        if context.v0 is not None and self._options.fix_surface:
            penalties.append(surface_velocity(model, context.v0, context.v0_error, scale))
        if (others := known_velocities(model, context, scale=scale)) is not None:
            penalties.append(others)
        return penalties

    def priors(self) -> list[Objective]:
        """Return those of known velocities and shared unknowns, in the first term's units."""
        first = self.fits[0]
        shared = [] if self._prior is None else self._prior(self.splines)
        shared += [] if first.term.held is None else [first.term.held(first.forward.model)]
        return [*self.known(first), *(own * (1 / first.precisions()[1]) for own in shared)]

    def step(self, stage: int, last: bool) -> bool:
        """Choose the scales and weights, then descend. Return whether the model has settled."""
        before, newton = self.model.grid, self._options.solver == "gauss-newton"
        roughness = self.roughness()
        for fit in self.fits:
            fit.rescale()
            self._weigh(fit, roughness, last)
        factors = self._factors()
        if self._options.roughness is None:
            # Picks of one line share their errors, so more kinds of them earn no rougher model.
            asked = zip(self.fits[: self._own_terms], factors, strict=False)
            self.weight = sum(factor * (fit.roughness or 0.0) for fit, factor in asked)
        weight = self.weight or 0.0
        misfits = [fit.misfit() if newton else ContinuousMisfit(fit.misfit()) for fit in self.fits]
        weighted = [misfit * factor for misfit, factor in zip(misfits, factors, strict=True)]
        objective = self.mapped(sum([*weighted[1:], *self.priors()], weighted[0]))

        def record(reached: Objective) -> None:
            self._move_to(reached)
            spread = self.fits[0].spread()
            self.history.append(Iteration(stage=stage, residual=spread, roughness_weight=weight))

        objective += weight * roughness
        if newton:
            matrix_free = any(fit.forward.matrix is None for fit in self.fits)
            inner = _MATRIX_FREE_ITERATIONS if matrix_free else _INNER_ITERATIONS
            gauss_newton(objective, iterations=1, inner_iterations=inner, callback=record)
        else:
            lbfgsb(objective, iterations=math.ceil(self._iterations / self.rounds), callback=record)
        self.change = self.model.grid.error(before) / 100
        return self.change < self.fits[0].term.tolerance * (_SETTLED if last else _SETTLED_COARSE)

    def _factors(self) -> list[float]:
        """Weigh each term by the precision that its residuals show, relative to the first's."""
        if len(self.fits) == 1:
            return [1.0]
        precisions = [fit.term.weight * fit.precisions()[0] for fit in self.fits]
        return [precision / precisions[0] for precision in precisions]

    def _move_to(self, objective: Objective) -> None:
        first: Any = terms_of(objective)[0][1]
        parts = terms_of(first.inner if self._parametrisation else objective)
        for fit, (_, misfit) in zip(self.fits, parts, strict=False):
            fit.forward = misfit.forward
        velocity = base_of(self.fits[0].forward.model)
        self.model = first.model if self._parametrisation else velocity

    def _likeliest(self, equations: NormalEquations, guess: float, fit: Fit) -> float:
        variance = fit.variance()
        if self._regulariser is Roughness:
            least = _ROUGHEST_EARTH * (self.splines.extent[3] / 3000) ** 2 * variance
            weight = max(equations.choose_weight(guess, UNEVEN * variance), least)
        else:
            weight = equations.choose_weight(guess, variance)
        return equations.validated(weight, lambda miss: losses.cost(fit.loss, miss / fit.scale))

    def _weigh(self, fit: Fit, roughness: Objective, last: bool) -> None:
        """Find the roughness weight of a term alone and, among others, what it would leave."""
        given, alone = self._options.roughness, len(self.fits) == 1
        fit.steps_until_weighing -= 1
        if (given is not None and alone) or fit.steps_until_weighing > 0:
            return
        columns = None
        if self._parametrisation:
            others = sparse.eye_array(fit.free.sum() - self.splines.shape[1])
            columns = sparse.block_diag([self.model.jacobian, others], format="csr")
        problem = fit.linearised(columns)
        balanced, guess = balanced_weight(problem, roughness), fit.roughness
        fit.roughness = balanced if given is None else given
        # The residuals of a rough start say nothing of the errors, so its first step is stiff.
        far = guess is None and self._context.bedding is None
        if far and alone:
            return
        fit.steps_until_weighing = 0 if far else fit.term.weigh_every
        known = [self.mapped(penalty) for penalty in self.known(fit)]
        equations = NormalEquations(problem, roughness, known)
        least = (_LEAST_WEIGHT if last else _LEAST_COARSE_WEIGHT) * balanced
        least = max(least, fit.term.least_roughness * fit.scale**2)
        greatest = max(_GREATEST_WEIGHT * balanced, least)
        if given is None and guess is not None:
            fit.roughness = float(np.clip(guess, least, greatest))
        for _ in range(_WEIGHINGS):
            fit.validate(equations, problem, weight := fit.roughness)
            if given is not None or far:
                return
            chosen = self._likeliest(equations, weight, fit)
            chosen = float(np.clip(chosen, least, greatest))
            if 1 / _SAME_WEIGHT < chosen / weight < _SAME_WEIGHT:
                return
            fit.roughness = chosen
