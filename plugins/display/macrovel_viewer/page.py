"""The page: its heading and its panes, kept in step with the workspace and with each other."""

from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.events import RangesUpdate
from bokeh.layouts import column
from bokeh.models import Range1d

from macrovel import MacrovelError
from macrovel.cli import printable
from macrovel_viewer.comparison_pane import ComparisonPane
from macrovel_viewer.depth_pane import DepthPane
from macrovel_viewer.folder import Folder
from macrovel_viewer.heading import Heading
from macrovel_viewer.horizons import HorizonEditor
from macrovel_viewer.model_view import Range, Vertical
from macrovel_viewer.picks_pane import PicksPane
from macrovel_viewer.plots import on_click, side_by_side, span
from macrovel_viewer.shot_pane import ShotPane
from macrovel_viewer.workspace import Workspace

_TEMPLATE = """
{% block preamble %}
<link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}
{% block postamble %}
<style>html, body { height: auto; } body { padding: 0 10px; color: #1c2733; }</style>
{% endblock %}
"""
POLL_MILLISECONDS = 300
# The least widths of a section and of the pane beside it, in pixels.
_WIDE, _NARROW = 570, 380
# A picture reaches beyond its plot by this share, so that a short pan finds nothing missing.
_MARGIN = 0.25


def _x_range(folder: Folder) -> Range1d:
    """Return the range of the stations, or else that of the model."""
    x = np.concatenate([own.picks.stations for own in folder.tables] or [folder.model.x], axis=None)
    x = x if np.ptp(x) else folder.model.x
    return span(x.min() - 0.02 * np.ptp(x), x.max() + 0.02 * np.ptp(x))


def _widened(start: float, end: float) -> Range:
    margin = _MARGIN * (end - start)
    return start - margin, end + margin


class Page:
    """One browser tab's view of the `workspace`."""

    def __init__(self, document: Document, workspace: Workspace) -> None:
        self._document, self._workspace = document, workspace
        self._root = column(sizing_mode="stretch_width")
        self._shot: ShotPane | None = None
        document.template = _TEMPLATE
        document.add_root(self._root)
        document.add_periodic_callback(self._follow, POLL_MILLISECONDS)

    def show(self) -> None:
        """Fill the page with the workspace's present result."""
        workspace = self._workspace
        folder, edits = workspace.folder, workspace.edits
        self._folder, self._state = folder, edits.state
        self._document.title = printable(f"{folder.path.name} - macrovel")
        x_range, vertical = _x_range(folder), Vertical(folder.model)
        self._x, self._y = (x_range.start, x_range.end), (vertical.range.start, vertical.range.end)

        self._depth = DepthPane(folder, x_range, vertical)
        self._depth.show_gather((x_range.start + x_range.end) / 2)
        self._horizons = HorizonEditor(folder, edits, self._depth.plot, vertical, self._follow)
        self._depth.layout.children.append(self._horizons.layout)
        self._picks = self._comparison = None
        if folder.reflections:
            self._picks = PicksPane(folder, edits, x_range, self._follow)
        if workspace.other is not None:
            old, new = sorted((workspace.other, folder), key=lambda own: own.finished)
            self._comparison = ComparisonPane(old, new, x_range, vertical)
        earlier, self._shot = self._shot, None
        if workspace.shots is not None:
            self._shot = ShotPane(folder, workspace.shots, edits, self._follow)
            if earlier is not None:  # the user may be in the middle of editing that shot
                self._shot.breaks.action.value = earlier.breaks.action.value
                self._shot.show(earlier.number)
        self._heading = Heading(workspace, self._follow)
        self._heading.refresh()
        self._listen()
        self._root.children = [*self._heading.parts, *self._rows()]

    def _rows(self) -> list[Any]:
        rows = [self._comparison.layout] if self._comparison else []
        for wide, narrow in (
            (self._depth.layout, self._depth.beside),
            (self._picks and self._picks.layout, self._shot and self._shot.layout),
        ):
            panes = [(pane, width) for pane, width in ((wide, _WIDE), (narrow, _NARROW)) if pane]
            if panes:
                rows.append(side_by_side(*panes))
        return rows

    def _listen(self) -> None:
        sections = [self._depth.plot, *([self._picks.plot] if self._picks else [])]
        for own in sections:
            on_click(own, self._clicked)
        for own in {*sections, *self._depth.plots, *getattr(self._comparison, "plots", ())}:
            own.on_event(RangesUpdate, self._zoomed)

    def _follow(self) -> None:
        """Show what this tab, another one, the file of edits or a run has changed."""
        if self._workspace.folder is not self._folder:
            self.show()
        if self._workspace.edits.state != self._state:
            self._state = self._workspace.edits.state
            for pane in (self._picks, self._shot, self._horizons):
                if pane is not None:
                    pane.refresh()
        self._heading.refresh()

    def _clicked(self, event: Any) -> None:
        try:
            self._depth.show_gather(event.x)
        except MacrovelError as error:
            self._workspace.tell(f"{error}.")
        if self._shot:
            self._shot.show_nearest(event.x)

    def _zoomed(self, event: Any) -> None:
        """The gather shares only the depth with the other plots, and the picks only x."""
        before = self._x, self._y
        if event.model.x_range is self._depth.plot.x_range:
            self._x = _widened(event.x0, event.x1)
        if event.model.y_range is self._depth.plot.y_range:
            self._y = _widened(event.y0, event.y1)
        if (self._x, self._y) == before:  # each plot that shares a range tells of its change
            return
        self._depth.zoomed(self._x, self._y)
        if self._comparison:
            self._comparison.zoomed(self._x, self._y)
        if self._picks:
            self._picks.zoomed(*self._x)
