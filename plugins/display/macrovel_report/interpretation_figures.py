"""The steps by which horizons and bodies were found."""

import numpy as np

from macrovel.data import Report
from macrovel_drawing.images import draw_image
from macrovel_drawing.sheets import Panels
from macrovel_report.window import Window

_COLOURS = ("#e8590c", "#1c7ed6", "#2f9e44", "#ae3ec9")
# The greys end at this share of the strongest reflector, so that the beds show beside it.
_CLIP = 0.4


def interpretation(report: Report) -> Panels:
    """Each step's image, with the horizons that were tracked on it."""
    if report.result is None:
        return
    window = Window(report)
    for step in report.result.interpretation.steps:
        figure, (axes,) = window.images(1)
        clip = _CLIP * float(np.abs(step.image.values).max())
        draw_image(axes, step.image, window.grid, vmin=-clip, vmax=clip)
        for number, horizon in enumerate(step.horizons):
            axes.plot(horizon.x, horizon.z, color=_COLOURS[number % len(_COLOURS)], linewidth=1.2)
        window.frame(axes)
        text = (
            f"{step.remark} The phase is turned so that the first marked reflector is dark. To go "
            "on from other picks, edit horizons.csv and give it as --horizons."
        )
        yield step.title[:1].upper() + step.title[1:], text, figure
