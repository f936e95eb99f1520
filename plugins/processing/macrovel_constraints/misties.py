"""How far a model's depths miss the wells', before the tie and after it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from macrovel.data import Constraints, VelocityGrid

# A record keeps so many points of each curve: enough to draw, and to show what a smooth model can.
_POINTS = 60
# Of the mean depth. Smoothing leaves about half a per cent, and a marker's wavelet as much again.
_LARGE_MISTIE = 0.025
# Few rocks have a delta outside these (Thomsen, 1986).
_USUAL_DELTA = (-0.12, 0.25)


class _Column(NamedTuple):
    """The depth in m, the vertical velocity in m/s and the one-way time in s, down a model."""

    z: np.ndarray
    v: np.ndarray
    time: np.ndarray

    def mistie(self, z: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Return the depth at which this puts these times, less `z`."""
        return np.interp(time, self.time, self.z) - z


def _integral(values: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.cumsum(np.diff(z) * (values[1:] + values[:-1]) / 2))


def _column(model: VelocityGrid, x: float, z: np.ndarray, unscaled: bool = False) -> _Column:
    v, ratio = model(x, z), model.medium_at(x, z).nmo_ratio if unscaled else 1.0
    return _Column(z[0] + _integral(ratio + 0 * z, z), v * ratio, _integral(1 / v, z))


def _thinned(values: np.ndarray) -> list[float]:
    kept = np.unique(np.linspace(0, values.size - 1, _POINTS).round().astype(int))
    return values[kept].round(1).tolist() if values.size else []


def well_ties(
    known: Constraints, model: VelocityGrid, before: VelocityGrid | None, tops: Any
) -> Iterator[dict[str, Any]]:
    """Yield, for each well in the model, its curves and misties as plain lists, in m and m/s.

    A mistie is the depth at which a model puts a time of the well, less the well's depth. A log
    gives times by its integral, from the model's own time at its top. With None for `before`, that
    is the model with no delta. ``tops(x)`` is the depth from which times count.
    """
    for x in np.union1d(known.wells[:, 0], known.times[:, 0]):
        top = float(tops(x))
        log, times = (
            own[(own[:, 0] == x) & (own[:, 1] >= top) & (own[:, 1] <= model.z[-1])]
            for own in (known.wells, known.times)
        )
        if not (model.x[0] <= x <= model.x[-1] and len(log) + len(times)):
            continue
        log, times = (own[np.argsort(own[:, 1])] for own in (log, times))
        deepest = np.concatenate([log, times])[:, 1].max()
        z = np.linspace(top, top + 1.5 * (deepest - top) + 1, 10 * _POINTS)
        after = _column(model, x, z)
        columns = {"after": after, "before": _column(before or model, x, z, before is None)}
        depth, time = times[:, 1], times[:, 2]
        if not len(times):
            depth = log[:, 1]
            time = np.interp(depth[0], z, after.time) + _integral(1 / log[:, 2], depth)
        blocks = np.array_split(log, min(len(log), 3 * _POINTS)) if len(log) else []
        delta = np.broadcast_to(model.medium_at(x, depth).delta, depth.shape)
        tie: dict[str, Any] = {
            "x": float(x),
            "by": "times" if len(times) else "log",
            "log_z": [round(float(own[:, 1].mean()), 1) for own in blocks],
            "log_v": [round(float(1 / np.mean(1 / own[:, 2])), 1) for own in blocks],
            "z": _thinned(depth),
            "delta": [float(delta.min()), float(delta.max())],
        }
        for name, column in columns.items():
            mistie = column.mistie(depth, time)
            tie[name] = {
                "z": _thinned(column.z),
                "v": _thinned(column.v),
                "mistie": _thinned(mistie),
                "rms_mistie": float(np.sqrt(np.mean(mistie**2))),
            }
        yield tie


def findings(ties: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Doubt wells that only an unlikely delta ties, and times that the model still misses."""
    for tie in ties:
        well, (low, high) = f"The well at x = {tie['x']:g} m", tie["delta"]
        advice = "Check its position, its datum and its units"
        if low < _USUAL_DELTA[0] or high > _USUAL_DELTA[1]:
            odd = low if low < _USUAL_DELTA[0] else high
            yield "doubtful", f"{well} has a delta of {odd:.2f}, as few rocks do. {advice}."
        mistie = tie["after"]["rms_mistie"]
        if tie["by"] == "times" and mistie > _LARGE_MISTIE * np.mean(tie["z"]):
            yield (
                "doubtful",
                f"{well} is missed by {mistie:.0f} m. {advice}; t is one-way time, and t0 two-way."
                + " If they are right, try --anisotropy vti." * (low == high == 0),
            )
