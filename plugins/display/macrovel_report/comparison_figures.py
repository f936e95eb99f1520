"""Models side by side, and the means of a study."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from macrovel.data import Report, VelocityGrid
from macrovel.pipeline import grouped
from macrovel_drawing.models import draw_values, veil
from macrovel_drawing.sheets import WIDTH, Panels
from macrovel_drawing.studies import draw_summary, literal
from macrovel_report.window import in_frame

_COLUMNS = 3


def comparison(report: Report) -> Panels:
    """The models of a comparison, side by side."""
    text = "All are on one colour scale. No ray has passed through the pale parts. "
    if report.truth is None:
        text += "There is no true model, so each is shown against the median of them all."
    else:
        text += "The error is shown where it is scored."
    if report.models:
        yield "Models", text, _side_by_side(report.models, report.truth)


def _side_by_side(models: dict[str, VelocityGrid], truth: VelocityGrid | None) -> Figure:
    """Each model beside its error or, with no truth, its difference from their median."""
    frame = truth or next(iter(models.values()))
    found = {name: in_frame(model, frame) for name, model in models.items()}
    reference = truth.v if truth else np.median(list(found.values()), axis=0)
    counted = frame.seen if frame.scored is None else frame.scored
    figure = Figure(figsize=(WIDTH, 1.9 * (len(models) + 1) + 1), layout="constrained")
    panels = list(figure.subplots(len(models) + 1, 2).ravel())
    low, high = reference[counted].min(), reference[counted].max()
    scale: dict[str, Any] = {"cmap": "turbo", "vmin": 0.98 * low, "vmax": 1.02 * high}
    mesh = draw_values(panels[0], frame, reference, **scale)
    panels[0].set_title("True model" if truth else "Median", loc="left")
    panels[1].set_axis_off()
    for row, (name, v) in enumerate(found.items(), 1):
        left, right = panels[2 * row : 2 * row + 2]
        draw_values(left, frame, v, **scale)
        veil(left, models[name])
        left.set(xlim=frame.x[[0, -1]], ylim=frame.z[[-1, 0]])
        error = np.where(counted, 100 * (v / reference - 1), np.nan)
        errors = draw_values(right, frame, error, cmap="RdBu_r", vmin=-8, vmax=8)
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


def study(report: Report) -> Panels:
    """Yield the figure of a study's report, with a panel for each input."""
    summary = report.measures.get("study", {}).get("summary", [])
    inputs = grouped([row for row in summary if row["mean"] is not None], "input")
    if not inputs:
        return
    columns = min(len(inputs), _COLUMNS)
    rows = math.ceil(len(inputs) / columns)
    figure = Figure(figsize=(WIDTH, 3.2 * rows + 1), layout="constrained")
    for number, ((name,), own) in enumerate(inputs.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        draw_summary(axes, own)
        axes.set_title(literal(name), loc="left")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    text = (
        "Each marker is a mean over the seeds, and its bar runs from the lowest to the highest "
        "value. A cross marks a mean that holds a failure, which counts as an error of 100 %."
    )
    yield "Mean and spread", text, figure
