"""Registers the picker ``crs``."""

from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context, Picker, hookimpl
from macrovel_crs.options import CrsOptions


class Crs(Picker):
    """The zero-offset common-reflection-surface search."""

    name = "crs"
    summary = (
        "Wavefront picks, stack and attribute sections by the common-reflection-surface search"
    )
    gives = "wavefronts"
    options = CrsOptions
    priority = 10

    def pick(self, line: ConditionedLine, options: CrsOptions, context: Context) -> Picking:
        from macrovel_crs.passive import pick_events
        from macrovel_crs.search import search

        if line.line.passive or options.events == "passive":
            return pick_events(line, options, context)
        return search(line, options, context)


@hookimpl
def macrovel_pickers() -> list[Picker]:
    return [Crs()]
