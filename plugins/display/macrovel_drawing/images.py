"""Time sections, depth images and common-image gathers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from macrovel.data import DepthImage, Section, VelocityGrid
from macrovel_drawing.ground import draw_ground, show_elevation
from macrovel_drawing.rasters import draw_traces

_GATHERS = 12


def draw_section(axes: Axes, section: Section, **style: Any) -> Any:
    """Draw a stack or another time section in grey."""
    picture = draw_traces(axes, section.values, section.x, section.dt, **style)
    axes.set(xlabel="x (m)", ylabel="Two-way time (s)")
    return picture


def draw_image(
    axes: Axes, image: DepthImage, model: VelocityGrid | None = None, **style: Any
) -> Any:
    """Draw a depth image, or the stack of gathers, under the ground of its `model`."""
    values = image.values if image.offsets is None else image.values.sum(axis=1)
    picture = draw_traces(axes, values, image.x, image.dz, **style)
    axes.set(xlabel="x (m)", ylabel="Depth (m)")
    if model is not None:
        draw_ground(axes, model)
    return picture


def draw_gathers(
    axes: Axes,
    gathers: DepthImage,
    model: VelocityGrid | None = None,
    x: ArrayLike | None = None,
    **style: Any,
) -> Any:
    """Draw the gathers nearest to `x` in m, or else some along the line, side by side.

    One gather alone is drawn against its offsets. The `model` gives the elevations.
    """
    assert gathers.offsets is not None
    wanted = np.linspace(gathers.x[0], gathers.x[-1], _GATHERS + 2)[1:-1] if x is None else x
    columns = np.unique(np.abs(gathers.x - np.reshape(wanted, (-1, 1))).argmin(axis=1))
    if columns.size == 1:
        values = gathers.values[columns[0]]
        picture = draw_traces(axes, values, gathers.offsets, gathers.dz, **style)
        axes.set(xlabel="Offset (m)")
        axes.set_title(f"x = {gathers.x[columns[0]]:.0f} m", loc="left")
    else:
        places, values = gathers.x[columns], gathers.values[columns]
        # Each is centred on its x, with a blank of two traces before the next.
        count = values.shape[1]
        across = (np.arange(count) - (count - 1) / 2) * np.diff(places).min() / (count + 2)
        across, values = (places[:, None] + across).ravel(), values.reshape(-1, values.shape[2])
        picture = draw_traces(axes, values, across, gathers.dz, **style)
        axes.set(xlabel="x (m)")
    axes.set(ylabel="Depth (m)")
    if model is not None:
        show_elevation(axes, model)
    return picture
