"""One method's run: from the inputs to its solution, and from that to its appraisal."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.context import Context, Log
from macrovel.data import (
    REGION,
    VERDICT,
    Appraisal,
    ConditionedLine,
    Inversion,
    Picks,
    VelocityGrid,
)
from macrovel.errors import InputError
from macrovel.hooks.components import LINE, Method, kinds_taken
from macrovel.io.files import naming
from macrovel.options import AnisotropyOptions
from macrovel.pipeline.ground import as_taken_by, cover_of, has_statics
from macrovel.pipeline.inputs import Inputs, called, kind_of, recorded_tables, require_overlap
from macrovel.pipeline.job import Job
from macrovel.pipeline.medium import as_honoured
from macrovel.pipeline.picking import with_picks
from macrovel.registry import Registry
from macrovel.solvers import Term


class Posed(NamedTuple):
    """The arguments of a method's `invert`, `problem` and `misfit_term`."""

    data: Any
    options: Any
    context: Context


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """What a method has found from its `inputs`. Its errors take time, and wait for `appraise`.

    `velocity` is the real earth, with whatever the processing took out. `log` holds the notes on
    it, which count only if it is kept. One that is `resumed` from a checkpoint has no operators.
    """

    method: Any
    number: int
    inputs: Inputs
    posed: Posed
    inversion: Inversion
    velocity: VelocityGrid
    picks: Picks | None
    log: Log
    resumed: bool

    def next_inputs(self) -> Inputs:
        """Return the inputs of whatever follows: with this model, and all that it has shown."""
        found, inputs = self.inversion, self.inputs
        setting = replace(inputs.setting.with_v0(found.v0), bedding=None)
        if LINE not in kinds_taken(self.method):  # waveforms keep the regions of their start
            setting = replace(setting, regions=tuple(found.regions))
        setting = setting.knowing(self.method.name, start=self.velocity, needs_eta=found.needs_eta)
        return replace(inputs, setting=setting)

    def figures(self) -> dict[str, float]:
        """Return the method's figures, and the size of its residuals."""
        inversion, figures = self.inversion, dict(self.inversion.figures)
        named = {"start_residual": inversion.start_residuals, "residual": inversion.residuals}
        for name, values in named.items():
            if values is not None and np.isfinite(values).any():
                figures[name] = robust_spread(values[np.isfinite(values)])
        return figures


def is_shifted(method: Any, registry: Registry) -> bool:
    """Whether a method takes the processed line, or picks whose times are those on it."""
    kinds = kinds_taken(method)
    return any(kind == LINE or not registry.get("data", kind).as_recorded for kind in kinds)


def _has_stand_in(method: Any, registry: Registry) -> bool:
    """Whether a method works in the earth that the processed traces have seen."""
    return is_shifted(method, registry) and not method.refines


def with_start_for(job: Job, inputs: Inputs, method: Any) -> Inputs:
    """Return the inputs with their start model as a method takes it, and without its appraisal."""
    start = inputs.setting.start
    if start is None:
        return inputs
    makers = [*job.registry.all("appraiser"), *job.registry.all("product")]
    stale = {name for maker in makers for name in maker.arrays}
    stale.add(VERDICT)
    # A tomography is judged on its own picks, but waveforms only add detail to their start.
    if start.verdict in ("doubtful", "unusable") and LINE in kinds_taken(method):
        job.context.warn(f"The start model is {start.verdict}, and {method.name} keeps its faults.")
    arrays = {name: values for name, values in start.arrays.items() if name not in stale}
    start = as_honoured(method, replace(start, std=None, arrays=arrays), job.view(inputs.setting))
    # A method that starts from the stations' true places needs no stand-in for the earth.
    if _has_stand_in(method, job.registry):
        start = inputs.stripped(start)
    return replace(inputs, setting=replace(inputs.setting, start=start))


def ready_for(job: Job, inputs: Inputs, method: Any, number: int = 0) -> Inputs:
    """Return the inputs with the start model and the picks of a chain's `number`-th method."""
    inputs = with_start_for(job, inputs, method)
    for kind in kinds_taken(method):
        inputs = with_picks(job, inputs, kind, number)
    return inputs


def pose(job: Job, inputs: Inputs, method: Any, options: Any) -> Posed:
    """Return a method's arguments, from inputs that are `ready_for` it."""
    members = {
        name: job.options(job.registry.get("method", name).name) for name in method.members(options)
    }
    for prior in job.registry.all("prior"):
        members[prior.section or prior.name] = job.options_of(prior)
    for kind, name in options.plugins():
        if kind == "misfit":
            misfit = job.registry.get(kind, name)
            members[misfit.section or name] = job.options_of(misfit)
    context = replace(job.view(inputs.setting), member_options=members)
    if context.anisotropy.delta and not method.anisotropic:  # it is for a later method
        context = replace(context, anisotropy=AnisotropyOptions(kind="none"))
    if not method.takes_regions:
        context = replace(context, regions=())
    parts = _recorded_data(inputs, method)
    if context.start is not None:
        first = parts[0]
        x = first.line.midpoint if isinstance(first, ConditionedLine) else first.stations
        require_overlap(context.start, x, "the start model")
    context = replace(context, terms=_further_terms(job, inputs, method, context))
    data, context = as_taken_by(
        method, parts[0] if isinstance(method.takes, str) else parts, context
    )
    return Posed(data, options, context)


def _recorded_data(inputs: Inputs, method: Any) -> tuple[Any, ...]:
    kinds = kinds_taken(method)
    return tuple(inputs.conditioned if k == LINE else inputs.pickings[k].picks for k in kinds)


def _further_terms(job: Job, inputs: Inputs, method: Any, context: Context) -> tuple[Term, ...]:
    """Return the misfits of what was recorded or picked beside a method's own data."""
    line, shifted = inputs.processed, is_shifted(method, job.registry)
    if shifted:
        context = replace(context, cover=cover_of(line, context))
    terms = {}
    if method.on_relief and shifted:
        for picks in recorded_tables(job, inputs).values() if line is None else line.picks:
            kind = kind_of(picks, job.registry)
            terms[kind] = _term_of(job, kind, picks, context)
    # Statics take the weathering out of the model, but not out of the times of a table.
    stripped = shifted and line is not None and has_statics(line)
    # Beside a line, a table of reflections counts from its flat datum.
    floating = line is not None and line.surface is not None
    for kind, picks in {} if LINE in kinds_taken(method) else inputs.joined.items():
        term = _term_of(job, kind, picks, context)
        mismatched = floating if picks.reflected else stripped
        if term is not None and (term.covered or not mismatched):
            terms[kind] = term
    return tuple(term for term in terms.values() if term is not None)


def _term_of(job: Job, kind: str, picks: Picks, context: Context) -> Term | None:
    """Return a table's misfit, as the first method of its kind that has one poses it."""
    for taker in job.registry.all("method"):
        if taker.takes == kind and type(taker).misfit_term is not Method.misfit_term:
            return taker.misfit_term(picks, job.options(taker.name), context)
    return None


def solve(job: Job, inputs: Inputs, method: Any, options: Any, number: int) -> Solution:
    """Run a method on inputs that are `ready_for` it. Its notes stay in the solution's log."""
    own, key = job.aside(), f"method-{method.name}-{number}"
    try:
        with naming(inputs.name):
            posed = pose(own, inputs, method, options)
            inversion = own.recalled(method.name, key)
            resumed = inversion is not None
            if not resumed:
                inversion = own.performed(
                    method.name, key, lambda job: _inverted(job, inputs, method, posed)
                )
    except BaseException:
        job.context.log.take(own.context.log)  # the notes may explain the failure
        raise
    data = _recorded_data(inputs, method)
    return Solution(
        method=method,
        number=number,
        inputs=inputs,
        posed=posed,
        inversion=inversion,
        velocity=_as_real_earth(job, inputs, method, inversion, _velocity_of(inversion)),
        picks=inversion.picks
        or (data[0] if len(data) == 1 and isinstance(data[0], Picks) else None),
        log=own.context.log,
        resumed=resumed,
    )


def _inverted(job: Job, inputs: Inputs, method: Any, posed: Posed) -> Inversion:
    context = replace(posed.context, log=job.context.log, checkpoints=job.context.checkpoints)
    inversion = method.invert(posed.data, posed.options, context)
    velocity = inversion.model.grid.v
    if not (np.isfinite(velocity).all() and velocity.min() > 0):
        raise InputError(
            f"{method.name} found no model with positive velocities; check the units and signs of "
            "its data, or give a --start model"
        )
    if context.constraints is not None and not inversion.honours_constraints:
        context.warn(f"{method.name} takes no account of wells or of the water layer.")
    if inputs.setting.regions and not (inversion.regions or LINE in kinds_taken(method)):
        context.warn(f"{method.name} takes no account of the horizons and bodies of its start.")
    for name in () if inversion.honours_priors else context.priors:
        context.warn(f"{method.name} takes no account of the prior {name}.")
    for kind, picks in inputs.joined.items():
        if picks.family not in inversion.other_columns:
            context.warn(f"{method.name} takes no account of the {called([kind], job)}.")
    if inversion.layout is not None:
        context.resolve("model", **vars(inversion.layout), roughness=inversion.roughness)
    if isinstance(posed.data, tuple) and inversion.picks in posed.data:
        # The user gets them back as they were recorded, and not moved to another surface.
        recorded = _recorded_data(inputs, method)[posed.data.index(inversion.picks)]
        inversion = replace(inversion, picks=recorded)
    return inversion


def _velocity_of(inversion: Inversion) -> VelocityGrid:
    grid = inversion.model.grid
    coverage = grid.coverage if inversion.coverage is None else inversion.coverage
    return replace(grid, coverage=coverage, arrays={**grid.arrays, **inversion.arrays})


def _as_real_earth(
    job: Job, inputs: Inputs, method: Any, inversion: Inversion, velocity: VelocityGrid
) -> VelocityGrid:
    """Add what a method leaves out: the start's arrays, the ground, the water, the weathering."""
    setting, sources = inputs.setting, inversion.sources
    if sources is not None:
        velocity = replace(velocity, sources=np.column_stack([sources.x, sources.z]))
    has_own_datum = "datum" in velocity.arrays
    if setting.start is not None:
        velocity = _with_inherited(velocity, setting.start, LINE in kinds_taken(method))
    if setting.surface is not None and not has_own_datum:
        surface = setting.surface
        ground = {"datum": np.array(surface.datum), "surface": surface.depth(velocity.x)}
        velocity = replace(velocity, arrays={**velocity.arrays, **ground})
    if setting.constraints is not None:
        if LINE not in kinds_taken(method):  # waveforms were fitted with their own grid's floor
            velocity = setting.constraints.resolving_floor(velocity)
        velocity = setting.constraints.flooded(velocity)
    return inputs.restored(velocity) if _has_stand_in(method, job.registry) else velocity


def _with_inherited(velocity: VelocityGrid, start: VelocityGrid, with_bodies: bool) -> VelocityGrid:
    """Carry over what the start model held, and the method has not found anew."""
    arrays = start.arrays_at(velocity.x, velocity.z)
    if not with_bodies:
        arrays.pop(REGION, None)
    arrays |= velocity.arrays
    if velocity.coverage is None and start.coverage is not None:
        # Waveforms add detail, but the rays still show where the smooth part is known.
        seen = VelocityGrid(start.x, start.z, start.coverage)
        velocity = replace(velocity, coverage=seen(velocity.x[:, None], velocity.z))
    return replace(velocity, arrays=arrays)


def appraise(job: Job, solution: Solution) -> tuple[Inversion, Appraisal]:
    """Return the method's result, and its model with what the appraisers know of it."""
    inputs, method, posed = solution.inputs, solution.method, solution.posed

    def work(job: Job) -> tuple[Inversion, Appraisal]:
        inversion = solution.inversion
        if solution.resumed and LINE not in kinds_taken(method):  # appraisers need its operators
            inversion = _inverted(job, inputs, method, posed)
        context = replace(posed.context, log=job.context.log).with_v0(inversion.v0)
        appraisal = Appraisal(_velocity_of(inversion))
        for appraiser in job.registry.all("appraiser"):
            found = appraiser.appraise(
                appraisal.velocity, inversion, method, posed.data, posed.options, context
            )
            found = found if isinstance(found, Appraisal) else Appraisal(found)
            appraisal = Appraisal(found.velocity, {**appraisal.measures, **found.measures})
        velocity = _as_real_earth(job, inputs, method, inversion, appraisal.velocity)
        return inversion, replace(appraisal, velocity=velocity)

    with naming(inputs.name):
        inversion, appraisal = job.kept("appraisal", f"appraisal-{solution.number}", work)
    return inversion, appraisal
