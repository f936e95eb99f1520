"""The page: the verdict, the buttons that act on the edits, and the panes."""

from pathlib import Path
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.events import RangesUpdate, Tap
from bokeh.layouts import column, row
from bokeh.models import Button, PreText, Range1d

from macrovel import MacrovelError
from macrovel.cli import printable
from macrovel_viewer.depth_pane import DepthPane, old_beside_new
from macrovel_viewer.folder import Folder
from macrovel_viewer.picks_pane import PicksPane
from macrovel_viewer.plots import span, text
from macrovel_viewer.shot_pane import ShotPane
from macrovel_viewer.workspace import Workspace

_TEMPLATE = """
{% block preamble %}<link rel="icon" href="data:,">{% endblock %}
{% block postamble %}<style>body { padding: 4px 10px; color: #1c2733; }</style>{% endblock %}
"""
_GRADES = {"good": "#1e8e4a", "doubtful": "#b45309", "unusable": "#c62828"}
_POLL_MILLISECONDS, _BAR_CELLS, _ROW_PIXELS = 300, 20, 430


def _x_range(folder: Folder) -> Range1d:
    """Return the range of the stations, or else that of the model."""
    x = np.concatenate([own.picks.stations for own in folder.tables] or [folder.model.x], axis=None)
    x = x if np.ptp(x) else folder.model.x
    return span(x.min() - 0.02 * np.ptp(x), x.max() + 0.02 * np.ptp(x))


class Page:
    """One browser tab's view of the `workspace`."""

    def __init__(self, document: Document, workspace: Workspace) -> None:
        self._document, self._workspace = document, workspace
        self._root = column(sizing_mode="stretch_width")
        document.template = _TEMPLATE
        document.add_root(self._root)
        document.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def show(self) -> None:
        """Fill the page with the workspace's present result."""
        workspace = self._workspace
        folder, edits, x_range = workspace.folder, workspace.edits, _x_range(workspace.folder)
        self._folder, self._document.title = folder, printable(f"{folder.path.name} - macrovel")
        self._depth = DepthPane(folder, x_range)
        self._picks = (
            PicksPane(folder, edits, x_range, self._edited) if folder.reflections else None
        )
        shots = workspace.shots
        self._shot = None if shots is None else ShotPane(folder, shots, edits, self._edited)
        self._sections: list[Any] = [self._depth, *filter(None, [self._picks])]
        for pane in self._sections:
            pane.plot.on_event(Tap, self._clicked)
            pane.plot.on_event(RangesUpdate, self._zoomed)
        self._depth.show_gather((x_range.start + x_range.end) / 2)
        beside = [self._depth.beside, self._shot and self._shot.layout]
        rows = [(self._depth.layout, beside[0]), (self._picks and self._picks.layout, beside[1])]
        compared = []
        if (other := workspace.other) is not None:
            old, new = sorted((other, folder), key=lambda own: own.finished)
            compared = [old_beside_new(old, new, x_range)]
        panes = [_side_by_side(*own) for own in rows if any(own)]
        self._root.children = [*self._heading(), *compared, *panes]
        self._refresh()

    def _heading(self) -> list[Any]:
        workspace, record = self._workspace, self._folder.record
        self._undo, self._save = Button(label="Undo"), Button(label="Save edits")
        self._invert, self._stop = (
            Button(label="Invert again", button_type="primary"),
            Button(label="Stop"),
        )
        self._undo.on_click(self._undone)
        self._save.on_click(self._saved)
        self._invert.on_click(self._started)
        self._stop.on_click(workspace.stop)
        buttons = [self._undo, self._save, self._invert, self._stop]
        if (other := workspace.other) is not None:
            buttons.append(back := Button(label="Open the other result"))
            back.on_click(lambda: self._open(other.path))
        self._status, self._copy = text(name="status"), PreText(visible=False, disable_math=True)
        verdict = str(record.get("verdict", ""))
        title = text(self._folder.path.name, font_size="18px", font_weight="600")
        grade = text(
            verdict and f"Verdict: {verdict}",
            font_weight="600",
            color=_GRADES.get(verdict, "inherit"),
        )
        bar = row(
            title,
            grade,
            *buttons,
            self._status,
            sizing_mode="stretch_width",
            styles={"align-items": "center"},
        )
        notes = [
            text(own, margin="0 5px") for own in (*record.get("reasons", ()), *self._folder.notes)
        ]
        return [bar, self._copy, *notes]

    def _refresh(self, message: str = "") -> None:
        edits, busy = self._workspace.edits, self._workspace.rerun is not None
        self._undo.disabled, self._save.disabled = not edits.can_undo, not edits.unsaved
        self._invert.disabled, self._stop.visible = busy, busy
        polygons, breaks = map(len, edits.state)
        counts = [f"{polygons} polygon{'s' * (polygons != 1)}"] * bool(polygons)
        counts += [f"{breaks} first break{'s' * (breaks != 1)}"] * bool(breaks)
        state = f"Edits: {' and '.join(counts) or 'none'}{', not saved' * edits.unsaved}."
        self._status.text = printable(f"{message} {state}".strip())
        self._copy.visible &= edits.unsaved

    def _edited(self) -> None:
        for pane in (self._picks, self._shot):
            if pane is not None:
                pane.refresh()
        self._refresh()

    def _undone(self) -> None:
        self._workspace.edits.undo()
        self._edited()

    def _clicked(self, event: Any) -> None:
        try:
            self._depth.show_gather(event.x)
        except MacrovelError as error:
            self._refresh(f"{error}.")
        if self._shot:
            self._shot.show_nearest(event.x)

    def _zoomed(self, event: Any) -> None:
        # A margin lets the user pan a little before anything is missing.
        margin = (event.x1 - event.x0) / 4
        for pane in self._sections:
            pane.zoomed(event.x0 - margin, event.x1 + margin)

    def _saved(self) -> bool:
        edits = self._workspace.edits
        try:
            edits.save()
        except MacrovelError as error:
            self._refresh(f"Saving has failed: {error}. Try again, or copy the text below.")
            self._copy.update(text=edits.text(), visible=True)
            return False
        self._refresh(f"Saved as {edits.path.parent.name}/{edits.path.name}.")
        return True

    def _started(self) -> None:
        if self._workspace.rerun is None and self._saved():
            self._workspace.invert_again()
            self._poll()

    def _open(self, path: Path) -> None:
        try:
            self._workspace.go_to(path)
        except MacrovelError as error:
            self._refresh(f"{error}.")
        else:
            self.show()

    def _poll(self) -> None:
        workspace = self._workspace
        if (rerun := workspace.rerun) is None:
            if workspace.folder is not self._folder:  # another tab has gone on
                self.show()
        elif rerun.running:
            filled = min(_BAR_CELLS * rerun.done // max(rerun.total, 1), _BAR_CELLS)
            bar = "\N{FULL BLOCK}" * filled + "\N{LIGHT SHADE}" * (_BAR_CELLS - filled)
            self._refresh(f"{bar} {rerun.stage}, into {rerun.out.name}.")
        else:
            workspace.rerun = None
            if not rerun.error:
                self._open(rerun.out)
            else:
                self._refresh(
                    "Stopped." if rerun.stopped else f"The run has failed: {rerun.error}."
                )


def _side_by_side(wide: Any, narrow: Any) -> Any:
    for pane, share in ((wide, 3), (narrow, 2)):
        if pane:
            pane.styles = {"flex": f"{share} 1 0", "min-width": "0"}
    return row(*filter(None, (wide, narrow)), sizing_mode="stretch_width", height=_ROW_PIXELS)
