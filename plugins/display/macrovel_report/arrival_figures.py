"""Figures of first arrivals beside a model's times. `picks` are `FirstArrivalPicks`."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel.data import Report
from macrovel_drawing.conventions import BLUE
from macrovel_drawing.rasters import colour_bar
from macrovel_drawing.sheets import Panels, of_first_arrivals, sheet
from macrovel_report.window import Window, result_of

# More curves than this cannot be told apart.
_MOST_SHOTS = 10


def traveltimes(report: Report) -> Panels:
    """First arrivals beside the model's times."""
    result = result_of(report)
    if of_first_arrivals(report) and "t_model" in result.inversion.columns:
        picks, modelled = result.picks, result.inversion.columns["t_model"]
        text = (
            "Dots are picks and lines are the model's times, in one colour for each shot. Above, "
            "some shots along the line, with a star at each; below, all picks against offset."
        )
        yield "Traveltimes", text, _curves(picks, modelled, Window(report).x)
        text = (
            "The pick minus the model's time. A whole shot of one colour has its trigger off, and "
            "a whole receiver has a delay of its own. The bars span the middle half of the picks."
        )
        yield "Traveltime residuals", text, _residuals(picks, modelled)


def _stations(x: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Return the rows at each station, in order of x. On a crooked line, x varies a little."""
    order = np.argsort(x, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(x[order]) > spacing / 4) + 1)


def _curves(picks: Any, modelled: np.ndarray, x_range: tuple[float, float]) -> Figure:
    """Time against position for some shots, and against offset for all."""
    picks, modelled = picks[picks.used], 1000 * modelled[picks.used]
    figure, (along, by_offset) = sheet(2, 1, 7.5)
    shots, spacing = _stations(picks.xs, picks.spacing), picks.spacing
    by_offset.plot(picks.offset, 1000 * picks.t, ".", color="#c8ced6", markersize=2)
    shown = np.unique(np.linspace(0, len(shots) - 1, _MOST_SHOTS).round().astype(int))
    for number, shot in enumerate(shown):
        rows, colour = shots[shot][np.argsort(picks.xr[shots[shot]])], colormaps["tab10"](number)
        along.plot(picks.xs[rows].mean(), 0, "*", color=colour, markersize=10, clip_on=False)
        # No line is drawn across the shot, or across a stretch without picks.
        gaps = (np.diff(picks.xr[rows]) > 5 * spacing) | (np.diff(picks.offset[rows] > 0))
        for axes, x in ((along, picks.xr), (by_offset, picks.offset)):
            axes.plot(x[rows], 1000 * picks.t[rows], ".", color=colour, markersize=4)
            curve = np.insert([x[rows], modelled[rows]], np.flatnonzero(gaps) + 1, np.nan, axis=1)
            axes.plot(*curve, color=colour, linewidth=1)
    for axes, label in ((along, "Receiver x (m)"), (by_offset, "Offset (m)")):
        axes.set(xlabel=label, ylabel="Time (ms)", ylim=(0, None))
        axes.grid(alpha=0.3)
    along.set_xlim(x_range)
    return figure


def _quartiles(axes: Axes, x: np.ndarray, misses: np.ndarray, spacing: float) -> None:
    groups = _stations(x, spacing)
    places = [x[rows].mean() for rows in groups]
    low, median, high = np.transpose([np.percentile(misses[rows], [25, 50, 75]) for rows in groups])
    axes.vlines(places, low, high, color=BLUE, alpha=0.4)
    axes.plot(places, median, ".", color=BLUE, markersize=4)
    axes.axhline(0, color="black", linewidth=0.6)


def _residuals(picks: Any, modelled: np.ndarray) -> Figure:
    """The residuals in ms for each source and receiver, their histogram, and by station."""
    picks, misses = picks[picks.used], 1000 * (picks.t - modelled)[picks.used]
    figure, (histogram, table, by_shot, by_receiver) = sheet(2, 2, 6.8)
    limit = 1.5 * float(np.percentile(np.abs(misses), 95)) or 1.0
    # A square about as wide as the receivers are apart, in a panel of some 280 points.
    width = float(np.clip(280 * picks.spacing / np.ptp(picks.stations), 1.2, 9))
    style: dict[str, Any] = {"cmap": "coolwarm", "vmin": -limit, "vmax": limit, "linewidths": 0}
    dots = table.scatter(picks.xr, picks.xs, c=misses, s=width**2, marker="s", **style)
    table.set(xlabel="Receiver x (m)", ylabel="Source x (m)")
    colour_bar(table, dots, "Residual (ms)")
    counts, edges = np.histogram(np.clip(misses, -limit, limit), 41, (-limit, limit))
    histogram.stairs(counts, edges, fill=True, color=BLUE)
    histogram.set(xlabel="Residual (ms)", ylabel="Picks")
    for axes, x, name in ((by_shot, picks.xs, "Source"), (by_receiver, picks.xr, "Receiver")):
        _quartiles(axes, x, misses, picks.spacing)
        axes.set(xlabel=f"{name} x (m)", ylabel="Residual (ms)")
    return figure
