"""The migration loop: migrate, pick the gathers and invert, for as long as they get flatter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from macrovel.data import REGION, ConditionedLine, Layout, VelocityGrid
from macrovel.errors import InputError, ReadError
from macrovel.hooks.components import kinds_taken
from macrovel.io.files import naming
from macrovel.models.lattice import DEFAULT_ASPECT
from macrovel.options import LoopOptions, TomographyOptions
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.job import Job
from macrovel.pipeline.picking import imager_of, migrated, picked
from macrovel.pipeline.solving import Solution, is_shifted, solve, with_start_for

_MOST_PASSES = 8
# After the run's first tomography, the nodes are this share of its spacing apart.
_FINER = 0.8
# A pass is tried with this share of the picks that a run usually wants, but has to gain unless
# it has them all.
_FEWEST = 0.2
# On each grid. Later steps move only what the picks hardly see.
_ITERATIONS = 5
# As shares of the best flatness so far. With a smaller gain the gathers have stopped improving.
# A model that loses less is not worse: one that fits the picks' errors gains as much on the truth.
_GAIN, _LOSS = 0.01, 0.03
# In units of the picks' errors. A model that misses enough of them by less has passed a test on
# data that it was not fitted to. A fit to them would only trade its errors for theirs.
_EXPLAINED = 1.0


@dataclass(frozen=True)
class Loop:
    """The loop's `picker` and `method`. It follows the method `after`, if there is one."""

    picker: Any
    method: Any
    after: Any
    options: LoopOptions


@dataclass(frozen=True)
class Pass:
    """A model, the solution that gave it, and how flat its gathers are. The first is the start."""

    model: VelocityGrid
    solution: Solution | None
    flatness: float


@dataclass(frozen=True)
class Passes:
    """All the passes, with the figures of each, and the solution that is `kept`."""

    models: tuple[VelocityGrid, ...]
    figures: tuple[dict[str, Any], ...]
    kept: Solution


def loop_after(job: Job, inputs: Inputs, after: Any) -> Loop:
    """Return the loop that would follow a method, or say what it lacks."""
    options, registry = job.options("loop"), job.registry
    methods = [method for method in [after, *registry.all("method")] if method is not None]
    if options.method is not None:
        methods = [registry.get("method", options.method)]
    pickers = [picker for picker in registry.all("picker") if picker.needs_gathers]
    pairs = [(p, m) for m in methods for p in pickers if kinds_taken(m) == (p.gives,)]
    if inputs.line is None:
        lack = "a line"
    elif not pairs or imager_of(job) is None:
        lack = "an imager, a picker on gathers, and a method that takes its picks alone"
    elif (after is None or options.alone) and inputs.setting.start is None:
        lack = "a start model"
    else:
        return Loop(*pairs[0], after, options)
    raise InputError(f"{inputs.name}: the migration loop needs {lack}")


def default_loop(job: Job, inputs: Inputs, after: Any) -> Loop | None:
    """Return the loop for a run that has chosen its own method, if that should go on with one."""
    if inputs.given or not is_shifted(after, job.registry):
        return None
    try:
        loop = loop_after(job, inputs, after)
    except InputError:
        return None
    return loop if loop.picker.suits(inputs.conditioned, job.view(inputs.setting)) else None


def run_loop(job: Job, inputs: Inputs, loop: Loop, first: Solution | None, number: int) -> Passes:
    """Go on from the solution `first`, or from the start model. `number` counts the stages."""
    passes: list[Pass] = []
    try:
        for one in _passes(job, inputs, loop, first, number):
            passes.append(one)
    except ReadError:
        raise
    except InputError as error:
        if first is None and len(passes) < 2:
            raise
        cause = str(error).removeprefix(f"{inputs.name}: ")
        job.context.assume(f"The migration loop has stopped: {cause}.")
    best = _best(passes, job.registry.get("data", loop.picker.gives).enough)
    kept = passes[best].solution if passes else first
    assert kept is not None
    figures = [{"flatness": one.flatness, "kept": n == best} for n, one in enumerate(passes)]
    for later, (before, one) in enumerate(pairwise(passes), 1):
        figures[later] |= _figures(one, before.model)
    return Passes(tuple(one.model for one in passes), tuple(figures), kept)


def _passes(
    job: Job, inputs: Inputs, loop: Loop, solution: Solution | None, number: int
) -> Iterator[Pass]:
    """Yield the start, and then each new model until one's gathers are flat, or no flatter."""
    most, flattest = loop.options.passes or _MOST_PASSES, 0.0
    layout = None if solution is None else solution.inversion.layout
    optional = solution is not None and loop.options.passes is None
    enough = job.registry.get("data", loop.picker.gives).enough
    for count in range(most + 1):
        inputs = inputs if solution is None else solution.next_inputs()
        model = inputs.setting.start
        assert model is not None
        # The notes on a model's gathers and picks count only if the next model is kept.
        own = job.aside()
        inputs = with_start_for(own, inputs, loop.method)
        gathers = cache(partial(migrated, own, inputs, loop.picker))
        with naming(inputs.name):
            key = f"migration-{number + count}"
            flatness = own.kept("migration", key, partial(_flatness, gathers))
        yield Pass(model, solution, flatness)
        if flatness < (1 + _GAIN) * flattest or count == most:
            return
        flattest = flatness

        picking = picked(own, inputs, loop.picker, number + count, gathers)
        if len(picking.picks) < _FEWEST * enough:
            raise InputError(f"{loop.picker.name} finds only {len(picking.picks)} picks")
        bedding = picking.bedding if loop.options.follow_beds else None
        inputs = inputs.with_picking(loop.picker.gives, picking)
        inputs = replace(inputs, setting=inputs.setting.knowing("the image", bedding=bedding))
        if inputs.conditioned.provisional_picks and len(picking.picks) >= enough:
            inputs = replace(inputs, processed=replace(inputs.conditioned, picks=()))
        options = options_after(job, loop.method, loop.after, layout, bedding is not None, _FINER)
        solution = solve(own, inputs, loop.method, options, number + count)
        miss = solution.figures().get("start_residual", np.inf)
        if optional and miss < _EXPLAINED and len(picking.picks) >= enough:
            job.context.assume(
                f"The model explains {len(picking.picks)} new picks on its own gathers within "
                f"{miss:.2f} of their errors, so the migration loop leaves it as it is."
            )
            return
        own.context.log.take(solution.log)
        solution = replace(solution, log=own.context.log)
        layout = layout or solution.inversion.layout


def _flatness(gathers: Callable[[], ConditionedLine], job: Job) -> float:
    image = gathers().gathers
    if image is None or image.flatness is None:
        raise InputError("the imager does not say how flat its gathers are")
    return float(image.flatness)


def _best(passes: list[Pass], enough: int) -> int:
    """Return the number of the latest pass that is not worse than those before it."""
    best = 0
    for number, one in enumerate(passes[1:], 1):
        ample = one.solution is not None and len(one.solution.picks or ()) >= enough
        # The first fit on a grid brings new picks or detail. A later one only repeats it.
        new = number == 1 or (number == 2 and passes[0].solution is None)
        # Gathers give few picks around a body, whose own reflections make most of the flatness.
        new = new and not np.any(one.model.arrays.get(REGION, 0))
        needed = (1 - _LOSS if ample and new else 1 + _GAIN) * passes[number - 1].flatness
        if one.flatness >= needed or passes[best].solution is None:
            best = number
    return best


def options_after(
    job: Job, method: Any, after: Any, layout: Layout | None, along_beds: bool, finer: float = 1.0
) -> Any:
    """Return the options of a method that goes on `after` another, on nodes so much `finer`.

    They are the user's for it, over the user's for the method before, over the loop's own.
    """
    options = job.options(method.name)
    if not isinstance(options, TomographyOptions):
        return options
    values: dict[str, Any] = {}
    if layout is not None:  # a tomography's model is near enough to need no coarse grids
        values["spacing_x"] = finer * layout.spacing_x
        values["spacing_z"] = finer * layout.spacing_z
        values["stages"] = 1
    if options.solver == "gauss-newton":
        values["iterations"] = _ITERATIONS
    if along_beds:
        values["aspect"] = DEFAULT_ASPECT  # the beds now say how smooth it is along the line
    if after is not None:
        for name in [after.name, *after.members(job.options(after.name))]:
            given = job.options(name).given()
            values |= {key: given[key] for key in given.keys() & TomographyOptions.model_fields}
    return options.model_copy(update=values | options.given())


def _figures(one: Pass, before: VelocityGrid) -> dict[str, Any]:
    assert one.solution is not None
    layout = one.solution.inversion.layout
    return {
        "picks": len(one.solution.picks or ()),
        "residual": one.solution.figures().get("residual"),
        "change_percent": one.model.error(before),
        "spacing_x": layout and layout.spacing_x,
        "spacing_z": layout and layout.spacing_z,
        "roughness": one.solution.inversion.roughness,
    }
