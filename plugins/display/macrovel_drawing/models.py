"""Velocity models, and other values on their grids."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke

from macrovel.data import DepthImage, Reflectors, VelocityGrid
from macrovel_drawing.conventions import (
    contour_levels,
    is_of_refraction,
    trusted,
    underground,
    velocity_range,
)
from macrovel_drawing.ground import draw_ground
from macrovel_drawing.rasters import MOST_COLUMNS, colour_bar, draw_traces, raster, thinned

# The opacity of the white over what the data do not fix.
_PALE = 0.65
# A reflector element is this share of the model's width.
_BAR = 1 / 150
# The opacity of the black that a peak of the image lays over the velocity.
_SHADE = 0.8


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

    Reflector elements, interfaces, the sea floor and passive sources are drawn over it. So are the
    contours, the bedrock and the stations of a refraction survey.
    """
    picture = _velocity(axes, grid, blank, label, **style)
    if is_of_refraction(grid):
        _refraction_survey(axes, grid)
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


def draw_over_image(axes: Axes, grid: VelocityGrid, image: DepthImage, clip: float) -> Any:
    """Draw the velocity in colour, with an image's peaks over it: black at the amplitude `clip`."""
    picture = _velocity(axes, grid, False, "Velocity (m/s)")
    shade = ListedColormap([(0, 0, 0, alpha) for alpha in np.linspace(0, _SHADE, 64)])
    draw_traces(axes, image.values, image.x, image.dz, cmap=shade, vmin=0, vmax=clip)
    return picture


def _velocity(axes: Axes, grid: VelocityGrid, blank: bool, label: str, **style: Any) -> Any:
    low, high = velocity_range(grid)
    style = {"cmap": "turbo", "vmin": low, "vmax": high, **style}
    picture = draw_values(
        axes, grid, np.where(grid.seen, grid.v, np.nan) if blank else grid.v, **style
    )
    veil(axes, grid)
    if label:
        lit = grid.v[grid.seen & underground(grid)]
        beyond = bool((lit < picture.norm.vmin).any()), bool((lit > picture.norm.vmax).any())
        ends = {(True, True): "both", (True, False): "min", (False, True): "max"}
        colour_bar(axes, picture, label, ends.get(beyond, "neither"))
    return picture


def _refraction_survey(axes: Axes, grid: VelocityGrid) -> None:
    arrays, limits = grid.arrays, {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    lit = np.ma.masked_array(grid.v, ~(grid.seen & underground(grid)))
    if (levels := contour_levels(grid)).size and lit.count():
        lines = axes.contour(grid.x, grid.z, lit.T, levels, colors="black", linewidths=0.4)
        for text in axes.clabel(lines, levels[::2], fmt="%g", fontsize=7, inline=False):
            text.set(path_effects=[withStroke(linewidth=1.6, foreground="white")], clip_on=True)
    if "bedrock" in arrays:
        depth, margin = arrays["bedrock"], 2 * arrays["bedrock_std"]
        contour = arrays.get("bedrock_contour")
        called = "Bedrock" if contour is None else f"Bedrock, the contour of {float(contour):.0f}"
        outlined = [withStroke(linewidth=3.6, foreground="black")]
        axes.plot(grid.x, depth, color="white", linewidth=2, path_effects=outlined, label=called)
        for side, label in ((-1, "± 2 standard errors"), (1, None)):
            axes.plot(
                grid.x, depth + side * margin, "--", color="white", linewidth=0.9, label=label
            )
    marks: dict[str, Any] = {
        "markeredgecolor": "black",
        "markeredgewidth": 0.5,
        "clip_on": False,
        "zorder": 4,
    }
    for name, marker, colour, size in (
        ("geophones", "v", "white", 4.5),
        ("shots", "*", "yellow", 11),
    ):
        x, z = arrays[name][
            (arrays[name][:, 0] >= grid.x[0]) & (arrays[name][:, 0] <= grid.x[-1])
        ].T
        axes.plot(
            x, z, ls="", marker=marker, color=colour, markersize=size, label=name.title(), **marks
        )
    axes.legend(loc="lower right", ncols=4, fontsize=8, facecolor="0.8", framealpha=0.9)
    axes.set(**limits)


def _on_grid(axes: Axes, grid: VelocityGrid, values: np.ndarray, **style: Any) -> Any:
    """Of a long line, a figure holds only as many columns as a page can show."""
    count = min(grid.x.size, MOST_COLUMNS)
    columns = np.linspace(0, grid.x.size - 1, count).round().astype(int)
    return raster(axes, _edges(grid.x[columns]), _edges(grid.z), values[columns], **style)


def _edges(axis: np.ndarray) -> np.ndarray:
    return np.concatenate([axis[:1], (axis[1:] + axis[:-1]) / 2, axis[-1:]])
