"""Figures that set images, gathers or models side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from macrovel.data import DepthImage, VelocityGrid
from macrovel_drawing import draw_gathers, draw_image, draw_values, veil
from macrovel_drawing.sheets import WIDTH, sheet
from macrovel_report.figures import Window, in_frame


def images(shown: dict[str, DepthImage], model: VelocityGrid, window: Window) -> Figure:
    """Depth images or gathers above each other, under their titles and their `model`'s ground."""
    height = min(window.height, 4.4)
    figure, panels = sheet(len(shown), 1, height + (height - 0.4) * (len(shown) - 1), same_x=True)
    for axes, (title, image) in zip(panels, shown.items(), strict=True):
        (draw_image if image.offsets is None else draw_gathers)(axes, image, model)
        axes.set_title(title, loc="left")
        if image.x.size > 1:
            window.frame(axes)
    return figure


def side_by_side(models: dict[str, VelocityGrid], truth: VelocityGrid | None) -> Figure:
    """Each model beside its error or, with no truth, its difference from their median."""
    frame = truth or next(iter(models.values()))
    found = {name: in_frame(model, frame) for name, model in models.items()}
    reference = truth.v if truth else np.median(list(found.values()), axis=0)
    counted = frame.seen if frame.scored is None else frame.scored
    figure = Figure(figsize=(WIDTH, 1.9 * (len(models) + 1) + 1), layout="constrained")
    panels = list(figure.subplots(len(models) + 1, 2).ravel())
    low, high = reference[counted].min(), reference[counted].max()
    scale: dict[str, Any] = {"cmap": "turbo", "vmin": 0.98 * low, "vmax": 1.02 * high}
    mesh = draw_values(panels[0], frame, reference, "", **scale)
    panels[0].set_title("True model" if truth else "Median", loc="left")
    panels[1].set_axis_off()
    for row, (name, v) in enumerate(found.items(), 1):
        left, right = panels[2 * row : 2 * row + 2]
        draw_values(left, frame, v, "", **scale)
        veil(left, models[name])
        left.set(xlim=frame.x[[0, -1]], ylim=frame.z[[-1, 0]])
        error = np.where(counted, 100 * (v / reference - 1), np.nan)
        errors = draw_values(right, frame, error, "", cmap="RdBu_r", vmin=-8, vmax=8)
        left.set_title(name, loc="left")
        right.set_title(f"{np.sqrt(np.nanmean(error**2)):.2f} % RMS", loc="left")
    for axes in panels:
        axes.label_outer()
    bars: dict[str, Any] = {"location": "top", "aspect": 40, "pad": 0.01}
    figure.colorbar(mesh, ax=panels[0::2], label="Velocity (m/s)", **bars)
    figure.colorbar(
        errors, ax=panels[1::2], label="Error (%)" if truth else "Difference (%)", **bars
    )
    return figure
