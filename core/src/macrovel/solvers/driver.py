"""The tomography driver: any misfit terms, from a coarse grid to a fine one, with no tuning."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from macrovel.context import Context
from macrovel.data import Inversion
from macrovel.errors import InputError
from macrovel.interfaces import Objective
from macrovel.models import ExtendedModel, MappedModel, SplineModel
from macrovel.options import TomographyOptions
from macrovel.registry import Registry
from macrovel.solvers.descent import Course, Descent, Regulariser
from macrovel.solvers.penalties import Roughness
from macrovel.solvers.priors import prior_roughness
from macrovel.solvers.regularisers import TotalVariation
from macrovel.solvers.start import Start, lower_bound, plan_start
from macrovel.solvers.terms import Fit, Term

# Limits for the warnings: the last step's share of the model, the share of picks that are lost, a
# residual over the picks' errors, the change of an estimated v0, and the share at a bound.
_UNSETTLED, _MANY_LOST, _POOR_FIT, _MOVED_V0, _MUCH_AT_BOUNDS = 0.02, 0.05, 4.0, 0.03, 0.01


def invert_terms(
    terms: Sequence[Term],
    options: TomographyOptions,
    context: Context,
    *,
    regulariser: Regulariser | None = None,
    parametrisation: Callable[[SplineModel], MappedModel] | None = None,
    first_model: Any = None,
    course: Course | None = None,
) -> Inversion:
    """Minimise a sum of misfits, choosing all that `options` leaves open from the data.

    Parameters
    ----------
    terms : list of Term
        Of any kinds of data. Each is weighed by the errors that its residuals show. The first
        gives the start model, and the result's residuals and reflectors. ``context.terms`` are
        fitted too. One roughness weight is chosen for all.
    options, context
    regulariser : callable, optional
        Gives the Objective that measures how rough a Model is, as `Roughness` does. By default,
        the one that `options` names, and a prior that they name always comes first. Its weight is
        chosen from the data.
    parametrisation : callable, optional
        Gives a `MappedModel` for a `SplineModel`, as a subclass of it does. By default, that of
        the plugin that `options` names, if any.
    first_model : Model, optional
        The first stage's model, in place of splines, if the terms' operators take such a one. Its
        method ``refined`` gives that of each further stage.
    course : Course, optional
        What becomes of the model between the grids.

    Returns
    -------
    Inversion
        With the `misfit` and `prior` that give the model its `std`.

    References
    ----------
    MacKay, D. J. C., 1992, Bayesian interpolation: Neural Computation, 4, 415-447.

    Examples
    --------
    >>> method, context = macrovel.Registry().get("method", "focusing"), macrovel.hooks.Context()
    >>> options = method.options(stages=1, spacing_x=1000, spacing_z=500)
    >>> term = method.misfit_term(macrovel.read_picks("picks.csv"), options, context)
    >>> inversion = macrovel.solvers.invert_terms([term], options, context)
    >>> inversion.model.grid.error(macrovel.read_model("model.npz")) < 1
    True
    """
    further_terms, course = context.terms, course or Course()
    if context.amend is not None:
        terms = [context.amend(term) for term in terms]
        further_terms = tuple(
            term if term.covered else context.amend(term) for term in further_terms
        )
    options = options.model_copy(update={"aspect": options.aspect or terms[0].aspect})
    start = Start(first_model, options.stages)
    if first_model is None:
        tables = [term.picks for term in terms]
        tables += [term.picks for term in further_terms if not term.auxiliary]
        widest = terms[0].widest_spacing_z
        start = plan_start(tables, options, context, coarse=True, widest_spacing_z=widest)
    context = context.with_v0(start.v0)
    if options.regulariser not in options.regularisers:
        regulariser = partial(prior_roughness, name=options.regulariser, context=context)
    elif regulariser is None:
        regulariser = TotalVariation if options.regulariser == "total-variation" else Roughness

    model = course.adjusted(start.model, start.stages - 1)
    mapped = _mapped(model.nmo, parametrisation, options, context)
    descent = Descent(terms, further_terms, model, mapped, options, context, regulariser, course)
    progress = context.progress("Inverting", start.stages * descent.rounds)
    with threadpool_limits(1, "blas"), progress as advance:  # the solver has threads of its own
        _through_grids(descent, course, start.stages, advance)
    result = _combined(descent)
    _warn(descent, options, context)
    return replace(
        result,
        start=start.model.grid,
        history=descent.history,
        layout=start.layout,
        roughness=float(descent.weight or 0.0),
        v0=start.v0,
        regions=descent.model.regions,
        honours_constraints=context.constraints is not None,
        honours_priors=True,
    )


def _mapped(
    splines: SplineModel,
    parametrisation: Callable[[SplineModel], MappedModel] | None,
    options: TomographyOptions,
    context: Context,
) -> MappedModel | None:
    """Return the velocity's first unknowns, unless they are the splines' own."""
    if parametrisation is not None:
        return parametrisation(splines)
    if options.parametrisation is None:
        return None
    plugin = (context.registry or Registry()).get("parametrisation", options.parametrisation)
    if splines.regions:
        raise InputError(f"{plugin.name} maps onto one set of splines, and takes no horizons")
    if not splines.smooth:
        raise InputError(f"{plugin.name} maps onto splines, and this method has a model of its own")
    return plugin.model(splines, context)


def _through_grids(
    descent: Descent, course: Course, grids: int, advance: Callable[[], None]
) -> None:
    last = grids - 1
    for stage in range(last):
        _settle(descent, stage, False, advance)
        descent.refine(course.adjusted(descent.model, last - stage))
    _settle(descent, last, True, advance)
    adjusted = course.adjusted(descent.model, 0)
    if adjusted.shape != descent.model.shape:  # it has new unknowns to solve for
        descent.move_to(adjusted)
        _settle(descent, last, True, lambda: None)
        adjusted = course.adjusted(descent.model, 0)
    if adjusted is not descent.model:
        descent.move_to(adjusted)


def _settle(descent: Descent, stage: int, last: bool, advance: Callable[[], None]) -> None:
    settled = False
    for _ in range(descent.rounds):
        settled = settled or descent.step(stage, last)
        advance()


def _combined(descent: Descent) -> Inversion:
    """Return the first term's result, with the unknowns, misfit and coverage of them all."""
    for fit in descent.fits:
        fit.update_errors()
    first = descent.fits[0]
    prior = descent.roughness() * (descent.weight or 0.0)
    for penalty in descent.priors():
        prior += descent.by_unknowns(penalty)
    prior *= first.precisions()[1]
    results = [_finished(fit, descent, prior * first.term.weight) for fit in descent.fits]
    unknowns: dict[str, np.ndarray] = {}
    figures: dict[str, float] = {}
    other_columns = {}
    for fit, own in zip(descent.fits, results, strict=True):
        if isinstance(model := fit.forward.model, ExtendedModel):
            unknowns |= model.extra
        figures = own.figures | figures
        if fit is not first:
            figures[f"{fit.term.picks.family}_residual"] = fit.spread()
            other_columns[fit.term.picks.family] = own.pick_columns()
    coverages = [own.coverage for own in results if own.coverage is not None]
    return replace(
        results[0],
        model=ExtendedModel(descent.unknowns, unknowns) if unknowns else descent.unknowns,
        misfit=reduce(operator.add, [own.misfit for own in results]),
        coverage=np.sum(coverages, axis=0) if coverages else None,
        sources=next((own.sources for own in results if own.sources is not None), None),
        figures=figures,
        other_columns=other_columns,
    )


def _finished(fit: Fit, descent: Descent, prior: Objective) -> Inversion:
    figures = {"iterations": len(descent.history) - 1, "last_change_percent": 100 * descent.change}
    if fit.left_out is not None:
        figures["left_out_residual"] = fit.left_out
    if fit.term.edit is not None:
        edited = (fit.given & ~fit.used).reshape(len(fit.term.picks), -1)
        figures["picks_edited"] = int(edited.any(axis=1).sum())
    misfit = fit.misfit(preconditioned=True)
    result = Inversion(
        model=fit.forward.model,
        misfit=descent.by_unknowns(misfit) * (fit.term.weight * fit.precisions()[0]),
        prior=prior,
        residuals=fit.residuals(),
        start_residuals=fit.start_residuals,
        figures=figures,
    )
    return result if fit.term.finish is None else fit.term.finish(result)


def _warn(descent: Descent, options: TomographyOptions, context: Context) -> None:
    # The judges weigh a last step and the bounds only where the rays pass.
    if descent.change > _UNSETTLED * descent.fits[0].term.tolerance and descent.rounds > 1:
        context.warn(
            f"The model had not settled: its last step changed it by {100 * descent.change:.1f} %.",
            harmless=True,
        )
    for fit in descent.fits:
        residuals = fit.residuals()[fit.term.picks.used]  # the others were left out on purpose
        picks = "picks" if len(descent.fits) == 1 else f"picks of {fit.term.picks.family}"
        if lost := int(np.isnan(residuals).sum()):
            note = context.warn if lost > _MANY_LOST * residuals.size else context.assume
            note(
                f"{lost} of {residuals.size} {picks} are left out: in the final model their "
                "rays turn, leave it or cannot start."
            )
        if (spread := fit.spread()) > _POOR_FIT:
            context.warn(
                f"The model explains the {picks} poorly: they miss by {spread:.1f} times their "
                "errors."
            )
    grid = descent.model.nmo.grid
    v, surface = grid.v, float(np.median(grid(grid.x, descent.model.surface.depth(grid.x))))
    if context.v0 and context.v0_error and abs(surface / context.v0 - 1) > _MOVED_V0:
        context.assume(
            f"The picks move the velocity at the top from its estimate, {context.v0:.0f} m/s, to "
            f"{surface:.0f} m/s. Hold it with --v0 only if you have measured it."
        )
    low = lower_bound(options, context.v0)
    held = np.mean((v < 1.001 * low) | (v > 0.999 * options.maximum_velocity))
    if held > _MUCH_AT_BOUNDS:
        context.warn(f"{100 * held:.0f} % of the model stands at a velocity bound.", harmless=True)
