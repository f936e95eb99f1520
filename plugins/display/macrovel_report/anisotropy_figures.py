"""Eta and delta, and each well beside the model."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from macrovel.data import Report, VelocityGrid
from macrovel_drawing.models import draw_values, veil
from macrovel_drawing.sheets import WIDTH, Panels
from macrovel_report.window import Window

_WELLS_IN_A_PANEL = 3
# The colours reach at least this far, so that a field of nothing looks like nothing.
_LEAST_RANGE = 0.05


def anisotropy(report: Report) -> Panels:
    """Yield the fields of each model that has any, then the wells."""
    wells = report.measures.get("wells", {})
    ties = wells.get("ties", [])
    models = {"": report.result.velocity} if report.result else report.models
    for name, grid in models.items():
        if grid.medium.isotropic:
            continue
        caption = "The velocity is the vertical one. Long offsets give eta."
        if report.result and "delta" in report.result.inversion.model.blocks:
            caption += " Delta comes from the wells, in black, and is carried along the beds."
        elif report.result:
            caption += " No well has fixed delta in this run, so depths are unscaled."
        heading = f"Anisotropy of {name}" if len(models) > 1 else "Anisotropy"
        yield heading, caption, _fields(grid, ties, Window(report, grid))
    before = wells.get("before", "")
    for first in range(0, len(ties), _WELLS_IN_A_PANEL):
        caption = (
            "The mistie is the depth at which a model puts a time of the well, less the well's "
            f"depth. Before is {before}."
        )
        yield "Wells", caption, _wells(ties[first : first + _WELLS_IN_A_PANEL])


def _fields(grid: VelocityGrid, ties: list[dict[str, Any]], window: Window) -> Figure:
    figure, panels = window.sheet(2)
    fields = {"Eta": grid.medium.eta, "Delta": grid.medium.delta}
    for axes, (label, own) in zip(panels, fields.items(), strict=True):
        values = np.broadcast_to(own, grid.v.shape)
        low, high = min(values[grid.seen].min(), 0), max(values[grid.seen].max(), _LEAST_RANGE)
        draw_values(axes, grid, values, label, cmap="viridis", vmin=low, vmax=high)
        veil(axes, grid)
        for tie in ties:
            axes.plot([tie["x"]] * 2, [tie["z"][0], tie["z"][-1]], color="black", linewidth=1.5)
        window.frame(axes)
    return figure


def _wells(ties: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(WIDTH, 5), layout="constrained")
    pairs = figure.subplots(1, 2 * len(ties), sharey=True).reshape(-1, 2)
    deepest = 1.05 * max(max(tie["z"] + tie["log_z"]) for tie in ties)
    for tie, (left, right) in zip(ties, pairs, strict=True):
        if tie["log_z"]:
            left.plot(tie["log_v"], tie["log_z"], color="0.55", linewidth=0.9, label="Well")
        for name, style in (("before", "--"), ("after", "-")):
            own, colour = tie[name], "C1" if name == "before" else "C0"
            shown = np.less_equal(own["z"], 1.05 * deepest)
            curve = np.array([own["v"], own["z"]])[:, shown]
            left.plot(*curve, style, color=colour, label=name.title())
            label = f"{name.title()}: {own['rms_mistie']:.3g} m RMS"
            marks = "." if tie["by"] == "times" or len(tie["z"]) == 1 else style
            right.plot(own["mistie"], tie["z"], marks, color=colour, label=label)
        right.axvline(0, color="0.55", linewidth=0.9)
        left.set(xlabel="Vertical velocity (m/s)", title=f"x = {tie['x']:g} m")
        right.set(xlabel="Mistie (m)")
        left.legend(loc="lower left", fontsize="small")
        right.legend(loc="upper right", fontsize="small")
    pairs[0, 0].set(ylabel="Depth (m)", ylim=(deepest, 0))
    return figure
