"""Picks that are left out or moved. Edits name places, so they hold for picks made later too."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import Line, Picks
from macrovel.hooks import Context
from macrovel_selection import tables
from macrovel_selection.options import SelectionOptions
from macrovel_selection.traces import reach_of, tests_of, within

FIRST_ARRIVALS, EXCLUDED = "first-arrivals", "excluded"
_NEEDED = {
    "shots": "the numbers of its shots",
    "offset_range": "the columns xs and xr",
    "kill": "the columns by which the traces are named",
}


def inside(x: np.ndarray, t: np.ndarray, polygons: Sequence[Any]) -> np.ndarray:
    """Return True for each point that lies in any of the polygons ``[corner, (x, t)]``.

    A point is in a polygon if a ray from it crosses the outline an odd number of times.
    """
    found = np.zeros(x.size, bool)
    for polygon in map(np.asarray, polygons):
        odd = np.zeros(x.size, bool)
        for (x1, t1), (x2, t2) in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
            if t1 != t2:
                odd ^= ((t1 > t) != (t2 > t)) & (x < x1 + (t - t1) * (x2 - x1) / (t2 - t1))
        found |= odd
    return found


def places(picks: Picks) -> tuple[np.ndarray, np.ndarray]:
    """Return where polygons meet the picks: as in a stack, or else at their own time."""
    x, time = picks.places()
    return x, np.where(np.isfinite(time), time, getattr(picks, "t", np.nan))


def polygons_of(options: SelectionOptions, context: Context) -> list[Any]:
    """Return the polygons of the table and those of the options."""
    listed = [] if options.exclude is None else tables.read_polygons(Path(options.exclude), context)
    return [*listed, *options.polygons]


def require_polygons_on(data: Line | Picks, options: SelectionOptions, context: Context) -> None:
    """Refuse a polygon that lies wholly outside a line's stack, or outside all picks."""
    if not (polygons := polygons_of(options, context)):
        return
    if isinstance(data, Line):
        x, last = data.midpoint, data.t_start + data.dt * data.samples
    else:
        x, time = places(data)
        last = float(np.nanmax(time))
    left, right = np.nanmin(x), np.nanmax(x)
    for polygon in polygons:
        (first_x, top), (last_x, bottom) = np.min(polygon, axis=0), np.max(polygon, axis=0)
        if first_x > right or last_x < left or top > last or bottom <= 0:
            raise InputError(
                f"the polygon from x = {first_x:g} to {last_x:g} m and t = {top:g} to {bottom:g} s "
                f"lies outside the data, which run from x = {left:.0f} to {right:.0f} m and down "
                f"to {last:.3g} s. A table may state other units, as in 't [ms]'"
            )


def left_out(picks: Any, rows: np.ndarray) -> Picks:
    """Return the picks with no weight in these rows; or without the rows, if they have none."""
    if not rows.any():
        return picks
    if not (picks.used & ~rows).any():
        raise InputError(f"the selection leaves none of the {len(picks)} picks of {picks.family}")
    if not hasattr(picks, "weight"):
        return picks[~rows]
    columns = {"weight": np.where(rows, 0.0, 1.0 if picks.weight is None else picks.weight)}
    if hasattr(picks, "flag"):
        flags = "" if picks.flag is None else picks.flag
        columns["flag"] = np.where(rows & picks.used, EXCLUDED, flags)
    return replace(picks, **columns)


def edited(picks: Picks, options: SelectionOptions, context: Context) -> Picks:
    """Return first arrivals with the times set by hand, and other picks without the polygons'."""
    if not len(picks):
        return picks
    if picks.family == FIRST_ARRIVALS:
        return with_first_breaks(picks, options.first_breaks, context)
    if not (polygons := polygons_of(options, context)):
        return picks
    x, time = places(picks)
    rows = inside(x, time, polygons)
    count = int((rows & picks.used).sum())
    context.resolve("selection", **{f"excluded_{picks.family}": count})
    said = "lie in the polygons, and are left out" if count else "lie outside the polygons"
    context.assume(f"{count or 'All'} of the {len(picks)} picks of {picks.family} {said}.")
    return left_out(picks, rows)


def rows_of(picks: Any, xs: float, xr: float, reach: float) -> np.ndarray:
    """Return the rows of the trace from `xs` to `xr`: several if the shot was repeated."""
    distance = np.maximum(np.abs(picks.xs - xs), np.abs(picks.xr - xr))
    return np.flatnonzero((distance <= reach) & (distance == distance.min()))


def with_first_breaks(picks: Any, edits: Sequence[Sequence[float]], context: Context) -> Picks:
    """Set or add the pick of each ``(xs, xr, t)``; with t = 0, leave the pick out."""
    if not edits:
        return picks
    reach, idle = reach_of(picks.xr), 0
    for xs, xr, t in edits:
        if t > 0 and not rows_of(picks, xs, xr, reach).size:
            picks = _with_row(picks, xs, xr, t, reach)
    time, dropped = picks.t.copy(), np.zeros(len(picks), bool)
    weight = np.ones(len(picks)) if picks.weight is None else picks.weight.copy()
    usual = np.median(weight[weight > 0]) if (weight > 0).any() else 1.0
    for xs, xr, t in edits:
        rows = rows_of(picks, xs, xr, reach)
        dropped[rows], idle = t <= 0, idle + (t > 0 and not rows.size)
        if t > 0:
            time[rows], weight[rows] = t, np.fmax(weight[rows], usual)
    if idle:
        context.warn(f"{idle} of the {len(edits)} first breaks set by hand are of no picked shot.")
    if idle < len(edits):
        context.assume(f"{len(edits) - idle} first breaks are set or left out by hand.")
    return left_out(replace(picks, t=time, weight=weight), dropped)


def _with_row(picks: Any, xs: float, xr: float, t: float, reach: float) -> Any:
    """Add a pick for a trace that has none. It has the source and the error of its neighbour."""
    if not (shot := np.flatnonzero(np.abs(picks.xs - xs) <= reach)).size:
        return picks
    row, order = {"xs": xs, "xr": xr, "t": t, "channel": np.nan}, np.argsort(picks.xr)
    if picks.receiver_elevation is not None:
        row["receiver_elevation"] = np.interp(xr, picks.xr[order], picks.receiver_elevation[order])
    neighbour = shot[np.abs(picks.xr[shot] - xr).argmin()]
    columns = picks.columns().items()
    return replace(picks, **{n: np.append(own, row.get(n, own[neighbour])) for n, own in columns})


def selected_table(
    picks: Picks, options: SelectionOptions, context: Context, *, beside: bool
) -> Picks:
    """Return a user's table with its edits, and with no weight outside the chosen ranges.

    What cannot be applied to the table is refused, unless other inputs stand `beside` it.
    """
    if not beside:
        _require_applicable(picks, options, context)
    ranges = ("shots", "x_range", "offset_range", "kill", "time_range")
    asked = [name for name in ranges if getattr(options, name) is not None]
    picks = edited(picks, options, context)
    if not asked:
        return picks
    columns = {**picks.columns(), "x": picks.stations.mean(axis=1)}
    if "shot_name" in columns:
        del columns["shot"]  # it only counts the names
    if {"xs", "xr"} <= set(columns):
        columns["offset"] = columns["xr"] - columns["xs"]
    keeps = tests_of(columns, options, context)
    if options.time_range is not None:
        time = columns["t"] if "t" in columns else places(picks)[1]
        keeps["time_range"] = within(time, options.time_range)
    for name in (name for name in asked if name not in keeps):
        lacks = f"the table of {picks.family} lacks {_NEEDED[name]}"
        if not beside:
            raise InputError(f"selection.{name} cannot be applied: {lacks}")
        context.assume(f"selection.{name} applies to the other inputs alone: {lacks}.")
    keep = np.all([np.ones(len(picks), bool), *keeps.values()], axis=0)
    context.assume(f"The selection keeps {keep.sum()} of the table's {len(picks)} picks.")
    return left_out(picks, ~keep)


def _require_applicable(picks: Picks, options: SelectionOptions, context: Context) -> None:
    if options.mute is not None:
        raise InputError("--mute applies to a line's traces, and only picks were given")
    if picks.family != FIRST_ARRIVALS:
        require_polygons_on(picks, options, context)
    elif options.exclude is not None or options.polygons:
        raise InputError(
            "polygons apply to reflections, and only first arrivals were given; leave those out "
            "by --kill, or by a weight of zero"
        )
