"""One shot at a time with its picks, on which first breaks are moved."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import Button, Checkbox, ColumnDataSource, Slider

from macrovel import MacrovelError
from macrovel.cli import printable
from macrovel.data import Geometry, Line
from macrovel_drawing.conventions import GREY, LEFT_OUT, MUTE, USED
from macrovel_drawing.records import clip_level, gained, on_shot, shot_name
from macrovel_viewer.edits import Edits
from macrovel_viewer.first_breaks import FirstBreaks
from macrovel_viewer.folder import Folder, Table
from macrovel_viewer.picks_pane import in_use
from macrovel_viewer.plots import Grey, legend, on_click, plot, span, text, wrapping
from macrovel_viewer.shots import Shots

# A reflection's pick is a dash of this share of the spread.
_DASH = 1 / 60
# Where first arrivals were inverted, the view ends at this multiple of their latest time.
_LATEST = 1.5
# More wiggles would merge. They swing by this many trace spacings, at this share of a grey's clip.
_MOST_WIGGLES, _SWING, _CLIP = 130, 0.6, 0.9
_MARKS = [("╲", USED, "Reflection"), ("╲", LEFT_OUT, "Left out"), ("━", MUTE, "Mute")]


def filtered(values: np.ndarray, dt: float, band: tuple[float, float]) -> np.ndarray:
    """Return traces through a zero-phase band-pass that halves the amplitude at `band`, in Hz."""
    size = 2 * values.shape[1]
    frequency = np.fft.rfftfreq(size, dt)
    low, high = (frequency / band[0]) ** 6, (frequency / band[1]) ** 8
    return np.fft.irfft(np.fft.rfft(values, size) * low / (1 + low) / (1 + high))[:, : size // 2]


class ShotPane:
    """Times count from the true trigger. `changed` is called after each edit."""

    def __init__(
        self, folder: Folder, shots: Shots, edits: Edits, changed: Callable[[], None]
    ) -> None:
        self._folder, self._shots, self._edits, self._changed = folder, shots, edits, changed
        facts, x = shots.facts, shots.shots["x"]
        self._step = Geometry(x, x, x, shots.shots["number"]).shot_spacing or 0.0
        end = facts["t_start"] + facts["dt"] * facts["samples"]
        arrivals = None if folder.reflections else folder.first_arrivals
        refraction = arrivals is not None
        if arrivals is not None:
            end = min(end, _LATEST * arrivals.picks.places()[1].max())
        self._across = across = span(0, 1)
        self._spread = (across.start, across.end)
        label = "Receiver x (m)" if facts["passive"] else "Offset (m)"
        self.plot = plot("shot", across, span(end, facts["t_start"]), (label, "Recorded time (s)"))
        self._grey, self._caption = Grey(self.plot, "shot-traces"), text(name="shot-caption")
        self._draw()
        self.breaks = FirstBreaks(self.plot, folder, edits, self._step)
        last = max(len(shots) - 1, 1)
        self._slider = Slider(
            start=0,
            end=last,
            value=len(shots) // 2,
            show_value=False,
            name="shot-number",
            width=100,
            styles={"flex-grow": "1"},
        )
        self._slider.on_change("value_throttled", lambda attr, old, new: self.show(new))
        back, on = Button(label="Previous"), Button(label="Next")
        back.on_click(lambda: self.show(self.number - 1))
        on.on_click(lambda: self.show(self.number + 1))
        self._filter = Checkbox(label="Band-pass", visible=bool(facts["band"]), align="center")
        few = shots.shots["count"].max() <= _MOST_WIGGLES and shots.read is not None
        self._wiggled = Checkbox(
            label="Wiggles", active=bool(few and refraction), visible=bool(few), align="center"
        )
        for box in (self._filter, self._wiggled):
            box.on_change("active", lambda attr, old, new: self.show(self.number))
        on_click(self.plot, self._clicked)
        self.show(len(shots) // 2)
        self.layout = column(
            wrapping(back, on, self._slider, self._filter, self._wiggled),
            wrapping(self.breaks.action, self._caption),
            self.plot,
            self.breaks.legend,
            *([legend(_MARKS, "shot-legend")] if folder.reflections else []),
            sizing_mode="stretch_width",
        )

    def _draw(self) -> None:
        own = self.plot
        self._mute = ColumnDataSource({"x": [], "t": []})
        self._dashes = ColumnDataSource(
            {key: [] for key in ("x0", "t0", "x1", "t1", "colour")}, name="dashes"
        )
        self._wiggles = ColumnDataSource({"x": [], "lobe": [], "t": []}, name="wiggles")
        own.patches("lobe", "t", source=self._wiggles, fill_color=GREY, line_color=None)
        own.multi_line("x", "t", source=self._wiggles, color="#1c2733", line_width=0.6)
        own.line("x", "t", source=self._mute, color=MUTE, line_width=2)
        own.segment("x0", "t0", "x1", "t1", source=self._dashes, color="colour", line_width=2)

    def show_nearest(self, x: float) -> None:
        """Show the shot that is nearest to `x`."""
        if not self._shots.facts["passive"]:
            self.show(int(np.abs(self._shots.shots["x"] - x).argmin()))

    def show(self, number: float) -> None:
        """Show the `number`-th shot in order of x."""
        self.number = self._slider.value = int(np.clip(number, 0, len(self._shots) - 1))
        line, self._rows = self._shots.shot(self.number)
        self._line, self._traces = line, np.arange(len(line))
        self._origin = 0.0 if line.passive else line.shot_x[0]
        self._frame(line.receiver_x - self._origin)
        self._name = f"{shot_name(line, self._traces)}, {self.number + 1} of {len(self._shots)}."
        try:
            if self._shots.read is not None:
                values = line.read(self._traces)
                if self._filter.active:
                    values = filtered(values, line.dt, self._shots.facts["band"])
                self._show_traces(line, gained(values))
        except MacrovelError as error:
            self._grey.clear()
            self._wiggles.data = {"x": [], "lobe": [], "t": []}
            self._name += printable(f" No traces are shown: {error}.")
        mute = np.where(self._rows["mute"] > 0, self._rows["mute"] - self._rows["shift"], np.nan)
        mute = mute if self._folder.reflections else np.nan * mute  # it hides no first break
        self._mute.data = {"x": line.receiver_x - self._origin, "t": mute}
        self.refresh()

    def _show_traces(self, line: Line, values: np.ndarray) -> None:
        x = line.receiver_x - self._origin
        if not self._wiggled.active or len(line) > _MOST_WIGGLES:
            self._grey.show(x, values, line.t_start, line.dt)
            self._wiggles.data = {"x": [], "lobe": [], "t": []}
            return
        self._grey.clear()
        width = np.median(np.diff(x)) if x.size > 1 else 1.0
        swing = np.pad(
            _SWING * width * np.clip(values / clip_level(values), -_CLIP, _CLIP) / _CLIP,
            ((0, 0), (1, 1)),
        )
        time = np.pad(line.t_start + line.dt * np.arange(line.samples), 1, "edge")
        curves = {
            "x": x[:, None] + swing,
            "lobe": x[:, None] + swing.clip(0),
            "t": np.tile(time, (x.size, 1)),
        }
        self._wiggles.data = {name: list(own.astype(np.float32)) for name, own in curves.items()}

    def _frame(self, x: np.ndarray) -> None:
        """Show the whole spread, unless the user has zoomed in."""
        margin, across = np.ptp(x) / x.size or 1.0, self._across
        whole = np.allclose((across.start, across.end), self._spread)
        start, end = self._spread = (float(x.min() - margin), float(x.max() + margin))
        across.update(reset_start=start, reset_end=end)
        if whole or across.start > end or across.end < start:
            across.update(start=start, end=end)

    def refresh(self) -> None:
        """Show the picks as the edits leave them."""
        self._caption.text = self._name
        self.breaks.show(self._line, self._rows["first_break"], self._origin)
        # Reflections were picked after the static shifts, which only an index has.
        tables = self._folder.reflections if self._shots.facts["band"] else []
        parts = [self._dashes_of(table, self._line) for table in tables]
        self._dashes.data = {
            key: [v for part in parts for v in part[key]] for key in self._dashes.data
        }

    def _dashes_of(self, table: Table, line: Line) -> dict[str, Any]:
        rows, x, t, slope = on_shot(table.picks, line, self._traces, self._step)
        used = in_use(table, self._folder.selection, self._edits.state)[rows]
        t, arm = (
            t - np.interp(x, line.receiver_x, self._rows["shift"]),
            _DASH / 2 * np.ptp(line.receiver_x),
        )
        x = x - self._origin
        ends = {"x0": x - arm, "t0": t - slope * arm, "x1": x + arm, "t1": t + slope * arm}
        return {key: own.tolist() for key, own in ends.items()} | {
            "colour": np.where(used, USED, LEFT_OUT).tolist()
        }

    def _clicked(self, event: Any) -> None:
        refusal = self.breaks.edit(event.x + self._origin, event.y)
        self._changed()
        self._caption.text = refusal or self._name
