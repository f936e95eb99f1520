"""The picks that a method needs, from the user's tables or from the line."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from macrovel.data import ConditionedLine, Picking
from macrovel.errors import InputError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.io.files import naming
from macrovel.pipeline.inputs import Inputs, called, selected
from macrovel.pipeline.job import Job
from macrovel.pipeline.medium import as_honoured
from macrovel.pipeline.store import key_of
from macrovel.registry import Registry


class NothingPickedError(InputError):
    """A picker has found no event, or the line has too few shots for it."""


def picker_for(kind: str, registry: Registry) -> Any:
    """Return the installed picker of the highest priority for a kind of data, or None."""
    return next((picker for picker in registry.all("picker") if picker.gives == kind), None)


def imager_of(job: Job) -> Any:
    """Return the imager that the options name, or else that of the highest priority, or None."""
    name = job.options("imaging").imager
    if name is not None:
        return job.registry.get("imager", name)
    return next(iter(job.registry.all("imager")), None)


def can_feed(method: Any, tables: Collection[str], has_line: bool, registry: Registry) -> bool:
    """Whether a method's data are among these kinds of `tables`, or can be had from a line."""
    missing = set(kinds_taken(method)) - set(tables)
    can_pick = all(kind == LINE or picker_for(kind, registry) for kind in missing)
    return not missing or (has_line and can_pick)


def require_data(job: Job, inputs: Inputs, method: Any) -> None:
    """Refuse a method that these inputs cannot feed, before any work is done."""
    if can_feed(method, inputs.pickings, inputs.line is not None, job.registry):
        return
    lack = "which no installed picker gives" if inputs.line else f"not {called(inputs.given, job)}"
    needs = called(kinds_taken(method), job)
    raise InputError(f"{inputs.name}: {method.name} needs {needs}, {lack}")


def with_picks(job: Job, inputs: Inputs, kind: str, number: int = 0) -> Inputs:
    """Return the inputs with picks of a kind, for the `number`-th method of a chain.

    A line is picked once, but its gathers are picked again in each new start model.
    """
    if kind == LINE or kind in inputs.given:
        return inputs
    picker = picker_for(kind, job.registry)
    if kind in inputs.pickings and not picker.needs_gathers:
        return inputs
    shots = inputs.conditioned.line.shot_positions.size
    if shots < picker.fewest_shots:
        raise NothingPickedError(
            f"{inputs.name}: {shots} shots are too few for a tomography, which needs "
            f"{picker.fewest_shots}; give all of the line's files to one run"
        )
    return inputs.with_picking(kind, picked(job, inputs, picker, number))


def picked(
    job: Job,
    inputs: Inputs,
    picker: Any,
    number: int = 0,
    gathers: Callable[[], ConditionedLine] | None = None,
) -> Picking:
    """Run a picker on the processed line. `gathers` may give a migrated one that is at hand."""
    if inputs.line is None:
        raise InputError(f"{inputs.name}: {picker.name} needs a line, not a pick table")
    options, setting = job.options(picker.name), inputs.setting

    def work(job: Job) -> Picking:
        line, context = inputs.conditioned, job.view(setting)
        if picker.needs_gathers:
            line = migrated(job, inputs, picker) if gathers is None else gathers()
        picking = picker.pick(line, options, context)
        picks = picking.picks
        for processor in inputs.processors:
            picks = processor.screen(picks, line, context)
        return replace(picking, picks=selected(job, "picked", picks, context))

    key, shared = f"picker-{picker.name}-{number}", None
    if job.shared_picks is not None and not picker.needs_gathers:
        shared = job.shared_picks
        key = key_of(picker.name, options.given(), setting.v0, setting.v0_error, setting.start)
    with naming(inputs.name):
        picking = job.kept(picker.name, key, work, shared)
    if not len(picking.picks):
        raise NothingPickedError(f"{inputs.name}: {picker.name} found no coherent event to pick")
    return picking


def migrated(job: Job, inputs: Inputs, picker: Any) -> ConditionedLine:
    """Return the line with its gathers in the start model."""
    model, imager, context = inputs.setting.start, imager_of(job), job.view(inputs.setting)
    if model is None:
        raise InputError(f"{picker.name} needs a model: give --start, or a method before it")
    if imager is None:
        raise InputError(f"{picker.name} needs gathers, but no imager is installed")
    line, model = inputs.line_under(model), as_honoured(imager, model, context)
    return replace(line, gathers=imager.gathers(line, model, job.options(imager.name), context))
