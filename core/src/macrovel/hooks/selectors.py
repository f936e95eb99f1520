"""The component through which a user leaves data out."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from macrovel.context import Context
from macrovel.hooks.components import Component

if TYPE_CHECKING:
    from macrovel.data import ConditionedLine, Line, Picks


class Selector(Component):
    """A choice of the data. Every command that takes a line or picks applies each of them."""

    def files(self, options: Any) -> list[Path]:
        """Return the files that the options name, which the record lists and no run overwrites."""
        return []

    def given(self, data: Line | Picks, options: Any, context: Context) -> Any:
        """Return the chosen part of a line, or of a table that the user gave, as it is read."""
        return data

    def picked(self, picks: Picks, options: Any, context: Context) -> Picks:
        """Return a table that a picker or a processor has made, with the user's edits."""
        return picks

    def processed(self, line: ConditionedLine, options: Any, context: Context) -> ConditionedLine:
        """Return the line that the last processor has left, with the user's edits."""
        return line
