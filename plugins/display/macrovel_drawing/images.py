"""Time sections, depth images and common-image gathers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from macrovel.data import DepthImage, Section, VelocityGrid, nearest
from macrovel_drawing.ground import draw_ground, show_elevation
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.scales import top_marks

# More than these across a page are too narrow to show their moveout.
_GATHERS = 6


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
    *,
    cdps: np.ndarray | None = None,
    named: bool = True,
    **style: Any,
) -> Any:
    """Draw the gathers nearest to `x` in m, or else some along the line, each against its offsets.

    If they are `named`, each is headed by its x, and by its number among ``cdps[k, (x, number)]``.
    The `model` gives the elevations, and the CDPs if it has them.
    """
    assert gathers.offsets is not None
    wanted = np.linspace(gathers.x[0], gathers.x[-1], 2 * _GATHERS + 1)[1::2] if x is None else x
    columns = np.unique(np.abs(gathers.x - np.reshape(wanted, (-1, 1))).argmin(axis=1))
    places, values, offsets = gathers.x[columns], gathers.values[columns], gathers.offsets
    # Each gather lies further along one axis of offset, after a blank of two traces.
    step = np.ptp(offsets) / (offsets.size - 1) if offsets.size > 1 else 1.0
    starts = (np.ptp(offsets) + 2 * step) * np.arange(columns.size)
    across = (starts[:, None] + offsets).ravel()
    picture = draw_traces(axes, values.reshape(across.size, -1), across, gathers.dz, **style)
    axes.set(xlabel="Angle (degrees)" if gathers.angles else "Offset (m)", ylabel="Depth (m)")
    if columns.size > 1:
        ticks = MaxNLocator(3, steps=[1, 1.5, 2, 2.5, 5, 10]).tick_values(offsets[0], offsets[-1])
        ticks = ticks[(ticks >= offsets[0] - step / 2) & (ticks <= offsets[-1] - step / 2)]
        labels = [f"{tick:g}" for tick in ticks] * columns.size
        axes.set_xticks((starts[:, None] + ticks).ravel(), labels, size=9)
    if model is not None:
        show_elevation(axes, model)
        cdps = model.arrays.get("cdps") if cdps is None else cdps
    if named:
        names = [f"x = {place:.0f} m" for place in places]
        if cdps is not None:
            names = [f"CDP {k:.0f}, {at:.0f} m" for at, k in cdps[nearest(cdps[:, 0], places)]]
        top_marks(axes, starts + offsets.mean(), names, ticks=False)
    return picture
