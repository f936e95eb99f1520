"""The frame that the sections of a report share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel import Result
from macrovel.data import Report, VelocityGrid
from macrovel_drawing.conventions import lit_depths
from macrovel_drawing.models import draw_values, veil
from macrovel_drawing.scales import cdp_axis, round_exaggeration, state_scale
from macrovel_drawing.sheets import PANEL_WIDTH, panel_width, sections, x_limits

# In inches: the least height of a section; the greatest of one alone, and of all in a figure.
_LOWEST, _HIGHEST, _HIGHEST_TOGETHER = 1.8, 6.0, 8.0
# The margins of a figure, with room for CDP numbers and a title, and for the scale under a label.
_TOP, _BOTTOM = 0.55, 0.7


def result_of(report: Report) -> Result:
    """Return the result of a run's report."""
    assert report.result is not None
    return report.result


def typical_standard_error(result: Result) -> float | None:
    """Return in per cent the one that the verdict judges: the RMS over the trusted cells.

    It is the median where rays have passed, if the method has brought its own standard error.
    """
    record = result.record
    total = record["resolved"].get("uncertainty", {}).get("total_percent")
    return total or record["figures"][record["methods"][-1]].get("median_std_percent")


def in_frame(grid: VelocityGrid, frame: VelocityGrid) -> np.ndarray:
    """Return a model's velocity at the points of another, whose datum may differ."""
    lift = grid.arrays.get("datum", np.nan) - frame.arrays.get("datum", np.nan)
    return grid(frame.x[:, None], frame.z + np.nan_to_num(lift))


class Window:
    """The ranges `x` and `z`, in m, around a `grid`, which is else a report's first model."""

    def __init__(self, report: Report, grid: VelocityGrid | None = None) -> None:
        first = report.result.velocity if report.result else next(iter(report.models.values()))
        self.grid = grid or first
        self.x, self.z = x_limits(report), lit_depths(self.grid)
        self.cdps = np.array(report.frame.cdp) if report.frame.cdp else None

    def sheet(self, rows: int) -> tuple[Figure, list[Axes]]:
        """Return a figure of depth sections: true to scale, or else with a round exaggeration."""
        height = PANEL_WIDTH * float(np.ptp(self.z) / np.ptp(self.x))
        highest = max(min(_HIGHEST, _HIGHEST_TOGETHER / rows), 1.5 * _LOWEST)
        ratio = round_exaggeration(height, _LOWEST, highest)
        return sections(rows, float(np.clip(ratio * height, _LOWEST / 2, 2 * highest)), _TOP)

    def images(self, count: int) -> tuple[Figure, list[Axes]]:
        """Return a figure of sections with no colour bar: side by side, if they are deep."""
        shape = float(np.ptp(self.z) / np.ptp(self.x))
        if shape < 1 or count == 1:
            return self.sheet(count)
        height = shape * panel_width(count)
        height *= round_exaggeration(height, _LOWEST, _HIGHEST)
        return sections(1, min(height, 2 * _HIGHEST), _TOP, _BOTTOM, count)

    def frame(self, axes: Axes, title: str = "", grid: VelocityGrid | None = None) -> None:
        """Set the limits of a depth section and head it. The last of a figure states the scale.

        `grid` is the model on which it is drawn, if that may have another datum.
        """
        lift = (grid or self.grid).arrays.get("datum", np.nan) - self.grid.arrays.get(
            "datum", np.nan
        )
        axes.set(xlim=self.x, ylim=self.z[::-1] + np.nan_to_num([lift, lift]))
        self.head(axes, title)
        if axes is axes.figure.axes[-1]:
            state_scale(axes)

    def head(self, axes: Axes, title: str) -> None:
        """Give a section its title and, in the top row of its figure, the CDP numbers."""
        numbered = self.cdps is not None and axes.bbox.y1 == axes.figure.axes[0].bbox.y1
        if self.cdps is not None and numbered:
            cdp_axis(axes, *self.cdps.T)
        axes.set_title(title, loc="left", pad=20 if numbered else 6)

    def section(self, values: np.ndarray, label: str, *, pale: bool, **style: Any) -> Figure:
        """Return a figure of ``values[x, z]``, perhaps `pale` where the model is not trusted."""
        figure, (axes,) = self.sheet(1)
        draw_values(axes, self.grid, values, label, vmin=0, **style)
        if pale:
            veil(axes, self.grid)
        self.frame(axes)
        return figure

    def errors(self, values: np.ndarray, known: np.ndarray, label: str) -> Figure:
        """Return a figure of standard errors, on a scale that suits the points that are `known`."""
        top = 1.5 * float(np.percentile(values[known], 95))
        return self.section(values, label, pale=True, cmap="magma_r", vmax=top)
