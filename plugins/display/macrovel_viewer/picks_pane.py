"""The picks on the stack, where they are selected and excluded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry
from bokeh.layouts import column
from bokeh.models import (
    BoxSelectTool,
    Button,
    ColumnDataSource,
    LassoSelectTool,
    LinearColorMapper,
    Range1d,
)
from bokeh.palettes import RdYlBu11, interp_palette

from macrovel_drawing.conventions import LEFT_OUT, MOST_MARKS
from macrovel_selection.options import Polygon
from macrovel_selection.picks import EXCLUDED, inside, places
from macrovel_viewer.edits import Edits
from macrovel_viewer.folder import Folder, Table
from macrovel_viewer.plots import (
    CURSOR,
    MOST_COLUMNS,
    Grey,
    colour_bar,
    legend,
    plot,
    span,
    text,
    tooltip,
    wrapping,
)
from macrovel_viewer.state import State, outline

# Residuals are coloured up to this many errors, or up to the size that this share of them keeps.
_LARGEST_RESIDUAL, _COLOURED_SHARE = 3.0, 0.9
_HINT = "Picks on the stack. Drag a box or a lasso around those to exclude."
_NO_RESIDUAL = "#3fbf6f"
_MARKS = [
    ("●", "#4575b4", "Used, coloured by its residual"),
    ("●", _NO_RESIDUAL, "Used, with no residual"),
    ("✕", LEFT_OUT, "Left out"),
    ("▢", LEFT_OUT, "Your polygon"),
    ("○", "black", "Selected"),
]


def in_use(table: Table, selection: dict[str, Any], state: State) -> np.ndarray:
    """Return the picks that a run would use with these edits, in place of its own `selection`."""
    x, t = places(table.picks)
    flags = getattr(table.picks, "flag", None)
    restored = inside(x, t, selection.get("polygons", ())) & (
        flags is not None and flags == EXCLUDED
    )
    return (table.picks.used | restored) & ~inside(x, t, state.polygons)


class PicksPane:
    """`changed` is called after each edit."""

    def __init__(
        self, folder: Folder, edits: Edits, x_range: Range1d, changed: Callable[[], None]
    ) -> None:
        self._folder, self._edits, self._changed = folder, edits, changed
        self._stack, tables = folder.columns("stack", in_depth=False), folder.reflections
        x, t = np.concatenate([places(own.picks) for own in tables], axis=1)
        speeds = [getattr(own.picks, "rms_velocity", own.column("velocity")) for own in tables]
        residual = np.concatenate([own.column("residual") for own in tables])
        self._picks = {"x": x, "t": t, "residual": residual, "velocity": np.concatenate(speeds)}
        # The picks that fit worst are drawn last, where no others hide them.
        self._order = np.argsort(np.nan_to_num(np.abs(residual), nan=-1.0), kind="stable")
        self._window, self._drawn = (-np.inf, np.inf), list[Polygon]()
        latest = 1.08 * np.nanpercentile(t, 99.9)
        self.plot = plot("picks", x_range, span(latest, 0), ("x (m)", "Two-way time (s)"))
        self._grey = Grey(self.plot, "stack")
        self._used, self._unused, self._chosen, self._outlines, self._pending = (
            ColumnDataSource({"x": [], "t": []}, name=name)
            for name in ("used", "left-out", "selected", "polygons", "outline")
        )
        self._show_stack()
        self._caption = text(_HINT, "picks-caption")
        self._exclude = Button(label="Exclude picks", button_type="warning")
        self._restore = Button(label="Remove polygon")
        self._exclude.on_click(lambda: self._edit((*edits.state.polygons, *self._drawn)))
        self._restore.on_click(lambda: self._edit(self._untouched()))
        self.refresh()
        self._draw(residual[np.isfinite(residual)])
        self.layout = column(
            wrapping(self._exclude, self._restore),
            self._caption,
            self.plot,
            legend(_MARKS, "picks-legend"),
            sizing_mode="stretch_width",
        )

    def _draw(self, residuals: np.ndarray) -> None:
        own = self.plot
        limit = np.quantile(np.abs(residuals), _COLOURED_SHARE) if residuals.size else 0.0
        limit = max(float(limit), _LARGEST_RESIDUAL)
        palette = interp_palette(RdYlBu11, 255)
        colours = LinearColorMapper(palette=palette, low=-limit, high=limit, nan_color=_NO_RESIDUAL)
        for source, colour in ((self._outlines, LEFT_OUT), (self._pending, CURSOR)):
            own.patches("x", "t", source=source, color=colour, fill_alpha=0.15, line_width=2)
        fill = {"field": "residual", "transform": colours}
        size = 7 if self._picks["x"].size < MOST_MARKS / 4 else 4
        dots = own.scatter("x", "t", source=self._used, size=size, fill_color=fill, line_color=None)
        own.scatter("x", "t", source=self._unused, size=size, marker="x", color=LEFT_OUT)
        own.scatter(
            "x", "t", source=self._chosen, size=size + 3, fill_color=None, line_color="black"
        )
        colour_bar(own, colours, "Residual / pick's error")
        told = [("x (m)", "x", 0), ("Time (s)", "t", 3), ("Residual / pick's error", "residual", 1)]
        tooltip(own, dots, [*told, ("RMS velocity (m/s)", "velocity", 0)])
        # The tools only draw. Which picks lie inside is found as a run finds it.
        box, lasso = BoxSelectTool(renderers=[]), LassoSelectTool(renderers=[], continuous=False)
        own.add_tools(box, lasso)
        own.toolbar.active_drag = box
        own.on_event(SelectionGeometry, self._selected)

    def _selected(self, event: Any) -> None:
        if not event.final:
            return
        shape = event.geometry
        if shape["type"] == "rect":
            x0, x1, t0, t1 = (shape[name] for name in ("x0", "x1", "y0", "y1"))
            polygon = outline([x0, x1, x1, x0], [t0, t0, t1, t1])
        else:
            polygon = outline(shape.get("x", ()), shape.get("y", ()))
        self._drawn = [] if polygon is None else [polygon]
        self.refresh()

    def _untouched(self) -> tuple[Polygon, ...]:
        """Return the polygons that share no pick and no corner with what was drawn."""
        x, t = self._picks["x"], self._picks["t"]
        chosen = inside(x, t, self._drawn)
        return tuple(
            own
            for own in self._edits.state.polygons
            if not inside(x[chosen], t[chosen], [own]).any()
            and not inside(np.array(own)[:, 0], np.array(own)[:, 1], self._drawn).any()
        )

    def _edit(self, polygons: tuple[Polygon, ...]) -> None:
        self._edits.set_polygons(polygons)
        self._drawn = []
        self.refresh()
        self._changed()

    def _show_stack(self) -> None:
        if self._stack is not None:
            self._grey.show(*self._stack.between(*self._window, MOST_COLUMNS), 0, self._stack.step)

    def zoomed(self, left: float, right: float) -> None:
        """Show the finest picture of a range of x that a screen can hold."""
        self._window = (left, right)
        if self._stack is not None and self._stack.x.size > MOST_COLUMNS:
            self._show_stack()
        if self._picks["x"].size > MOST_MARKS:
            self.refresh()

    def refresh(self) -> None:
        """Show the picks as the edits leave them."""
        state, x = self._edits.state, self._picks["x"]
        used = np.concatenate(
            [in_use(own, self._folder.selection, state) for own in self._folder.reflections]
        )
        chosen = used & inside(x, self._picks["t"], self._drawn)
        shown = np.isfinite(self._picks["t"])
        if x.size > MOST_MARKS:  # the others appear as the user zooms in
            shown &= (x >= self._window[0]) & (x <= self._window[1])
            shown &= np.cumsum(shown) % (1 + shown.sum() // MOST_MARKS) == 0
        for source, rows in ((self._used, used), (self._unused, ~used), (self._chosen, chosen)):
            order = self._order[(shown & rows)[self._order]]
            source.data = {name: values[order] for name, values in self._picks.items()}
        for source, polygons in ((self._outlines, state.polygons), (self._pending, self._drawn)):
            source.data = {
                name: [[corner[k] for corner in own] for own in polygons]
                for k, name in enumerate("xt")
            }
        self._exclude.disabled = not self._drawn or not (used & ~chosen).any()
        self._restore.disabled = self._untouched() == state.polygons
        counts = f"{chosen.sum()} of {used.sum()} picks are selected."
        self._caption.text = counts if self._drawn else _HINT
