"""The edits as a value, and how two sets of changes to it are joined."""

from typing import Any, NamedTuple

import numpy as np

from macrovel.hooks import Options
from macrovel_selection.options import Polygon, SelectionOptions

FirstBreak = tuple[float, float, float]
Curve = tuple[tuple[float, float], ...]

# A corner of a lasso is kept if it lies this far from the last, as a share of the lasso's size.
_CORNER_STEP = 0.04


class _Drawn(Options):
    drawn: tuple[tuple[str, Curve], ...]


class State(NamedTuple):
    """What the page changes: two options of ``selection``, and ``interpretation.drawn``."""

    polygons: tuple[Polygon, ...]
    first_breaks: tuple[FirstBreak, ...]
    horizons: tuple[tuple[str, Curve], ...] = ()


def state_of(selection: dict[str, Any]) -> State:
    """Return the edits of a selection with ``horizons``. Of two for a trace, the later counts."""
    selection = dict(selection)
    drawn = {"drawn": selection.pop("horizons", ())}
    horizons = _Drawn.parse("interpretation", drawn).drawn
    options = SelectionOptions.parse("selection", selection)
    return State(options.polygons, _rows(_times(options.first_breaks)), horizons)


def with_changes(state: State, before: State, after: State) -> State:
    """Return `state` with what has changed from `before` to `after`, which wins on one trace."""
    if state == before:
        return after
    kept = [own for own in state.polygons if own in after.polygons or own not in before.polygons]
    added = [own for own in after.polygons if own not in before.polygons and own not in kept]
    times = _merged(*(_times(own.first_breaks) for own in (state, before, after)))
    horizons = _merged(*(dict(own.horizons) for own in (state, before, after)))
    return State((*kept, *added), _rows(times), tuple(horizons.items()))


def _merged(present: dict[Any, Any], old: dict[Any, Any], new: dict[Any, Any]) -> dict[Any, Any]:
    for key in old.keys() - new.keys():
        present.pop(key, None)
    return present | {key: value for key, value in new.items() if old.get(key) != value}


def same(one: State, other: State) -> bool:
    """Return whether two states hold the same edits, in any order."""
    return all(set(mine) == set(theirs) for mine, theirs in zip(one, other, strict=True))


def _times(first_breaks: tuple[FirstBreak, ...]) -> dict[tuple[float, float], float]:
    return {(xs, xr): time for xs, xr, time in first_breaks}


def _rows(times: dict[tuple[float, float], float]) -> tuple[FirstBreak, ...]:
    return tuple((xs, xr, time) for (xs, xr), time in times.items())


def outline(x: Any, t: Any) -> Polygon | None:
    """Return few, rounded corners for a shape that was drawn; None if it has no area."""
    points = np.column_stack([x, t]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 3 or not np.ptp(points, axis=0).all():
        return None
    size = np.ptp(points, axis=0)
    kept = [points[0]]
    for point in points[1:]:
        if np.hypot(*((point - kept[-1]) / size)) > _CORNER_STEP:
            kept.append(point)
    corners = tuple((round(float(x), 2), round(float(t), 5)) for x, t in kept)
    return corners if len(corners) >= 3 else None
