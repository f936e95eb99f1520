"""From refined events to picks: one for each event, and only those that can be trusted."""

import numpy as np
from macrovel.kinematics import WavefrontPicks

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_crs.options import CrsOptions
from macrovel_crs.plan import Plan
from macrovel_crs.refinement import (
    AMPLITUDE,
    COHERENCE,
    FOLD,
    SIGMA_M_N,
    SIGMA_M_NIP,
    SIGMA_P,
    SIGMA_T0,
)
from macrovel_crs.surface import M_N, M_NIP, T0, P, X
from macrovel_picking import find_multiples, largest_around, least_coherence, neighbours, on_trend
from macrovel_picking.screening import tell_of_slow_events

# Semblance times fold is 1 on noise, and the best of a whole search reaches about 15.
_SIGNIFICANT = 18.0
_WORST_CURVATURE_ERROR = 0.15
_WORST_TIME_ERROR = 0.12
_SAME_CURVATURE = 0.3
_SIDE_LOBE = 0.35
_NEIGHBOURS = 4
# What the surface's own misfit adds to the errors: in periods, in periods across the aperture,
# and as a share of m_nip.
_TIME_FLOOR, _SLOPE_FLOOR, _CURVATURE_FLOOR = 0.03, 0.005, 0.01


def choose_picks(
    events: np.ndarray, line: ConditionedLine, plan: Plan, options: CrsOptions, context: Context
) -> WavefrontPicks:
    """Apply every test in turn, then thin the picks along the line."""
    events = events[_credible(events, line, plan)]
    if options.events == "diffractions":
        events = events[_diffracted(events, plan)]
    least = options.minimum_coherence
    limit = least_coherence(events[:, T0], events[:, COHERENCE]) if least is None else least
    events = events[events[:, COHERENCE] >= limit]
    events = events[_strongest(events, line, plan)]
    events = events[_supported(events, line, plan)]
    places = events[:, [X, T0]] / [4 * plan.spacing, line.period]
    events = events[on_trend(places, _velocity(events) / _at(plan.guide, events, line))]
    if options.events == "reflections":
        events = events[~_diffracted(events, plan)]
    if options.reject_multiples and not plan.single_channel:
        relative_error = events[:, SIGMA_M_NIP] / events[:, M_NIP] / 2
        measured = np.column_stack([_velocity(events), relative_error, events[:, COHERENCE]])
        x, t0 = events[:, X], events[:, T0]
        slow = find_multiples(x, t0, measured, 2.5 * plan.spacing, line.period)
        tell_of_slow_events(slow, "wavefronts", context)
        events = events[~slow]
    every = max(1, round(options.pick_spacing / plan.spacing)) if options.pick_spacing else 2
    every = 1 if options.pick_spacing is None and len(events) < 600 else every
    events = events[np.round((events[:, X] - plan.x[0]) / plan.spacing) % every == 0]
    context.resolve("crs", pick_spacing=every * plan.spacing)
    events = events[np.lexsort((events[:, T0], events[:, X]))]
    aperture = _at(plan.width, events, line)
    # An event that is less coherent than those around it is mixed with others, and less certain.
    places = events[:, [X, T0]] / [4.5 * plan.spacing, 6 * line.period]
    mixing = (largest_around(places, events[:, COHERENCE]) / events[:, COHERENCE]) ** 2
    return WavefrontPicks(
        x=events[:, X],
        t0=events[:, T0],
        p=events[:, P],
        m_nip=events[:, M_NIP],
        m_n=events[:, M_N],
        coherence=events[:, COHERENCE],
        kind=np.where(_diffracted(events, plan), "diffraction", "reflection"),
        sigma_t0=np.hypot(events[:, SIGMA_T0], _TIME_FLOOR * line.period),
        sigma_p=np.hypot(events[:, SIGMA_P], _SLOPE_FLOOR * line.period / aperture),
        sigma_m_nip=mixing * np.hypot(events[:, SIGMA_M_NIP], _CURVATURE_FLOOR * events[:, M_NIP]),
        sigma_m_n=np.hypot(events[:, SIGMA_M_N], _CURVATURE_FLOOR * events[:, M_NIP]),
    )


def _at(values: np.ndarray, events: np.ndarray, line: ConditionedLine) -> np.ndarray:
    return np.interp(events[:, T0] / line.dt, np.arange(values.size), values)


def _velocity(events: np.ndarray) -> np.ndarray:
    """The stacking velocity less its dip, m/s."""
    return (events[:, M_NIP] * events[:, T0] / 2 + events[:, P] ** 2) ** -0.5


def _pairs(events: np.ndarray, across: float, down: float) -> tuple[np.ndarray, np.ndarray]:
    return neighbours(events[:, [X, T0]] / [across, down])


def _diffracted(events: np.ndarray, plan: Plan) -> np.ndarray:
    """For a point, the normal wave is the NIP wave: m_n equals m_nip, and is known to do so."""
    difference = np.abs(events[:, M_N] - events[:, M_NIP]) + events[:, SIGMA_M_N]
    return plan.single_channel | (difference < _SAME_CURVATURE * events[:, M_NIP])


def _credible(events: np.ndarray, line: ConditionedLine, plan: Plan) -> np.ndarray:
    """Above the noise, inside the range that was searched, and with a measurable moveout."""
    slowness = events[:, M_NIP] * events[:, T0] / 2 + plan.single_channel * events[:, P] ** 2
    ratio = slowness * _at(plan.guide, events, line) ** 2
    return (
        (events[:, COHERENCE] * events[:, FOLD] > _SIGNIFICANT)
        & (events[:, SIGMA_M_NIP] < _WORST_CURVATURE_ERROR * events[:, M_NIP])
        & (events[:, SIGMA_T0] < _WORST_TIME_ERROR * line.period)
        & (ratio > plan.ratios[0])
        & (ratio < plan.ratios[-1])
        & (np.abs(events[:, P]) < plan.slopes[-1])
        & (events[:, T0] < line.dt * line.samples - 2 * line.period)
    )


def _strongest(events: np.ndarray, line: ConditionedLine, plan: Plan) -> np.ndarray:
    """Drop second finds of one event, and the side lobes of stronger ones of the same dip."""
    own, other = _pairs(events, plan.spacing / 2, 2.5 * line.period)
    gap = np.abs(events[own, T0] - events[other, T0]) / line.period
    tilt = 2 * np.abs(events[own, P] - events[other, P]) * _at(plan.width, events, line)[own]
    share = events[own, AMPLITUDE] / events[other, AMPLITUDE]
    weaker = (share < 1) | ((share == 1) & (own > other))
    beaten = (tilt < 0.75 * line.period) & np.where(gap < 0.8, weaker, share < _SIDE_LOBE)
    return np.bincount(own[beaten], minlength=len(events)) == 0


def _supported(events: np.ndarray, line: ConditionedLine, plan: Plan) -> np.ndarray:
    """Keep events whose neighbours continue their time, slope and curvature."""
    span = (_NEIGHBOURS + 0.5) * plan.spacing
    own, other = _pairs(events, span, 2 * plan.slopes[-1] * span + line.period)
    here, there = events[own], events[other]
    distance = there[:, X] - here[:, X]
    miss = there[:, T0] - here[:, T0] - (here[:, P] + there[:, P]) * distance
    turn = there[:, P] - here[:, P] - (here[:, M_N] + there[:, M_N]) / 2 * distance
    change = there[:, M_NIP] * there[:, T0] / (here[:, M_NIP] * here[:, T0]) - 1
    allowed = 0.08 + 2 * events[own, SIGMA_M_NIP] / here[:, M_NIP]
    agrees = (
        (distance != 0)
        & (np.abs(miss) < 0.3 * line.period)
        & (2 * np.abs(turn) * _at(plan.width, here, line) < 0.3 * line.period)
        & (np.abs(change) < allowed)
    )
    return np.bincount(own[agrees], minlength=len(events)) >= _NEIGHBOURS
