"""Traces as a grey picture, and colour bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.image import PcolorImage

from macrovel_drawing.conventions import MOST_MARKS
from macrovel_drawing.records import clip_level, with_gaps
from macrovel_drawing.sheets import Sheet
from macrovel_drawing.ticks import FewTicks

# No page has more pixels across or down a panel.
MOST_COLUMNS, _MOST_ROWS = 1500, 900
# In inches: from the Axes to its colour bar, the bar, and the room for its numbers.
_BAR_GAP, _BAR_WIDTH, _BAR_LABELS = 0.12, 0.16, 0.52


def thinned(count: int) -> slice:
    """Return the share of so many marks that is worth drawing."""
    return slice(None, None, 1 + count // MOST_MARKS)


def colour_bar(axes: Axes, artist: Any, label: str, extend: str = "neither") -> None:
    """Put a colour bar to the right of an Axes, which keeps its own width.

    `extend` names the ends that get an arrow, for values beyond them.
    """
    inch = axes.figure.dpi / axes.bbox.width
    bar = axes.inset_axes((1 + _BAR_GAP * inch, 0, _BAR_WIDTH * inch, 1))
    ticks = FewTicks(axes.bbox.height / axes.figure.dpi)
    axes.figure.colorbar(artist, cax=bar, label=label, ticks=ticks, extend=extend)
    if isinstance(axes.figure, Sheet):
        bar.yaxis.set_label_coords(1 + _BAR_LABELS / _BAR_WIDTH, 0.5)


def draw_traces(
    axes: Axes, values: np.ndarray, x: np.ndarray, step: float, start: float = 0.0, **style: Any
) -> Any:
    """Draw ``values[x, sample]`` in grey, downwards from `start`. Missing traces leave gaps."""
    every = 1 + x.size // MOST_COLUMNS
    edges, values = with_gaps(x[::every], values[::every])
    bottom = start + step * (values.shape[1] - 0.5)
    # Averaged, since samples that are only skipped would alias.
    if (merged := values.shape[1] // _MOST_ROWS) > 1:
        rows = values.shape[1] // merged
        values = values[:, : rows * merged].reshape(len(values), rows, merged).mean(axis=2)
        bottom = start + step * (rows * merged - 0.5)
    clip = clip_level(values)
    style = {"cmap": "gray_r", "vmin": -clip, "vmax": clip} | style
    down = np.linspace(start - step / 2, bottom, values.shape[1] + 1)
    picture = raster(axes, edges, down, values, **style)
    axes.set(xlim=edges[[0, -1]], ylim=(bottom, start))
    return picture


def raster(axes: Axes, across: np.ndarray, down: np.ndarray, values: Any, **style: Any) -> Any:
    """Draw ``values[across, down]`` in cells with these edges."""
    norm = style.pop("norm", Normalize(style.pop("vmin", None), style.pop("vmax", None)))
    extent = (*across[[0, -1]], *down[[0, -1]])
    # This kind of image looks each pixel up, which takes a fifth of the time of resampling.
    picture = PcolorImage(axes, across, down, values.T, extent=extent, norm=norm, **style)
    axes.add_image(picture)
    picture.set_clip_path(axes.patch)
    return picture
