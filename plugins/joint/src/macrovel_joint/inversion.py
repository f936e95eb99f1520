"""Two methods of the registry on one grid, and the minimum of their sum."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from macrovel import InputError, Registry
from macrovel.data import Inversion, Iteration, SlopePicks, WavefrontPicks
from macrovel.hooks import Context, TomographyOptions
from macrovel.interfaces import Model, Observations, Problem
from macrovel.kinematics import with_normal_rays, with_ray_pairs
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import Misfit, gauss_newton, robust_spread, start_model
from macrovel_joint.operator import StackedOperator
from macrovel_joint.plugin import JointOptions

Both = tuple[WavefrontPicks, SlopePicks]
_ITERATIONS = 6


def _members(picks: Both, options: JointOptions, context: Context) -> list[tuple[Any, Any]]:
    """Return each method with options that make it lay out the same grid as the other."""
    registry, shared = context.registry or Registry(), set(TomographyOptions.model_fields)
    methods = [registry.get("method", name) for name in (options.wavefronts, options.slopes)]
    for method, own in zip(methods, picks, strict=True):
        if method.takes != own.family or not issubclass(method.options, TomographyOptions):
            raise InputError(f"joint.{own.family} = '{method.name}' is no tomography of such picks")
    alone = [start_model(own, options, context) for own in picks]
    across, down = np.min([model.spacing for model in alone], axis=0)
    left, right, _, depth = np.transpose([model.extent for model in alone])
    coarse = 2 ** (options.stages - 1)
    grid = {
        "spacing_x": across,
        "spacing_z": down,
        "left": left.min(),
        "right": left.min()
        + coarse * across * math.ceil((right.max() - left.min()) / coarse / across),
        "depth": coarse * down * math.ceil(depth.max() / coarse / down),
    }
    settings = options.model_dump(include=shared) | grid
    return [(method, method.options(**settings)) for method in methods]


def _base(model: Model) -> SplineModel:
    base = model.base if isinstance(model, ExtendedModel) else model
    if not isinstance(base, SplineModel):
        raise InputError("joint needs methods whose velocity is a SplineModel")
    return base


def pose(picks: Both, options: JointOptions, context: Context) -> Problem:
    """Return the two problems, stacked, at the slope method's start model."""
    members = _members(picks, options, context)
    problems = [m.problem(own, o, context) for (m, o), own in zip(members, picks, strict=True)]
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
    """Invert each kind alone, which measures its errors, and then minimise the sum."""
    (first, first_options), (second, second_options) = _members(picks, options, context)
    # What either says of its own result need not hold for the joint one.
    waves = first.invert(picks[0], first_options, replace(context, warnings=[], assumptions=[]))
    slopes = second.invert(picks[1], second_options, context)
    if waves.misfit is None or slopes.misfit is None or slopes.prior is None:
        raise InputError("joint needs methods that return their misfit and prior")
    model = _base(slopes.model)
    misfit = slopes.misfit + options.balance * waves.misfit.at(model)
    last = gauss_newton(misfit + slopes.prior, iterations=_ITERATIONS, tolerance=1e-3)
    model = model.with_parameters(last.parameters[last.blocks["velocity"]])
    misfit = misfit.with_parameters(last.parameters)
    final = second.problem(
        picks[1], second_options, replace(context, start=model.grid, resolved={})
    )
    whitened = np.where(final.forward.valid, Misfit(final.forward, final.data).residual, np.nan)
    residuals = whitened.reshape(len(picks[1]), -1)
    residuals = residuals[:, 0] if residuals.shape[1] == 1 else np.linalg.norm(residuals, axis=1)
    spread = robust_spread(residuals[np.isfinite(residuals)])
    result = Inversion(
        model=model,
        start=slopes.start,
        residuals=residuals,
        start_residuals=slopes.start_residuals,
        picks=picks[1],
        columns=slopes.columns,
        misfit=misfit,
        prior=slopes.prior.at(model),
        history=[*slopes.history, Iteration(stage=options.stages, residual=spread)],
        figures={
            f"change_from_{name}_percent": model.grid.error(alone.model.grid)
            for name, alone in (("wavefronts", waves), ("slopes", slopes))
        },
    )
    normal, result = with_normal_rays(result, picks[0]), with_ray_pairs(result, picks[1])
    return replace(
        result, coverage=np.add(np.asarray(result.coverage), np.asarray(normal.coverage))
    )
