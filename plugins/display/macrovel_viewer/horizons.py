"""Horizons on the depth image, where they are drawn and dragged."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from bokeh.models import Button, ColumnDataSource, PointDrawTool, Select

from macrovel.cli import printable
from macrovel_viewer.edits import Edits
from macrovel_viewer.folder import Folder
from macrovel_viewer.model_view import Vertical
from macrovel_viewer.plots import CURSOR, text, wrapping
from macrovel_viewer.state import Curve

# A tracked horizon has a point on every trace. So many are enough to drag it by.
_HANDLES = 50
_NONE = "Edit no horizon"
_NEW = {
    "Draw a new horizon": "horizon {}",
    "Draw the top of a body": "body {} top",
    "Draw the base of a body": "body {} base",
}
_HINT = "Click to add a point, or drag one. To delete one, click it and press Backspace."


class HorizonEditor:
    """Draws a result's horizons on a `plot`, with the user's in place of those of their names.

    `changed` is called after each edit.
    """

    def __init__(
        self,
        folder: Folder,
        edits: Edits,
        plot: Any,
        vertical: Vertical,
        changed: Callable[[], None],
    ) -> None:
        self._edits, self._plot, self._vertical, self._changed = edits, plot, vertical, changed
        taken_back = dict(edits.inverted.horizons)
        self._found = {name: own for name, own in folder.horizons.items() if name not in taken_back}
        self._name: str | None = None
        self._quiet = False
        self._lines = ColumnDataSource({"x": [], "y": [], "colour": []}, name="horizons")
        self._handles = ColumnDataSource({"x": [], "y": []}, name="handles")
        plot.multi_line("x", "y", source=self._lines, color="colour", line_width=2)
        dots = plot.scatter(
            "x", "y", source=self._handles, size=8, color=CURSOR, line_color="black"
        )
        self._tool, self._pan = (
            PointDrawTool(renderers=[dots], visible=False),
            plot.toolbar.tools[0],
        )
        plot.add_tools(self._tool)
        self._handles.on_change("data", self._dragged)
        self.choice = Select(value=_NONE, name="horizon-choice")
        self.choice.on_change("value", self._chosen)
        self._take_back = Button(label="Take back this horizon")
        self._take_back.on_click(self._taken_back)
        self._hint = text()
        self.layout = wrapping(self.choice, self._take_back, self._hint)
        self.refresh()

    @property
    def _shown(self) -> dict[str, Curve]:
        return self._found | dict(self._edits.state.horizons)

    def refresh(self) -> None:
        """Show the horizons as the edits leave them."""
        shown, drawn = self._shown, dict(self._edits.state.horizons)
        curves = [np.array(own) for own in shown.values()]
        self._lines.data = {
            "x": [own[:, 0] for own in curves],
            "y": [self._vertical(own[:, 1]) for own in curves],
            "colour": [CURSOR if name in drawn else "white" for name in shown],
        }
        names = list(dict.fromkeys([*shown, *filter(None, [self._name])]))
        self._quiet = True
        self.choice.options = [
            _NONE,
            *((f"edit {n}", printable(f"Edit {n}")) for n in names),
            *_NEW,
        ]
        self.choice.value = _NONE if self._name is None else f"edit {self._name}"
        x, z = np.reshape(_thinned(shown.get(self._name or "", ())), (-1, 2)).T
        self._handles.data = {"x": x.tolist(), "y": self._vertical(z).tolist()}
        self._quiet = False
        self._take_back.visible = self._name in drawn
        self._hint.text = "" if self._name is None else _HINT

    def _chosen(self, attribute: str, old: str, new: str) -> None:
        if self._quiet:
            return
        self._name = None if new == _NONE else new.removeprefix("edit ")
        if new in _NEW:
            names = (_NEW[new].format(number) for number in count(1))
            self._name = next(name for name in names if name not in self._shown)
        toolbar, editing = self._plot.toolbar, self._name is not None
        toolbar.active_drag = self._tool if editing else self._pan
        toolbar.active_tap = self._tool if editing else None
        self.refresh()

    def _dragged(self, attribute: str, old: Any, new: Any) -> None:
        if self._quiet or self._name is None:
            return
        x, y = (np.array(new[name], float) for name in "xy")
        depths = np.maximum(self._vertical.depth(y), 0).round(2)
        points = tuple(sorted(dict(zip(x.round(2).tolist(), depths.tolist(), strict=True)).items()))
        if len(points) < 2:
            return
        # The result's other horizons stay, but for the base under a new top, which is sought again.
        base = self._name.replace("top", "base")
        kept = {name: _thinned(own) for name, own in self._found.items() if name != base}
        drawn = dict(self._edits.state.horizons)
        self._edits.set_horizons((drawn or kept) | {self._name: points})
        self._changed()

    def _taken_back(self) -> None:
        drawn = {name: own for name, own in self._edits.state.horizons if name != self._name}
        self._edits.set_horizons(drawn)
        self._changed()


def _thinned(curve: Curve) -> Curve:
    chosen = np.linspace(0, len(curve) - 1, min(len(curve), _HANDLES)).round().astype(int)
    return tuple(curve[number] for number in chosen)
