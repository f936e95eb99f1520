"""Surface-consistent amplitudes: log level = shot + receiver + offset, by median polish."""

from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel.solvers import robust_spread
from macrovel_land.options import LandOptions
from macrovel_land.records import Layout, each_record, group_medians, window_levels
from macrovel_land.scaling import Scale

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
    raw, layout = line.line, Layout(line.line)
    if not layout.planted:
        return line
    level = np.empty(len(raw))
    measured = each_record(partial(_level, line), line, layout.records, context)
    level[np.concatenate(layout.records)] = np.concatenate(list(measured))
    live = np.isfinite(level)
    if not live.any():
        return line
    offset = np.unique(np.round(np.abs(raw.offset) / layout.spacing), return_inverse=True)[1]
    groups = [offset, layout.shot, layout.station]
    terms = [np.zeros(group.max() + 1) for group in groups]
    rest = level[live] - np.median(level[live])
    for _ in range(_SWEEPS):
        for group, term in zip(groups, terms, strict=True):
            change = group_medians(rest, group[live], term.size)
            term += change
            rest -= change[group[live]]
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
    factor = np.exp(-shots[layout.shot] - stations[layout.station])
    return line.then(EvenAmplitudes(np.clip(factor, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)))


def _level(line: ConditionedLine, traces: Traces) -> np.ndarray:
    """The mean log amplitude of each trace's louder windows, which the shot rules; NaN if dead."""
    levels = window_levels(traces.values, max(1, round(_WINDOW_PERIODS * line.period / traces.dt)))
    louder = np.sort(levels, axis=1)[:, levels.shape[1] // 2 :]
    return np.log(np.where(louder > 0, louder, np.nan)).mean(axis=1)
