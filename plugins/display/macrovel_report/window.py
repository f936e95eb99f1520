"""The frame that the sections of a report share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel import Result
from macrovel.data import Report, VelocityGrid
from macrovel_drawing.conventions import lit_depths
from macrovel_drawing.models import draw_values, veil
from macrovel_drawing.sheets import WIDTH, sheet, x_limits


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
        # In inches: true to scale, as far as that suits a page.
        shape = (self.z[1] - self.z[0]) / (self.x[1] - self.x[0])
        self.height = float(np.clip(0.83 * WIDTH * shape + 0.8, 3.2, 5.2))

    def frame(self, axes: Axes) -> None:
        """Set the limits of a depth section."""
        axes.set(xlim=self.x, ylim=self.z[::-1])

    def section(self, values: np.ndarray, label: str, *, pale: bool, **style: Any) -> Figure:
        """Return a figure of ``values[x, z]``, perhaps `pale` where the model is not trusted."""
        figure, (axes,) = sheet(1, 1, self.height)
        draw_values(axes, self.grid, values, label, vmin=0, **style)
        if pale:
            veil(axes, self.grid)
        self.frame(axes)
        return figure

    def errors(self, values: np.ndarray, known: np.ndarray, label: str) -> Figure:
        """Return a figure of standard errors, on a scale that suits the points that are `known`."""
        top = 1.5 * float(np.percentile(values[known], 95))
        return self.section(values, label, pale=True, cmap="magma_r", vmax=top)
