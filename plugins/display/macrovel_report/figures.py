"""The report's figures. They use no pyplot state, and show no text from the user's files."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from macrovel.data import Inversion, Picks, Reflectors, Report, Section, VelocityGrid
from macrovel_drawing import (
    colour_bar,
    draw_model,
    draw_picks,
    draw_reflectors,
    draw_section,
    draw_values,
    show_elevation,
    veil,
)
from macrovel_drawing.sheets import WIDTH, sheet, x_limits

_START, _FINAL = "#9aa5b1", "#1f5fa8"
# Depth sections end at this multiple of the depth of the deepest ray.
_LIT_MARGIN = 1.12


class Window(NamedTuple):
    """The ranges of x and of depth, in m, that all the sections of a report share."""

    x: tuple[float, float]
    z: tuple[float, float]

    @classmethod
    def of(cls, report: Report) -> "Window":
        """Return the window on a report's first model."""
        grid = report.result.velocity if report.result else next(iter(report.models.values()))
        deepest = grid.z[grid.seen.any(axis=0)][-1]
        bottom = min(grid.z[0] + _LIT_MARGIN * (deepest - grid.z[0]), grid.z[-1])
        return cls(x_limits(report), (float(grid.z[0]), float(max(bottom, grid.z[1]))))

    @property
    def height(self) -> float:
        """The height of a figure in inches: true to scale, as far as that suits a page."""
        shape = (self.z[1] - self.z[0]) / (self.x[1] - self.x[0])
        return float(np.clip(0.83 * WIDTH * shape + 0.8, 3.2, 5.2))

    def frame(self, axes: Axes) -> None:
        """Set the limits of a depth section."""
        axes.set(xlim=self.x, ylim=self.z[::-1])


def model(
    grid: VelocityGrid, reflectors: Reflectors | None, window: Window, *, blank: bool = False
) -> Figure:
    """The velocity, with reflector elements and interfaces; pale or `blank` where not trusted."""
    figure, (axes,) = sheet(1, 1, window.height)
    draw_model(axes, grid, reflectors, blank=blank)
    window.frame(axes)
    return figure


def in_frame(grid: VelocityGrid, frame: VelocityGrid) -> np.ndarray:
    """Return a model's velocity at the points of another, whose datum may differ."""
    lift = grid.arrays.get("datum", np.nan) - frame.arrays.get("datum", np.nan)
    return grid(frame.x[:, None], frame.z + np.nan_to_num(lift))


def against_truth(
    grid: VelocityGrid, truth: VelocityGrid, reflectors: Reflectors | None, window: Window
) -> Figure:
    """The true and the found velocity on one scale, and the error where it is scored."""
    figure, axes = sheet(3, 1, 7.5, same_x=True)
    found = in_frame(grid, truth)
    scale: dict[str, Any] = {"cmap": "turbo", "vmin": truth.v.min(), "vmax": truth.v.max()}
    error = 100 * (found / truth.v - 1)
    error = error if truth.scored is None else np.where(truth.scored, error, np.nan)
    draw_values(axes[0], truth, truth.v, "Velocity (m/s)", **scale)
    draw_values(axes[1], truth, found, "Velocity (m/s)", **scale)
    draw_values(axes[2], truth, error, "Error (%)", cmap="RdBu_r", vmin=-5, vmax=5)
    if reflectors is not None:
        draw_reflectors(axes[1], reflectors, np.ptp(truth.x) / 150)
    for one, title in zip(axes, ("True model", "Found from the line alone", "Error"), strict=True):
        one.set_title(title, loc="left")
        one.set_xlim(window.x)
    return figure


def coverage(grid: VelocityGrid, window: Window) -> Figure:
    """The density of rays."""
    assert grid.coverage is not None
    figure, (axes,) = sheet(1, 1, window.height)
    draw_values(axes, grid, grid.coverage, "Rays through a cell", cmap="Blues", vmin=0)
    window.frame(axes)
    return figure


def uncertainty(grid: VelocityGrid, window: Window) -> Figure:
    """The standard error, as a share of the velocity."""
    assert grid.std is not None
    figure, (axes,) = sheet(1, 1, window.height)
    share = 100 * grid.std / grid.v
    top = float(np.percentile(share[grid.seen], 95)) * 1.5
    draw_values(axes, grid, share, "Standard error (%)", cmap="magma_r", vmin=0, vmax=top)
    veil(axes, grid)
    window.frame(axes)
    return figure


def profiles(grid: VelocityGrid, start: VelocityGrid | None, window: Window) -> Figure:
    """Velocity against depth at three places, as deep as rays reach there."""
    figure, panels = sheet(1, 3, 3.8, same_y=True)
    seen = grid.seen
    lit = np.flatnonzero(seen.any(axis=1))
    places = np.quantile(np.clip(grid.x[lit[[0, -1]]], *window.x), [0.25, 0.5, 0.75])
    columns = lit[np.abs(grid.x[lit] - places[:, None]).argmin(axis=1)]
    for axes, column in zip(panels, columns, strict=True):
        ground = grid.arrays["surface"][column] if "surface" in grid.arrays else grid.z[0]
        rows = slice(np.searchsorted(grid.z, ground), np.flatnonzero(seen[column])[-1] + 1)
        x, z = grid.x[column], grid.z[rows]
        if start is not None:
            axes.plot(start(x, z), z, color=_START, label="Start model")
        axes.plot(grid(x, z), z, color=_FINAL, label="Final model")
        if grid.std is not None:
            v, margin = grid.v[column, rows], 2 * grid.std[column, rows]
            axes.fill_betweenx(
                z, v - margin, v + margin, color=_FINAL, alpha=0.2, label="± 2 standard errors"
            )
        axes.set(xlabel="Velocity (m/s)", ylabel="Depth (m)", ylim=window.z[::-1])
        axes.set_title(f"x = {x:.0f} m", loc="left")
        axes.locator_params(axis="x", nbins=5, prune="both")
        show_elevation(axes, grid)
    panels[0].legend(loc="lower left", fontsize=9)
    return figure


def section(values: Section, picks: Picks | None, window: Window, *, signed: bool) -> Figure:
    """A stack (`signed`) under the picks, or a coherence section."""
    figure, (axes,) = sheet(1, 1, 5.0 if signed else 3.8)
    if signed:
        draw_section(axes, values)
    else:
        colour_bar(axes, draw_section(axes, values, vmin=0, vmax=1), "Semblance")
    if picks is not None:
        draw_picks(axes, picks)
        _legend(axes)
    axes.set_xlim(window.x)
    return figure


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.985), ncols=3, frameon=False, markerscale=2
        )


def convergence(inversion: Inversion, picks: Picks | None) -> Figure:
    """The residual and the roughness weight at each iteration, and the residuals of any `picks`."""
    history = inversion.history
    series = {"Residual / pick's error": [step.residual for step in history]}
    if any(step.roughness_weight for step in history):
        series["Roughness weight"] = [step.roughness_weight or np.nan for step in history]
    series = series if len(history) > 1 else {}
    figure, panels = sheet(1, len(series) + (picks is not None), 2.8)
    if picks is not None:
        histogram(panels[-1], inversion, picks.used)
    for axes, (label, values) in zip(panels, series.items(), strict=False):
        axes.plot(values, ".-", color=_FINAL)
        positive = [value for value in values if value > 0]
        wide = positive and max(positive) > 10 * min(positive)
        axes.set(xlabel="Iteration", ylabel=label, yscale="log" if wide else "linear")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if wide:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        for change in np.flatnonzero(np.diff([step.stage for step in history])):
            axes.axvline(float(change) + 0.5, color=_START, linestyle=":")
    return figure


def residuals(residuals: np.ndarray, picks: Picks, window: Window) -> Figure:
    """Each pick's residual, where the pick lies in a stack."""
    figure, (axes,) = sheet(1, 1, 4.2)
    draw_picks(axes, picks, residuals)
    axes.set_xlim(window.x)
    _legend(axes)
    return figure


def histogram(axes: Axes, inversion: Inversion, used: np.ndarray) -> None:
    """Draw how many of the `used` picks have each residual, in the start and the final model."""
    named = [
        ("Start model", inversion.start_residuals, _START),
        ("Final model", inversion.residuals, _FINAL),
    ]
    series = [
        (name, v[used & np.isfinite(v)], colour) for name, v, colour in named if v is not None
    ]
    limit = max([4.0, *(float(np.percentile(np.abs(v), 90)) for _, v, _ in series if v.size)])
    span = (-limit * any((values < 0).any() for _, values, _ in series), limit)
    for name, values, colour in series:
        counts, edges = np.histogram(np.clip(values, *span), 61, span)
        axes.stairs(counts, edges, fill=True, color=colour, alpha=0.75, label=name)
    axes.set(xlabel="Residual / pick's error", ylabel="Picks")
    axes.legend(loc="upper right", fontsize=8, frameon=False, handlelength=1)
