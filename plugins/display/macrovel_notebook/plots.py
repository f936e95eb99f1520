"""Chooses the report's drawing for each kind of value."""

from typing import Any

from matplotlib.axes import Axes

from macrovel import InputError, Model
from macrovel.data import (
    ConditionedLine,
    DepthImage,
    Inversion,
    Line,
    Picking,
    Picks,
    Result,
    Section,
    VelocityGrid,
)
from macrovel.pipeline import Study
from macrovel_drawing.images import draw_gathers, draw_image, draw_section
from macrovel_drawing.models import draw_model, draw_values
from macrovel_drawing.picks import draw_picks
from macrovel_drawing.rays import draw_rays
from macrovel_drawing.shots import draw_shot
from macrovel_drawing.studies import draw_summary
from macrovel_notebook.grids import point_arrays

_INCHES = (10, 4.5)


def plot(value: Any, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a value, in a new pyplot figure if there is no `ax`."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()
    match value:
        case Result() if "array" in style:
            _model(ax, value.velocity, **style)
        case Result():
            style = {"reflectors": value.inversion.reflectors} | style
            draw_model(ax, value.velocity, **style)
        case Inversion():
            style = {"reflectors": value.reflectors} | style
            draw_model(ax, value.model.grid, **style)
        case Model():
            draw_model(ax, value.grid, **style)
        case VelocityGrid():
            _model(ax, value, **style)
        case Picking():
            if "stack" in value.sections:
                draw_section(ax, value.sections["stack"], **style)
            draw_picks(ax, value.picks)
        case Picks():
            draw_picks(ax, value, style.pop("residuals", None)).set(**style)
        case Line() | ConditionedLine():
            draw_shot(ax, value, **style)
        case Section():
            draw_section(ax, value, **style)
        case DepthImage(offsets=None):
            draw_image(ax, value, **style)
        case DepthImage():
            draw_gathers(ax, value, **style)
        case Study():
            measure = value.summary[0]["measure"]
            draw_summary(ax, [row for row in value.summary if row["measure"] == measure])
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        case _:
            draw_rays(ax, value, **style)
    return ax


def _model(axes: Axes, grid: VelocityGrid, array: str = "v", **style: Any) -> None:
    """Draw the velocity, or another `array` on its grid, such as ``std``."""
    known = point_arrays(grid)
    if array not in known:
        raise InputError(f"the model has no array '{array}'. Choose from: {', '.join(known)}.")
    if array == "v":
        draw_model(axes, grid, **style)
    else:
        draw_values(axes, grid, 1.0 * known[array], **{"label": array} | style)
