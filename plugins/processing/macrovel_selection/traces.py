"""The traces and times that are used of a line, and the mute that is given by hand."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Line, Step, Traces
from macrovel.hooks import Context
from macrovel_reading.samples import part_of
from macrovel_selection import tables
from macrovel_selection.options import Range, SelectionOptions, shot_ranges

# Fewer samples hold no wavelet.
_FEWEST_SAMPLES = 16
# A position names the nearest station, if that is within this share of the stations' spacing.
_SAME_STATION = 0.3


def within(values: np.ndarray, limits: Range) -> np.ndarray:
    """Return True for each value between the limits, or on one of them."""
    low, high = limits
    values = values.round(6)  # a limit that was read off a table must meet its value
    return (values >= (-np.inf if low is None else low)) & (
        values <= (np.inf if high is None else high)
    )


def reach_of(stations: np.ndarray) -> float:
    """Return how near a position must be to one of these stations to mean it, m."""
    steps = np.sort(np.diff(np.unique(stations)))
    if not steps.size:
        return _SAME_STATION
    # By length, since a station's x varies a little from trace to trace on a crooked line.
    return _SAME_STATION * float(steps[np.searchsorted(np.cumsum(steps), steps.sum() / 4)])


def tests_of(
    columns: Mapping[str, np.ndarray], options: SelectionOptions, context: Context
) -> dict[str, np.ndarray]:
    """Return, for each option that is set and that these columns can answer, what it keeps.

    The columns are ``x``, and any of ``offset``, ``shot``, ``channel``, ``xs`` and ``xr``.
    """
    keeps = {}
    if options.shots is not None and "shot" in columns:
        parts = [within(columns["shot"], limits) for limits in shot_ranges(options.shots)]
        keeps["shots"] = np.any(parts, axis=0)
    if options.x_range is not None:
        keeps["x_range"] = within(columns["x"], options.x_range)
    if (limits := options.offset_range) is not None and "offset" in columns:
        signed = any(limit is not None and limit < 0 for limit in limits)
        offset = columns["offset"]
        keeps["offset_range"] = within(offset if signed else np.abs(offset), limits)
    if options.kill is not None:
        kills = tables.read_kills(Path(options.kill), context)
        if set().union(*kills) <= set(columns):
            keeps["kill"] = ~_killed(columns, kills, options.kill, context)
    return keeps


def _killed(
    columns: Mapping[str, np.ndarray], kills: list[tables.Kill], name: str, context: Context
) -> np.ndarray:
    """Return True for each trace that a row names. A table that is of other traces is refused."""
    keys = set().union(*kills)
    reach = {key: reach_of(columns[key]) if key in ("xs", "xr") else 0.0 for key in keys}
    orders = {key: np.argsort(columns[key], kind="stable") for key in keys}
    ordered = {key: columns[key][order] for key, order in orders.items()}

    def between(key: str, first: float, last: float) -> np.ndarray:
        start = np.searchsorted(ordered[key], first - reach[key], "left")
        return orders[key][start : np.searchsorted(ordered[key], last + reach[key], "right")]

    killed, idle, among_them = np.zeros(columns["x"].size, bool), 0, False
    for kill in kills:
        key = next(iter(kill))
        found = np.concatenate([between(key, *limits) for limits in kill[key]])
        for key, ranges in kill.items():
            widened = [(first - reach[key], last + reach[key]) for first, last in ranges]
            found = found[np.any([within(columns[key][found], own) for own in widened], axis=0)]
        killed[found] = True
        idle += not found.size
        # A row within the data's numbers names a trace that was dead, and is left out already.
        among_them |= all(
            np.nanmin(ordered[key]) <= ranges[0][0] <= np.nanmax(ordered[key])
            for key, ranges in kill.items()
        )
    if not (killed.any() or among_them):
        held = {key: columns[key] for key in sorted(keys)}
        spans = [
            f"{key} from {np.nanmin(own):g} to {np.nanmax(own):g}" for key, own in held.items()
        ]
        raise InputError(f"{name}: no row names a trace of the data, with {' and '.join(spans)}")
    if idle:
        context.assume(f"{name}: {idle} of {len(kills)} rows name no live trace.")
    return killed


def selected_line(line: Line, options: SelectionOptions, context: Context) -> Line:
    """Return the chosen traces, cut after the last chosen time."""
    columns = {"x": line.midpoint, "offset": line.offset, "xs": line.shot_x, "xr": line.receiver_x}
    if options.shots is not None or options.kill is not None:
        # Without the headers' numbers, the shots count from 1 in order of x.
        counted = np.searchsorted(line.shot_positions, line.shot_x, "right")
        columns |= {"shot": line.shot if line.shot.any() else counted, "channel": line.channel}
    keep, keeps = np.ones(len(line), bool), tests_of(columns, options, context)
    for option, kept in keeps.items():
        if not kept.any():
            raise InputError(f"{line.name}: selection.{option} leaves no trace; {_extent(columns)}")
        keep &= kept
    if not keep.any():
        raise InputError(f"{line.name}: together, {' and '.join(keeps)} leave no trace")
    samples = _samples(line, options.time_range or (None, None))
    if keeps:
        context.assume(f"{line.name}: the selection keeps {keep.sum()} of {len(line)} traces.")
    if keep.all() and samples == line.samples:
        return line
    return part_of(line, np.flatnonzero(keep), samples)


def _extent(columns: Mapping[str, np.ndarray]) -> str:
    words = {"shot": ("shots", ""), "x": ("midpoints", " m"), "offset": ("offsets", " m")}
    return "the line has " + ", ".join(
        f"{called} from {columns[name].min():.10g} to {columns[name].max():.10g}{unit}"
        for name, (called, unit) in words.items()
        if name in columns
    )


def _samples(line: Line, times: Range) -> int:
    first, last = times
    end = line.t_start + line.dt * (line.samples - 1)
    if times == (None, None):
        return line.samples
    last = end if last is None else min(last, end)
    if last - max(line.t_start, first or line.t_start) < _FEWEST_SAMPLES * line.dt:
        raise InputError(
            f"{line.name}: selection.time_range leaves too few samples; it is in s, and the "
            f"records run from {line.t_start:g} to {end:g} s"
        )
    return 1 + math.floor(round((last - line.t_start) / line.dt, 6))


class HandMute(Step):
    """Zero before `mute`, for a line on which no other step may see to that."""

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        live = traces.since(line.mute[traces.numbers]) >= 0
        return replace(traces, values=traces.values * live)


def muted(line: ConditionedLine, options: SelectionOptions, context: Context) -> ConditionedLine:
    """Return the line with the user's mute, and with nothing before the first chosen time."""
    first = options.time_range and options.time_range[0]
    if options.mute is None and not first:
        return line
    mute = line.mute
    by_hand = np.full(len(line.line), -np.inf)
    if options.mute is not None:
        by_hand = _mute_times(line.line, options.mute, context)
        mute = by_hand + line.shift
        context.assume("The mute is the one given by hand.")
    if first:
        mute = np.maximum(mute, first + line.shift)
        by_hand = np.maximum(by_hand, first)
    return replace(line, mute=mute, facts={**line.facts, "hand-mute": by_hand}).then(HandMute())


def _mute_times(line: Line, mute: object, context: Context) -> np.ndarray:
    points = tables.read_mute(Path(mute), context) if isinstance(mute, str) else np.array(mute)
    offset, time = points[np.argsort(points[:, 0])].T
    if (twice := np.diff(offset) == 0).any():
        raise InputError(f"the mute has two times at the offset {offset[twice.argmax()]:g} m")
    times = np.interp(line.offset if offset[0] < 0 else np.abs(line.offset), offset, time)
    end = line.t_start + line.dt * line.samples
    # A mute may run off the record at far offsets, but one in ms does so almost everywhere.
    if np.median(times) >= end:
        raise InputError(
            f"the mute hides most traces; its times are in s, and the records end at {end:g} s"
        )
    return times
