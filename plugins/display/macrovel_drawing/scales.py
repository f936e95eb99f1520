"""The scale of a depth section, and its axis of CDP numbers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from macrovel_drawing.ticks import FewTicks

_ROUND_RATIOS = (0.1, 0.2, 0.25, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10, 15, 20, 30, 50, 100)
# Numbers that stray from a straight line by more than one CDP and this share of their range jump.
_STRAIGHT = 0.005
_WIDE = 6.0  # inches


def round_exaggeration(true_height: float, lowest: float, highest: float) -> float:
    """Return the round ratio nearest to 1 that brings a section's height between two others."""

    def unfitness(ratio: float) -> tuple[float, float]:
        height = ratio * true_height
        return max(lowest / height, height / highest, 1), abs(np.log(ratio))

    return min(_ROUND_RATIOS, key=unfitness)


def state_scale(axes: Axes) -> None:
    """Say under a depth section how much it is exaggerated, by its present limits and size."""
    across, down = (np.ptp(own) for own in (axes.get_xlim(), axes.get_ylim()))
    ratio = axes.bbox.height / down / (axes.bbox.width / across)
    text = "True to scale" if abs(ratio - 1) < 0.005 else f"Vertical exaggeration {ratio:.3g} : 1"
    # Under a narrow panel there is no room beside the label of its axis.
    below = 22 if axes.bbox.width / axes.figure.dpi > _WIDE else 36
    axes.annotate(
        text, (1, 0), (0, -below), "axes fraction", "offset points", ha="right", va="top", size=9
    )


def cdp_axis(axes: Axes, x: np.ndarray, numbers: np.ndarray) -> None:
    """Put the CDP numbers of the columns `x` along the top, within the Axes' present limits."""
    if not np.ptp(numbers):
        return
    slope, start = np.polyfit(x, numbers, 1)
    left, right = axes.get_xlim()
    ends = np.clip(start + slope * np.array([left, right]), numbers.min(), numbers.max())
    ticks = FewTicks(axes.bbox.width / axes.figure.dpi).tick_values(ends.min(), ends.max())
    ticks = ticks[ticks % 1 == 0]
    if np.abs(start + slope * x - numbers).max() < max(1, _STRAIGHT * np.ptp(numbers)):
        places = (ticks - start) / slope
    else:  # each tick goes to a column that has such a number
        columns = np.unique(np.abs(numbers - ticks[:, None]).argmin(axis=1))
        places, ticks = x[columns], numbers[columns]
    top_marks(axes, places, [f"{number:.0f}" for number in ticks])
    if axes.yaxis.get_visible():
        axes.annotate("CDP", (0, 1), (-14, 5), "axes fraction", "offset points", ha="right", size=9)


def top_marks(axes: Axes, places: np.ndarray, labels: list[str], ticks: bool = True) -> None:
    """Write labels above an Axes at these x. A second axis would take five times as long."""
    edge = axes.get_xaxis_transform()
    for place, label in zip(places, labels, strict=True):
        axes.annotate(label, (place, 1), (0, 5), edge, "offset points", ha="center", size=9)
    if ticks:
        style: dict[str, Any] = {
            "color": "black",
            "markersize": 3.5,
            "markeredgewidth": 0.8,
            "clip_on": False,
        }
        axes.plot(
            places,
            1 + 0 * places,
            ls="",
            marker=2,
            transform=edge,
            scalex=False,
            scaley=False,
            **style,
        )
