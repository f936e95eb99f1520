"""Reversed geophones, from the correlation of neighbouring stations in short windows.

Two traces that hold one wavelet correlate with a phase of zero at the peak of the correlation's
envelope, whatever the lag between them and however aliased the wave. If one is reversed, the
phase is 180 degrees. Each coherent window votes with the cosine of that phase.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record
from macrovel_land.scaling import Scale

# Each station is compared with this many on either side, in about this many records.
_NEIGHBOURS, _RECORDS = 2, 10
# In dominant periods: the windows, and the largest lag between neighbours.
_WINDOW_PERIODS, _LAG_PERIODS = 5, 1.25
# Noise seldom correlates better than this in such a window.
_COHERENT = 0.8
# A pair's mean vote is taken as if this many more windows had abstained, so that few say little.
_ABSTENTIONS = 3
# Where the mean vote of all pairs is lower, dispersed waves rule the records; nothing is judged.
_LEAST_AGREEMENT = 0.25
# A station is reversed if the mean of its pairs' votes is below this share of that of all pairs.
_REVERSED = -0.5


class NegateReversed(Scale):
    """Multiplies the traces of reversed geophones by minus one."""


def with_one_polarity(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Reverse the stations whose traces are the negative of their neighbours'."""
    geometry = line.line.geometry
    if not geometry.planted:
        return line
    count = geometry.station_x.size
    measure = partial(_votes, geometry.station, line)
    sums = np.zeros((count, _NEIGHBOURS, 2))
    for left, gap, own in each_record(measure, line, geometry.covering(_RECORDS), context):
        np.add.at(sums, (left, gap - 1), own)
    left, gap = np.nonzero(sums[..., 1])
    votes = sums[left, gap, 0] / (sums[left, gap, 1] + _ABSTENTIONS)
    if not votes.size or votes.mean() < _LEAST_AGREEMENT:
        return line
    sign = _signs(left, left + gap + 1, votes / votes.mean(), count)
    if (sign > 0).all():
        return line
    places = ", ".join(f"{x:.0f}" for x in geometry.station_x[sign < 0])
    context.assume(f"The geophones at x = {places} m are reversed, and their traces are negated.")
    line = replace(line, facts={**line.facts, "polarity": sign[geometry.station]})
    return line.then(NegateReversed(sign[geometry.station]))


def _votes(
    station: np.ndarray, line: ConditionedLine, traces: Traces
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For pairs of a record's traces: the left station, the gap, and [sum, count] of votes."""
    own = station[traces.numbers]
    gaps = own - own[:, None]
    first, second = np.nonzero((gaps > 0) & (gaps <= _NEIGHBOURS))
    values = traces.resampled(line, line.response).values
    values /= np.abs(values).max(axis=1, keepdims=True) + np.finfo("f4").tiny
    window = min(round(_WINDOW_PERIODS * line.period / line.dt), line.samples)
    reach = round(_LAG_PERIODS * line.period / line.dt)
    length = window * (line.samples // window)
    shape = (-1, length // window, window)
    padded = np.pad(values, ((0, 0), (reach, reach)))
    fixed, moved = values[first, :length].reshape(shape), padded[second]
    lags = range(2 * reach + 1)
    products = np.array([np.vecdot(fixed, moved[:, k : k + length].reshape(shape)) for k in lags])
    total = np.pad(np.cumsum(np.abs(padded) ** 2, axis=1, dtype=float), ((0, 0), (1, 0)))
    energy = np.array([np.diff(total[:, k : k + length + 1 : window]) for k in lags])
    scale = np.sqrt(energy[reach, first] * energy[:, second])
    coherence = products / (scale + np.finfo("f4").eps)
    best = np.abs(coherence).argmax(axis=0)
    peak = np.take_along_axis(coherence, best[None], axis=0)[0]
    voting = (np.abs(peak) > _COHERENT) & (best > 0) & (best < 2 * reach)
    sums = np.column_stack([(np.cos(np.angle(peak)) * voting).sum(axis=1), voting.sum(axis=1)])
    return own[first], gaps[first, second], sums


def _signs(left: np.ndarray, right: np.ndarray, votes: np.ndarray, count: int) -> np.ndarray:
    """Negate stations one at a time, the most contrary first, while any is contrary."""
    sign = np.ones(count)
    ends = np.concatenate([left, right])
    # A station with a single pair cannot be told from its partner.
    pairs = np.maximum(np.bincount(ends, minlength=count), _NEIGHBOURS)
    while True:
        agreement = np.bincount(ends, np.tile(votes * sign[left] * sign[right], 2), count)
        contrary = np.flatnonzero(agreement / pairs <= _REVERSED)
        if not contrary.size:
            return sign
        sign[contrary[agreement[contrary].argmin()]] *= -1
