"""A model as a picture that follows the zoom, and its values under the cursor."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from bokeh.events import MouseMove, Tap
from bokeh.models import ColumnDataSource, Div, LinearColorMapper
from bokeh.palettes import Turbo256

from macrovel.data import VelocityGrid
from macrovel_drawing.conventions import has_elevations, lit_depths, trusted
from macrovel_viewer.plots import CLEAR, placed, span, text

# Across and down: about one to a pixel.
_CELLS = (700, 450)
# The share of its opacity that is left where a model is not trusted.
PALE = 0.3
# How the cursor tells of a model's further arrays.
_FURTHER = {
    "depth_std": "standard error of depth {:.3g} m",
    "epsilon": "epsilon {:.3f}",
    "delta": "delta {:.3f}",
}
_HINT = "Rest the cursor on the model to read its values."

Range = tuple[float, float]


class Vertical:
    """The axis of a model: the elevation if it has a datum, and else the depth."""

    def __init__(self, model: VelocityGrid) -> None:
        self.datum = float(model.arrays.get("datum", 0.0))
        self.sign, self.name = (-1, "Elevation") if has_elevations(model) else (1, "Depth")
        self.label = f"{self.name} (m)"
        top, bottom = lit_depths(model)
        self.range = span(self(bottom), self(top))

    def __call__(self, z: Any) -> Any:
        return self.datum + self.sign * z

    def depth(self, y: Any) -> Any:
        """Return the depth below the datum of a value of the axis, m."""
        return self.sign * (y - self.datum)


class Cells(NamedTuple):
    """The middles `x` and `z` of a picture's cells, and its edges on the plot's axes."""

    x: np.ndarray
    z: np.ndarray
    across: Range
    down: Range

    def placed(self, **images: np.ndarray) -> dict[str, Any]:
        """Return the data of images ``[x, z]`` in these cells."""
        single = {name: values.astype(np.float32) for name, values in images.items()}
        return placed(self.across, self.down, **single)


def cells_of(model: VelocityGrid, vertical: Vertical, x: Range, y: Range) -> Cells:
    """Return the cells that show as much of a model as lies within these ranges of the axes."""
    left, right = np.clip(np.sort(x), model.x[0], model.x[-1])
    top, bottom = np.clip(np.sort(vertical.depth(np.array(y))), model.z[0], model.z[-1])
    across, down = ((np.arange(count) + 0.5) / count for count in _CELLS)
    middles = left + (right - left) * across, top + (bottom - top) * down
    return Cells(*middles, (left, right), (vertical(top), vertical(bottom)))


def sampled(model: VelocityGrid, x: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
    """Return the velocity ``[x, z]``, `clear` where trusted and else `pale`. The air is NaN."""
    across = np.interp(x, model.x, np.arange(model.x.size)).round().astype(int)
    down = np.interp(z, model.z, np.arange(model.z.size)).round().astype(int)
    clear = trusted(model)[np.ix_(across, down)]
    velocity = np.where(z < _ground(model, x)[:, None], np.nan, model(x[:, None], z))
    return {"clear": np.where(clear, velocity, np.nan), "pale": np.where(clear, np.nan, velocity)}


def _ground(model: VelocityGrid, x: Any) -> Any:
    return np.interp(x, model.x, model.arrays.get("surface", np.full(model.x.size, model.z[0])))


def colours_of(*models: VelocityGrid) -> LinearColorMapper:
    """Return one colour scale for what rays have passed in these models."""
    known = np.concatenate([own.v[own.seen] for own in models])
    low, high = float(known.min()), float(max(known.max(), known.min() + 1))
    return LinearColorMapper(palette=Turbo256, low=low, high=high, nan_color=CLEAR)


def draw_layers(own: Any, source: ColumnDataSource, colours: Any, opacity: float) -> list[Any]:
    """Draw a source's images ``clear`` and ``pale``, and return the two."""
    return [
        own.image(
            name, "x", "y", "dw", "dh", source=source, color_mapper=colours, global_alpha=alpha
        )
        for name, alpha in (("clear", opacity), ("pale", PALE * opacity))
    ]


def why_no_value(model: VelocityGrid, x: float, z: float) -> str:
    """Return why a model has no velocity at a place; or nothing, if it has one."""
    if not model.x[0] <= x <= model.x[-1] or z > model.z[-1]:
        return "outside the model"
    return "above the ground" if z < _ground(model, x) else ""


def values_at(model: VelocityGrid, x: float, z: float) -> str:
    """Return in words what a model holds at a place, in m."""
    if reason := why_no_value(model, x, z):
        return reason
    # The interpolation needs only the four nodes around the place, however large the model is.
    column = np.clip(np.searchsorted(model.x, x), 1, model.x.size - 1)
    row = np.clip(np.searchsorted(model.z, z), 1, model.z.size - 1)
    across, down = slice(column - 1, column + 1), slice(row - 1, row + 1)

    def between(values: Any) -> float:
        nodes = np.broadcast_to(values, model.v.shape)[across, down]
        return float(VelocityGrid(model.x[across], model.z[down], nodes)(x, z))

    words = [f"velocity {between(model.v):.0f} m/s"]
    if model.std is not None:
        words.append(f"standard error {between(model.std):.0f} m/s")
    for name, form in _FURTHER.items():
        if name in model.arrays and np.isfinite(between(model.arrays[name])):
            words.append(form.format(between(model.arrays[name])))
    return ", ".join(words)


def readout(
    plots: list[Any], vertical: Vertical, values: Callable[[float, float], str], name: str
) -> Div:
    """Return a line that tells the `values` at the cursor's x and depth.

    They come from the model itself. A picture's cell can span the whole weathering.
    """
    line = text(_HINT, name, min_height="2.8em", margin="0 5px")

    def moved(event: Any) -> None:
        if event.x is not None and event.y is not None:
            place = f"x {event.x:.2f} m, {vertical.name.lower()} {event.y:.2f} m"
            line.text = f"At {place}: {values(event.x, vertical.depth(event.y))}."

    for own in plots:
        own.on_event(MouseMove, moved)
        own.on_event(Tap, moved)  # a touch screen has no cursor
    return line
