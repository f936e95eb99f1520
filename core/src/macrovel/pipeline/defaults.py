"""The method of a run that names none, from what the plugins declare."""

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
    search = _Search(inputs)
    chosen = next((method for method in offered if search.serves(method)), None)
    chosen = chosen or search.last_resort(offered)
    lacking = [kind for kind in search.faults if kind not in kinds_taken(chosen)]
    if few := [kind for kind in lacking if isinstance(search.faults[kind], NothingPickedError)]:
        inputs.job.context.assume(
            f"The line gives too few {inputs.called(few)}, so {chosen.name} inverts its "
            f"{inputs.called(kinds_taken(chosen))} alone."
        )
    for kind in set(inputs.pickings) - set(kinds_taken(chosen)):
        del inputs.pickings[kind]
    for kind in lacking:
        search.drop(kind)
    return chosen


class _Search:
    """Picks each kind of data at most once. `faults` says why a kind does not give enough."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.job = inputs, inputs.job
        self.needed = {kind.name: kind.enough for kind in self.job.registry.all("data")}
        self.faults: dict[str, InputError] = {}

    def serves(self, method: Any) -> bool:
        """Whether the method's pickers suit the line, and give enough picks."""
        return all(self._suits(k) and self._picked(k) for k in kinds_taken(method)[::-1])

    def last_resort(self, offered: list[Any]) -> Any:
        """Return the method that needs the fewest picks, of those that have any."""
        by_need = sorted(offered, key=lambda own: sum(self.needed[k] for k in kinds_taken(own)))
        for method in by_need:
            missing = set(kinds_taken(method)) - set(self.inputs.pickings)
            if all(self.inputs.picker_for(kind).needs_gathers for kind in missing):
                return method
        if not self.faults:  # no picker suits the line, and the least demanding may say why
            return by_need[0]
        raise self._nothing_found()

    def drop(self, kind: str) -> None:
        """Warn of a picker that failed, and forget the options of one that was tried in vain."""
        name, fault = self.inputs.picker_for(kind).name, self.faults[kind]
        if not isinstance(fault, NothingPickedError):
            called = self.inputs.called([kind])
            self.job.context.warn(f"The picker {name} failed, so no {called} are used: {fault}.")
        if name not in self.job.sections:
            self.job.used.pop(name, None)  # or a repeat of the run would find them unused

    def _suits(self, kind: str) -> bool:
        picker = self.inputs.picker_for(kind)
        return not picker.needs_gathers and picker.suits(self.inputs.conditioned, self.job.context)

    def _picked(self, kind: str) -> bool:
        try:
            if kind not in self.faults and len(self.inputs.picks(kind)) < self.needed[kind]:
                raise NothingPickedError(f"there are few {self.inputs.called([kind])}")
        except ReadError:
            raise
        except InputError as error:
            self.faults[kind] = error
        return kind not in self.faults

    def _nothing_found(self) -> InputError:
        inputs, line = self.inputs, self.inputs.conditioned
        told = (str(fault).removeprefix(f"{inputs.name}: ") for fault in self.faults.values())
        causes = "; ".join(dict.fromkeys(told))
        pickers = self.job.registry.all("picker")
        sought = ", ".join(dict.fromkeys(inputs.called([picker.gives]) for picker in pickers))
        mute = (line.mute - line.shift)[line.mute > 0]
        muted = f"a mute from {mute.min():.3g} to {mute.max():.3g} s" if mute.size else "no mute"
        return NothingPickedError(
            f"{inputs.name}: {causes}. The search was for {sought}, in the band from "
            f"{line.band[0]:g} to {line.band[1]:g} Hz and with {muted}. Check the geometry and the "
            "units with 'macrovel info', try another band or no mute with --set, or give picks"
        )
