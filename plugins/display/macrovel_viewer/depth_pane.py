"""The model over the image, and the gather of a place."""

from functools import partial
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, CustomJS, Range1d, Slider, Span

from macrovel_viewer.folder import Folder
from macrovel_viewer.model_view import (
    PALE,
    Range,
    Vertical,
    cells_of,
    colours_of,
    draw_layers,
    readout,
    sampled,
    values_at,
)
from macrovel_viewer.plots import CURSOR, MOST_COLUMNS, Grey, colour_bar, plot, span, text, wrapping

# The opacity of the model over an image.
_OVER_IMAGE = 0.55


class DepthPane:
    """The model over the depth image, and `beside` it the gather of the place that was clicked.

    `plots` are those of the two.
    """

    def __init__(self, folder: Folder, x_range: Range1d, vertical: Vertical) -> None:
        self._model, self._vertical = folder.model, vertical
        self._image = folder.columns("image", in_depth=True)
        self._gathers = folder.columns("gathers", in_depth=True)
        self.plot = plot("model", x_range, vertical.range, ("x (m)", vertical.label))
        self.plots = [self.plot]
        self._grey, self._source = Grey(self.plot, "image"), ColumnDataSource(name="velocity")
        self._image_range: Range | None = None
        self.zoomed((x_range.start, x_range.end), (vertical.range.start, vertical.range.end))
        colours, opacity = colours_of(self._model), _OVER_IMAGE if self._image else 1.0
        layers = draw_layers(self.plot, self._source, colours, opacity)
        colour_bar(self.plot, colours, "Velocity (m/s)")
        for name in ("surface", "sea_floor"):
            if np.any(depth := self._model.arrays.get(name, 0.0)):
                self.plot.line(self._model.x, vertical(depth), color="black")
        self._cursor = Span(dimension="height", line_color=CURSOR, line_width=2, visible=False)
        self.plot.add_layout(self._cursor)
        slider = Slider(start=0, end=1, step=0.05, value=opacity, show_value=False, width=110)
        fade = f"clear.global_alpha = cb_obj.value; pale.global_alpha = {PALE} * cb_obj.value"
        glyphs = {"clear": layers[0].glyph, "pale": layers[1].glyph}
        slider.js_on_change("value", CustomJS(args=glyphs, code=fade))
        shown = "gather and shot" if self._gathers else "shot"
        heading = f"Model. Click a place for its {shown}. Pale parts are not fixed by the data."
        controls = [row(text("Image"), slider, text("Model"))] if self._image else []
        self.layout = column(
            wrapping(text(heading), *controls),
            self.plot,
            readout([self.plot], vertical, partial(values_at, self._model), "readout"),
            sizing_mode="stretch_width",
        )
        self.beside = None if self._gathers is None else self._gather_layout()

    def _gather_layout(self) -> Any:
        self._offsets, self._caption = span(0, 1), text(name="gather-caption")
        own = plot(
            "gather", self._offsets, self._vertical.range, ("Offset (m)", self._vertical.label)
        )
        own.xaxis.ticker.desired_num_ticks = 4
        self._gather = Grey(own, "gather-traces")
        self.plots.append(own)
        return column(self._caption, own, sizing_mode="stretch_width")

    def zoomed(self, x: Range, y: Range) -> None:
        """Show the finest picture of these ranges that a screen can hold."""
        image, vertical = self._image, self._vertical
        cells = cells_of(self._model, vertical, x, y)
        self._source.data = cells.placed(**sampled(self._model, cells.x, cells.z))
        if image is None:
            return
        wanted = x if image.x.size > MOST_COLUMNS else (-np.inf, np.inf)
        if wanted != self._image_range:
            self._image_range = wanted
            columns = image.between(*wanted, MOST_COLUMNS)
            self._grey.show(*columns, vertical(0), vertical.sign * image.step)

    def show_gather(self, x: float) -> None:
        """Show the gather that is nearest to `x`, and mark its place."""
        if (gathers := self._gathers) is None:
            return
        x, offsets, values = gathers.gather(x)
        self._gather.show(offsets, values, self._vertical(0), self._vertical.sign * gathers.step)
        (left,), (width,) = self._gather.source.data["x"], self._gather.source.data["dw"]
        self._offsets.update(start=left, end=left + width, reset_start=left, reset_end=left + width)
        self._caption.text = f"Gather at x = {x:.0f} m. Events are flat where the model is right."
        self._cursor.update(location=x, visible=True)
