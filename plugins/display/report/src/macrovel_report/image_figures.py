"""Figures that set images, gathers or models side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel.data import DepthImage, VelocityGrid
from macrovel_drawing import draw_ground, show_elevation
from macrovel_report.figures import draw, in_frame, panels_of, veil

_GATHERS = 9
_MOST_COLUMNS = 1500


def _grey(axes: Axes, values: np.ndarray, across: tuple[float, float], image: DepthImage) -> None:
    clip = float(np.percentile(np.abs(values[:, ::3]), 99.3)) or 1.0
    extent = (*across, image.dz * values.shape[1], 0)
    axes.imshow(values.T, extent=extent, aspect="auto", cmap="gray_r", vmin=-clip, vmax=clip)


def _finish(panels: list[Axes], shown: dict[str, DepthImage], model: VelocityGrid) -> None:
    depth = min(image.dz * image.values.shape[-1] for image in shown.values())
    for axes, title in zip(panels, shown, strict=True):
        axes.set(xlabel="x (m)", ylabel="Depth (m)", ylim=(depth, 0))
        axes.set_title(title, loc="left")
        show_elevation(axes, model)
        axes.label_outer()


def images(shown: dict[str, DepthImage], model: VelocityGrid) -> Figure:
    """Depth images beside each other, under their titles and the ground of their `model`."""
    figure, panels = panels_of(1, len(shown), 4.8)
    for axes, image in zip(panels, shown.values(), strict=True):
        values = image.values[:: 1 + image.x.size // _MOST_COLUMNS]
        _grey(axes, values, (image.x[0], image.x[-1]), image)
        draw_ground(axes, model)
    _finish(panels, shown, model)
    return figure


def gathers(shown: dict[str, DepthImage], model: VelocityGrid) -> Figure:
    """A few gathers along the line, with a blank between them."""
    figure, panels = panels_of(1, len(shown), 5.5)
    for axes, image in zip(panels, shown.values(), strict=True):
        columns = np.linspace(0, image.x.size - 1, _GATHERS + 2)[1:-1].round().astype(int)
        values = np.pad(image.values[columns], ((0, 0), (1, 1), (0, 0)))
        _grey(axes, values.reshape(-1, values.shape[2]), (-0.5, _GATHERS - 0.5), image)
        axes.set_xticks(range(_GATHERS), [f"{x:.0f}" for x in image.x[columns]], fontsize=9)
        axes.vlines(np.arange(_GATHERS - 1) + 0.5, 0, image.dz * values.shape[2], color="white")
    _finish(panels, shown, model)
    return figure


def side_by_side(models: dict[str, VelocityGrid], truth: VelocityGrid | None) -> Figure:
    """Each model beside its error or, with no truth, its difference from their median."""
    frame = truth or next(iter(models.values()))
    found = {name: in_frame(model, frame) for name, model in models.items()}
    reference = truth.v if truth else np.median(list(found.values()), axis=0)
    counted = frame.seen if frame.scored is None else frame.scored
    figure, panels = panels_of(len(models) + 1, 2, 1.9 * (len(models) + 1) + 1)
    low, high = reference[counted].min(), reference[counted].max()
    scale = {"cmap": "turbo", "vmin": 0.98 * low, "vmax": 1.02 * high}
    mesh = draw(panels[0], frame, reference, "", **scale)
    panels[0].set_title("True model" if truth else "Median", loc="left")
    panels[1].set_axis_off()
    for row, (name, v) in enumerate(found.items(), 1):
        left, right = panels[2 * row : 2 * row + 2]
        draw(left, frame, v, "", **scale)
        veil(left, models[name])
        left.set(xlim=frame.x[[0, -1]], ylim=frame.z[[-1, 0]])
        error = np.where(counted, 100 * (v / reference - 1), np.nan)
        errors = draw(right, frame, error, "", cmap="RdBu_r", vmin=-8, vmax=8)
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
