"""Full-waveform inversion, band by band."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize
from scipy.ndimage import gaussian_filter

from macrovel import InputError
from macrovel.data import ConditionedLine, Inversion, Iteration, VelocityGrid
from macrovel.hooks import Checkpoints, Context
from macrovel.interfaces import Objective, Problem
from macrovel.models import GriddedModel
from macrovel.solvers import known_velocities, lbfgsb, prior_terms
from macrovel_acoustic.bands import TOP, Band, make_band
from macrovel_acoustic.mesh import MOST_POINTS, grid_step
from macrovel_acoustic.operator import FwiOperator, Records, WaveformMisfit
from macrovel_acoustic.options import FwiOptions
from macrovel_acoustic.replay import Remembered
from macrovel_acoustic.skipping import TOO_MANY, compare, state_assumptions
from macrovel_acoustic.smoothing import Smoothed
from macrovel_acoustic.sources import with_source
from macrovel_acoustic.stepping import release

_BAND_RATIO = 1.45
_BOUNDS = (0.8, 1.2)
# The first trial changes no velocity by more than this share.
_FIRST_STEP = 0.02
# Light below this share of the median is not made up for.
_DARK = 0.1
# A well's point or a prior that misses by its error costs this share of the records' energy.
_PRIOR_WEIGHT = 1e-3


def _from_first_arrivals(line: ConditionedLine, context: Context) -> VelocityGrid:
    """The ``v0 + k z`` whose diving waves, ``t = (2 / k) asinh(k x / (2 v0))``, arrive first."""
    offset, v0 = np.abs(line.line.offset), context.v0
    if v0 is None or line.first_arrivals is None or not np.ptp(line.first_arrivals) > line.period:
        raise InputError("fwi needs a start model, as the line shows no first arrivals: --start")
    time = line.first_arrivals + line.shift

    def misfit(gradient: float) -> float:
        return np.abs(2 / gradient * np.arcsinh(gradient * offset / (2 * v0)) - time).mean()

    gradient = optimize.minimize_scalar(misfit, bounds=(0.01, 3), method="bounded").x
    depth = min(v0 * math.expm1(gradient * line.dt * line.samples / 2) / gradient, offset.max() / 2)
    context.assume(f"fwi starts from {v0:.0f} + {gradient:.2f} z, fitted to the first arrivals.")
    return VelocityGrid(
        np.array([0, 1]), np.array([0, depth]), np.array([[v0, v0 + gradient * depth]] * 2)
    )


def _prepare(
    line: ConditionedLine, options: FwiOptions, context: Context
) -> tuple[GriddedModel, list[float]]:
    """Return the start on the last band's grid, and the bands' corners in Hz."""
    low, high = line.band[0], max(1 / line.period, line.band[0])
    count = 1 + math.ceil(math.log(high / low) / math.log(_BAND_RATIO))
    corners = sorted(options.frequencies or np.geomspace(low, high, count).round(1).tolist())
    start = context.start or _from_first_arrivals(line, context)
    step = grid_step(start.v.min(), TOP * corners[-1])
    stations = np.concatenate([line.line.source_x, line.line.receiver_x])
    depth = options.depth or start.z[-1]
    if (points := np.ptp(stations) * depth / step**2) > MOST_POINTS:
        raise InputError(
            f"fwi: {corners[-1]:g} Hz down to {depth:g} m needs a grid of {points:.3g} points; "
            "lower fwi.frequencies or fwi.depth"
        )
    x = np.arange(stations.min(), stations.max() + step, step)
    z = np.arange(0, depth + step / 2, step)
    if options.depth is None:
        # Nothing comes back from below the record's end.
        time = np.cumsum(2 * step / start(x[:, None], z), axis=1).min(axis=0)
        z = z[: np.searchsorted(time, line.dt * line.samples) + 2]
    grid = VelocityGrid(x, z, start(x[:, None], z))
    grid = grid if context.constraints is None else context.constraints.flooded(grid)
    limits = (
        options.minimum_velocity or round(_BOUNDS[0] * grid.v.min()),
        options.maximum_velocity or round(_BOUNDS[1] * grid.v.max()),
    )
    if limits[0] >= limits[1]:
        raise InputError(f"fwi: the bounds, {limits[0]:g} to {limits[1]:g} m/s, leave no room")
    state_assumptions(line, options, context)
    bounds = {"minimum_velocity": limits[0], "maximum_velocity": limits[1]}
    context.resolve("fwi", frequencies=corners, spacing=step, depth=z[-1], **bounds)
    return GriddedModel(replace(grid, v=np.clip(grid.v, *limits)), limits=limits), corners


def _band(line: ConditionedLine, model: GriddedModel, corner: float, options: FwiOptions) -> Band:
    fastest = model.with_parameters(model.bounds[1]).grid.v.max()
    return make_band(line, model.grid, corner, fastest, options)


def pose(line: ConditionedLine, options: FwiOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, for the lowest band."""
    model, corners = _prepare(line, options, context)
    band = with_source(_band(line, model, corners[0], options), context.workers)
    forward = FwiOperator(model, band, context.workers)
    return Problem(model, Records(band), forward, WaveformMisfit(forward))


def _scale(misfit: WaveformMisfit, context: Context) -> np.ndarray:
    """Units for L-BFGS-B that make up for uneven illumination, and hold the water."""
    grid, step = misfit.forward.model.grid, misfit.forward.band.mesh.spacing
    light = misfit.forward.illumination().reshape(grid.v.shape) * grid.v**2
    light = gaussian_filter(light, np.array([4, 1.5]) * step / grid.spacing, mode="nearest")
    scale = grid.v / np.sqrt(light + _DARK * np.median(light))
    if context.constraints is not None:
        scale[context.constraints.in_water(grid)] *= 1e-6
    direction = scale.ravel() * misfit.gradient
    change = np.abs(scale.ravel() * direction / misfit.parameters).max() / np.linalg.norm(direction)
    return scale.ravel() * _FIRST_STEP / change


def _fit_band(
    band: Band,
    model: GriddedModel,
    options: FwiOptions,
    context: Context,
    kept: Checkpoints,
    record: Callable[[Objective], None],
) -> Objective:
    if (source := kept.load("source")) is None:
        band = with_source(band, context.workers)
        kept.save("source", wavelet=band.wavelet, gains=band.gains)
    misfit = WaveformMisfit(FwiOperator(model, replace(band, **source or {}), context.workers))
    if (units := kept.load("units")) is None:
        kept.save("units", **(units := {"scale": _scale(misfit, context)}))
    objective: Objective = Remembered(misfit, kept)
    record(objective)
    wells = context.constraints and replace(context.constraints, sea_floor=None)
    if (known := known_velocities(model, replace(context, constraints=wells))) is not None:
        objective += _PRIOR_WEIGHT * known
    for term in prior_terms(model, context):
        objective += _PRIOR_WEIGHT * term
    wavelength = np.median(model.grid.v[:, 0]) / band.corner
    objective = Smoothed(
        objective, model.grid.v.shape, options.smoothing * wavelength / model.spacing[0]
    )
    last = lbfgsb(objective, iterations=options.iterations, scale=units["scale"], callback=record)
    assert isinstance(last, Smoothed)
    return last.inner


def invert(line: ConditionedLine, options: FwiOptions, context: Context) -> Inversion:
    """Fit the records in ever wider bands, estimating the source afresh for each."""
    start, corners = _prepare(line, options, context)

    def judged(model: GriddedModel, corner: float) -> dict[str, float]:
        band = with_source(_band(line, model, corner, options), context.workers)
        context.resolve("fwi", shots=len(band.shots))
        return compare(band, context.workers)

    before = judged(start, corners[0])
    if before["cycle_skipped"] > TOO_MANY:
        context.warn(
            f"In fwi's start model, {100 * before['cycle_skipped']:.0f} % of the traces are "
            "cycle-skipped in the lowest band. Start from a tomography, or from a lower band."
        )
    model, history = start, []
    with context.progress("Fitting waveforms", len(corners) * (options.iterations + 1)) as advance:
        for stage, corner in enumerate(corners):

            def record(objective: Objective, stage: int = stage) -> None:
                value = float(objective.value)
                gradient = float(np.abs(objective.gradient).max())
                iteration = Iteration(
                    stage=stage, residual=math.sqrt(2 * value), objective=value, gradient=gradient
                )
                history.append(iteration)
                context.callback(iteration)
                advance()

            band, kept = _band(line, model, corner, options), context.checkpoints.within(f"{stage}")
            last = _fit_band(band, model, options, context, kept, record)
            model = model.with_parameters(np.clip(last.parameters, *model.bounds))
    release()
    figures = {f"start_{name}": value for name, value in before.items()}
    figures |= {"iterations": len(history) - len(corners), "misfit_left": 2 * last.value}
    if figures["misfit_left"] > 0.5:
        context.warn(
            f"fwi leaves {100 * figures['misfit_left']:.0f} % of the records' energy unexplained."
        )
    return Inversion(
        model=model,
        start=start.grid,
        history=history,
        figures=figures,
        honours_constraints=True,
        honours_priors=True,
    )
