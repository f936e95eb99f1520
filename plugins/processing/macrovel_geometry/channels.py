"""Shots whose channels run the other way than their coordinates.

On a lopsided spread the first arrivals then grow towards the source. A symmetric spread hides
that, and reciprocity tells: the time from one shot to another equals the time back.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import label

from macrovel.data import Line
from macrovel.hooks import Context
from macrovel_geometry.arrivals import Arrivals, listed, shot_name
from macrovel_reading.samples import part_of

_FEWEST_TRACES = 6
# The times follow the distance if their ranks correlate this well, and this much better than the
# other way round.
_FOLLOWING, _CLEARLY = 0.75, 0.4
# Each shot is paired with at most so many on either side, and is judged by no fewer pairs.
_PARTNERS, _FEWEST_PAIRS = 24, 10
# Turning must leave less than this share of the misfit, and gain this many periods on a pair.
_BETTER, _LEAST_GAIN = 0.6, 0.1
# In periods: the most that times which are reciprocal differ by on average.
_RECIPROCAL = 0.3
# In periods. A greater misfit than the first counts no more; one over the second is between two
# different waves, and says nothing.
_BLUNDER, _OTHER_WAVE = 1.0, 4.0
# At most so many channels at the end of a spread are taken to have been dead.
_DEAD_AT_END = 2
_SWEEPS = 5


def with_channels_in_order(arrivals: Arrivals, context: Context) -> Arrivals:
    """Return the arrivals of the line with each reversed shot turned round."""
    line = arrivals.line
    opposite = _opposites(line)
    turned_x = np.where(opposite >= 0, line.receiver_x[opposite], np.nan)
    verdict = np.array([_by_moveout(arrivals, own, turned_x) for own in arrivals.records])
    turned = _by_reciprocity(arrivals, turned_x, verdict)
    if not turned.any():
        return arrivals
    records = line.geometry.records
    names = listed([shot_name(line, records[shot][0]) for shot in np.flatnonzero(turned)])
    moved = turned[line.geometry.shot_rank]
    samples = np.where(moved, opposite, np.arange(len(line)))
    kept = np.flatnonzero(samples >= 0)
    message = (
        f"The first arrivals show that the channels of {'all shots' if turned.all() else names} "
        "are in reverse order against their coordinates. They are turned round."
    )
    if kept.size < len(line):
        message += f" {len(line) - kept.size} traces that change places with dead ones are lost."
    context.warn(message, harmless=True)
    reader = part_of(line, samples[kept], line.samples).reader
    mended = replace(part_of(line, kept, line.samples), reader=reader)
    time = arrivals.time[samples[kept]]
    return Arrivals(mended, arrivals.period, time, (arrivals.mended | moved)[kept])


def _opposites(line: Line) -> np.ndarray:
    """Return for each trace that at the same place from the spread's other end; -1 if dead."""
    records = line.geometry.records
    slots = []
    for own in records:
        steps = np.diff(line.channel[own])
        numbered = (steps > 0).all() or (steps < 0).all()
        slots.append(line.channel[own] if numbered else np.arange(own.size))
    lowest = -_with_dead_ends(np.array([-own.min() for own in slots]))
    highest = _with_dead_ends(np.array([own.max() for own in slots]))
    opposite = np.full(len(line), -1)
    for own, slot, ends in zip(records, slots, lowest + highest, strict=True):
        _, here, there = np.intersect1d(slot, ends - slot, return_indices=True)
        opposite[own[here]] = own[there]
    return opposite


def _with_dead_ends(last: np.ndarray) -> np.ndarray:
    """Return each shot's last channel, or that which its neighbours lead one to expect."""
    first, before, _, after, final = sliding_window_view(np.pad(last, 2, "edge"), 5).T
    step = (after - before) / 2
    regular = (before - first == step) | (final - after == step)
    missing = before + step - last
    return last + np.where(regular & (missing > 0) & (missing <= _DEAD_AT_END), missing, 0)


def _by_moveout(arrivals: Arrivals, traces: np.ndarray, turned_x: np.ndarray) -> int:
    """Return 1 if a shot is reversed, -1 if it is not, and 0 if its moveout does not tell."""
    line = arrivals.line
    traces = traces[np.isfinite(turned_x[traces])]
    if traces.size < _FEWEST_TRACES:
        return 0
    places = np.array([line.receiver_x[traces], turned_x[traces]])
    columns = np.vstack([arrivals.time[traces], np.abs(places - line.source_x[traces])])
    if not np.ptp(arrivals.time[traces]):
        return 0
    ranks = columns.argsort(axis=1).argsort(axis=1)
    given, turned = np.atleast_2d(np.corrcoef(ranks))[0, 1:]
    if turned > max(_FOLLOWING, given + _CLEARLY):
        return 1
    return -1 if given > turned + _CLEARLY / 2 else 0


def _by_reciprocity(arrivals: Arrivals, turned_x: np.ndarray, verdict: np.ndarray) -> np.ndarray:
    """Return True for each reversed shot: by the `verdict` on its moveout, or else by its pairs."""
    undecided = verdict == 0
    if not undecided.any():
        return verdict > 0
    shots = np.arange(verdict.size)
    partner = shots[:, None] + np.arange(-_PARTNERS, _PARTNERS + 1)
    exists = (partner >= 0) & (partner < shots.size) & (partner != shots[:, None])
    partner = np.clip(partner, 0, shots.size - 1)
    places = np.where(exists, arrivals.line.geometry.record_x[partner], np.nan)
    times = np.array([_times_at(arrivals, x, places) for x in (arrivals.line.receiver_x, turned_x)])
    backwards = np.arange(partner.shape[1])[::-1]

    def misfits(own: np.ndarray, others: np.ndarray) -> np.ndarray:
        back = times[others.astype(int)[partner], partner, backwards]
        misses = np.abs(times[own.astype(int), shots] - back) / arrivals.period
        return np.where(misses < _OTHER_WAVE, np.minimum(misses, _BLUNDER), np.nan)

    # A cable that is plugged in the wrong way stays so, so the shots are first turned together.
    as_given, all_turned = verdict > 0, verdict >= 0
    given, other = (misfits(own, own)[undecided] for own in (as_given, all_turned))
    if np.mean(verdict > 0) > np.mean(verdict < 0) and np.sum(verdict > 0) > 1:
        turned = as_given if _is_better(given, other) else all_turned
    else:
        turned = all_turned if _is_better(other, given) else as_given
    # Each shot then follows its partners, and each run of shots that has changed must earn it.
    trial = turned
    for _ in range(_SWEEPS):
        gains = np.nansum(misfits(trial, trial) - misfits(~trial, trial), axis=1)
        trial = trial ^ (undecided & (gains > 0))
    before, after = misfits(turned, turned), misfits(trial, trial)
    runs, count = label(trial != turned)
    for number in range(1, count + 1):
        run = runs == number
        if _is_better(after[run], before[run]):
            turned = turned ^ run
    return turned


def _times_at(arrivals: Arrivals, receiver_x: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return each shot's times at ``places[shot, k]``; NaN off its spread and across the source."""
    times = np.full(places.shape, np.nan)
    for shot, own in enumerate(arrivals.records):
        own = own[np.argsort(receiver_x[own])]
        offset = receiver_x[own] - arrivals.line.source_x[own]
        for side in (own[offset < 0], own[offset > 0]):
            if side.size:
                found = np.interp(
                    places[shot], receiver_x[side], arrivals.time[side], np.nan, np.nan
                )
                times[shot] = np.fmax(times[shot], found)
    return times


def _is_better(new: np.ndarray, old: np.ndarray) -> bool:
    """Whether the `new` misfits are small, and clearly less than the `old`."""
    both = np.isfinite(new + old)
    if both.sum() < _FEWEST_PAIRS:
        return False
    after, before = new[both].mean(), old[both].mean()
    return bool(after < min(_BETTER * before, before - _LEAST_GAIN, _RECIPROCAL))
