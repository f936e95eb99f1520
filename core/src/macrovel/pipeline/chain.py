"""Running methods one after another, with the migration loop, the checks and the verdict."""

from dataclasses import replace
from typing import Any

from macrovel.data import Picking, Picks, Result
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.pipeline.anisotropy import agree_on_medium
from macrovel.pipeline.checking import apply_checks
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.job import Job
from macrovel.pipeline.judging import judge
from macrovel.pipeline.loop import MOST_PASSES, Loop, Passes
from macrovel.pipeline.outputs import plain
from macrovel.pipeline.solving import Solution


def _planned(job: Job, inputs: Inputs, chain: list[Any]) -> tuple[list[Any], Loop | None, int]:
    """Return the methods, the loop if there is to be one, and how many methods come before it."""
    asked, chosen = job.options("loop"), not chain
    if asked.alone and asked.passes != 0:
        return [], Loop(inputs, chain[-1] if chain else None).required(), 0
    chain = chain or [default_method(inputs)]
    # Smooth updates would undo the work of a waveform method, so the loop comes before those.
    before = max((n + 1 for n, own in enumerate(chain) if LINE not in kinds_taken(own)), default=0)
    if not (asked.passes or (asked.passes is None and chosen)):
        return chain, None, before
    loop = Loop(inputs, chain[before - 1] if before else None)
    if asked.passes:
        return chain, loop.required(), before
    if not loop.suits():
        return chain, None, before
    # A repeat of the run names its method, and so has to ask for the loop.
    job.sections.setdefault("loop", {})["passes"] = MOST_PASSES
    job.options("loop")  # the record holds options as they were last read
    return chain, loop, before


class _Chain:
    """Methods that each start from the model of the one before, and what they have found."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._job = inputs, inputs.job
        self._warnings = list(inputs.job.context.warnings)  # those from before the latest method
        self.start = inputs.job.context.start
        self.solution: Solution | None = None
        self.passes: Passes | None = None
        self.picks: Picks | None = None
        self.figures: dict[str, dict[str, float]] = {}

    def solve(self, method: Any, number: int, before_loop: bool) -> None:
        """Run a method. The loop, if it follows, appraises only the model that it keeps."""
        inputs, context = self._inputs, self._job.context
        # A method that starts from the stations' true places needs no stand-in for the earth.
        inputs.processed()
        if inputs.is_shifted(method) and context.start is not None:
            context.start = inputs.through_processors("stripped", context.start)
        data, self._warnings = inputs.data_for(method, number), list(context.warnings)
        solution = Solution(inputs, method, data, self._job.method_options(method), number)
        self.solution, self.start = solution, self.start or solution.inversion.start
        if not before_loop:
            solution.appraise()
            self.picks, context.start = solution.picks or self.picks, solution.velocity
        self.figures[method.name] = solution.figures()

    def iterate(self, loop: Loop, number: int) -> None:
        """Run the loop. Seen from outside, it and the method before it are one inversion."""
        first, inputs = self.solution, self._inputs
        name = loop.method.name if first is None else first.method.name
        begun = None if first is None else first.inversion.start
        self.passes = loop.run(first, self._warnings, number)
        solution = self.solution = self.passes.kept
        assert solution is not None
        solution.inversion = replace(solution.inversion, start=begun or self.passes.models[0])
        self.figures[name] = self.figures.get(name, {}) | solution.figures()
        if solution.picks is not None:
            inputs.keep(inputs.kind_of(solution.picks), Picking(solution.picks))
        self.picks, self._job.context.start = solution.picks or self.picks, solution.velocity


def invert(job: Job, inputs: Inputs, chain: list[Any]) -> Result:
    """Run a chain of methods or the default, then the checks if there is a line, and the judges."""
    context, done = job.context, _Chain(inputs)
    chain, loop, before = _planned(job, inputs, chain)
    methods = chain if loop is None else [*chain[:before], loop.method, *chain[before:]]
    for method in methods:
        inputs.require(method)
    agree_on_medium(methods, context)
    for number, method in enumerate(methods):
        if loop is not None and number == before:
            done.iterate(loop, len(methods))
        else:
            done.solve(method, number, loop is not None and number == before - 1)
    assert done.solution is not None
    velocity, figures, first = done.solution.velocity, done.figures, done.start
    # A model from unshifted times alone ends far above the events that the checks look at.
    checked = inputs.line is not None and any(map(inputs.is_shifted, methods))
    evidence = apply_checks(job, inputs, velocity) if checked else {}
    drawn = [name for name, found in evidence.items() if found.images]
    start_evidence = apply_checks(job, inputs, first, only=drawn) if first and drawn else {}
    figures |= {name: dict(found.figures) for name, found in evidence.items()}
    for name, found in start_evidence.items():
        figures[name] |= {f"start_{key}": value for key, value in found.figures.items()}
    job.warn_of_unused_options()
    # Of sections with one name, that of the picker which makes the most of them is kept.
    pickings = sorted(inputs.pickings.values(), key=lambda picking: len(picking.sections))
    result = Result(
        velocity=replace(velocity, arrays=inputs.frame.arrays(velocity.x, velocity.arrays)),
        inversion=done.solution.inversion,
        picks=done.picks,
        sections={name: part for picking in pickings for name, part in picking.sections.items()},
        evidence=evidence,
        start_evidence=start_evidence,
        line=inputs.processed(),
        passes=tuple(done.passes.models) if done.passes else (),
        record={
            "name": inputs.name,
            "methods": [method.name for method in chain or methods],
            "figures": plain(figures),
            **job.record(),
        },
    )
    if done.passes is not None:
        result.record["passes"] = plain(done.passes.figures)
    result.record.update(judge(result, context))
    return result
