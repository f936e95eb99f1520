"""Whether the first arrivals show a near surface that calls for statics at all."""

from collections.abc import Callable
from typing import Any

import numpy as np

from macrovel.data import Line, Surface, VelocityGrid

# In wavelengths. Shifts to a flat datum do no harm under less relief than this.
_GENTLE_RELIEF = 0.1
# Compaction raises the velocity by less than this factor within two periods of vertical time.
_STEP = 1.35
# Weathering may lie in patches, if it is thin. For each number of periods, the percentile along
# the line that must show such a step.
_PERCENTILES = {0.5: 90, 2.0: 50}
_STEPS_PER_PERIOD = 16
# In m/s. Only dry, loose ground is slower than water, even in this per cent of the line.
_SLOWEST_ROCK, _PATCHES = 1400.0, 10
# In wavelengths under it. A thicker layer spans a cell of the macro model.
_RESOLVED = 0.75
# In periods. Delays that scatter less from station to station leave a stack whole.
_HARMLESS = 0.015


def has_relief(line: Line, wavelength: float) -> bool:
    """Whether the stations' heights differ by enough to matter at this wavelength, m."""
    relief = max(np.ptp(line.source_elevation), np.ptp(line.receiver_elevation))
    return bool(relief > _GENTLE_RELIEF * wavelength)


def has_slow_layer(model: VelocityGrid, ground: Surface, period: float) -> bool:
    """Whether the velocity steps up just under the ground, for waves of this period in s."""
    depth = ground.depth(ground.x)
    speeds = [model(ground.x, depth)]
    for _ in range(round(max(_PERCENTILES) * _STEPS_PER_PERIOD)):
        depth = depth + speeds[-1] * period / _STEPS_PER_PERIOD
        speeds.append(model(ground.x, depth))
    return any(
        np.percentile(speeds[round(periods * _STEPS_PER_PERIOD)] / speeds[0], percent) > _STEP
        for periods, percent in _PERCENTILES.items()
    )


def is_slow_rock(model: VelocityGrid, ground: Surface, thickness: float, period: float) -> bool:
    """Whether a slow layer of this thickness in m is rock that crops out, and not weathering.

    Rays cross such rock obliquely, which no vertical shift mimics, and reflections resolve it.
    """
    top, base = (model(ground.x, ground.depth(ground.x) + depth) for depth in (0, thickness))
    saturated = np.percentile(top, _PATCHES) > _SLOWEST_ROCK
    return bool(saturated and thickness > _RESOLVED * np.median(base) * period)


def has_station_delays(picks: Any, delay: Callable[..., np.ndarray], period: float) -> bool:
    """Whether ``delay(xs, xr)`` jumps between neighbouring stations, as no structure makes it."""
    shots, receivers = (np.unique(x[picks.used].round(1)) for x in (picks.xs, picks.xr))
    sides = (
        delay(shots, np.full(shots.size, np.inf)),
        delay(np.full(receivers.size, np.inf), receivers),
    )
    # The second difference of independent values has six times their variance.
    scatter = [np.sqrt(np.mean(np.diff(own, 2) ** 2) / 6) for own in sides if own.size > 2]
    return bool(max(scatter, default=0.0) > _HARMLESS * period)
