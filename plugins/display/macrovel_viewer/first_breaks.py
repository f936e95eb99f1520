"""The first breaks on a shot, and the clicks that edit them."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, Select

from macrovel.data import Line
from macrovel_drawing.conventions import LEFT_OUT
from macrovel_drawing.records import on_shot
from macrovel_selection.picks import rows_of
from macrovel_selection.traces import reach_of
from macrovel_viewer.edits import Edits
from macrovel_viewer.folder import Folder
from macrovel_viewer.plots import legend, tooltip
from macrovel_viewer.state import FirstBreak

_LOOK = "A click does nothing"
_SET = "A click sets a first break"
_DROP = "A click drops a first break"
_TAKE_BACK = "A click takes back an edit"
_PICKED, _EDITED, _MODEL = "#00c060", "#ff00d0", "#2f6bff"
# The marker, the legend's symbol and the colour of each kind of first break.
_KINDS = {
    "First break": ("circle", "●", _PICKED),
    "Left out by the run": ("x", "✕", LEFT_OUT),
    "Set by you": ("diamond", "◆", _EDITED),
    "Dropped by you": ("x", "✕", _EDITED),
    "Taken back, until the next run": ("triangle", "▲", "#ff8c00"),
}
_USED, _UNUSED, _MOVED, _DROPPED, _TAKEN_BACK = _KINDS


class FirstBreaks:
    """Marks on a `plot`, with their `legend` and the choice of a click's `action`.

    `step` is the distance between shots, m.
    """

    def __init__(self, plot: Any, folder: Folder, edits: Edits, step: float) -> None:
        self._arrivals, self._edits, self._step = folder.first_arrivals, edits, step
        names = ("x", "t", "model", "kind", "marker", "colour")
        self._source = ColumnDataSource({name: [] for name in names}, name="first-breaks")
        plot.scatter(
            "x", "model", source=self._source, marker="dash", size=9, color=_MODEL, line_width=2
        )
        dots = plot.scatter(
            "x", "t", source=self._source, marker="marker", size=6, color="colour", line_width=1.5
        )
        tooltip(plot, dots, [("First break (s)", "t", 4), ("Model's time (s)", "model", 4)])
        self.action = Select(options=[_LOOK, _SET, _DROP, _TAKE_BACK], value=_LOOK, name="click")
        marks = [(symbol, colour, kind) for kind, (_, symbol, colour) in _KINDS.items()]
        self.legend = legend([*marks, ("━", _MODEL, "Model's time")], "first-breaks-legend")

    def show(self, line: Line, indexed: np.ndarray, origin: float) -> None:
        """Show one first break for each trace of a shot that has one: the user's, or the run's.

        `indexed` are the times that the index holds, s. The plot's x is counted from `origin`, m.
        """
        self._line, reach = line, reach_of(line.receiver_x)
        self._reach = min(reach, self._step / 2 or reach)
        time, model = indexed.astype(float), np.full(len(line), np.nan)
        kinds = np.full(len(line), _USED, object)
        if (table := self._arrivals) is not None:
            rows, x, picked, _ = on_shot(table.picks, line, np.arange(len(line)), self._step)
            traces = np.abs(line.receiver_x - x[:, None]).argmin(axis=1)
            # The inversion may have taken a trigger's error off the picks, but not off the traces.
            both = (indexed[traces] > 0) & (picked > 0)
            late = np.median((indexed[traces] - picked)[both]) if both.any() else 0.0
            time[:] = 0
            time[traces] = np.where(picked > 0, picked + late, 0)
            model[traces] = table.column("t_model")[rows] + late
            kinds[traces] = np.where(table.picks.used[rows], _USED, _UNUSED)
        # Without picks of its own, a shot has none for a run to put the user's beside.
        self.action.visible = self.legend.visible = bool(time.any())
        # The result holds the edits that its run had, and not the picks that they replaced.
        for edit in self._edits.inverted.first_breaks:
            kinds[self._traces_of(edit)] = _TAKEN_BACK
        for edit in self._edits.state.first_breaks:
            traces = self._traces_of(edit)
            kinds[traces] = _MOVED if edit[2] > 0 else _DROPPED
            if edit[2] > 0:
                time[traces] = edit[2]
        self._shown = shown = time > 0
        self._source.data = {
            "x": line.receiver_x[shown] - origin,
            "t": time[shown],
            "model": model[shown],
            "kind": kinds[shown].tolist(),
            "marker": [_KINDS[kind][0] for kind in kinds[shown]],
            "colour": [_KINDS[kind][2] for kind in kinds[shown]],
        }

    def edit(self, x: float, time: float) -> str:
        """Do the chosen action at a receiver's `x` in m and a `time` in s, or return why not."""
        action, line = self.action.value, self._line
        if action == _LOOK or not self.action.visible:
            return ""
        trace = np.abs(line.receiver_x - x).argmin()
        old = [own for own in self._edits.state.first_breaks if trace in self._traces_of(own)]
        if action == _SET and time <= 0:
            return "A first break must come after time zero."
        if action == _DROP and not self._shown[trace]:
            return "That trace has no first break."
        if action == _TAKE_BACK and not old:
            return "That trace has no edit."
        edit = (line.source_x[trace], line.receiver_x[trace], time if action == _SET else 0.0)
        self._edits.set_first_break(None if action == _TAKE_BACK else edit, old)
        return ""

    def _traces_of(self, edit: FirstBreak) -> np.ndarray:
        ends = SimpleNamespace(xs=self._line.source_x, xr=self._line.receiver_x)
        return rows_of(ends, edit[0], edit[1], self._reach)
