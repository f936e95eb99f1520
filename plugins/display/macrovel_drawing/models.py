"""Velocity models, and other values on their grids."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from macrovel.data import Reflectors, VelocityGrid
from macrovel_drawing.conventions import trusted
from macrovel_drawing.ground import draw_ground
from macrovel_drawing.rasters import MOST_COLUMNS, colour_bar, raster, thinned

# The opacity of the white over what the data do not fix.
_PALE = 0.65
# A reflector element is this share of the model's width.
_BAR = 1 / 150


def draw_values(
    axes: Axes, grid: VelocityGrid, values: np.ndarray, label: str = "", **style: Any
) -> Any:
    """Draw ``values[x, z]`` on a model's grid, with a colour bar if there is a `label`."""
    picture = _on_grid(axes, grid, values, **style)
    axes.set(xlabel="x (m)", ylabel="Depth (m)", xlim=grid.x[[0, -1]], ylim=grid.z[[-1, 0]])
    draw_ground(axes, grid)
    if label:
        colour_bar(axes, picture, label)
    return picture


def veil(axes: Axes, grid: VelocityGrid) -> None:
    """Make pale what is not `trusted`."""
    if not (clear := trusted(grid)).all():
        white = ListedColormap([(1, 1, 1, _PALE), (1, 1, 1, 0)])
        _on_grid(axes, grid, 1.0 * clear, cmap=white, vmin=0, vmax=1)


def draw_reflectors(axes: Axes, reflectors: Reflectors, grid: VelocityGrid) -> None:
    """Draw each element as a bar on a model's `grid`, at its dip; or as a dot if it has none."""
    part = thinned(reflectors.x.size)
    centre, dip = np.array([reflectors.x[part], reflectors.z[part]]), reflectors.dip[part]
    arm = _BAR * np.ptp(grid.x) / 2 * np.array([np.cos(dip), np.sin(dip)])
    # One line that NaN breaks is drawn far sooner than a collection of them.
    x, z = np.stack([centre - arm, centre + arm, np.nan * arm], axis=2).reshape(2, -1)
    axes.plot(x, z, color="black", linewidth=0.7, solid_capstyle="butt", snap=False)
    axes.plot(*centre[:, np.isnan(dip)], ".", color="black", markersize=2)


def draw_model(
    axes: Axes,
    grid: VelocityGrid,
    reflectors: Reflectors | None = None,
    *,
    blank: bool = False,
    label: str = "Velocity (m/s)",
    **style: Any,
) -> Any:
    """Draw the velocity, pale where it is not `trusted`; if `blank`, not at all where no ray went.

    Reflector elements, interfaces, the sea floor and passive sources are drawn over it.
    """
    known = grid.v[grid.seen]
    style = {"cmap": "turbo", "vmin": known.min(), "vmax": known.max()} | style
    values = np.where(grid.seen, grid.v, np.nan) if blank else grid.v
    picture = draw_values(axes, grid, values, label, **style)
    veil(axes, grid)
    if reflectors is not None:
        draw_reflectors(axes, reflectors, grid)
    if grid.sources is not None:
        axes.plot(*grid.sources.T, "*", color="white", markeredgecolor="black", markersize=11)
    for depth in () if grid.interfaces is None else grid.interfaces:
        axes.plot(grid.x, depth, color="white", linewidth=1)
    if "trusted_depth" in grid.arrays:
        axes.plot(grid.x, grid.arrays["trusted_depth"], ":", color="black", linewidth=1.4)
    if np.any(floor := grid.arrays.get("sea_floor", 0.0)):
        axes.plot(grid.x, floor, color="white", linewidth=0.8)
    return picture


def _on_grid(axes: Axes, grid: VelocityGrid, values: np.ndarray, **style: Any) -> Any:
    """Of a long line, a figure holds only as many columns as a page can show."""
    count = min(grid.x.size, MOST_COLUMNS)
    columns = np.linspace(0, grid.x.size - 1, count).round().astype(int)
    return raster(axes, _edges(grid.x[columns]), _edges(grid.z), values[columns], **style)


def _edges(axis: np.ndarray) -> np.ndarray:
    return np.concatenate([axis[:1], (axis[1:] + axis[:-1]) / 2, axis[-1:]])
