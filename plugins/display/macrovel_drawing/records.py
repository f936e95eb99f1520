"""Shot records and other traces, made ready to be shown."""

from typing import Any

import numpy as np

from macrovel.data import Line

# The display's gain follows a trace's level over this share of its length,
_GAIN_WINDOW = 0.15
# but not below this share of the mean level, so that the quiet before the first arrival stays.
_GAIN_FLOOR = 0.05
_CLIP_PERCENTILE = 99.0
# The clip level is taken from about this many samples.
_CLIP_SAMPLES = 50_000
# Traces more than this many usual steps apart have missing ones between them.
_GAP = 1.75
# A zero-offset pick is drawn on a shot until its time has grown by this factor.
_STRETCH = 1.3
# A slope pick is drawn on shots up to this many steps from its own.
_FARTHEST_SHOTS = 4
# So many records fit side by side on a page.
_SHOWN_SHOTS = 3


def shot_records(line: Line) -> list[np.ndarray]:
    """Return the trace numbers of each shot. Shots and their traces are in order of x."""
    shots = line.geometry.shot
    order = np.lexsort((line.receiver_x, shots, line.shot_x * (not line.passive)))
    return np.split(order, np.flatnonzero(np.diff(shots[order])) + 1)


def some_shots(line: Line) -> list[np.ndarray]:
    """Return the trace numbers of a few shots that are spread evenly along the line."""
    records = shot_records(line)
    chosen = (np.arange(_SHOWN_SHOTS) + 0.5) * len(records) / _SHOWN_SHOTS
    return [records[shot] for shot in np.unique(chosen.astype(int))]


def shot_name(line: Line, traces: np.ndarray) -> str:
    """Return what a title calls the shot of these traces."""
    called = f"Shot {line.shot[traces[0]]:.0f}" if line.shot.any() else "Shot"
    return called if line.passive else f"{called} at x = {round(line.shot_x[traces[0]], 1):.10g} m"


def gained(values: np.ndarray) -> np.ndarray:
    """Return ``values[trace, sample]`` over their running mean amplitude, for display alone."""
    values = values - np.median(values[:, ::4], axis=1, keepdims=True)
    half = max(1, round(_GAIN_WINDOW * values.shape[1] / 2))
    size = np.pad(np.abs(values), ((0, 0), (half + 1, half)), "reflect")
    sums = np.cumsum(size, axis=1, dtype=float)
    level = (sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]) / (2 * half + 1)
    level += _GAIN_FLOOR * level.mean(axis=1, keepdims=True)
    return (values / np.where(level > 0, level, 1)).astype(np.float32)


def clip_level(values: np.ndarray) -> float:
    """Return the amplitude that is drawn in full black."""
    some = np.abs(values.ravel()[:: 1 + 2 * (values.size // _CLIP_SAMPLES // 2)])
    some = some[some > 0]
    return float(np.percentile(some, _CLIP_PERCENTILE)) if some.size else 1.0


def with_gaps(x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of the traces' columns, and the traces with one of NaN in each gap."""
    x, first = np.unique(x, return_index=True)
    steps = np.diff(x)
    step = float(np.median(steps)) if steps.size else 1.0
    edges = np.concatenate([[x[0] - step / 2], x[:-1] + steps / 2, [x[-1] + step / 2]])
    gaps = np.flatnonzero(steps > _GAP * step)
    edges[gaps + 1] = x[gaps + 1] - step / 2
    edges = np.insert(edges, gaps + 1, x[gaps] + step / 2)
    return edges, np.insert(values[first].astype(np.float32), gaps + 1, np.nan, axis=0)


def on_shot(picks: Any, line: Line, traces: np.ndarray, step: float) -> tuple[np.ndarray, ...]:
    """Return the picks that a shot shows: their rows, receivers' x, times, and slopes dt/dx.

    First arrivals have recorded times and no slope. Reflections have the processed line's times.
    `step` is the distance between shots, m.
    """
    shot_x, receivers = line.shot_x[traces[0]], line.receiver_x[traces]
    if picks.family == "wavefronts" and not line.passive:
        # The event's own hyperbola, at the one offset that this shot has at its midpoint.
        half = picks.x - shot_x
        with np.errstate(invalid="ignore"):
            time = np.sqrt(picks.t0**2 + 2 * picks.t0 * picks.m_nip * half**2)
        x, slope = picks.x + half, picks.t0 * (picks.p + picks.m_nip * half) / time
        near = time < _STRETCH * picks.t0
    elif picks.family == "slopes":
        # By reciprocity, either end of a pick may be taken for the shot.
        swapped = np.abs(picks.xr - shot_x) < np.abs(picks.xs - shot_x)
        ends = np.array([[picks.xs, picks.ps], [picks.xr, picks.pr]])
        (xs, ps), (x, slope) = np.where(swapped, ends[::-1], ends)
        time = picks.t + ps * (shot_x - xs)
        # Picks are made on some shots only, and follow their slope to the next one.
        distance = np.where(
            (x >= receivers.min()) & (x <= receivers.max()), np.abs(xs - shot_x), np.inf
        )
        near = (distance <= distance.min() + step / 2) & (distance <= _FARTHEST_SHOTS * step)
    elif picks.family == "first-arrivals":
        x, slope, time = picks.xr, np.full(len(picks), np.nan), picks.t
        sources, reach = line.source_x[traces], min(picks.spacing, step or np.inf) / 2
        near = (picks.xs >= sources.min() - reach) & (picks.xs <= sources.max() + reach)
        if picks.shot is not None and line.shot[traces[0]] in picks.shot[near]:
            near &= picks.shot == line.shot[traces[0]]
        near &= time > 0
    else:
        return np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0)
    margin = np.ptp(receivers) / receivers.size
    rows = np.flatnonzero(near & (x >= receivers.min() - margin) & (x <= receivers.max() + margin))
    return rows, x[rows], time[rows], slope[rows]
