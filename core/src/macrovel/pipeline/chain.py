"""The one chain runner: methods in turn, the migration loop, the checks and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrovel.context import Log
from macrovel.data import (
    Appraisal,
    Evidence,
    Interpretation,
    Inversion,
    Iteration,
    Picks,
    Result,
    VelocityGrid,
)
from macrovel.errors import InputError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.pipeline.checking import apply_checks
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.given import as_given, from_final_grid
from macrovel.pipeline.inputs import Inputs, interpreter_of, kind_of
from macrovel.pipeline.interpreting import interpret, interpreted_link
from macrovel.pipeline.job import Job
from macrovel.pipeline.judging import judge, verdict_record
from macrovel.pipeline.loop import Loop, Passes, default_loop, loop_after, run_loop
from macrovel.pipeline.medium import anisotropy_for
from macrovel.pipeline.outputs import plain
from macrovel.pipeline.picking import require_data
from macrovel.pipeline.products import labelled, placed
from macrovel.pipeline.solving import appraise, is_shifted, ready_for, solve


@dataclass(frozen=True)
class _Link:
    """A method, the loop after it, or both. Seen from outside, they are one inversion."""

    method: Any
    loop: Loop | None = None
    interpreted: bool = False
    search: bool = False

    @property
    def methods(self) -> list[Any]:
        return [own for own in (self.method, self.loop and self.loop.method) if own is not None]


@dataclass(frozen=True)
class _Found:
    """What a link has found, and the inputs that it leaves to the next."""

    inversion: Inversion
    appraisal: Appraisal
    figures: dict[str, float]
    picks: Picks | None
    passes: Passes | None
    interpretation: Interpretation | None
    inputs: Inputs


def require_feasible(job: Job, inputs: Inputs, chain: Sequence[Any]) -> Inputs:
    """Refuse a chain that the inputs cannot serve; else return them with a medium that suits it."""
    for method in chain:
        require_data(job, inputs, method)
    anisotropy = anisotropy_for(chain, job.view(inputs.setting))
    return replace(inputs, setting=replace(inputs.setting, anisotropy=anisotropy))


def refuse_early(job: Job, inputs: Inputs, chain: Sequence[Any]) -> None:
    """Refuse what is sure to fail, before the processing takes its time."""
    for method in chain:
        require_data(job, inputs, method)
    if chain and "loop" not in job.sections:
        interpreted_link(job, inputs, chain, False)
    if "loop" not in job.sections:  # its method may honour a medium that these do not
        anisotropy_for(chain, job.view(inputs.setting))


def run_chain(job: Job, inputs: Inputs, chain: Sequence[Any], then: Sequence[Any] = ()) -> Result:
    """Run these methods on processed inputs, or the default if there are none; check and judge."""
    if then and job.options("model").final:
        raise InputError("model.final keeps the start model, so no method can follow")
    links, inputs = _planned(job, inputs, chain)
    links += [_Link(method) for method in then]
    by_default = not chain and not inputs.given
    chosen, search = interpreted_link(job, inputs, [own.methods[0] for own in links], by_default)
    if chosen is not None:
        links[chosen] = replace(links[chosen], interpreted=True, search=search)
    methods = [method for link in links for method in link.methods]
    inputs = require_feasible(job, _with_joined(job, inputs, methods, named=bool(chain)), methods)
    start, found = inputs.setting.start, []
    for number, link in enumerate(links):
        found.append(_run_link(job, inputs, link, number, len(links)))
        if number and link.method is not None and link.method.refines:
            found[-1] = _refined(job, found)
        inputs = found[-1].inputs
    last = found[-1]
    for section, measures in last.appraisal.measures.items():
        job.context.resolve(section, **measures)

    velocity = last.appraisal.velocity
    if chosen is not None:
        velocity = interpreter_of(job).appraise(velocity, found[chosen].interpretation)
    evidence: dict[str, Evidence] = {}
    start_evidence: dict[str, Evidence] = {}
    # A model from unshifted times alone ends far above the events that the checks look at.
    builders = [method for method in methods if not method.refines] or methods
    imaged = any(is_shifted(method, job.registry) for method in builders)
    if inputs.line is not None and imaged:
        evidence = apply_checks(job, inputs, velocity)
        start = start or found[0].inversion.start
        drawn = [name for name, own in evidence.items() if own.images]
        start_evidence = apply_checks(job, inputs, start, only=drawn) if start else {}
    job.warn_of_unused_options()

    frame = labelled(job, inputs, [_history(links, found)], imaged)
    velocity = placed(velocity, frame)
    result = _result(job, found, velocity, evidence, start_evidence)
    appraisal = judge(job, result, "run")
    result = replace(result, velocity=appraisal.velocity, appraisal=appraisal)
    names = [link.methods[0].name for link in links]
    figures = {name: own.figures for name, own in zip(names, found, strict=True)}
    record = {
        "name": inputs.name,
        "methods": names,
        "figures": plain(figures | _check_figures(evidence, start_evidence)),
        **job.record(inputs.setting),
        **({"passes": plain(result.pass_figures)} if any(own.passes for own in found) else {}),
        "history": [_as_figures(iteration) for iteration in last.inversion.history],
        **verdict_record(result.appraisal, last.appraisal),
    }
    return replace(result, record=record, frame=replace(frame, verdict=appraisal.verdict))


def _history(links: list[_Link], found: list[_Found]) -> str:
    """Return how the model was made, in words for the headers of its files."""
    stages = []
    for link, own in zip(links, found, strict=True):
        if link.method is not None and not own.inversion.kept_start:
            stages.append(link.method.name)
        if link.interpreted and own.inversion.regions:
            stages.append("its horizons and bodies")
        passes = own.passes.figures[1:] if own.passes else ()
        if link.loop is not None and any(figures["kept"] for figures in passes):
            stages.append(f"the migration loop with {link.loop.method.name}")
    return f"model by {', then '.join(stages) or 'the user'}"


def _planned(job: Job, inputs: Inputs, chain: Sequence[Any]) -> tuple[list[_Link], Inputs]:
    """Return the links, and the inputs with any picks that choosing a method has made."""
    asked = job.options("loop")
    if job.options("model").final:
        if len(chain) > 1 or asked.passes or asked.alone:
            raise InputError("model.final keeps the start model, so it takes no chain and no loop")
        asked = asked.model_copy(update={"passes": 0})
    if asked.alone and asked.passes != 0:
        return [_Link(None, loop_after(job, inputs, chain[-1] if chain else None))], inputs
    if not chain:
        method, inputs = default_method(job, _without_supplements(job, inputs))
        if asked.passes is None:
            return [_Link(method, default_loop(job, inputs, method))], inputs
        chain = [method]
    links = [_Link(method) for method in chain]
    if not asked.passes:
        return links, inputs
    # Smooth updates would undo the work of a waveform method, so the loop comes before those.
    on_picks = [number for number, method in enumerate(chain) if LINE not in kinds_taken(method)]
    if not on_picks:
        return [_Link(None, loop_after(job, inputs, None)), *links], inputs
    method = chain[on_picks[-1]]
    links[on_picks[-1]] = _Link(method, loop_after(job, inputs, method))
    return links, inputs


def _without_supplements(job: Job, inputs: Inputs) -> Inputs:
    """Set aside the tables that are only to join whatever is picked on the line."""
    if inputs.line is None:
        return inputs
    kinds = [kind for kind in inputs.given if job.registry.get("data", kind).supplementary]
    return replace(
        inputs,
        given=tuple(kind for kind in inputs.given if kind not in kinds),
        pickings={kind: own for kind, own in inputs.pickings.items() if kind not in kinds},
        joined={kind: inputs.pickings[kind].picks for kind in kinds},
    )


def _with_joined(job: Job, inputs: Inputs, methods: Sequence[Any], named: bool) -> Inputs:
    """Return the inputs with the tables that are to be fitted beside the methods' own."""
    taken = {kind for method in methods for kind in kinds_taken(method)}
    joined = dict(inputs.joined)
    for name in [kind for kind in inputs.given if kind not in taken]:
        kind, picks = job.registry.get("data", name), inputs.pickings[name].picks
        # To name a method is to choose among the kinds of reflections.
        passed_over = named and picks.reflected
        processed = inputs.line is not None and kind.as_recorded and not kind.supplementary
        if not (passed_over or processed):
            joined[name] = picks
    return replace(inputs, joined=joined)


def _as_figures(iteration: Iteration) -> dict[str, Any]:
    return plain({name: own for name, own in vars(iteration).items() if name != "velocity"})


def _run_link(job: Job, inputs: Inputs, link: _Link, number: int, links: int) -> _Found:
    first, passes, interpretation = None, None, None
    given, final = inputs.setting.start, job.options("model").final
    if link.method is not None:
        options = job.options(link.method.name)
        if final:
            options = from_final_grid(link.method, options, given)
        inputs = ready_for(job, inputs, link.method, number)
        first = solve(job, inputs, link.method, options, number)
        # Its warnings are of its model, and hold only if the loop finds no better one.
        job.context.log.take(Log([], first.log.assumptions, first.log.resolved))
    if link.loop is not None and not (link.interpreted and first):
        passes = run_loop(job, inputs, link.loop, first, links)
    solution = passes.kept if passes else first
    assert solution is not None
    if link.interpreted:
        loop = None if passes else link.loop
        solution, later, interpretation = interpret(job, solution, loop, link.search, links)
        passes = later or passes
    job.context.log.take(solution.log)

    inversion, appraisal = appraise(job, solution)
    if final and given is not None:
        inversion, appraisal = as_given(given, inversion, appraisal, job.context)
        solution = replace(solution, inversion=inversion, velocity=appraisal.velocity)
    if passes is not None:
        begun = first and first.inversion.start
        inversion = replace(inversion, start=begun or next(iter(passes.models), None))
    figures = (first.figures() if first else {}) | solution.figures() | _typical_error(appraisal)
    # The next model may show the rays of this one, but nothing else of its appraisal.
    velocity = replace(solution.velocity, coverage=appraisal.velocity.coverage)
    left = replace(solution, velocity=velocity).next_inputs()
    return _Found(inversion, appraisal, figures, solution.picks, passes, interpretation, left)


def _refined(job: Job, found: list[_Found]) -> _Found:
    """Return the last result with the faults of the one before it; or that one, if it stands."""
    before, last = found[-2:]
    if last.inversion.kept_start:
        inversion = replace(before.inversion, waveforms=last.inversion.waveforms, kept_start=True)
        return replace(before, inversion=inversion, figures=last.figures)
    start = _result(job, found[:-1], before.appraisal.velocity, {}, {})
    findings = judge(job.aside(), start, "run").findings
    return replace(last, appraisal=replace(last.appraisal, findings=findings))


def _typical_error(appraisal: Appraisal) -> dict[str, float]:
    grid = appraisal.velocity
    if grid.std is None:
        return {}
    return {"median_std_percent": 100 * float(np.median((grid.std / grid.v)[grid.seen]))}


def _result(
    job: Job,
    found: list[_Found],
    velocity: VelocityGrid,
    evidence: dict[str, Evidence],
    start_evidence: dict[str, Evidence],
) -> Result:
    """Return the result as the judges take it: with no findings, and no record."""
    last, inputs = found[-1], found[-1].inputs
    picks = next((own.picks for own in reversed(found) if own.picks is not None), None)
    kind = None if picks is None else kind_of(picks, job.registry)
    passes = next((own.passes for own in found if own.passes is not None), None)
    interpretations = [own.interpretation for own in found if own.interpretation is not None]
    others = {name: own.picks for name, own in inputs.pickings.items() if name != kind}
    # Of sections with one name, that of the picker which makes the most of them is kept.
    pickings = sorted(inputs.pickings.values(), key=lambda picking: len(picking.sections))
    return Result(
        velocity=velocity,
        inversion=last.inversion,
        appraisal=replace(last.appraisal, velocity=velocity),
        setting=inputs.setting,
        picks=picks,
        other_picks={**others, **inputs.joined},
        sections={name: part for picking in pickings for name, part in picking.sections.items()},
        evidence=evidence,
        start_evidence=start_evidence,
        line=inputs.processed,
        passes=passes.models if passes else (),
        pass_figures=passes.figures if passes else (),
        interpretation=interpretations[0] if interpretations else Interpretation(),
    )


def _check_figures(
    evidence: dict[str, Evidence], start_evidence: dict[str, Evidence]
) -> dict[str, dict[str, float]]:
    figures = {name: dict(own.figures) for name, own in evidence.items()}
    for name, own in start_evidence.items():
        figures[name] |= {f"start_{key}": value for key, value in own.figures.items()}
    return figures
