"""Picks that a shallower pick and one more bounce in the water explain."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from macrovel.data import ConditionedLine, Constraints
from macrovel.hooks import Context

# A parent is sought this many wavelengths away, and among so many of the nearest picks.
_REACH, _CANDIDATES = 2.0, 8
# It agrees within this share of a period, and this share of the moveout.
_TIME, _MOVEOUT = 0.25, 0.03
# What a slope is uncertain by, as the sine of an angle in the water.
_SLOPE = 0.005
# After a shorter bounce, in periods, a multiple has the slopes of the primaries around it.
_SHORTEST_BOUNCE = 3.0


def screened(picks: Any, line: ConditionedLine, context: Context) -> Any:
    """Return slope or wavefront picks with their multiples flagged, and given no weight."""
    tests = {"slopes": _slope_multiples, "wavefronts": _wavefront_multiples}
    if picks.family not in tests or not len(picks):
        return picks
    with np.errstate(invalid="ignore", divide="ignore"):
        multiple = tests[picks.family](picks, line.facts["sea"], line.period)
    if not multiple.any():
        return picks
    context.assume(
        f"{multiple.sum()} of {len(picks)} picks of {picks.family} are flagged as multiples and "
        "left out: a shallower pick and a bounce in the water explain them."
    )
    return replace(
        picks,
        weight=np.where(multiple, 0.0, 1.0 if picks.weight is None else picks.weight),
        flag=np.where(multiple, "multiple", "" if picks.flag is None else picks.flag),
    )


def bounce(
    sea: Constraints, x: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Trace a wave of slope dt/dx at the surface back to the floor, and up to the surface again.

    Return the place in m and the slope there, and the time that the bounce took, s.
    """
    sine = -slope * sea.water_velocity
    cosine, depth = np.sqrt(1 - sine**2), sea.water_depth(x)
    for _ in range(4):
        hit = x + depth * sine / cosine
        depth = sea.water_depth(hit)
    span = 0.1 * depth
    dip = np.arctan((sea.water_depth(hit + span) - sea.water_depth(hit - span)) / (2 * span))
    rising = np.arcsin(sine) + 2 * dip
    time = depth * (1 / cosine + 1 / np.cos(rising)) / sea.water_velocity
    return hit + depth * np.tan(rising), -np.sin(rising) / sea.water_velocity, time


def _candidates(places: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of a row of `wanted` and a row of `places` within one of it on each axis."""
    rows = np.flatnonzero(np.isfinite(wanted).all(axis=1))
    found = KDTree(places).query(wanted[rows], _CANDIDATES, p=np.inf, distance_upper_bound=1)[1]
    own, column = np.nonzero(found < len(places))
    return rows[own], found[own, column]


def _slope_multiples(picks: Any, sea: Constraints, period: float) -> np.ndarray:
    velocity, multiple = sea.water_velocity, np.zeros(len(picks), bool)
    x, p = np.column_stack([picks.xs, picks.xr]), np.column_stack([picks.ps, picks.pr])
    scale = _REACH * period * np.array([velocity, velocity, 2])
    for end in (0, 1):
        place, slope = x.copy(), p.copy()
        place[:, end], slope[:, end], trip = bounce(sea, x[:, end], p[:, end])
        time = np.where(trip > _SHORTEST_BOUNCE * period, picks.t - trip, np.nan)
        own, other = _candidates(
            np.column_stack([x, picks.t]) / scale, np.column_stack([place, time]) / scale
        )
        # The parent is carried to where it is wanted, along its hyperbola.
        away = place[own] - x[other]
        late = picks.t[other] + (away * (p[other] + slope[own])).sum(axis=1) / 2 - time[own]
        opening, offset = np.diff(p[other])[:, 0], np.diff(x[other])[:, 0]
        opening *= np.diff(place[own])[:, 0] / offset * picks.t[other] / time[own]
        tolerance = _MOVEOUT * np.abs(opening) + _SLOPE / velocity
        agrees = (np.abs(late) < _TIME * period) & (
            np.abs(opening - np.diff(slope[own])[:, 0]) < tolerance
        )
        agrees &= np.abs((p[other] - slope[own]).sum(axis=1)) < 10 * _SLOPE / velocity
        multiple[own[agrees]] = True
        # The sea floor is a parent whether or not it was picked.
        start, leaving, last = bounce(sea, place[:, end], slope[:, end])
        rest = time - last + (slope[:, 1 - end] * (start - place[:, 1 - end]))
        multiple |= (np.abs(rest) < 2 * _TIME * period) & (
            np.abs(leaving + slope[:, 1 - end]) < 10 * _SLOPE / velocity
        )
    return multiple


def _wavefront_multiples(picks: Any, sea: Constraints, period: float) -> np.ndarray:
    """A bounce of time T adds ``v**2 T / 2`` to ``1 / m_nip``, which is ``V**2 t0 / 2``."""
    velocity = sea.water_velocity
    place, slope, trip = bounce(sea, picks.x, picks.p)
    place, slope = (place + picks.x) / 2, (slope + picks.p) / 2
    time = np.where(trip > _SHORTEST_BOUNCE * period, picks.t0 - trip, np.nan)
    scale = _REACH * period * np.array([velocity, 1])
    own, other = _candidates(
        np.column_stack([picks.x, picks.t0]) / scale, np.column_stack([place, time]) / scale
    )
    late = picks.t0[other] + 2 * picks.p[other] * (place[own] - picks.x[other]) - time[own]
    radius = 1 / picks.m_nip[other] + velocity**2 * trip[own] / 2
    agrees = (np.abs(late) < _TIME * period) & (np.abs(radius * picks.m_nip[own] - 1) < _MOVEOUT)
    agrees &= np.abs(picks.p[other] - slope[own]) < 5 * _SLOPE / velocity
    floor = np.abs(time - 2 * sea.water_depth(place) / velocity) < 2 * _TIME * period
    floor &= np.abs(velocity**2 * picks.t0 / 2 * picks.m_nip - 1) < 3 * _MOVEOUT
    return floor | (np.bincount(own[agrees], minlength=len(picks)) > 0)
