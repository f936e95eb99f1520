"""Ticks that are drawn at once.

matplotlib makes five artists for each tick, which took two fifths of a report's time. Here one
artist draws all those of an axis, where its own locator and formatter put them.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import NullLocator
from matplotlib.transforms import IdentityTransform

# In points: the length and width of a tick, and the distance to its label, which has a margin.
_LENGTH, _WIDTH, _DISTANCE = 3.5, 0.8, 5.0
_SIDES = ("left", "right", "bottom", "top")
_PLAIN = {"gridOn", *_SIDES, *(f"label{side}" for side in _SIDES)}


def hasten(figure: Figure) -> None:
    """Give every plain, linear axis quick ticks. Its label must have a place of its own."""
    for axes in [own for outer in figure.axes for own in (outer, *outer.child_axes)]:
        for axis in (axes.xaxis, axes.yaxis):
            style = axis.get_tick_params()
            plain = (
                set(style) <= _PLAIN and not style.get("gridOn") and axis.get_scale() == "linear"
            )
            sides = [side for side in _SIDES if style.get(side) and style.get(f"label{side}")]
            if plain and axis.get_visible() and len(sides) == 1:
                axes.add_artist(_Ticks(axis, outer=sides[0] in ("right", "top")))
                axis.set_major_locator(NullLocator())


@lru_cache(1024)
def _label(text: str, dpi: float) -> np.ndarray:
    """Return the pixels of a label, bottom row first. All have one height and one baseline."""
    font, renderer = FontProperties(), RendererAgg(1, 1, dpi)
    size = round(renderer.points_to_pixels(font.get_size_in_points()))
    width = renderer.get_text_width_height_descent(text, font, False)[0]
    renderer = RendererAgg(int(width) + 3, size + 2, dpi)
    renderer.draw_text(renderer.new_gc(), 1, size - 1, text, font, 0)
    return np.array(renderer.buffer_rgba())[::-1].copy()


class _Ticks(Artist):
    """The ticks of an axis: at the left or the bottom or, if `outer`, opposite."""

    def __init__(self, axis: Axis, *, outer: bool) -> None:
        super().__init__()
        self._axis, self._outer = axis, outer
        self._locator, self._formatter = axis.get_major_locator(), axis.get_major_formatter()

    def draw(self, renderer: Any) -> None:
        axis, values = self._axis, list(self._locator())
        labels = self._formatter.format_ticks(values)
        along = int(axis is axis.axes.yaxis)
        across, outwards = 1 - along, 1 if self._outer else -1
        box = axis.axes.bbox.get_points()
        places = np.interp(values, *_ends(axis, box[:, along]), left=np.nan, right=np.nan)
        point, context = renderer.points_to_pixels(1.0), renderer.new_gc()
        context.set_linewidth(_WIDTH)
        for place, label in zip(places, labels, strict=True):
            if np.isnan(place):
                continue
            ends = np.full((2, 2), place)
            ends[:, across] = box[int(self._outer), across] + np.array(
                [0, outwards * _LENGTH * point]
            )
            renderer.draw_path(context, Path(ends), IdentityTransform())
            pixels = _label(label, renderer.dpi)
            size, middle = np.array(pixels.shape[1::-1]), ends[0].copy()
            middle[across] += outwards * (_DISTANCE * point + size[across] / 2)
            renderer.draw_image(context, *np.round(middle - size / 2), pixels)
        context.restore()


def _ends(axis: Axis, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an axis's limits in rising order, wide enough for a tick on them, and their pixels."""
    limits = np.array(axis.get_view_interval())
    order = np.argsort(limits)
    return limits[order] + 1e-9 * np.ptp(limits) * np.array([-1, 1]), pixels[order]
