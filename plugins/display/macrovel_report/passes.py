"""The passes of the migration loop."""

import numpy as np

from macrovel.data import Report
from macrovel_drawing.models import draw_values, veil
from macrovel_drawing.sheets import Panels
from macrovel_report.window import Window, in_frame

# In per cent. Changes below it are too small to matter, and stay pale.
_LEAST_SCALE = 1.0


def passes(report: Report) -> Panels:
    """What each pass changed, and how flat its gathers were."""
    result, window = report.result, Window(report)
    if result is None or len(result.passes) < 2:
        return
    grid, figures = result.velocity, result.pass_figures
    velocities = np.array([in_frame(model, grid) for model in result.passes[: len(figures)]])
    changes = 100 * (velocities[1:] / velocities[:-1] - 1)
    if not len(changes):
        return
    limit = max(float(np.percentile(np.abs(changes[:, grid.seen]), 99)), _LEAST_SCALE)
    figure, panels = window.sheet(len(changes))
    for number, (axes, change) in enumerate(zip(panels, changes, strict=True), 1):
        before, own = figures[number - 1 : number + 1]
        draw_values(axes, grid, change, "Change (%)", cmap="RdBu_r", vmin=-limit, vmax=limit)
        veil(axes, grid)
        gain = _gain(before["flatness"], own["flatness"])
        window.frame(axes, f"Pass {number}: {own['picks']:,} picks{gain}")
    kept = next(number for number, own in enumerate(figures) if own["kept"])
    text = (
        "Each pass migrates the line, picks the moveout that is left on the gathers, and inverts "
        "it. Red is where the pass has raised the velocity. The result is "
    )
    text += f"the model of pass {kept}." if kept else "the model from before the first pass."
    yield "Migration loop", text, figure


def _gain(before: float, after: float) -> str:
    """The loop migrates on a grid of its own, so its flatness is not the one of the final model."""
    if before <= 0:
        return ""
    gain = 100 * (after / before - 1)
    return f"; the gathers became {abs(gain):.1f} % {'flatter' if gain >= 0 else 'less flat'}"
