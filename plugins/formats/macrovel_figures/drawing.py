"""One figure of a model, for a report or a slide."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel_reading.times import in_time

_INCHES = (10.0, 4.8)
_FIELD_HEIGHT = 0.55  # of the panels of epsilon and delta, over the velocity's
_VEIL = 0.65  # the opacity of the white over what no ray has passed


def draw(grid: VelocityGrid, options: OutputOptions) -> Figure:
    """Draw the velocity against elevation, or against depth if there is no datum, or in time."""
    fields = {} if options.velocity != "depth" or grid.medium.isotropic else vars(grid.medium)
    heights = [1.0, *(_FIELD_HEIGHT for _ in fields)]
    figure = Figure(figsize=(_INCHES[0], _INCHES[1] * sum(heights)), layout="constrained")
    axes, *others = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    datum = float(grid.arrays.get("datum", 0.0))
    if options.velocity != "depth":
        times = in_time(grid, options)
        v, shown, down, label = times.v, times.v, times.t, "Two-way time (s)"
        axes.set_title(times.title, loc="left")
    else:
        below = grid.z >= grid.arrays.get("surface", np.zeros(1))[:, None]
        v, shown = grid.v, grid.v[grid.seen & below] if (grid.seen & below).any() else grid.v
        down, label = grid.z, "Depth (m)"
        if "datum" in grid.arrays:
            down, label = datum - grid.z, "Elevation (m)"
    low, high = options.colour_range or (shown.min(), shown.max())
    mesh = axes.pcolormesh(
        grid.x, down, v.T, shading="gouraud", cmap="turbo", vmin=low, vmax=high, rasterized=True
    )
    ends = {(True, True): "both", (True, False): "min", (False, True): "max"}
    beyond = ends.get((bool(shown.min() < low), bool(shown.max() > high)), "neither")
    figure.colorbar(
        mesh,
        label="Vertical velocity (m/s)" if fields else "Velocity (m/s)",
        extend=beyond,
        pad=0.02,
    )
    if options.velocity == "depth":
        _overlay(axes, grid, down)
    axes.set(xlabel="Distance along the line (m)", ylabel=label)
    axes.set(xlim=grid.x[[0, -1]], ylim=down[[-1, 0]])
    _cdp_axis(axes, grid)
    if grid.verdict is not None:
        colour = "black" if grid.verdict == "good" else "firebrick"
        figure.suptitle(f"Verdict: {grid.verdict}", x=0.01, ha="left", color=colour, weight="bold")
    for own, (name, values) in zip(others, fields.items(), strict=True):
        values = np.broadcast_to(values, v.shape)
        mesh = own.pcolormesh(grid.x, down, values.T, shading="gouraud", rasterized=True)
        figure.colorbar(mesh, label=name.title(), pad=0.02)
        _overlay(own, grid, down)
        own.set_title("", loc="left")
        own.set(xlabel=axes.get_xlabel(), ylabel=label, xlim=axes.get_xlim(), ylim=axes.get_ylim())
    return figure


def _overlay(axes: Axes, grid: VelocityGrid, down: np.ndarray) -> None:
    """Veil what is not trusted, blank the air, and draw the ground and the sea floor."""
    notes = []
    if not (clear := grid.arrays.get("trusted", grid.seen)).all():
        axes.contourf(grid.x, down, 1.0 * clear.T, [-1, 0.5], colors="white", alpha=_VEIL)
        cause = "the data do not fix the model" if "trusted" in grid.arrays else "no ray passes"
        notes.append(f"Pale where {cause}")
    for name in ("surface", "sea_floor"):
        if name in grid.arrays and grid.arrays[name].any():
            level = np.interp(grid.arrays[name], grid.z, down)
            if name == "surface":
                axes.fill_between(grid.x, level, down[0], color="white", linewidth=0)
            axes.plot(grid.x, level, color="black", linewidth=0.8)
    if "datum" in grid.arrays:
        notes.append(f"Datum at {float(grid.arrays['datum']):.1f} m")
    if {"map_x", "map_y"} <= set(grid.arrays):
        ends = (f"({grid.arrays['map_x'][k]:.0f}, {grid.arrays['map_y'][k]:.0f})" for k in (0, -1))
        notes.append("From {} to {}".format(*ends))
    axes.set_title(". ".join(notes), loc="left", fontsize="small")


def _cdp_axis(axes: Axes, grid: VelocityGrid) -> None:
    if "cdp" not in grid.arrays or not np.ptp(cdp := grid.arrays["cdp"]):
        return
    slope, start = np.polyfit(grid.x, cdp, 1)
    # A straight axis would mislead where the numbers jump.
    if np.abs(start + slope * grid.x - cdp).max() < max(1, 0.005 * np.ptp(cdp)):
        top = axes.twiny()
        top.set(xlim=start + slope * grid.x[[0, -1]], xlabel="CDP")
