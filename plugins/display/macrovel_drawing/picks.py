"""Picks of any kind, where their table says that they plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import Picks
from macrovel_drawing.conventions import LEFT_OUT, USED
from macrovel_drawing.rasters import colour_bar, thinned

# Residuals are coloured up to this many errors.
_LARGEST_RESIDUAL = 3


def draw_picks(axes: Axes, picks: Picks, residuals: np.ndarray | None = None) -> Any:
    """Draw picks by x and time: in red, or coloured by their `residuals` in units of their errors.

    Those that are left out are blue crosses. An Axes that holds a picture keeps its limits.
    """
    part, empty = thinned(len(picks)), not axes.has_data()
    x, time = (values[part] for values in picks.places())
    used = picks.used[part]
    crosses: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.7}
    if residuals is None:
        (dots,) = axes.plot(x[used], time[used], ".", color=USED, markersize=3, label="Picks")
    else:
        residuals, signed = residuals[part], bool((residuals < 0).any())
        dots = axes.scatter(  # type: ignore[assignment]
            x[used],
            time[used],
            c=residuals[used],
            s=10,
            linewidths=0,
            cmap="coolwarm" if signed else "viridis",
            vmin=-_LARGEST_RESIDUAL * signed,
            vmax=_LARGEST_RESIDUAL,
        )
        colour_bar(axes, dots, "Residual / pick's error")
        if (lost := used & np.isnan(residuals)).any():
            axes.plot(x[lost], time[lost], "+", color="black", label="No ray found", **crosses)
    if not used.all():
        axes.plot(x[~used], time[~used], "x", color=LEFT_OUT, label="Left out", **crosses)
    if empty:
        axes.set(xlabel="x (m)", ylabel="Time (s)")
        axes.yaxis.set_inverted(True)
    return dots
