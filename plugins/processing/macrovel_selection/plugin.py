"""Registers the selector ``selection``."""

from pathlib import Path

from macrovel.data import ConditionedLine, Line, Picks
from macrovel.hooks import Context, Selector, hookimpl
from macrovel_selection.options import SelectionOptions
from macrovel_selection.picks import edited, require_polygons_on, selected_table
from macrovel_selection.traces import muted, selected_line


class Selection(Selector):
    name = "selection"
    summary = "Ranges of shots, x, offset and time; killed traces; a mute; excluded and moved picks"
    options = SelectionOptions

    def files(self, options: SelectionOptions) -> list[Path]:
        named = (options.kill, options.mute, options.exclude)
        return [Path(name) for name in named if isinstance(name, str)]

    def given(
        self, data: Line | Picks, options: SelectionOptions, context: Context
    ) -> Line | Picks:
        if isinstance(data, Line):
            require_polygons_on(data, options, context)
            return selected_line(data, options, context)
        return selected_table(data, options, context, beside=False)

    def beside(self, picks: Picks, options: SelectionOptions, context: Context) -> Picks:
        return selected_table(picks, options, context, beside=True)

    def picked(self, picks: Picks, options: SelectionOptions, context: Context) -> Picks:
        return edited(picks, options, context)

    def processed(
        self, line: ConditionedLine, options: SelectionOptions, context: Context
    ) -> ConditionedLine:
        return muted(line, options, context)


@hookimpl
def macrovel_selectors() -> list[Selector]:
    return [Selection()]
