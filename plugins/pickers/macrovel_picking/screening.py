"""Tests of events against the others around them."""

import numpy as np
from scipy.spatial import KDTree

from macrovel.hooks import Context

_SHARE_OF_TYPICAL_COHERENCE = 0.4
_TREND_EVENTS, _TREND_TOLERANCE = 120, 0.25
_EVENTS_AT_ONCE = 10_000
_SLOWEST_INTERVAL, _SAME_EVENT = 0.9, 0.05
# An event is compared with those that are up to this share of its time earlier.
_OVERBURDEN = 0.7


def neighbours(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both orders of every pair of ``places[event, axis]`` within one on every axis.

    Parameters
    ----------
    places : array ``[event, axis]``
        The coordinates, each divided by the distance within which events are neighbours.

    Returns
    -------
    own, other : array of int
        The numbers of the two events of each pair.
    """
    first, second = KDTree(places).query_pairs(1.0, p=np.inf, output_type="ndarray").T
    return np.concatenate([first, second]), np.concatenate([second, first])


def largest_around(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the largest of each event's own value and those of its `neighbours`.

    Parameters
    ----------
    places : array ``[event, axis]``
        Scaled as for `neighbours`.
    values : array

    Returns
    -------
    array
    """
    own, other = neighbours(places)
    largest = values.copy()
    np.maximum.at(largest, own, values[other])
    return largest


def least_coherence(time: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """Return a share of the good events' coherence, which may fall with time as the signal does.

    Parameters
    ----------
    time, coherence : array
        Each event's time in s, and its semblance.

    Returns
    -------
    array
        For each event, the least semblance that a pick should have.
    """
    if not time.size:
        return np.empty(0)
    groups = np.array_split(np.argsort(time), int(np.clip(time.size // 200, 1, 8)))
    typical = np.array([np.percentile(coherence[group], 85) for group in groups])
    typical = np.maximum(typical, 0.6 * typical.max())
    times = [np.median(time[group]) for group in groups]
    return _SHARE_OF_TYPICAL_COHERENCE * np.interp(time, times, typical)


def on_trend(places: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return True for each event whose velocity is near the median of the nearest events'.

    Parameters
    ----------
    places : array ``[event, axis]``
        The coordinates, scaled so that distances along all axes compare.
    velocity : array
        In m/s.

    Returns
    -------
    array of bool
    """
    if len(places) < 10:
        return np.ones(len(places), bool)
    tree, count = KDTree(places), min(len(places), _TREND_EVENTS)
    parts = np.array_split(places, len(places) // _EVENTS_AT_ONCE + 1)
    trend = [np.median(velocity[tree.query(part, count)[1]], axis=1) for part in parts]
    return np.abs(np.log(velocity / np.concatenate(trend))) < _TREND_TOLERANCE


def find_multiples(
    x: np.ndarray, time: np.ndarray, measured: np.ndarray, reach: float, period: float
) -> np.ndarray:
    """Find multiples: by Dix's formula, the rock above them would be slower than its overburden.

    Parameters
    ----------
    x, time : array
        Each event's position in m, and its two-way time at zero offset in s.
    measured : array ``[event, 3]``
        Its RMS velocity in m/s, the relative error of that, and its coherence.
    reach : float
        An event is judged by those within this distance along the line, m.
    period : float
        The dominant period, s.

    Returns
    -------
    array of bool
        True for each multiple.
    """
    own, other = neighbours(np.column_stack([x / reach, np.log(time) / np.log(_OVERBURDEN)]))
    above = time[other] < time[own] - period
    own, other = own[above], other[above]
    velocity, error, coherence = (measured + np.array([0, 0.01, 0])).T
    upper, lower = (velocity * (1 - error))[other] ** 2, (velocity * (1 + error))[own] ** 2
    interval = (lower * time[own] - upper * time[other]) / (time[own] - time[other])
    votes = coherence[other] * np.where(interval < _SLOWEST_INTERVAL**2 * upper, 2, -1)
    slow = np.bincount(own, votes, time.size) > 0
    # A multiple is no overburden for the next, and one found on most of its event is one on all.
    slow |= np.bincount(own, votes * ~slow[other], time.size) > 0
    alike = np.column_stack([x / (4 * reach), time / period, np.log(velocity) / _SAME_EVENT])
    own, other = neighbours(alike)
    return slow | (np.bincount(own, np.where(slow[other], 2, -1), time.size) > 0)


def tell_of_slow_events(slow: np.ndarray, called: str, context: Context) -> None:
    """Say how many of the events, which are `called` so, are left out for being `slow`."""
    if slow.any():
        context.assume(
            f"{np.count_nonzero(slow)} of {slow.size} {called} are left out as multiples or "
            "converted waves: they are slower than the events around them."
        )
