"""Guided waves: the train that rings on behind the first arrival, at its velocity.

It is too fast for the zones of the ground roll, and as loud as the first arrival. So the mute is
moved to where the usual envelope behind the first breaks has fallen to half its peak.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from macrovel.data import ConditionedLine, Traces
from macrovel.hooks import Context
from macrovel_land.onsets import aligned, only_edited, onsets_of
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record

_RECORDS, _FEWEST_TRACES = 24, 50
# In dominant periods: the longest train that is muted, and the first arrival's own length.
_LONGEST, _FIRST_ARRIVAL = 6, 1.5
# At shorter offsets than this share of the longest, slower waves run into the train.
_FAR = 1 / 3
# The mute is left alone unless the train outlasts it by this many periods.
_LEAST_GAIN = 1.0


def with_longer_mute(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Delay the mute, if the first arrivals ring for longer than it allows."""
    onsets, distance = onsets_of(line), np.abs(line.line.offset)
    far = np.isfinite(onsets) & (line.mute > -line.period) & (distance > _FAR * distance.max())
    if not far.any():
        return line
    edited, records = only_edited(line), line.line.geometry.some_records(_RECORDS)
    measure = partial(_envelopes, np.where(far, onsets, np.nan), edited)
    envelopes = np.concatenate(list(each_record(measure, edited, records, context)))
    if len(envelopes) < _FEWEST_TRACES:
        return line
    usual = np.median(envelopes, axis=0)
    ended = (usual < usual.max() / 2) & (np.arange(usual.size) > usual.argmax())
    length = line.dt * int(ended.argmax())  # zero where the level never falls, as in noise
    extra = length - np.median((line.mute - line.shift - onsets)[far])
    if extra < _LEAST_GAIN * line.period:
        return line
    context.assume(
        f"Guided waves ring for {1000 * length:.0f} ms behind the first breaks, and are muted too."
    )
    # A dispersed train grows longer with distance.
    share = np.sqrt(np.minimum(distance / np.median(distance[far]), 1))
    return replace(line, mute=line.mute + extra * share)


def _envelopes(onsets: np.ndarray, line: ConditionedLine, traces: Traces) -> np.ndarray:
    """The envelopes from the first breaks on, over the first arrivals' peaks."""
    samples = round(_LONGEST * line.period / line.dt)
    envelopes = np.abs(aligned(traces, onsets, line, line.dt, samples))
    peaks = envelopes[:, : round(_FIRST_ARRIVAL * line.period / line.dt)].max(axis=1)
    return envelopes[peaks > 0] / peaks[peaks > 0, None]
