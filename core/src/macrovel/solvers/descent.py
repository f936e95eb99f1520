"""The steps of a tomography: each chooses the scales and the roughness weight, then descends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from macrovel.context import Context
from macrovel.data import Constraints, Iteration
from macrovel.interfaces import Model, Objective
from macrovel.interfaces.objective import terms_of
from macrovel.models import MappedModel, RegionModel
from macrovel.options import TomographyOptions
from macrovel.solvers.misfit import ContinuousMisfit
from macrovel.solvers.optimisers import gauss_newton, largest_gradient, lbfgsb
from macrovel.solvers.penalties import Roughness
from macrovel.solvers.priors import known_velocities, prior_terms, surface_velocity
from macrovel.solvers.regions import RegionPriors, WithinRegions
from macrovel.solvers.regularisers import BedRoughness, Factorised
from macrovel.solvers.reparametrised import Reparametrised
from macrovel.solvers.steering import reach_of, with_trend
from macrovel.solvers.terms import Fit, Term
from macrovel.solvers.validation import NormalEquations, balanced_weight, stacked
from macrovel.solvers.weight import Limits, common_weight, likeliest_weight

Regulariser = Callable[[Any], Objective]

_ITERATIONS = {"gauss-newton": 12, "lbfgsb": 800}
# L-BFGS-B stops this many times on each grid, for the scale and the weight to be chosen again.
_LBFGSB_ROUNDS = 8
# The residual that conjugate gradients may leave. Without a matrix, each of their iterations costs
# a pass over all the traveltime maps, and the next step mends what this one leaves.
_TOLERANCE, _MATRIX_FREE_TOLERANCE = 1e-4, 1e-3
# A model has settled when a step changes it by less than this share, on the last and other grids.
_SETTLED, _SETTLED_COARSE = 0.001, 0.003


class Course:
    """What a method does to the model between the driver's grids. This one does nothing."""

    def adjusted(self, model: Any, grids_left: int) -> Any:
        """Return the model to go on with, at the start and after each grid.

        If unknowns are added after the last grid, that one is run again.
        """
        return model

    def priors(self, model: Any) -> list[Objective]:
        """Return minus the log-priors of the unknowns that it has added."""
        return []

    def constraints(self, given: Constraints | None) -> Constraints | None:
        """Return those of the wells and the water that the velocity is to be held to."""
        return given


class Descent:
    """The state that is carried from step to step. Weights are in the first term's units.

    `model` is the earth as the terms' operators take it. With a parametrisation, `mapped` holds
    the unknowns of its velocity.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        further_terms: Sequence[Term],
        model: Model,
        mapped: MappedModel | None,
        options: TomographyOptions,
        context: Context,
        regulariser: Regulariser,
        course: Course,
    ) -> None:
        self._options, self._context = options, context
        self._regulariser, self._course = regulariser, course
        self.mapped = mapped
        self.model = model if mapped is None else model.with_nmo(mapped.splines)
        self._of_regions = RegionPriors(model) if isinstance(model, RegionModel) else None
        self.fits = [Fit(term, self.model, options.loss) for term in [*terms, *further_terms]]
        further = [fit for fit in self.fits[len(terms) :] if not fit.term.auxiliary]
        self._deciding = [*self.fits[: len(terms)], *further]
        for fit in self._deciding[1:]:
            if not fit.term.picks.reflected:
                # Other data may explain half of a well's times exactly. The rest, from below their
                # reach, must not pass for bad picks beside those.
                fit.least_scale = 1.0
        self._reach = max(reach_of(t.picks, model.surface, context.longest_offset) for t in terms)
        self.weight, self.change = options.roughness, 0.0
        self.history: list[Iteration] = []
        self._record(0, None)
        self.rounds = self._iterations = options.iterations or _ITERATIONS[options.solver]
        if options.solver == "lbfgsb":
            fixed = options.roughness is not None and all(f.loss == "squares" for f in self.fits)
            self.rounds = 1 if fixed else _LBFGSB_ROUNDS

    @property
    def unknowns(self) -> Model:
        """The earth as a function of the parameters that are solved for."""
        return self.model if self.mapped is None else self.model.with_nmo(self.mapped)

    def refine(self, model: Model) -> None:
        """Go on from a model, with half its node spacing."""
        self._take(model.refined())
        for fit in self.fits:
            fit.next_stage(self.model)

    def move_to(self, model: Model) -> None:
        """Pose the terms at a model that no step has led to."""
        self._take(model)
        for fit in self.fits:
            fit.pose_at(self.model)

    def _take(self, model: Any) -> None:
        self.model = model
        if self.mapped is not None:
            self.mapped = self.mapped.with_splines(model.nmo)
            self.model = model.with_nmo(self.mapped.splines)

    def by_unknowns(self, objective: Objective) -> Objective:
        """Return an Objective that stands at `model` as a function of the `unknowns`."""
        return objective if self.mapped is None else Reparametrised(objective, self.mapped)

    def roughness(self) -> Objective:
        """Return the regulariser of the velocity's unknowns."""
        if self.mapped is not None and self.mapped.pointwise:
            return _with_root(self._regulariser(self.mapped))
        return self.by_unknowns(self._roughness_of(self.model.nmo))

    def _roughness_of(self, velocity: Any) -> Objective:
        if isinstance(velocity, RegionModel):
            return WithinRegions.of(velocity, self._roughness_of)
        if self._regulariser is not Roughness or not velocity.smooth:
            return _with_root(self._regulariser(velocity))
        bedding = self._context.bedding
        curvature = Roughness(velocity) if bedding is None else BedRoughness(velocity, bedding)
        return with_trend(curvature, velocity, self._reach)

    @property
    def constraints(self) -> Constraints | None:
        """The wells and the water that the velocity is held to."""
        return self._course.constraints(self._context.constraints)

    def known(self, fit: Fit) -> list[Objective]:
        """Return the penalties of known velocities, in the units of a term's misfit."""
        context = replace(self._context, constraints=self.constraints)
        model, scale = self.model.with_free(0), math.sqrt(fit.variance())
        penalties = [known_velocities(model, context, scale=scale)]
        estimated = bool(context.v0_error)
        measured = any(own.term.measures_top for own in self.fits)
        if context.v0 is not None and self._options.fix_surface and not (estimated and measured):
            penalties.insert(0, surface_velocity(model, context.v0, context.v0_error, scale))
        return [penalty for penalty in penalties if penalty is not None]

    def priors(self) -> list[Objective]:
        """Return all that is known beside the roughness, in the first term's units."""
        first = self.fits[0]
        terms = [*self._course.priors(self.model)]
        if self._of_regions is not None and isinstance(self.model, RegionModel):
            terms += self._of_regions(self.model)
        terms += map(_with_root, prior_terms(self.model, self._context))
        if first.term.held is not None:
            terms.append(first.term.held(first.forward.model))
        return [*self.known(first), *(term * (1 / first.precisions()[1]) for term in terms)]

    def step(self, stage: int, last: bool) -> bool:
        """Choose the scales and weights, then descend. Return whether the model has settled."""
        before, newton = self.model.grid, self._options.solver == "gauss-newton"
        roughness = self.roughness()
        due = self.fits[0].steps_until_weighing <= 1
        for fit in self.fits:
            fit.rescale()
            self._weigh(fit, roughness, last)
        factors = self._factors()
        if self._options.roughness is None:
            self.weight = self._weight_of_all(roughness, factors, last, due)
        weight = self.weight or 0.0
        misfits = [
            fit.misfit(preconditioned=True) if newton else ContinuousMisfit(fit.misfit())
            for fit in self.fits
        ]
        weighted = [misfit * factor for misfit, factor in zip(misfits, factors, strict=True)]
        objective = self.by_unknowns(sum([*weighted[1:], *self.priors()], weighted[0]))
        objective += weight * roughness

        def record(reached: Objective) -> None:
            self._follow(reached)
            self._record(stage, reached)

        if newton:
            matrix_free = any(fit.forward.matrix is None for fit in self.fits)
            tolerance = _MATRIX_FREE_TOLERANCE if matrix_free else _TOLERANCE
            gauss_newton(objective, iterations=1, inner_tolerance=tolerance, callback=record)
        else:
            lbfgsb(objective, iterations=math.ceil(self._iterations / self.rounds), callback=record)
        self.change = self.model.grid.error(before) / 100
        return self.change < self.fits[0].term.tolerance * (_SETTLED if last else _SETTLED_COARSE)

    def _record(self, stage: int, reached: Objective | None) -> None:
        """Add the present model to the history. At the start, no objective has been posed."""
        iteration = Iteration(
            stage=stage,
            residual=self.fits[0].spread(),
            velocity=self.model.grid if self._options.keep_models else None,
        )
        if reached is not None:
            iteration = replace(
                iteration,
                roughness_weight=self.weight or 0.0,
                objective=float(reached.value),
                gradient=largest_gradient(reached),
            )
        self.history.append(iteration)
        self._context.callback(iteration)

    def _weight_of_all(
        self, roughness: Objective, factors: list[float], last: bool, due: bool
    ) -> float:
        """Return the one roughness weight, once each term has been weighed alone."""
        first, fits = self.fits[0], self._deciding
        factors = [factors[self.fits.index(fit)] for fit in fits]
        asked = [factor * (fit.roughness or 0.0) for fit, factor in zip(fits, factors, strict=True)]
        if len(fits) == 1 or all(fit.term.picks.reflected for fit in fits):
            # Picks of one line share their errors, so more kinds of them earn no rougher model.
            return sum(asked)
        if self.weight is None:  # the residuals of the start say nothing of the errors
            return first.roughness or 0.0
        if not due:
            return self.weight
        problems = [fit.linearised(self.mapped) for fit in fits]
        known = [self.by_unknowns(penalty) for penalty in self.known(first)]
        whole = stacked(problems, factors, roughness.shape[1])
        limits = self._limits(balanced_weight(problems[0], roughness), last)
        # A stiff model has no roughness, and so would ask to stay stiff whatever it fails to fit.
        guess = min(asked)
        return common_weight(fits, NormalEquations(whole, roughness, known), guess, limits)

    def _limits(self, balanced: float, last: bool) -> Limits:
        depth = self.model.extent[3] if self._regulariser is Roughness else None
        return Limits(balanced, last, depth)

    def _factors(self) -> list[float]:
        """Weigh each term by the precision that its residuals show, relative to the first's."""
        if len(self.fits) == 1:
            return [1.0]
        precisions = [fit.term.weight * fit.precisions()[0] for fit in self.fits]
        return [precision / precisions[0] for precision in precisions]

    def _follow(self, objective: Objective) -> None:
        """Take over the operators that an optimiser has reached. The misfits come first in it."""
        if self.mapped is not None:
            reparametrised: Any = terms_of(objective)[0][1]
            objective, self.mapped = reparametrised.inner, reparametrised.model
        for fit, (_, misfit) in zip(self.fits, terms_of(objective), strict=False):
            fit.forward = misfit.forward
        self.model = self.fits[0].forward.model.base

    def _weigh(self, fit: Fit, roughness: Objective, last: bool) -> None:
        """Find the roughness weight of a term alone and, among others, what it would leave."""
        given, alone = self._options.roughness, len(self.fits) == 1
        fit.steps_until_weighing -= 1
        if (given is not None and alone) or fit.steps_until_weighing > 0:
            return
        problem = fit.linearised(self.mapped)
        balanced = balanced_weight(problem, roughness)
        # The residuals of a rough start say nothing of the errors, so its first step is stiff.
        rough_start = fit.roughness is None and self._context.bedding is None
        fit.steps_until_weighing = 0 if rough_start else fit.term.weigh_every
        if rough_start and alone:
            fit.roughness = balanced
            return
        known = [self.by_unknowns(penalty) for penalty in self.known(fit)]
        equations = NormalEquations(problem, roughness, known)
        if given is not None or rough_start:
            fit.roughness = balanced if given is None else given
            fit.validate(equations, problem, fit.roughness)
            return
        limits = self._limits(balanced, last)
        fit.roughness = likeliest_weight(fit, problem, equations, fit.roughness or balanced, limits)


def _with_root(penalty: Objective) -> Objective:
    """Return a penalty with the square root that preconditioners need."""
    return Factorised(penalty) if penalty.square_root is None else penalty
