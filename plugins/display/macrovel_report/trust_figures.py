"""The panels on how far a model can be trusted: depth error, resolution, and the verdict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import Report
from macrovel_drawing.conventions import BLUE, GREY, is_of_refraction, trusted
from macrovel_drawing.models import draw_values
from macrovel_drawing.sheets import Panels, sheet
from macrovel_report.window import Window

_SOURCES = {
    "noise": "Noise and smoothing",
    "events": "Events disagree",
    "shots": "Shots disagree",
    "offsets": "Offsets disagree",
    "kinds": "Kinds of picks disagree",
    "near_surface": "Near surface",
    "delay": "Time zero",
    "detail": "Thin layers",
    "smoothing": "Thin units smoothed out",
    "layers": "Steps at reflectors",
    "sides": "Sides of bodies",
    "unscaled": "Unknown delta",
}


def trust(report: Report) -> Panels:
    """The error in depth, the resolution test, and the measures behind the verdict."""
    if report.result is not None:
        yield from _sections(Window(report))
    flat = report.measures.get("flatness")
    budget = report.measures.get("uncertainty", {})
    budget = {label: budget.get(f"{name}_percent") for name, label in _SOURCES.items()}
    budget = {label: value for label, value in budget.items() if value is not None}
    if not (flat or budget):
        return
    figure, panels = sheet(1, 2 * bool(flat) + bool(budget), 3.6 if flat else 2.8)
    texts = []
    if flat:
        _flatness(panels[0], panels[1], flat)
        texts.append(
            "The correlation of offsets at each depth in the trusted part, beside the most that "
            "this line's noise allows; and the error of the mean velocity above events that "
            "clearly bend."
        )
    if budget:
        _budget(panels[-1], budget)
        texts.append(
            "The bars are the sources of the standard error, where the picks fix the model. They "
            "overlap, and do not add up."
        )
    yield "Grounds for the verdict", " ".join(texts), figure


def _sections(window: Window) -> Panels:
    grid = window.grid
    if grid.std is None or not {"depth_std", "resolution", "checkerboard"} <= set(grid.arrays):
        return
    clear = trusted(grid) if trusted(grid).any() else grid.seen
    # It is the error of a reflector of known time. A refraction survey's bedrock has its own.
    if not is_of_refraction(grid):
        figure = window.errors(grid.arrays["depth_std"], clear, "Standard error of depth (m)")
        text = "The standard error of depth: how far a bed may lie above or below its place here."
        yield "Error in depth", text, figure

    figure, (upper, lower) = window.sheet(2)
    board, height = grid.arrays["checkerboard"], grid.arrays["resolution"]
    draw_values(upper, grid, 100 * board, "Recovered (%)", cmap="RdBu_r", vmin=-100, vmax=100)
    height = np.where(height < 0.99 * height.max(), height, np.nan)
    draw_values(lower, grid, height, "Smallest height (m)", cmap="viridis_r", vmin=0, vmax=None)
    for axes in (upper, lower):
        window.frame(axes)
    text = (
        "Above, what this inversion would bring back of a checkerboard in the earth. Below, the "
        "height of the smallest checkers of which half comes back; they are three times as wide. "
        "It is blank where none does."
    )
    yield "Resolution", text, figure


def _flatness(left: Axes, right: Axes, found: Mapping[str, Any]) -> None:
    depth = found["depth"]
    left.plot(found["allowed"], depth, "o-", color=GREY, label="Noise allows")
    left.plot(found["flatness"], depth, "o-", color=BLUE, label="This model")
    left.set(xlabel="Correlation of offsets", xlim=(0, 1.03))
    left.legend(fontsize=9, loc="lower left" if found["flatness"][-1] > 0.5 else "best")
    reach = max(5.0, 1.1 * float(np.abs(found["too_fast_percent"]).max()))
    right.axvline(0, color=GREY)
    right.plot(found["too_fast_percent"], depth, "o-", color=BLUE)
    right.set(xlabel="Model too fast by (%)", xlim=(-reach, reach))
    for axes in (left, right):
        axes.set(ylabel="Depth (m)", ylim=(1.1 * depth[-1], 0))


def _budget(axes: Axes, budget: dict[str, float]) -> None:
    rows = -np.arange(len(budget))
    axes.barh(rows, list(budget.values()), 0.35, color=BLUE)
    for row, label in zip(rows, budget, strict=True):
        axes.annotate(label, (0, row + 0.2), (3, 1), textcoords="offset points", fontsize=9)
    axes.set(xlabel="Standard error (%)", yticks=[], ylim=(rows[-1] - 0.4, 0.9))
