"""Single values in a table that cannot be meant: slips of the hand, and marks of missing values.

Each check raises a `RowError`. NaN passes.
"""

from collections.abc import Mapping

import numpy as np

from macrovel.hooks import RowError

NORTHINGS = {"x": "y", "xs": "ys", "xr": "yr"}
"""The twin on the map of each position."""

NULLS = (-999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0, -32768.0)
"""Surveyors' and loggers' marks for a missing value."""

# A source may lie in a hole, so it is not held to the spacing of its stations.
_HEIGHTS = {"elevation": "x", "receiver_elevation": "xr", "source_elevation": ""}
_DEEPEST_USUAL_HOLE = 100.0  # m
# No ground lies deeper than a trench's floor, or higher than Everest.
_LOWEST, _HIGHEST = -11_000.0, 9_000.0
# Fewer values do not show what is usual.
_FEWEST = 5
# The usual values are all but this share at either end, or all but one.
_RARE = 0.01
# A far shot stands a spread or two off the line. A slipped decimal point goes nine times as far.
_SPANS = 5.0
# A place that many rows share may be a very far shot, but not so far as this.
_SPANS_OF_STATIONS = 100.0
# Ground does not rise by so many metres, or by so many spacings, at one station alone.
_SPIKE, _SPIKE_SPACINGS = 50.0, 3.0


def refuse_far(
    values: np.ndarray,
    name: str,
    spans: float = _SPANS,
    least: float = 0.0,
    among: np.ndarray | None = None,
) -> None:
    """Refuse a value that lies outside the usual ones by `spans` times their range, and by `least`.

    What is usual is seen `among` other values, or else among these. Where those are all alike and
    `least` is zero, nothing is known of their scale.
    """
    low, high = _usual_range(values if among is None else among)
    reach = max(spans * (high - low), least)
    far = (values < low - reach) | (values > high + reach)
    if reach and far.any():
        row = int(far.argmax())
        cause = f"{values[row]:.10g} lies far from the other values, {low:.10g} to {high:.10g}"
        raise RowError(row, name, f"{cause} in SI units; correct it, or take the row out")


def refuse_wild_stations(columns: Mapping[str, np.ndarray]) -> None:
    """Refuse a wild position, elevation or depth in m, among columns named as those of picks."""
    _refuse_far_places(columns)
    for name, position in _HEIGHTS.items():
        if name in columns:
            refuse_wild_heights(columns[name], name, columns.get(position))
    if "source_depth" in columns:
        refuse_far(columns["source_depth"], "source_depth", least=_DEEPEST_USUAL_HOLE)


def _refuse_far_places(columns: Mapping[str, np.ndarray]) -> None:
    axes = [[name for name in axis if name in columns] for axis in (NORTHINGS, NORTHINGS.values())]
    joined = [(names, np.concatenate([columns[n] for n in names])) for names in axes if names]
    # A line may run along one axis, so the longer range is the measure for both.
    length = max((np.ptp(_usual_range(values)) for _, values in joined), default=0.0)
    widths = [np.ptp(_usual_range(np.unique(values))) for _, values in joined]
    width = _SPANS_OF_STATIONS * np.nan_to_num(widths).max(initial=0.0)
    for names, values in joined:
        try:
            refuse_far(values, "", least=_SPANS * length)
            refuse_far(values, "", _SPANS_OF_STATIONS, among=np.unique(values), least=width)
        except RowError as error:
            column, row = divmod(error.index, values.size // len(names))
            raise RowError(row, names[column], error.cause) from None


def _usual_range(values: np.ndarray) -> tuple[float, float]:
    """Return the least and the greatest of the usual values; NaN if there are too few."""
    ordered = np.sort(values[np.isfinite(values)])
    if ordered.size < _FEWEST:
        return np.nan, np.nan
    rare = max(1, int(_RARE * ordered.size))
    return ordered[rare], ordered[-1 - rare]


def refuse_impossible_heights(heights: np.ndarray, name: str, unit: float = 1.0) -> None:
    """Refuse an elevation in m that no ground has. The file gave the heights in `unit` m."""
    as_given = np.round(heights / unit, 6)
    impossible = np.isin(as_given, NULLS) | (heights < _LOWEST) | (heights > _HIGHEST)
    if impossible.any():
        row = int(impossible.argmax())
        raise RowError(row, name, f"{as_given[row]:g} is no elevation of the ground")


def refuse_wild_heights(
    heights: np.ndarray, name: str, x: np.ndarray | None = None, unit: float = 1.0
) -> None:
    """Refuse an impossible elevation in m, or one that stands alone far above or below all others.

    With the stations' `x`, a smaller spike is found.
    """
    refuse_impossible_heights(heights, name, unit)
    least, stations = _SPIKE, heights
    if x is not None and (steps := np.diff(np.unique(x[np.isfinite(x)]))).size:
        # By length, since a station's x may vary a little from row to row.
        steps = np.sort(steps)
        spacing = steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)]
        least = min(least, _SPIKE_SPACINGS * float(spacing))
        stations = np.unique(x + 1j * heights).imag  # each once, however many rows it has
    refuse_far(heights, name, least=least, among=stations)
