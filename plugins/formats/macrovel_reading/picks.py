"""From the columns of any file of picks to picks on a line."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import MapFrame, Picks
from macrovel.hooks import Context, Kind, RowError
from macrovel_reading.projection import project
from macrovel_reading.wild import NORTHINGS, refuse_far, refuse_wild_stations

FIRST_ARRIVALS = "first-arrivals"
# By how many times their usual range values are wild. A picker's false slopes and curvatures are
# many times too large, and the inversions bear them.
_SPANS = dict.fromkeys(["t", "t0"], 5.0) | dict.fromkeys(["p", "ps", "pr", "m_nip", "weight"], 1e3)
# Projection may shorten offsets by this share of the longest, which is less than a pick resolves.
_STRAIGHT = 1e-3
# Among so many first arrivals, none is so many times faster than all the others.
_FEWEST_PICKS, _TOO_FAST = 20, 2.0


def first_arrivals_among(kinds: list[Kind]) -> Kind:
    """Return the kind of data that first arrivals are."""
    return next(kind for kind in kinds if kind.name == FIRST_ARRIVALS)


def picks_from(
    columns: dict[str, np.ndarray],
    units: Mapping[str, str],
    kind: Kind,
    path: Path,
    context: Context,
) -> Picks:
    """Make picks of columns in SI units, whose stations may lie on the map.

    A wild value raises a `RowError`. `units` are those that the file stated.
    """
    _refuse_wild(columns)
    northings = [columns[name] for name in NORTHINGS.values() if name in columns]
    if kind.name == FIRST_ARRIVALS:
        columns = columns | {"t": np.nan_to_num(columns["t"])}  # a blank is no pick, as zero is
        if northings and {"xs", "xr"} <= set(columns):
            columns = _along_line(columns, path, context)
        elif {"xs", "xr"} <= set(columns):
            _refuse_too_fast(columns)
    elif northings and np.ptp(np.concatenate(northings)) > 0:
        names = " and ".join(name for name in NORTHINGS.values() if name in columns)
        raise InputError(
            f"the stations differ in {names}, but slopes are measured along a line; give the "
            f"positions along it, and take {names} out"
        )
    picks = kind.from_columns(columns, units, context)
    for name in ("t", "t0"):
        _refuse_errors_in_another_unit(columns, name)
    return picks


def _refuse_errors_in_another_unit(columns: dict[str, np.ndarray], name: str) -> None:
    if name not in columns or f"sigma_{name}" not in columns:
        return
    times, errors = columns[name], columns[f"sigma_{name}"]
    stated = (times > 0) & (errors > 0)
    if stated.any() and np.median(errors[stated]) > np.median(times[stated]):
        raise InputError(
            f"the errors, near {np.median(errors[stated]):g} s, are longer than the times; give "
            f"their unit, as in 'sigma_{name} [ms]'"
        )


def _refuse_too_fast(columns: dict[str, np.ndarray]) -> None:
    """Refuse a station that one pick alone has, beyond all others, and reaches far too soon."""
    xs, xr, t = columns["xs"], columns["xr"], columns["t"]
    speed = np.abs(xr - xs) / np.where((t > 0) & (columns.get("weight", 1) != 0), t, np.inf)
    if np.count_nonzero(speed) < _FEWEST_PICKS:
        return
    row = int(speed.argmax())
    others = np.delete([xs, xr], row, axis=1)
    for name in ("xs", "xr"):
        place = columns[name][row]
        outside = not others.min() <= place <= others.max()
        if outside and speed[row] > _TOO_FAST * np.delete(speed, row).max():
            cause = f"{place:.10g} m lies beyond all other stations, and does not suit its time"
            raise RowError(row, name, cause)


def _refuse_wild(columns: dict[str, np.ndarray]) -> None:
    refuse_wild_stations(columns)
    used = columns.get("weight", np.ones(1)) != 0
    for name, spans in _SPANS.items():
        if name not in columns:
            continue
        values = np.where(used, columns[name], np.nan)
        if name in ("t", "t0"):
            values[values <= 0] = np.nan  # no pick
        sizes = np.abs(values[np.isfinite(values)])
        if sizes.size and (usual := float(np.median(sizes))):
            refuse_far(values, name, spans, least=spans * usual)


def _along_line(
    columns: dict[str, np.ndarray], path: Path, context: Context
) -> dict[str, np.ndarray]:
    """Return first arrivals with their stations projected as those of a line's traces are."""
    if not {"ys", "yr"} <= set(columns):
        raise InputError("the table needs both ys and yr, or neither")
    sources = np.column_stack([columns["xs"], columns["ys"]])
    receivers = np.column_stack([columns["xr"], columns["yr"]])
    if np.ptp([sources[:, 1], receivers[:, 1]]) == 0:
        return columns
    geometry = project(sources, receivers, str(path), context)
    xs, xr = along(sources, geometry.frame), along(receivers, geometry.frame)
    true_offset = geometry.receiver_x - geometry.source_x
    if np.abs(true_offset - (xr - xs)).max() > _STRAIGHT * np.abs(true_offset).max():
        xs, xr = geometry.source_x, geometry.receiver_x
    on_map = {"receiver_map_x": receivers[:, 0], "receiver_map_y": receivers[:, 1]}
    return columns | {"xs": xs, "xr": xr} | on_map


def along(points: np.ndarray, frame: MapFrame) -> np.ndarray:
    """Return x along a line for ``[point, (east, north)]``, m."""
    return (points - frame.origin) @ frame.direction
