"""Two methods of the registry as the terms of one inversion."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from macrovel.kinematics.anisotropy.inversion import invert_slopes

from macrovel import InputError, Registry
from macrovel.data import Inversion, Picks
from macrovel.hooks import Context, Options, TomographyOptions
from macrovel.interfaces import ForwardOperator, Model, Observations, Problem
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import Term, gauss_newton, invert_terms, start_model
from macrovel_joint.operator import StackedOperator
from macrovel_joint.options import JointOptions

Both = tuple[Picks, Picks]

# Of conjugate gradients, for a step that is only measured.
_PROBE_ITERATIONS = 10

# Each term has its own loss. The other shared options belong to the one model and solver.
_WHOLE = [name for name in TomographyOptions.model_fields if name != "loss"]


def _given(options: Options, names: list[str]) -> dict[str, Any]:
    return {name: value for name, value in options.given().items() if name in names}


def _asks_for_vti(context: Context) -> bool:
    asked, start = context.anisotropy, context.start
    given = start is not None and not start.medium.isotropic
    return given or asked.kind == "vti" or bool(asked.delta)


def _members(options: JointOptions, context: Context) -> tuple[list[tuple[Any, Any]], JointOptions]:
    """Return each method with its options, and the joint ones with what those add to them."""
    registry, members = context.registry or Registry(), []
    shared = _given(options, _WHOLE)
    for kind in ("wavefronts", "slopes"):
        method = registry.get("method", getattr(options, kind))
        if method.takes != kind or not issubclass(method.options, TomographyOptions):
            raise InputError(f"joint.{kind} = '{method.name}' is no tomography of such picks")
        if not method.anisotropic and _asks_for_vti(context):
            raise InputError(f"joint.{kind} = '{method.name}' takes only isotropic models")
        own = context.member_options.get(method.name) or method.options()
        for name, value in _given(own, _WHOLE).items():
            if shared.setdefault(name, value) != value:
                raise InputError(
                    f"{method.name}.{name} is {value}, but joint has one model, and its "
                    f"{name} is already {shared[name]}"
                )
        loss = _given(options, ["loss"]) | _given(own, ["loss"])
        members.append((method, own.model_copy(update=loss)))
    members = [(method, own.model_copy(update=shared)) for method, own in members]
    return members, JointOptions.parse("joint", options.given() | shared)


def _one_grid(picks: Both, options: JointOptions, context: Context) -> dict[str, float]:
    """Return the options that make any method lay out the same grid for either table."""
    alone = [start_model(own, options, context) for own in picks]
    across, down = np.min([model.spacing for model in alone], axis=0)
    left, right, _, depth = np.transpose([model.extent for model in alone])
    edges = {"left": left.min(), "right": right.max(), "depth": depth.max()}
    return {"spacing_x": across, "spacing_z": down, **edges}


def _base(model: Model) -> Model:
    if not model.smooth:
        raise InputError("joint needs methods whose velocity is smooth, as splines are")
    return model.base


def pose(picks: Both, options: JointOptions, context: Context) -> Problem:
    """Return the two problems, stacked, at the slope method's start model."""
    members, options = _members(options, context)
    grid = _one_grid(picks, options, context)
    problems = [
        method.problem(table, own.model_copy(update=grid), context)
        for (method, own), table in zip(members, picks, strict=True)
    ]
    base, (first, second) = _base(problems[1].model), problems
    objective = second.objective + options.balance * first.objective.at(base)
    extra = {name: objective.parameters[block] for name, block in objective.blocks.items()}
    del extra["velocity"]
    model = ExtendedModel(base, extra) if extra else base
    errors = [first.data.errors / math.sqrt(options.balance), second.data.errors]
    data = Observations(np.concatenate([p.data.observed for p in problems]), np.concatenate(errors))
    return Problem(
        model, data, StackedOperator(model, [p.forward for p in problems]).at(model), objective
    )


def invert(picks: Both, options: JointOptions, context: Context) -> Inversion:
    """Minimise the sum of both misfits. The slope picks lead, and give the residuals."""
    members, options = _members(options, context)
    terms = []
    for (method, own), table, weight in zip(members, picks, (options.balance, 1.0), strict=True):
        term = method.misfit_term(table, own, context) or _term_from_problem(
            method, table, own, context
        )
        finish = partial(_with_own_step, term=term, kind=method.takes)
        terms.append(
            replace(term, loss=term.loss or own.loss, weight=weight * term.weight, finish=finish)
        )
    solve = invert_slopes if all(method.anisotropic for method, _ in members) else invert_terms
    return replace(solve(terms[::-1], options, context), picks=picks[1])


def _term_from_problem(method: Any, picks: Picks, options: Any, context: Context) -> Term:
    """For a method with no `misfit_term`: its problem, with the errors of its own solution."""
    alone = context.aside()
    found = method.invert(picks, options, alone).model.grid
    problem = method.problem(picks, options, replace(alone, start=found))
    kind = (context.registry or Registry()).get("data", method.takes)

    def forward_at(model: SplineModel) -> ForwardOperator:
        return problem.forward.at(problem.model.with_base(model))

    def finish(result: Inversion) -> Inversion:
        return replace(result, coverage=kind.coverage(picks, _base(result.model)))

    return Term(forward_at, lambda _: problem.data, picks, finish=finish)


def _with_own_step(result: Inversion, term: Term, kind: str) -> Inversion:
    """Finish a term, and add how far one Gauss-Newton step on it alone would move the model."""
    assert result.misfit is not None
    model, alone = (
        result.model,
        gauss_newton(
            result.misfit + result.prior, iterations=1, inner_iterations=_PROBE_ITERATIONS
        ),
    )
    change = model.with_parameters(alone.parameters[: model.shape[1]]).grid.error(model.grid)
    result = result if term.finish is None else term.finish(result)
    return replace(result, figures=result.figures | {f"change_from_{kind}_percent": change})
