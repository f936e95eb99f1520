"""Lengths in feet that are read as metres make every wave 3.28 times too fast."""

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_geometry.arrivals import Arrivals

# In m/s. Only bare hard rock is faster than the first all the way; water in feet gives 4900. No
# rock that a spread reaches is faster than the second.
_FASTEST_TOP, _FASTEST_ROCK = 4200.0, 7000.0
# Percentiles of the offsets: those that see the top, and those that see deeper.
_NEAR, _FAR = (0, 10), (20, 70)


def require_known_unit(arrivals: Arrivals, context: Context) -> None:
    """Refuse a line whose unit nobody has stated, if its first arrivals are too fast for metres."""
    line = arrivals.line
    if line.unit_stated or context.v0 is not None:
        return
    near, far = arrivals.apparent_slowness(*_NEAR), arrivals.apparent_slowness(*_FAR)
    if not (np.maximum(near, far) < 1 / _FASTEST_TOP or far < 1 / _FASTEST_ROCK):
        return
    # A reflection that is taken for the first arrival seems fast too, but comes late.
    distance = np.abs(line.offset)
    outer = (distance >= np.percentile(distance, _FAR[1])) & np.isfinite(arrivals.time)
    if np.median(arrivals.time[outer] - distance[outer] / _FASTEST_TOP) < 0 < far:
        raise InputError(
            f"{line.name}: the first arrivals run at {1 / far:.0f} m/s, and no header states the "
            "unit of length. Either the rock is very hard or the lengths are in feet; say which "
            "with --units metres or --units feet"
        )
