"""Writing first arrivals as a .sgt file, in which each pick names two stations of one list."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from macrovel.kinematics import BoreholePicks, FirstArrivalPicks

from macrovel import InputError
from macrovel.io import atomic

# Off a straight line, a station's x varies from trace to trace, so that offsets stay true. It
# keeps within this share of the receivers' spacing.
_SCATTER = 0.25
# A shot within this share of the spacing from a receiver stands at its station.
_SAME_PLACE = 0.02


def write_picks(
    path: Path, picks: FirstArrivalPicks | BoreholePicks, extra: Mapping[str, np.ndarray]
) -> None:
    """Write picks in m and s. A buried station is at its own height."""
    if not np.isfinite(picks.stations).all():
        raise InputError(f"{path}: a .sgt file needs the positions xs and xr")
    source, receiver, depth = (
        np.zeros(len(picks)) if own is None else np.nan_to_num(own)
        for own in (picks.source_elevation, picks.receiver_elevation, picks.source_depth)
    )
    if isinstance(picks, BoreholePicks):
        xs, xr, receiver = picks.xs, picks.xr, receiver - picks.receiver_depth
    else:
        xs, xr = _station_x(picks)
    points = np.concatenate([xs + 1j * (source - depth), xr + 1j * receiver])
    stations, index = np.unique(np.round(points, 3), return_inverse=True)
    columns = {"s": index[: len(picks)] + 1, "g": index[len(picks) :] + 1, "t": picks.t}
    if picks.sigma_t is not None or picks.weight is not None:
        columns["err"] = picks.error("t")
    if not picks.used.all():
        columns["valid"] = 1 * picks.used
    if depth.any():
        columns["source_depth"] = depth
    if isinstance(picks, BoreholePicks):
        columns["receiver_depth"] = picks.receiver_depth
    columns |= extra
    lines = [f"{stations.size} # shot/geophone points", "#x y"]
    lines += [f"{point.real:.3f} {point.imag:.3f}" for point in stations]
    lines += [f"{len(picks)} # measurements", "#" + " ".join(columns)]
    lines += [" ".join(f"{v:.9g}" for v in row) for row in zip(*columns.values(), strict=True)]
    with atomic(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _station_x(picks: FirstArrivalPicks) -> tuple[np.ndarray, np.ndarray]:
    """Return one x for each source and one for each receiver, however many picks they have."""
    if not len(picks):
        return picks.xs, picks.xr
    reach = _SCATTER * picks.spacing
    record = np.zeros(len(picks)) if picks.shot is None else np.nan_to_num(picks.shot)
    # One shot is not recorded twice at one receiver, so two such places are two stations.
    shot = _groups(picks.xs, record, reach)
    xs = _centres(picks.xs, shot, picks.xr, reach)
    xr = _centres(picks.xr, _groups(picks.xr, 0 * record, reach), shot, reach)
    receivers = np.unique(xr)
    nearest = receivers[np.searchsorted((receivers[1:] + receivers[:-1]) / 2, xs)]
    return np.where(np.abs(nearest - xs) <= _SAME_PLACE * picks.spacing, nearest, xs), xr


def _groups(x: np.ndarray, record: np.ndarray, reach: float) -> np.ndarray:
    """Number the runs of positions of one record that have no gap wider than `reach`."""
    order = np.lexsort((x, record))
    begins = (np.diff(x[order]) > reach) | (np.diff(record[order]) != 0)
    group = np.empty(x.size, np.int64)
    group[order] = np.append(0, np.cumsum(begins))
    return group


def _centres(x: np.ndarray, group: np.ndarray, partner: np.ndarray, reach: float) -> np.ndarray:
    """Return the middle of each group that is one station: narrow, with each `partner` once."""
    counts = np.bincount(group)
    centre = (np.bincount(group, x) / counts)[group]
    partners = np.bincount(np.unique(group + 1j * partner).real.astype(np.int64))
    too_wide = np.bincount(group, np.abs(x - centre) > reach) > 0
    return np.where(((partners == counts) & ~too_wide)[group], centre, x)
