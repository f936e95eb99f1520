"""Surface-consistent amplitudes: log level = shot + receiver + offset, by median polish."""

from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel.solvers import robust_spread
from macrovel_land.options import LandOptions
from macrovel_land.records import each_trace, window_levels
from macrovel_land.scaling import Scale
from macrovel_picking.measures import median_polish

_WINDOW_PERIODS = 2
_SWEEPS = 4
# What varies more slowly than over this many stations may be the earth's doing, and is left.
_TREND_STATIONS = 15
# Gains that scatter by less than this, about 1 dB, are not worth a step.
_EVEN = 0.1
# No trace is scaled by more, lest a nearly dead one be raised to noise.
_LARGEST_FACTOR = 10.0


class EvenAmplitudes(Scale):
    """Divides each trace by the gains of its shot and its geophone."""


def with_even_amplitudes(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Divide each trace by the strength of its shot and the coupling of its geophone."""
    raw, geometry = line.line, line.line.geometry
    if not geometry.planted:
        return line
    level = each_trace(partial(_level, line), line, context)
    if not np.isfinite(level).any():
        return line
    offset = np.unique(
        np.round(np.abs(raw.offset) / geometry.station_spacing), return_inverse=True
    )[1]
    terms = median_polish(level, [offset, geometry.shot_rank, geometry.station], _SWEEPS)
    shots, stations = (
        own - median_filter(own, _TREND_STATIONS, mode="mirror") for own in terms[1:]
    )
    spreads = np.array([robust_spread(shots), robust_spread(stations)])
    if spreads.max() < _EVEN:
        return line
    decibels = 20 / np.log(10) * spreads
    context.assume(
        f"The shots' strengths scatter by {decibels[0]:.1f} dB and the geophones' gains by "
        f"{decibels[1]:.1f} dB. Both are evened out."
    )
    factor = np.exp(-shots[geometry.shot_rank] - stations[geometry.station])
    return line.then(EvenAmplitudes(np.clip(factor, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)))


def _level(line: ConditionedLine, traces: Traces) -> np.ndarray:
    """The mean log amplitude of each trace's louder windows, which the shot rules; NaN if dead."""
    levels = window_levels(traces.values, max(1, round(_WINDOW_PERIODS * line.period / traces.dt)))
    louder = np.sort(levels, axis=1)[:, levels.shape[1] // 2 :]
    return np.log(np.where(louder > 0, louder, np.nan)).mean(axis=1)
