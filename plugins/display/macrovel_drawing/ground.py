"""The ground and the elevation, on axes whose y is the depth below a model's datum."""

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import VelocityGrid
from macrovel_drawing.conventions import has_elevations
from macrovel_drawing.ticks import FewTicks


def show_elevation(axes: Axes, grid: VelocityGrid) -> None:
    """Label the axis with the elevation, if the model has relief or a datum other than zero."""
    if has_elevations(grid):
        datum = float(grid.arrays.get("datum", 0.0))
        axes.yaxis.set_major_locator(FewTicks(axes.bbox.height / axes.figure.dpi, datum))
        axes.yaxis.set_major_formatter(lambda z, _: f"{round(datum - z, 3) + 0:g}")
        axes.set_ylabel("Elevation (m)")


def draw_ground(axes: Axes, grid: VelocityGrid) -> None:
    """Draw the ground as a line, clear the air above it, and show the elevation."""
    show_elevation(axes, grid)
    if np.any(ground := grid.arrays.get("surface", 0.0)):
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.fill_between(grid.x, grid.z[0], ground, color="white", linewidth=0, zorder=1.5)
        axes.plot(grid.x, ground, color="black", linewidth=0.8)
        axes.set(**limits)
