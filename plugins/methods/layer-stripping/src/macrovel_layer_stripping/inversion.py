"""Layer stripping from top to bottom, and the joint refinement after it."""

from dataclasses import replace
from functools import partial

import numpy as np
from macrovel.kinematics import WavefrontPicks, path_coverage
from scipy import sparse

from macrovel import InputError
from macrovel.data import Inversion, Iteration, Reflectors
from macrovel.hooks import Context, TomographyOptions
from macrovel.interfaces import Objective, Problem
from macrovel.solvers import (
    Misfit,
    Penalty,
    gauss_newton,
    robust_spread,
    start_model,
    surface_estimate,
)
from macrovel_layer_stripping.curves import smooth, unfold
from macrovel_layer_stripping.interfaces import fit_interface
from macrovel_layer_stripping.kernels import OUTPUTS, UNIT
from macrovel_layer_stripping.model import LayeredModel
from macrovel_layer_stripping.operator import LayerOperator
from macrovel_layer_stripping.options import LayerStrippingOptions
from macrovel_layer_stripping.tracking import track
from macrovel_layer_stripping.velocities import Law, fit_velocity

_FEWEST_PICKS = 8
_MOST_KNOTS = 400
_ROUNDS = 3
_LEAST_SCATTER = 0.05
_NOTABLE_LATERAL = 0.02
# Smoothing and overlapping apertures make about four picks share one error.
_SHARED_ERRORS = 2.0
# A top layer that misses an estimated v0 by this many of its errors cannot be constant.
_V0_ERRORS = 3.0


def _prepare(
    picks: WavefrontPicks, options: LayerStrippingOptions, context: Context
) -> tuple[WavefrontPicks, LayeredModel, float]:
    """Number the horizons from the top, and lay out a model, and find the mean gradient in 1/s."""
    if picks.of_kind("passive").any():
        raise InputError("layer-stripping needs reflections, not passive picks")
    if context.start is not None:
        context.assume("layer-stripping uses the start model only to find and order the horizons.")
    smooth_model = start_model(picks, TomographyOptions(), context)
    labels = picks.horizon
    if labels is None or np.isnan(labels).all():
        labels = track(picks, smooth_model, options.shortest_horizon)
    labels = labels if picks.used.all() else np.where(picks.used, labels, np.nan)
    groups = [labels == label for label in np.unique(labels[np.isfinite(labels)])]
    groups = [group for group in groups if group.sum() >= _FEWEST_PICKS]
    if not groups:
        raise InputError(
            f"no horizon has {_FEWEST_PICKS} picks and runs along the line; lower "
            "layer-stripping.shortest_horizon, or name the horizons in the column 'horizon'"
        )
    numbers = np.full(len(picks), np.nan)
    for number, group in enumerate(_top_down(picks, groups), 1):
        numbers[group] = number
    if labels is not picks.horizon or np.isnan(numbers).any():
        context.assume(
            f"{len(groups)} horizons hold {np.isfinite(numbers).sum()} of the {len(picks)} picks; "
            "the others are left out."
        )
    left, right, _, bottom = smooth_model.extent
    sparsest = max(np.ptp(picks.x[group]) / group.sum() for group in groups)
    spacing = options.knot_spacing or max(2 * sparsest, bottom / 40)
    knots = int(np.clip(round((right - left) / spacing), 1, _MOST_KNOTS)) + 3
    context.resolve("layer-stripping", knot_spacing=(right - left) / (knots - 3))
    x, z = smooth_model.grid.x, smooth_model.grid.z
    model = LayeredModel([[0.0, UNIT]] * len(groups), np.zeros((len(groups), knots)), x, z)
    trend = float(np.mean(np.diff(smooth_model.grid.v) / np.diff(z)))
    return replace(picks, horizon=numbers), model, trend


def _top_down(picks: WavefrontPicks, groups: list[np.ndarray]) -> list[np.ndarray]:
    """Sort horizons by how many others lie above them, where they overlap."""

    def above(group: np.ndarray) -> int:
        order = np.argsort(picks.x[group])
        x, time = picks.x[group][order], picks.t0[group][order]
        count = 0
        for other in groups:
            gaps = np.interp(picks.x[other], x, time) - picks.t0[other]
            inside = (picks.x[other] >= x[0]) & (picks.x[other] <= x[-1])
            count += other is not group and np.median(gaps[inside] if inside.any() else gaps) > 0
        return count

    return sorted(groups, key=above)


def _strip(
    model: LayeredModel,
    picks: WavefrontPicks,
    trend: float,
    options: LayerStrippingOptions,
    context: Context,
) -> tuple[LayeredModel, Objective]:
    """Return the model, and the penalties that hold a joint refinement of it."""
    count, knots = model.layout[:2]
    laws, weights = [], np.empty(count)
    surface = None if context.v0_error else context.v0
    with context.progress("Stripping layers", count) as advance:
        for layer in range(count):
            own = picks[picks.horizon == layer + 1]
            own = own[unfold(own)]
            curve = smooth(own, options.smoothing)
            scale, mean = _SHARED_ERRORS * _scatter(own), trend if options.gradients else None
            fit = partial(fit_velocity, model, curve, layer, scale=scale, trend=mean)
            law = fit(surface=surface if layer == 0 else None)
            if layer == 0 and law.constant and options.gradients and _belies_v0(law, context):
                law = fit(surface=(surface := context.v0))
            model, weights[layer] = fit_interface(law.put(model, layer), curve, layer)
            laws.append(law)
            advance()
    for number, law in enumerate(laws, 1):
        if law.constant and options.gradients:
            context.assume(f"The picks fix no gradient in layer {number}, so it is constant.")
        if law.lateral >= _NOTABLE_LATERAL:
            context.warn(
                f"Layer {number} seems to vary by {100 * law.lateral:g} % along the line, which "
                "v = a z + b cannot follow; any gradient of its own leans on the line's trend."
            )
    grid, constant = model.grid, [law.constant for law in laws]
    coefficients = UNIT * model.parameters[model.blocks["interfaces"]].reshape(count, -1)
    model = LayeredModel(model.layers, coefficients, grid.x, grid.z, constant)
    # The refinement knows of no lateral change, so it must keep the gradients found with it.
    held = np.ravel([[0, law.lateral > 0] for law in laws])
    held[0] = surface is not None
    # Only changes are penalised, or the velocities would be chosen to flatten the interfaces.
    bends = sparse.diags_array(np.repeat(np.sqrt(weights), knots - 2)) @ model.roughness.A
    rows = sparse.vstack([bends, sparse.diags_array(1e5 * held, shape=(held.size, model.shape[1]))])
    return model, Penalty(model, rows, rows @ model.parameters)


def _belies_v0(law: Law, context: Context) -> bool:
    """Then that estimate fixes the gradient which flat picks leave open."""
    if not (context.v0 and context.v0_error):
        return False
    return bool(UNIT * law.b > context.v0 * (1 + _V0_ERRORS * context.v0_error))


def _scatter(curve: WavefrontPicks) -> float:
    """The size of m_nip's errors over `error`: one if they are stated, else from pick to pick."""
    if curve.sigma_m_nip is not None:
        return 1.0
    wiggle = np.diff(curve.m_nip, 2) / curve.error("m_nip")[1:-1] / np.sqrt(6)
    return max(robust_spread(wiggle), _LEAST_SCATTER)


def _by_pick(forward: LayerOperator, used: np.ndarray) -> np.ndarray:
    residual = np.where(forward.valid, Misfit(forward, forward.data()).residual, np.nan)
    values = np.full(used.size, np.nan)
    values[used] = np.sqrt(np.mean(residual.reshape(-1, OUTPUTS) ** 2, axis=1))
    return values


def _coverage(model: LayeredModel, x: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Count the rays as if they ran straight from their stations to their reflectors."""
    grid, reached = model.grid, np.isfinite(ends[:, 0])
    top = np.column_stack([x, 0 * x])[reached, None]
    paths = top + np.linspace(0, 1, 64)[:, None] * (ends[reached, None, :2] - top)
    return path_coverage(grid, (grid.z[-1] / 12, grid.z[-1] / 24), [paths])


def pose(picks: WavefrontPicks, options: LayerStrippingOptions, context: Context) -> Problem:
    """Return the four interfaces at the stripped model, where the joint refinement starts."""
    context = context.with_v0(surface_estimate(picks, context))
    picks, model, trend = _prepare(picks, options, context)
    model = _strip(model, picks, trend, options, context)[0]
    forward = LayerOperator(model, picks[np.isfinite(np.asarray(picks.horizon))])
    data = forward.data()
    return Problem(model, data, forward, Misfit(forward, data, loss="cauchy"))


def invert(picks: WavefrontPicks, options: LayerStrippingOptions, context: Context) -> Inversion:
    """Build the layered model."""
    estimate = surface_estimate(picks, context)
    context = context.with_v0(estimate)
    numbered, model, trend = _prepare(picks, options, context)
    stripped, priors = _strip(model, numbered, trend, options, context)
    used = np.isfinite(np.asarray(numbered.horizon))
    model, first = stripped, LayerOperator(stripped, numbered[used])
    forward = first
    history = [Iteration(stage=0, residual=float(np.nanmedian(_by_pick(first, used))))]
    # The refinement takes the picks as measured: smoothed ones share their errors.
    for _ in range(_ROUNDS if options.refine else 0):
        objective = Misfit(forward, forward.data(), loss="cauchy") + priors.at(model)
        reached = gauss_newton(objective, iterations=5)
        model = model.with_parameters(reached.parameters)
        forward = forward.at(model)
        iteration = Iteration(
            stage=0,
            residual=float(np.nanmedian(_by_pick(forward, used))),
            objective=float(reached.value),
            gradient=float(np.abs(reached.gradient).max()),
        )
        history.append(iteration)
        context.callback(iteration)
    ends = np.full((used.size, 4), np.nan)
    ends[used] = forward.ends
    if lost := int(np.isnan(forward.ends[:, 0]).sum()):
        note = context.warn if lost > 0.05 * used.sum() else context.assume
        note(f"{lost} picks are left out: their rays cannot reach their horizon.")
    context.assume(
        "No pick measures the velocity below the last interface; the last layer continues."
    )
    figures: dict[str, float] = {}
    for number, (a, b) in enumerate(model.layers, 1):
        figures |= {f"layer_{number}_a": float(a), f"layer_{number}_b": float(b)}
    misfit = Misfit(forward, forward.data(), loss="cauchy")
    precision = max(robust_spread(misfit.residual[forward.valid]), _LEAST_SCATTER) ** -2
    return Inversion(
        misfit=misfit * precision,
        prior=priors.at(model) * precision,
        coverage=_coverage(model, numbered.x[used], forward.ends),
        model=model,
        start=stripped.grid,
        residuals=_by_pick(forward, used),
        start_residuals=_by_pick(first, used),
        reflectors=Reflectors(ends[:, 0], ends[:, 1], np.arctan(ends[:, 2])),
        picks=numbered if picks.horizon is None else None,
        v0=estimate,
        regions=model.regions,
        history=history,
        figures=figures,
    )
