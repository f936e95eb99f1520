"""The figures of a page. All have one width and one margin, so that their x axes line up."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from macrovel.data import Report
from macrovel_drawing.ticks import FewTicks

# In inches. Fixed margins also spare matplotlib a first drawing, only to measure the labels.
WIDTH = 11.0
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.85, 1.0, 0.3, 0.52
PANEL_WIDTH = WIDTH - _LEFT - _RIGHT
_ACROSS, _DOWN, _SHARED = 0.95, 0.8, 0.14
# Reflector elements beyond the stations widen the range, but for this share of strays.
_STRAYS = 0.01

Panels = Iterator[tuple[str, str, Figure]]
"""The heading, the caption and the figure of each panel."""


class Sheet(Figure):
    """A figure whose margins and axis labels have set places."""

    def has_one_column_of_colours(self) -> bool:
        """Return whether the panels stand under each other, with colour bars in the margin."""
        lefts = {axes.get_position().x0 for axes in self.axes}
        return len(lefts) == 1 and any(axes.child_axes for axes in self.axes)


def sheet(
    rows: int,
    columns: int,
    height: float,
    *,
    same_x: bool = False,
    same_y: bool = False,
    top: float = _TOP,
    bottom: float = _BOTTOM,
) -> tuple[Figure, list[Axes]]:
    """Return a figure `height` inches high, and its panels row by row.

    With `same_x` or `same_y` the panels stand close, and only the outer ones label that axis.
    `top` and `bottom` are the margins, in inches.
    """
    figure, panels = Sheet(figsize=(WIDTH, height)), []
    across, down = 3 * _SHARED if same_y else _ACROSS, _TOP + _SHARED if same_x else _DOWN
    wide = (WIDTH - _LEFT - _RIGHT - across * (columns - 1)) / columns
    high = (height - top - bottom - down * (rows - 1)) / rows
    for row, column in np.ndindex(rows, columns):
        left, lower = _LEFT + column * (wide + across), bottom + (rows - 1 - row) * (high + down)
        axes = figure.add_axes((left / WIDTH, lower / height, wide / WIDTH, high / height))
        axes.xaxis.set_major_locator(FewTicks(wide))
        axes.yaxis.set_major_locator(FewTicks(high))
        # Labels at set places need no measuring of the ticks' text either.
        axes.xaxis.set_label_coords(0.5, -0.3 / high)
        axes.yaxis.set_label_coords(-0.58 / wide, 0.5)
        if same_x and row < rows - 1:
            axes.xaxis.set_visible(False)
        if same_y and column:
            axes.yaxis.set_visible(False)
        panels.append(axes)
    return figure, panels


def panel_width(columns: int) -> float:
    """Return the width in inches of each of so many `sections` side by side."""
    return (PANEL_WIDTH - 3 * _SHARED * (columns - 1)) / columns


def sections(
    rows: int, high: float, top: float = _TOP, bottom: float = _BOTTOM, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    """Return a figure of panels that share their axes, and are each `high` inches high."""
    height = top + rows * high + (rows - 1) * (_TOP + _SHARED) + bottom
    return sheet(rows, columns, height, same_x=True, same_y=True, top=top, bottom=bottom)


def logarithmic(axes: Axes, multiples: tuple[int, ...]) -> None:
    """Make the y axis logarithmic, with plain numbers at these multiples of each power of ten."""
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=multiples))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def of_first_arrivals(report: Report) -> bool:
    """Return whether a report's result was found from first arrivals."""
    picks = None if report.result is None else report.result.picks
    return picks is not None and picks.family == "first-arrivals"


def x_limits(report: Report) -> tuple[float, float]:
    """Return the one range of x, in m, of a report's panels: where it has data, or its models."""
    result, places = report.result, list[np.ndarray]()
    if (line := result.line if result else report.line) is not None:
        places += [line.line.source_x, line.line.receiver_x]
    if result is not None and result.picks is not None:
        places.append(result.picks.stations)
    models = [result.velocity] if result else list(report.models.values())
    reflectors = result.inversion.reflectors if result else None
    if reflectors is not None and np.isfinite(reflectors.x).any():
        places.append(np.nanquantile(reflectors.x, [_STRAYS, 1 - _STRAYS]))
    if models and models[0].sources is not None:
        places.append(models[0].sources[:, 0])
    places += [image.x for found in report.evidence.values() for image in found.images.values()]
    x = np.concatenate([np.zeros(0), *places], axis=None)
    if not (x.size and np.ptp(x)):
        x = models[0].x if models else np.append(x - 1, x + 1)
    return float(x.min()), float(x.max())
