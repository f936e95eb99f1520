"""Running methods one after another, and what is added to any method's result."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.context import Context
from macrovel.data import ConditionedLine, Inversion, Picks, Result, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import naming
from macrovel.pipeline.anisotropy import agree_on_medium
from macrovel.pipeline.checking import apply_checks
from macrovel.pipeline.ground import as_taken_by
from macrovel.pipeline.inputs import Inputs, require_overlap
from macrovel.pipeline.job import Job
from macrovel.pipeline.judging import judge
from macrovel.pipeline.outputs import plain


def solve(method: Any, data: Any, options: Any, context: Context) -> tuple[Inversion, VelocityGrid]:
    """Run one method. Return its result, and its velocity with all that is known of it."""
    if (start := context.start) is not None:
        first = data[0] if isinstance(data, tuple) else data
        x = first.line.midpoint if isinstance(first, ConditionedLine) else first.stations
        require_overlap(start, x, "the start model")
    context.resolved.pop("constraints", None)
    recorded, (data, inner) = data, as_taken_by(method, data, context)
    inversion = method.invert(data, options, inner)
    context.v0, context.v0_error = (
        (context.v0, context.v0_error) if context.v0 else (inner.v0, inner.v0_error)
    )
    if isinstance(data, tuple) and inversion.picks in data:
        inversion = replace(inversion, picks=recorded[data.index(inversion.picks)])
    velocity = inversion.model.grid
    velocity = replace(velocity, arrays={**velocity.arrays, **inversion.arrays})
    if not (np.isfinite(velocity.v).all() and velocity.v.min() > 0):
        raise InputError(f"{method.name} found no model with positive velocities")
    if context.constraints is not None and "constraints" not in context.resolved:
        context.warn(f"{method.name} takes no account of wells or of the water layer.")
    if inversion.coverage is not None:
        velocity = replace(velocity, coverage=inversion.coverage)
    for appraiser in context.registry.all("appraiser") if context.registry else ():
        velocity = appraiser.appraise(velocity, inversion, method, data, options, inner)
    if (sources := inversion.sources) is not None:
        velocity = replace(velocity, sources=np.column_stack([sources.x, sources.z]))
    if start is not None:
        velocity = _with_inherited(velocity, start)
    if (surface := context.surface) is not None and "datum" not in inversion.model.grid.arrays:
        ground = {"datum": np.array(surface.datum), "surface": surface.depth(velocity.x)}
        velocity = replace(velocity, arrays={**velocity.arrays, **ground})
    if context.constraints is not None:
        velocity = context.constraints.flooded(velocity)
    return inversion, velocity


def _with_inherited(velocity: VelocityGrid, start: VelocityGrid) -> VelocityGrid:
    """Carry over what the start model held, and the method has not found anew."""
    arrays = {**start.arrays_at(velocity.x, velocity.z), **velocity.arrays}
    if velocity.coverage is None and start.coverage is not None:
        # Waveforms add detail, but the rays still show where the smooth part is known.
        seen = VelocityGrid(start.x, start.z, start.coverage)
        velocity = replace(velocity, coverage=seen(velocity.x[:, None], velocity.z))
    return replace(velocity, arrays=arrays)


def invert(job: Job, inputs: Inputs, chain: list[Any]) -> Result:
    """Run a chain of methods, then the installed checks if there is a line, and the judges."""
    context, figures, picks, first = job.context, {}, None, job.context.start
    for method in chain:
        inputs.require(method)
    agree_on_medium(chain, context)
    for number, method in enumerate(chain):
        # A method that starts from the stations' true places needs no stand-in for the earth.
        shifted, line = inputs.is_shifted(method), inputs.processed()
        if shifted and context.start is not None:
            context.start = inputs.through_processors("stripped", context.start)
        data = inputs.data_for(method, number)
        context.terms = inputs.further_terms(method)
        work = partial(solve, method, data, job.method_options(method), context)
        with naming(inputs.name):
            inversion, velocity = job.kept(method.name, work, number)
        velocity = inputs.through_processors("restored", velocity) if shifted else velocity
        figures[method.name] = inversion.figures | _figures(inversion, velocity)
        picks = inversion.picks or (data if isinstance(data, Picks) else picks)
        first, context.start = first or inversion.start, velocity
    # A model from unshifted times alone ends far above the events that the checks look at.
    checked = inputs.line is not None and any(map(inputs.is_shifted, chain))
    evidence = apply_checks(job, inputs, velocity) if checked else {}
    drawn = [name for name, found in evidence.items() if found.images]
    start_evidence = apply_checks(job, inputs, first, only=drawn) if first and drawn else {}
    figures |= {name: dict(found.figures) for name, found in evidence.items()}
    for name, found in start_evidence.items():
        figures[name] |= {f"start_{key}": value for key, value in found.figures.items()}
    job.warn_of_unused_options()
    # Of sections with one name, that of the picker which makes the most of them is kept.
    pickings = sorted(inputs.pickings.values(), key=lambda picking: len(picking.sections))
    names = [method.name for method in chain]
    result = Result(
        velocity=replace(velocity, arrays=inputs.frame.arrays(velocity.x, velocity.arrays)),
        inversion=inversion,
        picks=picks,
        sections={name: part for picking in pickings for name, part in picking.sections.items()},
        evidence=evidence,
        start_evidence=start_evidence,
        line=line,
        record={"name": inputs.name, "methods": names, "figures": plain(figures), **job.record()},
    )
    result.record.update(judge(result, context))
    return result


def _figures(inversion: Inversion, velocity: VelocityGrid) -> dict[str, float]:
    named = {"start_residual": inversion.start_residuals, "residual": inversion.residuals}
    figures = {
        name: robust_spread(values[np.isfinite(values)])
        for name, values in named.items()
        if values is not None and np.isfinite(values).any()
    }
    if velocity.std is not None:
        share = (velocity.std / velocity.v)[velocity.seen]
        figures["median_std_percent"] = 100 * float(np.median(share))
    return figures
