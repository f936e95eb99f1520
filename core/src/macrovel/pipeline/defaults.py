"""The method of a run that names none, from what the plugins declare."""

from functools import cache
from typing import Any

from macrovel.errors import InputError, ReadError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.pipeline.inputs import Inputs, NothingPickedError


def default_method(inputs: Inputs) -> Any:
    """Return the method of the highest priority for which there are enough data.

    Where tables are given, it is one that takes as many of them as any does.
    """
    registry = inputs.job.registry
    fitting = [m for m in registry.all("method") if LINE not in kinds_taken(m) and inputs.feeds(m)]
    if inputs.given:
        fitting = [method for method in fitting if set(kinds_taken(method)) <= set(inputs.given)]
    if not fitting:
        raise InputError(
            f"{inputs.name}: no installed method takes {inputs.called(inputs.given or [LINE])}"
        )
    if inputs.given:
        return max(fitting, key=lambda method: len(kinds_taken(method)))
    offered = [method for method in fitting if method.priority > 0] or fitting
    needed = {kind.name: kind.enough for kind in registry.all("data")}
    modest = min(offered, key=lambda method: sum(needed[kind] for kind in kinds_taken(method)))
    shortfall = cache(lambda kind: _shortfall(inputs, kind))
    # The last resort needs no test: it is taken even if its picks are few.
    able = (m for m in offered if m is modest or not any(map(shortfall, kinds_taken(m)[::-1])))
    chosen = next(able)
    for kind in set(inputs.pickings) - set(kinds_taken(chosen)):
        del inputs.pickings[kind]
    return chosen


def _shortfall(inputs: Inputs, kind: str) -> bool:
    """Pick a kind of data, and say why if that does not give enough."""
    job, picker, called = inputs.job, inputs.picker_for(kind), inputs.called([kind])
    if picker.needs_gathers or not picker.suits(inputs.conditioned, job.context):
        return True
    inputs.require_shots()
    few = f"The line gives few {called}, so they are not used."
    try:
        if len(inputs.picks(kind)) >= job.registry.get("data", kind).enough:
            return False
        job.context.assume(few)
    except NothingPickedError:
        job.context.assume(few)
    except ReadError:
        raise
    except InputError as error:
        job.context.warn(f"The picker {picker.name} failed, so no {called} are used: {error}.")
    if picker.name not in job.sections:
        job.used.pop(picker.name, None)  # or a repeat of the run would find them unused
    return True
