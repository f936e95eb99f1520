"""The method of a run that names none, from what the plugins declare."""

from dataclasses import replace
from typing import Any

from macrovel.errors import InputError, ReadError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.pipeline.inputs import Inputs, called
from macrovel.pipeline.job import Job
from macrovel.pipeline.picking import NothingPickedError, can_feed, picker_for, with_picks

Faults = dict[str, InputError]
"""For each kind of data that was picked in vain, why."""


def default_method(job: Job, inputs: Inputs) -> tuple[Any, Inputs]:
    """Return the method of the highest priority for which there are enough data, and those data.

    Where tables are given, it is one that takes as many of them as any does.
    """
    has_line = inputs.line is not None and not inputs.given
    fitting = [
        method
        for method in job.registry.all("method")
        if LINE not in kinds_taken(method)
        and can_feed(method, inputs.given, has_line, job.registry)
    ]
    if not fitting:
        data = called(inputs.given or [LINE], job)
        raise InputError(f"{inputs.name}: no installed method takes {data}")
    if inputs.given:
        return max(fitting, key=lambda method: len(kinds_taken(method))), inputs

    offered = [method for method in fitting if method.priority > 0] or fitting
    chosen, inputs, faults = _search(job, inputs, offered)
    chosen = chosen or _last_resort(job, inputs, offered, faults)
    kinds = kinds_taken(chosen)
    _tell_of(job, {kind: fault for kind, fault in faults.items() if kind not in kinds}, chosen)
    pickings = {kind: picking for kind, picking in inputs.pickings.items() if kind in kinds}
    return chosen, replace(inputs, pickings=pickings)


def _search(job: Job, inputs: Inputs, offered: list[Any]) -> tuple[Any, Inputs, Faults]:
    """Return the first method whose pickers give enough, or None. Each kind is picked once."""
    faults: Faults = {}
    for method in offered:
        for kind in reversed(kinds_taken(method)):
            if kind in faults or not _suits(job, inputs, kind):
                break
            try:
                inputs = with_picks(job, inputs, kind)
                if len(inputs.pickings[kind].picks) < job.registry.get("data", kind).enough:
                    raise NothingPickedError(f"there are few {called([kind], job)}")
            except ReadError:
                raise
            except InputError as error:
                faults[kind] = error
                break
        else:
            return method, inputs, faults
    return None, inputs, faults


def _suits(job: Job, inputs: Inputs, kind: str) -> bool:
    picker = picker_for(kind, job.registry)
    return not picker.needs_gathers and picker.suits(inputs.conditioned, job.view(inputs.setting))


def _last_resort(job: Job, inputs: Inputs, offered: list[Any], faults: Faults) -> Any:
    """Return the method that needs the fewest picks, of those that have any."""
    needed = {kind.name: kind.enough for kind in job.registry.all("data")}
    by_need = sorted(offered, key=lambda method: sum(needed[kind] for kind in kinds_taken(method)))
    for method in by_need:
        missing = set(kinds_taken(method)) - set(inputs.pickings)
        if all(picker_for(kind, job.registry).needs_gathers for kind in missing):
            return method
    if not faults:  # no picker suits the line, and the least demanding may say why
        return by_need[0]
    raise _nothing_found(job, inputs, faults)


def _tell_of(job: Job, faults: Faults, chosen: Any) -> None:
    """Note the kinds of which there are too few picks, and warn of each picker that failed."""
    few = [kind for kind, fault in faults.items() if isinstance(fault, NothingPickedError)]
    if few:
        job.context.assume(
            f"The line gives too few {called(few, job)}, so {chosen.name} inverts its "
            f"{called(kinds_taken(chosen), job)} alone."
        )
    for kind, fault in faults.items():
        if kind not in few:
            name, data = picker_for(kind, job.registry).name, called([kind], job)
            job.context.warn(
                f"The picker {name} failed, so no {data} are used: {fault}.", harmless=True
            )


def _nothing_found(job: Job, inputs: Inputs, faults: Faults) -> InputError:
    line = inputs.conditioned
    told = (str(fault).removeprefix(f"{inputs.name}: ") for fault in faults.values())
    causes = "; ".join(dict.fromkeys(told))
    pickers = job.registry.all("picker")
    sought = ", ".join(dict.fromkeys(called([picker.gives], job) for picker in pickers))
    mute = (line.mute - line.shift)[line.mute > 0]
    muted = f"a mute from {mute.min():.3g} to {mute.max():.3g} s" if mute.size else "no mute"
    return NothingPickedError(
        f"{inputs.name}: {causes}. The search was for {sought}, in the band from "
        f"{line.band[0]:g} to {line.band[1]:g} Hz and with {muted}. Check the geometry and the "
        "units with 'macrovel info', try the reflections' own band with conditioning.low and "
        "conditioning.high, or give picks"
    )
