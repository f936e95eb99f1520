"""A study's means and spreads as a figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from macrovel.pipeline import ERROR, Row, grouped
from macrovel_drawing.sheets import logarithmic

_MARKERS = "osD^vP*"
# The variants of one level stand side by side, each this share of the way to the next level from
# its neighbour, and all within the second share.
_DODGE, _WIDEST_DODGE = 0.08, 0.75
# Errors that span more than this factor are drawn on a logarithmic axis.
_WIDE = 20


def literal(label: str) -> str:
    """Keep matplotlib from reading a user's label as mathematics."""
    return label.replace("$", r"\$")


def draw_summary(axes: Axes, summary: list[Row]) -> None:
    """Draw each variant's mean, with a bar over the range of its seeds and a cross at a failure."""
    places = list(grouped(summary, "input", "noise"))
    variants = grouped(summary, "variant")
    one_input = len(grouped(summary, "input")) == 1
    by_variant = len(places) == 1
    width = min(_DODGE * len(variants), _WIDEST_DODGE)
    for number, ((variant,), rows) in enumerate(variants.items()):
        x = np.array([places.index((row["input"], row["noise"])) for row in rows], float)
        x += number if by_variant else width * ((number + 0.5) / len(variants) - 0.5)
        mean, least, most, failed = (
            np.array([row[name] for row in rows], float)
            for name in ("mean", "least", "most", "failed")
        )
        colour, marker = f"C{number}", _MARKERS[number % len(_MARKERS)]
        joined = "-" if one_input else "none"
        axes.plot(x, mean, marker=marker, linestyle=joined, color=colour, label=literal(variant))
        axes.vlines(x, least, most, color=colour, linewidth=1.2)
        axes.plot(x[failed > 0], mean[failed > 0], "x", color="black", markersize=10)
    if by_variant:
        labels = [variant for (variant,) in variants]
    elif one_input:
        labels = [f"{noise:g}" for _, noise in places]
        axes.set_xlabel("Noise")
    else:
        labels = [name if noise is None else f"{name}, {noise:g}" for name, noise in places]
    slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    crowded = sum(map(len, labels)) > 25
    axes.set_xticks(range(len(labels)), map(literal, labels), **(slanted if crowded else {}))
    axes.set_xlim(-0.5, len(labels) - 0.5)
    _scale(axes, summary)


def _scale(axes: Axes, summary: list[Row]) -> None:
    measure = summary[0]["measure"]
    values = [row[end] for row in summary for end in ("least", "most") if row[end] is not None]
    axes.set_ylabel("RMS error (%)" if measure == ERROR else measure.replace("_", " ").capitalize())
    axes.grid(axis="y", alpha=0.3)
    if measure == ERROR and values and max(values) > _WIDE * min(values) > 0:
        logarithmic(axes, (1, 2, 5))
