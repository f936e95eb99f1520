"""Running methods one after another, and what is added to any method's result."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.app.checking import apply_checks
from macrovel.app.inputs import Inputs, require_overlap
from macrovel.app.job import Job
from macrovel.app.outputs import plain
from macrovel.app.result import Result
from macrovel.context import Context
from macrovel.data import ConditionedLine, Inversion, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import naming
from macrovel.solvers.posterior import calibrated, cautious, data_coverage, posterior_std

_DOUBTFUL_STD = 0.1


def solve(method: Any, data: Any, options: Any, context: Context) -> tuple[Inversion, VelocityGrid]:
    """Run one method. Return its result, and its velocity with all that is known of it."""
    if context.start is not None:
        first = data[0] if isinstance(data, tuple) else data
        x = first.line.midpoint if isinstance(first, ConditionedLine) else first.stations
        require_overlap(context.start, x, "the start model")
    context.resolved.pop("constraints", None)
    inversion = method.invert(data, options, context)
    velocity = inversion.model.grid
    if not (np.isfinite(velocity.v).all() and velocity.v.min() > 0):
        raise InputError(f"{method.name} found no model with positive velocities")
    if context.constraints is not None and "constraints" not in context.resolved:
        context.warn(f"{method.name} takes no account of wells or of the water layer.")
    if inversion.coverage is not None:
        velocity = replace(velocity, coverage=inversion.coverage)
    if method.takes != "line":
        velocity = _with_uncertainty(
            velocity, inversion, partial(method.problem, data, options), context
        )
    if (sources := inversion.sources) is not None:
        velocity = replace(velocity, sources=np.column_stack([sources.x, sources.z]))
    return inversion, velocity if context.constraints is None else context.constraints.flooded(
        velocity
    )


def _with_uncertainty(
    velocity: VelocityGrid, inversion: Inversion, pose: Any, context: Context
) -> VelocityGrid:
    model, misfit, prior = inversion.model, inversion.misfit, inversion.prior
    if misfit is None:
        problem = pose(replace(context, start=velocity, warnings=[], assumptions=[], resolved={}))
        model, (misfit, prior) = problem.model, calibrated(problem)
    grid = model.grid

    def resampled(values: np.ndarray) -> np.ndarray:
        return VelocityGrid(grid.x, grid.z, values)(velocity.x[:, None], velocity.z)

    if velocity.coverage is None:
        velocity = replace(velocity, coverage=resampled(data_coverage(model, misfit)))
    if (
        std := posterior_std(model, misfit if prior is None else misfit + cautious(prior, model))
    ) is None:
        context.assume("The model has no std: its Jacobian is matrix-free, and too large to form.")
        return velocity
    velocity = replace(velocity, std=resampled(std))
    if (typical := median_std(velocity)) > _DOUBTFUL_STD:
        context.warn(f"The picks hardly fix the model: its typical error is {100 * typical:.0f} %.")
    return velocity


def median_std(velocity: VelocityGrid) -> float:
    """Return the median of ``std / v`` where rays pass."""
    assert velocity.std is not None
    return float(np.median((velocity.std / velocity.v)[velocity.seen]))


def invert(job: Job, inputs: Inputs, chain: list[Any]) -> Result:
    """Run a chain of methods, then the installed checks if there is a line."""
    context, figures, picks, first = job.context, {}, None, job.context.start
    for method in chain:
        inputs.require(method)
    for number, method in enumerate(chain):
        data = inputs.data_for(method)
        work = partial(solve, method, data, job.options(method.name), context)
        with naming(inputs.name):
            inversion, velocity = job.kept(method.name, work, number)
        figures[method.name] = inversion.figures | _figures(inversion, velocity)
        picks = inversion.picks or (data if isinstance(data, Picks) else picks)
        if velocity.coverage is None and (before := context.start) and before.coverage is not None:
            # Waveforms add detail, but the rays still show where the smooth part is known.
            seen = VelocityGrid(before.x, before.z, before.coverage)
            velocity = replace(velocity, coverage=seen(velocity.x[:, None], velocity.z))
        first, context.start = first or inversion.start, velocity
    evidence = apply_checks(job, inputs, velocity) if inputs.line is not None else {}
    drawn = [name for name, found in evidence.items() if found.images]
    start_evidence = apply_checks(job, inputs, first, only=drawn) if first and drawn else {}
    figures |= {name: dict(found.figures) for name, found in evidence.items()}
    for name, found in start_evidence.items():
        figures[name] |= {f"start_{key}": value for key, value in found.figures.items()}
    job.warn_of_unused_options()
    # The wavefront picker's stack comes last, and so wins: it has attributes to go with it.
    pickings = [inputs.pickings[family] for family in sorted(inputs.pickings)]
    names = [method.name for method in chain]
    return Result(
        velocity=velocity,
        inversion=inversion,
        picks=picks,
        sections={name: part for picking in pickings for name, part in picking.sections.items()},
        evidence=evidence,
        start_evidence=start_evidence,
        record={"name": inputs.name, "methods": names, "figures": plain(figures), **job.record()},
    )


def _figures(inversion: Inversion, velocity: VelocityGrid) -> dict[str, float]:
    named = {"start_residual": inversion.start_residuals, "residual": inversion.residuals}
    figures = {
        name: robust_spread(values[np.isfinite(values)])
        for name, values in named.items()
        if values is not None and np.isfinite(values).any()
    }
    if velocity.std is not None:
        figures["median_std_percent"] = 100 * median_std(velocity)
    return figures
