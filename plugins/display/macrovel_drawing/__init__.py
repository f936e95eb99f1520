"""Functions that each draw one thing on a matplotlib Axes. They use no pyplot state.

Each sets the labels and the limits of its Axes. One with a colour scale returns its artist.
"""

from macrovel_drawing.ground import draw_ground, show_elevation
from macrovel_drawing.images import draw_gathers, draw_image, draw_section
from macrovel_drawing.models import draw_model, draw_reflectors, draw_values, trusted, veil
from macrovel_drawing.picks import draw_picks
from macrovel_drawing.rasters import colour_bar, draw_traces
from macrovel_drawing.rays import draw_rays
from macrovel_drawing.shots import draw_shot

__all__ = [
    "colour_bar",
    "draw_gathers",
    "draw_ground",
    "draw_image",
    "draw_model",
    "draw_picks",
    "draw_rays",
    "draw_reflectors",
    "draw_section",
    "draw_shot",
    "draw_traces",
    "draw_values",
    "show_elevation",
    "trusted",
    "veil",
]
