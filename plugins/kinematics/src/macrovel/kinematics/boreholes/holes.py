"""Telling a table of first arrivals with stations in boreholes from one of a surface line."""

import numpy as np

Columns = dict[str, np.ndarray]

# A station lies in a hole if another is above it at more than this slope, which no ground has.
_STEEPEST_GROUND = 3.0
# A hole has at least so many stations under its top one. Fewer are shots that were fired twice.
_FEWEST_IN_HOLE = 3
# Sources in such holes make an uphole survey if they give more than this share of the picks.
_MOSTLY = 0.5
# In m. The heights that one station is given from trace to trace scatter by less.
_SHORTEST_HOLE = 2.0
# Receivers no deeper than this share of the longest offset are planted or towed, and in no hole.
_SHALLOW = 0.02


def in_boreholes(columns: Columns) -> Columns | None:
    """Return the columns with both depths, or None unless receivers or most shots are in holes.

    Without depths, stations that stand above each other are in holes, as .sgt files give them.
    """
    zeros = np.zeros(columns["t"].size)
    source, receiver = (
        np.nan_to_num(columns.get(f"{end}_depth", zeros)) for end in ("source", "receiver")
    )
    reach = np.abs(columns["xr"] - columns["xs"]).max()
    if np.ptp(receiver) > _SHORTEST_HOLE or receiver.max() > _SHALLOW * reach:
        return columns | {"source_depth": source, "receiver_depth": receiver}
    heights = np.nan_to_num(
        [columns.get(f"{end}_elevation", zeros) for end in ("source", "receiver")]
    )
    x, heights = np.array([columns["xs"], columns["xr"]]), heights - [source, zeros]
    sources, receivers = (_under_others(x[end], heights[end]) for end in range(2))
    if not receivers.any() and sources.mean() <= _MOSTLY:
        return None
    if source.any() and not receivers.any():
        return columns | {"source_depth": source, "receiver_depth": zeros}
    ground = _ground(x, heights, np.array([sources, receivers]))
    depths = np.maximum(ground - heights, 0.0)
    return columns | {
        "source_depth": depths[0],
        "receiver_depth": depths[1],
        "source_elevation": ground[0],
        "receiver_elevation": ground[1],
    }


def _under_others(x: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return True for each station that belongs to a hole, its top one included."""
    places, index = np.unique(np.round(x + 1j * heights, 3), return_inverse=True)
    in_hole = np.zeros(places.size, bool)
    reach = np.ptp(places.imag) / _STEEPEST_GROUND
    firsts = np.searchsorted(places.real, places.real - reach)
    lasts = np.searchsorted(places.real, places.real + reach, side="right")
    for place, first, last in zip(places, firsts, lasts, strict=True):
        apart = places[first:last] - place
        steep = np.abs(apart.imag) > _STEEPEST_GROUND * np.abs(apart.real)
        if steep.sum() >= _FEWEST_IN_HOLE and np.ptp(apart.imag[steep]) > _SHORTEST_HOLE:
            in_hole[places == place] = True
    return in_hole[index]


def _ground(x: np.ndarray, heights: np.ndarray, in_hole: np.ndarray) -> np.ndarray:
    """Return the ground's height at each station, from those that stand on it.

    With none of those it is level: at zero if all stations are below that, else at the highest.
    """
    if in_hole.all():
        return np.full(x.shape, max(heights.max(), 0.0))
    order = np.argsort(x[~in_hole])
    ground = np.interp(x, x[~in_hole][order], heights[~in_hole][order])
    for place in np.unique(x[in_hole]):  # a well's head may be higher than the nearest shots
        own = in_hole & (x == place)
        ground[own] = max(ground[own].max(), heights[own].max())
    return np.where(in_hole, ground, heights)
