"""What the residuals say of their cause, in the same terms for any method."""

import numpy as np

from macrovel._arrays import robust_spread
from macrovel_uncertainty.parts import thirds
from macrovel_uncertainty.rows import FIRST_ARRIVALS, REFLECTIONS, Rows

# A pick is slow or fast if it misses by this many spreads, and by this share of its velocity.
_OUTLYING, _OTHER_VELOCITY = 3.0, 0.05
# Picks are judged in so many bands of time, if each then holds enough to show a share.
_BANDS, _FEWEST_IN_BAND = 5, 50
# Stations are grouped so that each group holds about this many picks.
_PICKS_PER_STATION = 8


def measures(rows: Rows) -> dict[str, float]:
    """Return the residuals' size in ms, their trend with offset, and the shares of their causes."""
    if rows.picks.family not in (*REFLECTIONS, FIRST_ARRIVALS):
        return {}
    misfit, gain = rows.misfit, rows.by_scale
    live = misfit.forward.valid & rows.of_picks(rows.picks.used) & (gain != 0)
    if not live.any():
        return {}
    # The share by which the model is too fast for each pick.
    excess = np.where(live, misfit.residual, 0) / np.where(live, gain, 1)
    spread = robust_spread(misfit.residual[live])
    outlying = live & (np.abs(misfit.residual) > _OUTLYING * spread)
    misses = (excess * _time_by_scale(rows))[live]
    found = {
        "slow_picks_percent": 100 * np.mean((outlying & (excess > _OTHER_VELOCITY))[live]),
        "fast_picks_percent": 100 * np.mean((outlying & (excess < -_OTHER_VELOCITY))[live]),
        "by_station_percent": 100 * _station_share(rows, live & ~outlying),
    }
    found |= _most_divided(rows.time[live], (outlying & (np.abs(excess) > _OTHER_VELOCITY))[live])
    if np.isfinite(misses).any():
        found["residual_ms"] = 1000 * robust_spread(misses[np.isfinite(misses)])
    third = thirds(rows)
    for number, name in enumerate(("near", "middle", "far")):
        if (weights := misfit.weights * gain**2 * (third == number)).any():
            found[f"{name}_offsets_percent"] = 100 * np.average(excess, weights=weights)
    return {name: float(value) for name, value in found.items()}


def _most_divided(time: np.ndarray, apart: np.ndarray) -> dict[str, float]:
    """Return the largest share of picks with another velocity in a band of time, and its time."""
    order = np.argsort(time)[: np.isfinite(time).sum()]
    if order.size < _FEWEST_IN_BAND:
        return {}
    bands = np.array_split(order, min(_BANDS, order.size // _FEWEST_IN_BAND))
    worst = max(bands, key=lambda band: apart[band].mean())
    return {"divided_percent": 100 * apart[worst].mean(), "divided_time": np.median(time[worst])}


def _time_by_scale(rows: Rows) -> np.ndarray:
    """Return how much time, s, a first arrival or a reflection's moveout loses per share of speed.

    Picks with no offset of their own are taken at one that equals their depth.
    """
    if rows.picks.family == FIRST_ARRIVALS:
        return rows.time
    _, depth, velocity = map(rows.of_picks, rows.picks.in_uniform_earth())
    offset = rows.offset if rows.offset.any() else depth
    return offset**2 / velocity / np.hypot(velocity * rows.time, offset)


def _station_share(rows: Rows, live: np.ndarray) -> float:
    """Return the share of the residuals' variance that stations explain, beyond chance.

    A static speeds up the moveout on one side of its station, and slows it on the other.
    """
    stations = rows.picks.stations
    side = rows.of_picks(np.sign(stations[:, -1] - stations[:, 0]) + (stations.shape[1] == 1))
    side = np.ones(side.size) if rows.picks.family == FIRST_ARRIVALS else side
    residual, shares = (rows.misfit.residual * np.sign(rows.by_scale) * side)[live], [0.0]
    if residual.size < 4 * _PICKS_PER_STATION or not residual.std():
        return 0.0
    for x in stations.T:
        x = rows.of_picks(x)[live]
        edges = np.unique(np.sort(x)[::_PICKS_PER_STATION])
        group = np.searchsorted(edges, x, "right") - 1
        means = np.bincount(group, residual) / np.bincount(group)
        within = ((residual - means[group]) ** 2).sum() / (residual.size - edges.size)
        shares.append(1 - within / residual.var(ddof=1))
    return float(max(shares))
