"""The picks on the stack, and how well the model fits them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrovel.data import Inversion, Picks, Report
from macrovel_drawing.conventions import BLUE, GREY
from macrovel_drawing.images import draw_section
from macrovel_drawing.picks import draw_picks
from macrovel_drawing.rasters import colour_bar
from macrovel_drawing.sheets import Panels, logarithmic, of_first_arrivals, sheet
from macrovel_report.window import Window, result_of


def sections(report: Report) -> Panels:
    """The picks on the pickers' stack, and its coherence."""
    result, window = result_of(report), Window(report)
    if of_first_arrivals(report):  # a search for reflections that has failed is of no interest
        return
    if (stack := result.sections.get("stack")) is not None:
        figure, (axes,) = sheet(1, 1, 5.0)
        draw_section(axes, stack)
        if result.picks is not None:
            _picks(axes, result.picks)
        axes.set_xlim(window.x)
        yield "Stack", "The picker's stack. The picks should follow primary reflections.", figure
    if (coherence := result.sections.get("coherence")) is not None:
        figure, (axes,) = sheet(1, 1, 3.8)
        colour_bar(axes, draw_section(axes, coherence, vmin=0, vmax=1), "Coherence")
        axes.set_xlim(window.x)
        window.head(axes, "")
        text = "Dark where the traces of that stack agree, which is where picks can be made."
        yield "Coherence", text, figure


def fit(report: Report) -> Panels:
    """The residuals, the coverage and the convergence."""
    result, window = result_of(report), Window(report)
    grid, inversion, picks = result.velocity, result.inversion, result.picks
    if picks is None or inversion.residuals is None or of_first_arrivals(report):
        picks = None
    else:
        text = (
            "How far the model misses each pick, in units of the pick's own error. A band of one "
            "strong colour is an event that the model does not explain, such as a multiple."
        )
        figure, (axes,) = sheet(1, 1, 4.2)
        _picks(axes, picks, inversion.residuals)
        axes.set_xlim(window.x)
        if grid.sources is None:  # a passive event's time is one way
            axes.set_ylabel("Two-way time (s)")
        yield "Residuals", text, figure
    if grid.coverage is not None:
        text = "The more rays pass through a place, the better the data fix its velocity."
        figure = window.section(grid.coverage, "Rays through a cell", pale=False, cmap="Blues")
        yield "Ray coverage", text, figure
    if len(inversion.history) > 1 or picks is not None:
        text = (
            "How the typical residual fell. A dotted line marks the step to the next stage, and a "
            "larger roughness weight makes a smoother model. "
        ) * (len(inversion.history) > 1)
        text += "The end bins of the histogram hold all larger residuals." * (picks is not None)
        yield "Convergence", text, _convergence(inversion, picks)


def _picks(axes: Axes, picks: Picks, residuals: np.ndarray | None = None) -> None:
    draw_picks(axes, picks, residuals)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.985), ncols=3, frameon=False, markerscale=2
        )


def _convergence(inversion: Inversion, picks: Picks | None) -> Figure:
    """The residual and the roughness weight at each iteration, and the residuals of any `picks`."""
    history = inversion.history
    series = {"Residual / pick's error": [step.residual for step in history]}
    if any(step.roughness_weight for step in history):
        series["Roughness weight"] = [step.roughness_weight or np.nan for step in history]
    series = series if len(history) > 1 else {}
    figure, panels = sheet(1, len(series) + (picks is not None), 2.8)
    if picks is not None:
        _histogram(panels[-1], inversion, picks.used)
    for axes, (label, values) in zip(panels, series.items(), strict=False):
        axes.plot(values, ".-", color=BLUE)
        axes.set(xlabel="Iteration", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        positive = [value for value in values if value > 0]
        if positive and max(positive) > 10 * min(positive):
            logarithmic(axes, (1, 3))
        for change in np.flatnonzero(np.diff([step.stage for step in history])):
            axes.axvline(float(change) + 0.5, color=GREY, linestyle=":")
    return figure


def _histogram(axes: Axes, inversion: Inversion, used: np.ndarray) -> None:
    """Draw how many of the `used` picks have each residual, in the start and the final model."""
    named = [
        ("Start model", inversion.start_residuals, GREY),
        ("Final model", inversion.residuals, BLUE),
    ]
    series = [
        (name, v[used & np.isfinite(v)], colour) for name, v, colour in named if v is not None
    ]
    limit = max([4.0, *(float(np.percentile(np.abs(v), 90)) for _, v, _ in series if v.size)])
    span = (-limit * any((values < 0).any() for _, values, _ in series), limit)
    for name, values, colour in series:
        counts, edges = np.histogram(np.clip(values, *span), 61, span)
        axes.stairs(counts, edges, fill=True, color=colour, alpha=0.75, label=name)
    axes.set(xlabel="Residual / pick's error", ylabel="Picks")
    axes.legend(loc="upper right", fontsize=9, frameon=False, handlelength=1)
