"""Picks on a sloping, curved surface, and their continuation to another along straight rays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from macrovel.data import Picks, Surface
from macrovel.errors import InputError

_ITERATIONS = 40
# In m.
_TOLERANCE = 0.01
# A pick with less than this share of its time left is a reflection from the new surface itself.
_LEAST_TIME_LEFT = 0.1
# A smoothing spline needs this many stations, and takes no more than so many.
_FEWEST_STATIONS, _MOST_STATIONS = 5, 400


class Leg(NamedTuple):
    """Where rays meet the new surface, m; their slopes there, s/m; and the time taken off, s.

    `curvatures` turns second derivatives along the old surface into those along the new one.
    All are NaN for a ray that does not get there.
    """

    x: np.ndarray
    p: np.ndarray
    time: np.ndarray
    curvatures: Any


def straight_leg(x: np.ndarray, p: np.ndarray, old: Surface, new: Surface, velocity: float) -> Leg:
    """Follow up-going rays of slope `p` at `x` on `old`, back down or further up, to `new`."""
    slope = old.depth(x, 1)
    with np.errstate(invalid="ignore"):
        angle = np.arctan(slope) + np.arcsin(p * velocity / np.hypot(1, slope))
    sine, cosine = np.sin(np.nan_to_num(angle)), np.cos(np.nan_to_num(angle))
    length = np.zeros(x.size)
    for _ in range(_ITERATIONS):
        miss = new.depth(x - length * sine) - old.depth(x) - length * cosine
        length += miss / np.maximum(cosine + sine * new.depth(x - length * sine, 1), 0.5)
    length = np.where(np.isfinite(angle) & (np.abs(miss) < _TOLERANCE), length, np.nan)
    moved = x - length * sine
    place = np.nan_to_num(moved)
    new_slope = new.depth(place, 1)

    def curvatures(m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the new second derivative, s/m^2, and its derivative by the old one."""
        before, after = (cosine + sine * slope) ** 2, (cosine + sine * new_slope) ** 2
        across = (m + old.depth(x, 2) * cosine / velocity) / before
        growth = 1 / (1 - across * velocity * length)
        new_m = after * across * growth - new.depth(place, 2) * cosine / velocity
        return new_m, after * growth**2 / before

    return Leg(moved, (sine - new_slope * cosine) / velocity, length / velocity, curvatures)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReflectionPicks(Picks):
    """Picks whose slopes give the direction of their rays."""

    reflected = True

    def _surface_through(self, *columns: np.ndarray | None) -> Surface | None:
        given = [column for column in columns if column is not None]
        if not given:
            return None
        elevations = np.column_stack(given)
        if elevations.shape != self.stations.shape or not np.isfinite(elevations).all():
            raise InputError("with elevations, every station of every pick needs one")
        return _smoothed(Surface.through(self.stations, elevations))

    def _replaced(self, time: str, columns: dict[str, np.ndarray]) -> Self:
        """Take new columns. A pick whose rays fail keeps its values, and loses its weight."""
        reached = np.isfinite([columns[name] for name in self.required()]).all(axis=0)
        reached &= columns[time] > _LEAST_TIME_LEFT * getattr(self, time)
        kept = {name: np.where(reached, new, getattr(self, name)) for name, new in columns.items()}
        weight = getattr(self, "weight", None)
        return replace(self, **kept, weight=np.where(reached, 1.0 if weight is None else weight, 0))  # type: ignore[call-arg]


def _smoothed(surface: Surface) -> Surface:
    """Take out the rounding of a table's elevations, whose curvature would pass for the waves'."""
    from scipy.interpolate import make_smoothing_spline

    if surface.x.size < _FEWEST_STATIONS or not np.ptp(surface.elevation):
        return surface
    step = np.ptp(surface.x) / min(surface.x.size, _MOST_STATIONS)
    chosen = np.unique((surface.x - surface.x[0]) // step, return_index=True)[1]
    if chosen.size < _FEWEST_STATIONS:
        return surface
    spline = make_smoothing_spline(surface.x[chosen] / step, surface.elevation[chosen])
    # It runs on beyond the end stations, whose rays would else meet a kink.
    x = np.linspace(surface.x[0] - step, surface.x[-1] + step, 2 * chosen.size)
    return Surface(x, spline(x / step), surface.datum)
