"""The map, the stacking chart, the elevations and the fold."""

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import ConditionedLine, Line, Report
from macrovel_drawing.conventions import BLUE
from macrovel_drawing.rasters import raster
from macrovel_drawing.sheets import Panels, sheet, x_limits

_SOURCE, _RECEIVER = "#d1352b", BLUE
# The stacking chart has at most so many cells each way, which a page can still tell apart.
_CHART_CELLS = 400


def panels(line: ConditionedLine, report: Report) -> Panels:
    """Yield the heading, caption and figure of each panel."""
    if "unplaced" in line.facts:
        return
    figure, (left, right) = sheet(1, 2, 3.6)
    _map(left, line.line)
    _stacking_chart(right, line.line)
    caption = (
        "Left, the stations on the map. Right, the traces that are used, with one row for each "
        "shot. A station far off the line, or a spread in the wrong place, has wrong headers."
    )
    yield "Map and stacking chart", caption, figure
    raw = line.line
    heights = any(np.any(own) for own in (raw.source_elevation, raw.receiver_elevation))
    heights = heights or bool(raw.source_depth.any() or raw.water_depth.any())
    figure, axes = sheet(1 + heights, 1, 2.0 + 1.6 * heights, same_x=True)
    if heights:
        _elevations(axes[0], line)
    x, bins = raw.geometry.midpoint_bins
    axes[-1].fill_between(x, np.bincount(bins), step="mid", color=_RECEIVER, linewidth=0, alpha=0.7)
    axes[-1].set(xlabel="x (m)", ylabel="Fold", ylim=(0, None))
    for own in axes:
        own.set_xlim(x_limits(report))
    caption = "The fold is the number of traces at each midpoint"
    caption += f", in bins of {x[1] - x[0]:.3g} m." if x.size > 1 else "."
    caption += "" if heights else " The headers give no elevations."
    yield "Elevations and fold", caption, figure


def _stations(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    places = np.unique(x.round(1) + 1j * y.round(2))
    return places.real, places.imag


def _map(axes: Axes, line: Line) -> None:
    # `receiver_x` keeps each trace's true offset, and is not quite where the receiver stands.
    receivers = (2 * line.midpoint - line.shot_x, line.receiver_y, ".", _RECEIVER, "Receivers")
    sources = (line.shot_x, line.source_y, "*", _SOURCE, "Shots")
    for x, y, marker, colour, label in [receivers, sources][: 2 - line.passive]:
        along, across = _stations(x, y)
        east, north = line.frame.to_map(along)
        east, north = (
            east - across * line.frame.direction[1],
            north + across * line.frame.direction[0],
        )
        axes.plot(east, north, marker, color=colour, markersize=4, markeredgewidth=0, label=label)
    axes.set(xlabel="Easting (m)", ylabel="Northing (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(axis="y", labelrotation=90)
    axes.locator_params(nbins=4)
    axes.legend(loc="upper left" if line.frame.direction[1] >= 0 else "upper right", markerscale=2)


def _stacking_chart(axes: Axes, line: Line) -> None:
    down = line.geometry.shot + 1.0 if line.passive else line.shot_x
    edges = [_cells(line.receiver_x), _cells(down)]
    counts = np.histogram2d(line.receiver_x, down, edges)[0]
    raster(axes, edges[0], edges[1], 1.0 * (counts > 0), cmap="Blues", vmin=0, vmax=1.25)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]], xlabel="Receiver x (m)")
    axes.set_ylabel("Record" if line.passive else "Shot x (m)")


def _cells(x: np.ndarray) -> np.ndarray:
    """Return the edges of even cells, each with about one station."""
    steps = np.sort(np.diff(np.unique(x)))
    step = steps[np.searchsorted(np.cumsum(steps), steps.sum() / 10)] if steps.size else 1.0
    cells = np.ptp(x) / step + 1
    # Where there is room, a blank is left around each trace.
    step *= 1 / 2 if cells < _CHART_CELLS / 6 else np.ceil(cells / _CHART_CELLS)
    # Among uneven stations, cells of the usual step would leave some empty, as if traces were lost.
    step *= 1 if np.allclose(np.round(steps / step, 2) % 1, 0) or cells < _CHART_CELLS / 6 else 1.3
    return x.min() + step * (np.arange(round(np.ptp(x) / step) + 2) - 0.5)


def _elevations(axes: Axes, line: ConditionedLine) -> None:
    raw = line.line
    receivers = _stations(raw.receiver_x, raw.receiver_elevation)
    axes.plot(*receivers, ".", color=_RECEIVER, markersize=3, label="Receivers")
    if not raw.passive:
        sources = _stations(raw.shot_x, raw.source_elevation - raw.source_depth)
        axes.plot(*sources, "*", color=_SOURCE, markersize=5, markeredgewidth=0, label="Shots")
    if (known := raw.water_depth > 0).any():
        floor = _stations(raw.shot_x[known], -raw.water_depth[known])
        axes.plot(*floor, color="black", linewidth=0.8, label="Sea floor")
    if (surface := line.surface) is not None:
        axes.plot(surface.x, surface.elevation, color="0.4", linewidth=0.8, label="Floating datum")
    axes.set_ylabel("Elevation (m)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, frameon=False, markerscale=2)
