"""How a line was shot: its spacings, fold and elevations."""

from typing import Any

import numpy as np

from macrovel.data import Line


def receiver_spacing(line: Line) -> float | None:
    """Return the median distance between neighbouring receivers of one shot, m."""
    shots = line.gather_of["shots"]
    order = np.lexsort((line.receiver_x, shots))
    steps = np.diff(line.receiver_x[order])[np.diff(shots[order]) == 0]
    return float(np.median(steps[steps > 0])) if steps.any() else None


def shot_spacing(line: Line) -> float | None:
    """Return the median distance between neighbouring shots, m."""
    steps = np.diff(line.shot_positions)
    return float(np.median(steps)) if steps.size else None


def midpoint_bins(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Return the x of even bins, half the receivers' spacing wide, and each trace's bin."""
    receivers = receiver_spacing(line)
    width = receivers / 2 if receivers else shot_spacing(line) or 1.0
    # Midpoints that lie halfway between two bins all go the same way, whatever their rounding.
    bins = np.floor((line.midpoint - line.midpoint.min()) / width + 0.499).astype(np.int64)
    return line.midpoint.min() + width * np.arange(bins.max() + 1), bins


def survey_facts(line: Line) -> dict[str, Any]:
    """Return the spacings, the fold and the heights of a line. Lengths are in m."""
    x, bins = midpoint_bins(line)
    fold, channels = np.bincount(bins), np.bincount(line.gather_of["shots"])
    facts: dict[str, Any] = {
        "channels_range": [int(channels.min()), int(channels.max())],
        "shot_spacing": shot_spacing(line),
        "receiver_spacing": receiver_spacing(line),
        "midpoint_spacing": float(x[1] - x[0]) if x.size > 1 else None,
        "max_fold": int(fold.max()),
        "median_fold": int(np.median(fold[fold > 0])),
    }
    known = [own for own in (line.source_elevation, line.receiver_elevation) if own.any()]
    facts["elevation_range"] = [float(np.min(known)), float(np.max(known))] if known else None
    for name in ("source_depth", "water_depth"):
        if (values := getattr(line, name)).any():
            facts[f"{name}_range"] = [float(values.min()), float(values.max())]
    return facts
