"""The report's figures. They use no pyplot state, and show no text from the user's files."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from macrovel.data import Inversion, Picks, Reflectors, Section, VelocityGrid
from macrovel_drawing import draw_ground, show_elevation

_WIDTH = 11.0
_START, _FINAL = "#9aa5b1", "#1f5fa8"
_MOST_MARKS = 6000
_LIT_MARGIN, _PALE = 1.08, 0.65


def panels_of(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure of the page's width and `height` inches, and its panels row by row."""
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def _height(grid: VelocityGrid) -> float:
    return float(np.clip(0.8 * _WIDTH * np.ptp(grid.z) / np.ptp(grid.x) + 0.8, 2.8, 5.5))


def _thinned(count: int) -> slice:
    return slice(None, None, 1 + count // _MOST_MARKS)


def draw(axes: Axes, grid: VelocityGrid, values: np.ndarray, label: str, **style: Any) -> Any:
    """Draw ``values[x, z]``, with a colour bar if there is a `label`."""
    mesh = axes.pcolorfast(_edges(grid.x), _edges(grid.z), values.T, **style)
    axes.set(xlabel="x (m)", ylabel="Depth (m)", xlim=grid.x[[0, -1]], ylim=grid.z[[-1, 0]])
    draw_ground(axes, grid)
    if label:
        axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.015)
    return mesh


def veil(axes: Axes, grid: VelocityGrid, opacity: float = _PALE) -> None:
    """Make pale what no ray has seen."""
    hidden, white = np.where(grid.seen, np.nan, 1), ListedColormap([(1, 1, 1, opacity)])
    axes.pcolorfast(_edges(grid.x), _edges(grid.z), hidden.T, cmap=white)
    axes.set(xlim=grid.x[[0, -1]], ylim=grid.z[[-1, 0]])


def lit_part(grid: VelocityGrid) -> VelocityGrid:
    """Return a model without the rows that lie well below its deepest ray."""
    rows = slice(2 + int(_LIT_MARGIN * np.flatnonzero(grid.seen.any(axis=0))[-1]))
    shape = grid.v.shape
    own = {name: v[:, rows] for name, v in vars(grid).items() if getattr(v, "shape", ()) == shape}
    arrays = {name: v[:, rows] if v.shape == shape else v for name, v in grid.arrays.items()}
    return replace(grid, z=grid.z[rows], arrays=arrays, **own)


def _edges(axis: np.ndarray) -> np.ndarray:
    return np.concatenate([axis[:1], (axis[1:] + axis[:-1]) / 2, axis[-1:]])


def _draw_reflectors(axes: Axes, reflectors: Reflectors, half: float) -> None:
    part = _thinned(reflectors.x.size)
    centre, dip = np.column_stack([reflectors.x, reflectors.z])[part], reflectors.dip[part]
    arm = half * np.column_stack([np.cos(dip), np.sin(dip)])
    bars = np.stack([centre - arm, centre + arm], axis=1)[np.isfinite(dip)]
    axes.add_collection(LineCollection(list(bars), colors="black", linewidths=0.7), autolim=False)
    axes.plot(*centre[np.isnan(dip)].T, ".", color="black", markersize=2)


def model(grid: VelocityGrid, reflectors: Reflectors | None, *, blank: bool = False) -> Figure:
    """The velocity, with reflector elements and interfaces; pale or `blank` where no ray went."""
    figure, (axes,) = panels_of(1, 1, _height(grid))
    seen = grid.seen
    low, high = grid.v[seen].min(), grid.v[seen].max()
    draw(axes, grid, grid.v, "Velocity (m/s)", cmap="turbo", vmin=low, vmax=high)
    veil(axes, grid, 1.0 if blank else _PALE)
    if reflectors is not None:
        _draw_reflectors(axes, reflectors, np.ptp(grid.x) / 300)
    if grid.sources is not None:
        axes.plot(*grid.sources.T, "*", color="white", markeredgecolor="black", markersize=11)
    for depth in () if grid.interfaces is None else grid.interfaces:
        axes.plot(grid.x, depth, color="white", linewidth=1)
    return figure


def in_frame(grid: VelocityGrid, frame: VelocityGrid) -> np.ndarray:
    """Return a model's velocity at the points of another, whose datum may differ."""
    lift = grid.arrays.get("datum", np.nan) - frame.arrays.get("datum", np.nan)
    return grid(frame.x[:, None], frame.z + np.nan_to_num(lift))


def against_truth(grid: VelocityGrid, truth: VelocityGrid, reflectors: Reflectors | None) -> Figure:
    """The true and the found velocity on one scale, and the error where it is scored."""
    figure, axes = panels_of(3, 1, 7.5)
    found = in_frame(grid, truth)
    scale = {"cmap": "turbo", "vmin": truth.v.min(), "vmax": truth.v.max()}
    error = 100 * (found / truth.v - 1)
    error = error if truth.scored is None else np.where(truth.scored, error, np.nan)
    draw(axes[0], truth, truth.v, "Velocity (m/s)", **scale)
    draw(axes[1], truth, found, "Velocity (m/s)", **scale)
    draw(axes[2], truth, error, "Error (%)", cmap="RdBu_r", vmin=-5, vmax=5)
    if reflectors is not None:
        _draw_reflectors(axes[1], reflectors, np.ptp(truth.x) / 300)
    for one, title in zip(axes, ("True model", "Found from the line alone", "Error"), strict=True):
        one.set_title(title, loc="left")
        one.label_outer()
    return figure


def coverage(grid: VelocityGrid) -> Figure:
    """The density of rays."""
    assert grid.coverage is not None
    figure, (axes,) = panels_of(1, 1, _height(grid))
    draw(axes, grid, grid.coverage, "Rays through a cell", cmap="Blues", vmin=0)
    return figure


def uncertainty(grid: VelocityGrid) -> Figure:
    """The standard error, as a share of the velocity."""
    assert grid.std is not None
    figure, (axes,) = panels_of(1, 1, _height(grid))
    share = 100 * grid.std / grid.v
    top = float(np.percentile(share[grid.seen], 95)) * 1.5
    draw(axes, grid, share, "Standard error (%)", cmap="magma_r", vmin=0, vmax=top)
    veil(axes, grid)
    return figure


def profiles(grid: VelocityGrid, start: VelocityGrid | None) -> Figure:
    """Velocity against depth at three places, as deep as rays reach there."""
    figure, panels = panels_of(1, 3, 3.8)
    seen = grid.seen
    columns = np.quantile(np.flatnonzero(seen.any(axis=1)), [0.25, 0.5, 0.75], method="nearest")
    for axes, column in zip(panels, columns, strict=True):
        ground = grid.arrays["surface"][column] if "surface" in grid.arrays else grid.z[0]
        rows = slice(np.searchsorted(grid.z, ground), np.flatnonzero(seen[column])[-1] + 1)
        x, z = grid.x[column], grid.z[rows]
        if start is not None:
            axes.plot(start(x, z), z, color=_START, label="Start")
        axes.plot(grid(x, z), z, color=_FINAL, label="Final")
        if grid.std is not None:
            v, margin = grid.v[column, rows], 2 * grid.std[column, rows]
            axes.fill_betweenx(
                z, v - margin, v + margin, color=_FINAL, alpha=0.2, label="Two errors"
            )
        axes.set(title=f"x = {x:.0f} m", xlabel="Velocity (m/s)", ylim=(grid.z[-1], grid.z[0]))
        axes.set_ylabel("Depth (m)")
        show_elevation(axes, grid)
        axes.grid(alpha=0.3)
    for axes in panels[1:]:
        axes.set_ylabel("")
    panels[0].legend()
    return figure


def section(values: Section, picks: Picks | None, *, signed: bool) -> Figure:
    """A stack (`signed`) or a coherence section, under the picks."""
    figure, (axes,) = panels_of(1, 1, 5.5)
    end = values.dt * (values.values.shape[1] - 1)
    clip = float(np.percentile(np.abs(values.values), 99)) or 1.0
    image = axes.imshow(
        values.values.T,
        extent=(values.x[0], values.x[-1], end + values.dt / 2, -values.dt / 2),
        aspect="auto",
        cmap="gray_r",
        vmin=-clip if signed else 0,
        vmax=clip if signed else 1,
        interpolation="lanczos",
    )
    figure.colorbar(image, ax=axes, label="Amplitude" if signed else "Semblance", pad=0.015)
    if picks is not None:
        x, time = (part[_thinned(len(picks))] for part in picks.places())
        axes.plot(x, time, ".", color="#ff3b1d", markersize=3, scalex=False, scaley=False)
    axes.set(xlabel="x (m)", ylabel="Two-way time (s)")
    return figure


def convergence(inversion: Inversion) -> Figure:
    """The residual and the roughness weight at each iteration."""
    history = inversion.history
    series = {"Residual / error": [step.residual for step in history]}
    if any(step.roughness_weight for step in history):
        series["Roughness weight"] = [step.roughness_weight or np.nan for step in history]
    figure, panels = panels_of(1, len(series), 3.2)
    for axes, (label, values) in zip(panels, series.items(), strict=True):
        axes.plot(values, ".-", color=_FINAL)
        positive = [value for value in values if value > 0]
        wide = positive and max(positive) > 10 * min(positive)
        axes.set(xlabel="Iteration", ylabel=label, yscale="log" if wide else "linear")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if wide:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        for change in np.flatnonzero(np.diff([step.stage for step in history])):
            axes.axvline(float(change) + 0.5, color=_START, linestyle=":")
    return figure


def residuals(inversion: Inversion, picks: Picks) -> Figure:
    """The residuals' histogram, and where they lie."""
    assert inversion.residuals is not None
    figure, (left, right) = panels_of(1, 2, 3.8)
    named = [("Start", inversion.start_residuals, _START), ("Final", inversion.residuals, _FINAL)]
    series = [(name, v[np.isfinite(v)], colour) for name, v, colour in named if v is not None]
    limit = max([4.0, *(float(np.percentile(np.abs(v), 90)) for _, v, _ in series if v.size)])
    signed = any((values < 0).any() for _, values, _ in series)
    for name, values, colour in series:
        span = (-limit * signed, limit)
        left.hist(np.clip(values, *span), 61, range=span, color=colour, alpha=0.75, label=name)
    left.set(xlabel="Residual / error", ylabel="Picks")
    left.legend()
    x, time = picks.places()
    colours = "coolwarm" if signed else "viridis"
    dots = right.scatter(
        x, time, c=inversion.residuals, s=7, cmap=colours, vmin=-3 * signed, vmax=3
    )
    lost = np.isnan(inversion.residuals)
    right.plot(x[lost], time[lost], "x", color="black", markersize=3)
    right.set(xlabel="x (m)", ylabel="Time (s)")
    right.invert_yaxis()
    figure.colorbar(dots, ax=right, label="Final residual / error", pad=0.015)
    return figure
