"""The model over the image, the gather of a place, and an old model beside a new one."""

from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJS,
    HoverTool,
    LinearColorMapper,
    Range1d,
    Slider,
    Span,
)
from bokeh.palettes import RdBu11, Turbo256, interp_palette

from macrovel.data import VelocityGrid
from macrovel_drawing.conventions import has_elevations, lit_depths, trusted
from macrovel_viewer.folder import Folder
from macrovel_viewer.plots import CLEAR, CURSOR, MOST_COLUMNS, Grey, placed, plot, span, text

_CELLS = (700, 450)
# The opacity of the model over an image, and the share of that which is left where not trusted.
_OVER_IMAGE, _PALE = 0.55, 0.3
_FURTHER = {"depth_std": "Error of depth (m)", "epsilon": "Epsilon", "delta": "Delta"}


class Vertical:
    """The axis of a model: the elevation if it has a datum, and else the depth."""

    def __init__(self, model: VelocityGrid) -> None:
        self.datum = float(model.arrays.get("datum", 0.0))
        self.sign, self.label = (-1, "Elevation (m)") if has_elevations(model) else (1, "Depth (m)")
        top, bottom = lit_depths(model)
        self.range = span(self(bottom), self(top))

    def __call__(self, z: Any) -> Any:
        return self.datum + self.sign * z


def _sampled(model: VelocityGrid, x: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
    """Return what is drawn and told of a model, at these places. The air is NaN."""
    across = np.interp(x, model.x, np.arange(model.x.size)).round().astype(int)
    cells = np.ix_(across, np.interp(z, model.z, np.arange(model.z.size)).round().astype(int))
    air = z < np.interp(x, model.x, model.arrays.get("surface", 0 * model.x))[:, None]
    velocity, clear = np.where(air, np.nan, model(x[:, None], z)), trusted(model)[cells]
    images = {"velocity": velocity}
    images |= {
        "clear": np.where(clear, velocity, np.nan),
        "pale": np.where(clear, np.nan, velocity),
    }
    further: dict[str, Any] = {"std": model.std} | {
        name: model.arrays.get(name) for name in _FURTHER
    }
    images |= {name: v[cells] for name, v in further.items() if np.shape(v) == model.v.shape}
    return {name: values.astype(np.float32) for name, values in images.items()}


def _cells(model: VelocityGrid, x: tuple[float, float]) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return the ends in x, and the middles, of the cells that show a model within a range."""
    left, right = np.clip(x, model.x[0], model.x[-1])
    across, down = ((np.arange(count) + 0.5) / count for count in _CELLS)
    return (left, right), left + (right - left) * across, model.z[0] + np.ptp(model.z) * down


def colours_of(*models: VelocityGrid) -> LinearColorMapper:
    """Return one colour scale for what rays have passed in these models."""
    known = np.concatenate([own.v[own.seen] for own in models])
    low, high = float(known.min()), float(max(known.max(), known.min() + 1))
    return LinearColorMapper(palette=Turbo256, low=low, high=high, nan_color=CLEAR)


def _draw_model(own: Any, source: ColumnDataSource, colours: Any, opacity: float) -> list[Any]:
    layers = [
        own.image(
            name, "x", "y", "dw", "dh", source=source, color_mapper=colours, global_alpha=alpha
        )
        for name, alpha in (("clear", opacity), ("pale", _PALE * opacity))
    ]
    told = [("x (m)", "$x{0.0}"), (own.yaxis[0].axis_label, "$y{0.0}")]
    told.append(("Velocity (m/s)", "@velocity{0}"))
    labels = {"std": "Standard error (m/s)", **_FURTHER}
    told += [(label, f"@{name}{{0.[00]}}") for name, label in labels.items() if name in source.data]
    own.add_tools(HoverTool(renderers=layers[:1], tooltips=told, visible=False))
    return layers


def colour_bar(own: Any, colours: Any, title: str) -> None:
    """Put a colour bar right of a plot. All take the same room, so that x axes line up."""
    style: dict[str, Any] = {"title_text_font_style": "normal", "width": 12, "padding": 6}
    own.add_layout(ColorBar(color_mapper=colours, title=title, **style), "right")
    own.min_border_right = 96


class DepthPane:
    """The model over the depth image, and beside it the gather of the place that was clicked."""

    def __init__(self, folder: Folder, x_range: Range1d) -> None:
        self._model, self._vertical = folder.model, Vertical(folder.model)
        self._image = folder.columns("image", in_depth=True)
        self._gathers = folder.columns("gathers", in_depth=True)
        self.plot = plot("model", x_range, self._vertical.range, ("x (m)", self._vertical.label))
        self._grey, self._source = Grey(self.plot, "image"), ColumnDataSource(name="velocity")
        self._whole = (self._model.x[0], self._model.x[-1])
        self._shown: tuple[float, float] | None = None
        self.zoomed(*self._whole)
        colours, opacity = colours_of(self._model), _OVER_IMAGE if self._image else 1.0
        layers = _draw_model(self.plot, self._source, colours, opacity)
        colour_bar(self.plot, colours, "Velocity (m/s)")
        for name in ("surface", "sea_floor"):
            if np.any(depth := self._model.arrays.get(name, 0.0)):
                self.plot.line(self._model.x, self._vertical(depth), color="black")
        self._cursor = Span(dimension="height", line_color=CURSOR, line_width=2, visible=False)
        self.plot.add_layout(self._cursor)
        slider = Slider(start=0, end=1, step=0.05, value=opacity, show_value=False, width=110)
        fade = f"clear.global_alpha = cb_obj.value; pale.global_alpha = {_PALE} * cb_obj.value"
        glyphs = {"clear": layers[0].glyph, "pale": layers[1].glyph}
        slider.js_on_change("value", CustomJS(args=glyphs, code=fade))
        heading = (
            "Model. Click a place for its gather and shot."
            if self._gathers
            else "Model. Click a place for its shot."
        )
        controls = [text("Image"), slider, text("Model")] if self._image else []
        self.layout = column(
            row(text(f"{heading} Pale parts are not fixed by the data."), *controls),
            self.plot,
            sizing_mode="stretch_both",
        )
        self.beside = None if self._gathers is None else self._gather_layout()

    def _gather_layout(self) -> Any:
        self._offsets, self._caption = span(0, 1), text(name="gather-caption")
        own = plot(
            "gather", self._offsets, self._vertical.range, ("Offset (m)", self._vertical.label)
        )
        own.xaxis.ticker.desired_num_ticks = 4
        self._gather = Grey(own, "gather-traces")
        return column(self._caption, own, sizing_mode="stretch_both")

    def zoomed(self, left: float, right: float) -> None:
        """Show the finest picture of a range of x that a screen can hold."""
        columns = max(self._model.x.size, self._image.x.size if self._image else 0)
        if columns <= _CELLS[0] or right < self._whole[0] or left > self._whole[1]:
            left, right = self._whole
        if (left, right) == self._shown:
            return
        self._shown, vertical = (left, right), self._vertical
        across, x, z = _cells(self._model, (left, right))
        self._source.data = placed(
            across, vertical(self._model.z[[0, -1]]), **_sampled(self._model, x, z)
        )
        if (image := self._image) is not None:
            self._grey.show(
                *image.between(left, right, MOST_COLUMNS), vertical(0), vertical.sign * image.step
            )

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


def old_beside_new(old: Folder, new: Folder, x_range: Range1d) -> Any:
    """Return two models on one scale, and their difference. Its RMS is where both are trusted."""
    vertical, colours = Vertical(new.model), colours_of(old.model, new.model)
    across, x, z = _cells(new.model, (new.model.x[0], new.model.x[-1]))
    down, lift = vertical(new.model.z[[0, -1]]), Vertical(old.model).datum - vertical.datum
    images = [_sampled(old.model, x, z + lift), _sampled(new.model, x, z)]
    plots = [
        plot(name, x_range, vertical.range, ("x (m)", vertical.label))
        for name in ("old", "new", "change")
    ]
    for own, values in zip(plots, images, strict=False):
        source = ColumnDataSource(placed(across, down, **values), name=f"{own.name}-velocity")
        _draw_model(own, source, colours, 1.0)
    colour_bar(plots[1], colours, "Velocity (m/s)")
    change = 100 * (images[1]["velocity"] / images[0]["velocity"] - 1)
    clear = np.isfinite(images[0]["clear"] + images[1]["clear"])
    both = np.abs(change[clear])
    limit = max(float(np.percentile(both, 99)), 0.1) if both.size else 1.0
    scale = LinearColorMapper(
        palette=interp_palette(RdBu11, 255), low=-limit, high=limit, nan_color=CLEAR
    )
    for cells, alpha in ((clear, 1.0), (~clear, _PALE)):
        source = ColumnDataSource(
            placed(across, down, change=change, part=np.where(cells, change, np.nan))
        )
        layer = plots[2].image(
            "part", "x", "y", "dw", "dh", source=source, color_mapper=scale, global_alpha=alpha
        )
    plots[2].add_tools(
        HoverTool(renderers=[layer], tooltips=[("Change (%)", "@change{0.00}")], visible=False)
    )
    colour_bar(plots[2], scale, "Change (%)")
    captions = [
        f"{age}: {own.path.name}, {own.record.get('verdict', 'no verdict')}"
        for age, own in (("Old", old), ("New", new))
    ]
    rms = f"{np.sqrt(np.mean(both**2)):.2f} % RMS" if both.size else "nothing is trusted in both"
    captions.append(f"Change from {old.path.name} to {new.path.name}: {rms}")
    panes = [
        column(text(words), own, sizing_mode="stretch_both")
        for words, own in zip(captions, plots, strict=True)
    ]
    return row(*panes, sizing_mode="stretch_width", height=360, name="comparison")
