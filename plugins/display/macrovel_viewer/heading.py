"""The top of the page: the buttons that act on the edits, the verdict and the warnings."""

from collections.abc import Callable

from bokeh.layouts import column
from bokeh.models import Button, PreText

from macrovel.cli import printable
from macrovel_viewer.edits_file import as_text
from macrovel_viewer.plots import text, wrapping
from macrovel_viewer.workspace import Workspace

_GRADES = {"good": "#1e8e4a", "doubtful": "#b45309", "unusable": "#c62828"}
_BAR_CELLS = 20
# The buttons stay in sight while the panes scroll under them.
_STICKY = {
    "position": "sticky",
    "top": "0",
    "z-index": "200",
    "background": "white",
    "border-bottom": "1px solid #d9dee3",
}


class Heading:
    """The `parts` for a workspace's present result. `changed` is called after each button."""

    def __init__(self, workspace: Workspace, changed: Callable[[], None]) -> None:
        self._workspace, self._changed = workspace, changed
        folder, other = workspace.folder, workspace.other
        self._undo = self._button("Undo", workspace.edits.undo)
        self._save = self._button("Save edits", workspace.save)
        self._invert = self._button("Invert again", workspace.invert_again)
        self._invert.button_type = "primary"
        self._stop = self._button("Stop", workspace.stop)
        buttons = [self._undo, self._save, self._invert, self._stop]
        if other is not None:
            buttons.append(
                self._button("Open the other result", lambda: workspace.go_to(other.path))
            )
        verdict = str(folder.record.get("verdict", ""))
        title = text(folder.path.name, font_size="18px", font_weight="600")
        grade = text(
            verdict and f"Verdict: {verdict}",
            font_weight="600",
            color=_GRADES.get(verdict, "inherit"),
        )
        # It has a line of its own, so that no plot moves under the cursor when it changes.
        self._status = text(name="status", margin="0 5px 4px")
        bar = column(
            wrapping(title, grade, *buttons),
            self._status,
            sizing_mode="stretch_width",
            styles=_STICKY,
        )
        self._copy = PreText(visible=False, disable_math=True, name="copy")
        self._copy.styles = {"max-width": "calc(100% - 10px)", "overflow": "auto"}
        reasons = folder.record.get("reasons", ())
        warnings = [own for own in folder.record.get("warnings", ()) if own not in reasons]
        notes = [*reasons, *(f"Warning: {own}" for own in warnings), *folder.notes]
        style = {"margin": "3px 5px 0", "padding_left": "6px", "border_left": "3px solid #d97706"}
        self.parts = [bar, self._copy, *(text(own, None, **style) for own in notes)]

    def _button(self, label: str, action: Callable[[], object]) -> Button:
        def clicked() -> None:
            action()
            self._changed()

        button = Button(label=label)
        button.on_click(clicked)
        return button

    def refresh(self) -> None:
        """Show the state of the edits and of any run."""
        workspace = self._workspace
        edits, busy = workspace.edits, workspace.rerun is not None
        self._undo.disabled = not edits.can_undo
        self._save.disabled = not edits.unsaved
        self._invert.disabled = self._stop.visible = busy
        words = [self._progress(), workspace.message, self._counts()]
        if edits.fault:
            words.append(f"No disk takes them: {edits.fault}. Make room, or copy the text below.")
        self._status.text = printable(" ".join(filter(None, words)))
        self._copy.visible = edits.unsaved and bool(edits.fault or workspace.save_failed)
        if self._copy.visible:
            self._copy.text = as_text(edits.state)

    def _progress(self) -> str:
        if (rerun := self._workspace.rerun) is None:
            return ""
        if rerun.stopped:
            return "Stopping. Press Stop again to end the run at once."
        filled = min(_BAR_CELLS * rerun.done // max(rerun.total, 1), _BAR_CELLS)
        bar = "\N{FULL BLOCK}" * filled + "\N{LIGHT SHADE}" * (_BAR_CELLS - filled)
        return f"{bar} {rerun.stage}, into {rerun.out.name}."

    def _counts(self) -> str:
        edits = self._workspace.edits
        counts = [
            f"{len(rows)} {name}{'' if len(rows) == 1 else 's'}"
            for name, rows in zip(("polygon", "first break", "horizon"), edits.state, strict=True)
            if rows
        ]
        return f"Edits: {' and '.join(counts) or 'none'}{', not saved' if edits.unsaved else ''}."
