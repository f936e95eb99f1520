"""From the windows' events to slope picks that can be trusted."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import SlopePicks

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_picking import find_multiples, largest_around, least_coherence, neighbours, on_trend
from macrovel_picking.screening import tell_of_slow_events
from macrovel_slopes.events import (
    AMPLITUDE,
    COHERENCE,
    COLUMNS,
    FOLD,
    PH,
    PY,
    SIGMA_C,
    SIGMA_PH,
    SIGMA_PY,
    SIGMA_T,
    A,
    B,
    C,
    T,
)
from macrovel_slopes.options import SlopesOptions

Y, H = COLUMNS, COLUMNS + 1

# Semblance times fold is 1 on noise.
_SIGNIFICANT = 12.0
# ph h / t is the squared sine of a reflection's angle, and near 1 for a wave along the surface.
_WIDEST = 0.55
_SLOWEST = 0.75
_WORST_SLOPE_ERROR = 0.15
_PAIRS_AT_ONCE = 100_000
# What the surface's own misfit adds to the errors: in periods, and periods across the window.
_TIME_FLOOR, _SLOPE_FLOOR = 0.03, 0.003


def choose_picks(
    events: np.ndarray,
    line: ConditionedLine,
    width: float,
    v0: float,
    options: SlopesOptions,
    context: Context,
) -> SlopePicks:
    """Apply every test in turn. `events` has each window's midpoint and half offset appended."""
    events = events[_credible(events, line, width, v0, options)]
    if options.remove_reflections:
        # What subtraction leaves of a reflection is still coherent. A point bends alike in y and h.
        events = events[events[:, A] > 0.5 * events[:, C]]
    least = options.minimum_coherence
    limit = least_coherence(events[:, T], events[:, COHERENCE]) if least is None else least
    events = events[events[:, COHERENCE] >= limit]
    events = events[_supported(events, line, width, v0)]
    places = np.column_stack([events[:, Y] / width, _zero_offset_time(events) / line.period / 2])
    events = events[on_trend(places, _as_picks(events).rms_velocity)]
    if options.reject_multiples:
        relative_error = 0.01 + events[:, SIGMA_PH] / events[:, PH]
        velocity, time = _as_picks(events).rms_velocity, _zero_offset_time(events)
        measured = np.column_stack([velocity, relative_error, events[:, COHERENCE]])
        slow = find_multiples(events[:, Y], time, measured, width / 2, line.period)
        tell_of_slow_events(slow, "slope picks", context)
        events = events[~slow]
    error = np.hypot(
        np.hypot(events[:, SIGMA_PY], events[:, SIGMA_PH]) / 2, _SLOPE_FLOOR * line.period / width
    )
    picks = replace(
        _as_picks(events),
        weight=_gain(events, line, width),
        sigma_t=np.hypot(events[:, SIGMA_T], _TIME_FLOOR * line.period),
        sigma_ps=error,
        sigma_pr=error,
    )
    return _families(picks) if options.family else picks


def _as_picks(events: np.ndarray) -> SlopePicks:
    y, h, py, ph = events[:, [Y, H, PY, PH]].T
    return SlopePicks(xs=y - h, xr=y + h, t=events[:, T], ps=(py - ph) / 2, pr=(py + ph) / 2)


def _zero_offset_time(events: np.ndarray) -> np.ndarray:
    return np.sqrt(events[:, T] * (events[:, T] - events[:, PH] * events[:, H]))


def _credible(
    events: np.ndarray, line: ConditionedLine, width: float, v0: float, options: SlopesOptions
) -> np.ndarray:
    """Above the noise, with measurable moveout, and not straight or slow like a surface wave."""
    picks, (t, ph, h) = _as_picks(events), events[:, [T, PH, H]].T
    steepest = np.maximum(np.abs(picks.ps), np.abs(picks.pr))
    hyperbola = (ph / h - ph**2 / t) / 2
    return (
        (events[:, COHERENCE] * events[:, FOLD] > _SIGNIFICANT)
        & (events[:, SIGMA_PH] < _WORST_SLOPE_ERROR * ph)
        & (events[:, SIGMA_T] < 0.12 * line.period)
        & (ph * h < _WIDEST * t)
        & (events[:, C] + 2 * events[:, SIGMA_C] + 0.02 * line.period / width**2 > 0.3 * hyperbola)
        & (steepest * v0 < np.sin(np.radians(options.maximum_angle)))
        & (picks.rms_velocity > _SLOWEST * v0)
        & (t + ph * width < line.dt * line.samples - line.period)
    )


def _supported(events: np.ndarray, line: ConditionedLine, width: float, v0: float) -> np.ndarray:
    """Keep events that at least two of the eight windows around them continue."""
    own, other = neighbours(events[:, [Y, H, T]] / [0.8 * width, 0.8 * width, 2.5 * width / v0])
    agrees = np.empty(own.size, bool)
    for first in range(0, own.size, _PAIRS_AT_ONCE):
        part = slice(first, first + _PAIRS_AT_ONCE)
        agrees[part] = _continues(events[own[part]], events[other[part]], width, line.period)
    return np.bincount(own[agrees], minlength=len(events)) >= 2


def _continues(here: np.ndarray, there: np.ndarray, width: float, period: float) -> np.ndarray:
    mean, (dy, dh, dt, dpy, dph) = (here + there) / 2, (there - here)[:, [Y, H, T, PY, PH]].T
    turns = [
        dpy - 2 * mean[:, A] * dy - mean[:, B] * dh,
        dph - mean[:, B] * dy - 2 * mean[:, C] * dh,
    ]
    return (
        ((dy != 0) | (dh != 0))
        & (np.abs(dt - mean[:, PY] * dy - mean[:, PH] * dh) < 0.3 * period)
        & (np.hypot(*turns) * width < 0.3 * period)
    )


def _gain(events: np.ndarray, line: ConditionedLine, width: float) -> np.ndarray:
    """Each event's amplitude over the strongest around it, so that unrelated events count alike."""
    places = events[:, [Y, H, T]] / [0.8 * width, 0.1 * width, 6 * line.period]
    strength = events[:, AMPLITUDE] * events[:, COHERENCE]
    return strength / largest_around(places, strength)


def _families(picks: SlopePicks) -> SlopePicks:
    """Add the rays one standard error to either side of each slope; together they count as one."""
    steps = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    heights = np.exp(-np.abs(steps).sum(axis=1) / 2)
    family = picks[np.repeat(np.arange(len(picks)), len(steps))]
    source, receiver = np.tile(steps, (len(picks), 1)).T
    wider = {
        f"sigma_{n}": np.sqrt(len(steps)) * getattr(family, f"sigma_{n}") for n in ("t", "ps", "pr")
    }
    return replace(
        family,
        ps=family.ps + source * family.sigma_ps,
        pr=family.pr + receiver * family.sigma_pr,
        weight=family.weight * np.tile(heights, len(picks)),
        **wider,
    )
