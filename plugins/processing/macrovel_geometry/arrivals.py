"""Rough first arrivals that owe nothing to the headers, and so can test them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macrovel.data import Line
from macrovel_picking.measures import groups_of, vertex

# A longer line is thinned to about so many traces, but keeps this many of each shot.
_MOST_TRACES, _FEWEST_CHANNELS = 25_000, 24
_AT_ONCE = 512
# The energy is summed in cells of this share of a period. The windows are so many cells long.
_CELL, _AFTER, _BEFORE = 0.25, 4, 12
# This share of a trace's greatest energy is added to that before, which hides steps in silence.
_QUIET = 1e-4
# Noise seldom rises by this factor, so the first such rise is taken, and else the greatest.
_CLEAR_RISE = 20.0
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A line, and the time in s at which the energy of each trace sets in.

    `time` is NaN where it was not measured. `mended` is True for the traces that a check changed.
    """

    line: Line
    period: float
    time: np.ndarray
    mended: np.ndarray

    @classmethod
    def of(cls, line: Line, period: float) -> Arrivals:
        """Measure all shots, and all their traces unless the line is long."""
        step = 1 + len(line) // _MOST_TRACES
        records = line.geometry.records
        chosen = [own[:: max(1, min(step, own.size // _FEWEST_CHANNELS))] for own in records]
        numbers = np.sort(np.concatenate(chosen))
        time = np.full(len(line), np.nan)
        time[numbers] = energy_onsets(line, numbers, period)
        return cls(line, period, time, np.zeros(len(line), bool))

    @cached_property
    def records(self) -> list[np.ndarray]:
        """The measured traces of each of the geometry's records, in order of position."""
        return [own[np.isfinite(self.time[own])] for own in self.line.geometry.records]

    def changed(self, traces: np.ndarray, **columns: np.ndarray) -> Arrivals:
        """Return these with other columns of the line, which mend the `traces` that are True."""
        line = replace(self.line, **columns)  # type: ignore[arg-type]
        return replace(self, line=line, mended=self.mended | traces)

    def apparent_slowness(self, nearest: float, farthest: float) -> float:
        """Return the usual slope in s/m between two percentiles of the distance, or NaN."""
        distance = np.abs(self.line.offset)
        low, high = np.percentile(distance, [nearest, farthest])
        slopes = [np.empty(0)]
        for own in self.records:
            own = own[(distance[own] >= low) & (distance[own] <= high)]
            own = own[np.argsort(distance[own])]
            half = own.size // 2
            near, far = own[:half], own[own.size - half :]
            apart = distance[far] - distance[near]
            slopes.append((self.time[far] - self.time[near])[apart > 0] / apart[apart > 0])
        found = np.concatenate(slopes)
        return float(np.median(found)) if found.size else np.nan


def energy_onsets(line: Line, numbers: np.ndarray, period: float) -> np.ndarray:
    """Return the times in s at which the energy first rises steeply; NaN if it is none."""
    cell = max(1, round(_CELL * period / line.dt))
    lag = max(1, round(period / line.dt / 2))
    cells = line.samples // cell
    if cells <= 2 * _AFTER:
        return np.full(numbers.size, np.nan)
    starts = np.arange(1, cells - _AFTER)
    earliest = np.maximum(starts - _BEFORE, 0)
    times = []
    for first in range(0, numbers.size, _AT_ONCE):
        values = line.read(numbers[first : first + _AT_ONCE])[:, : cells * cell]
        # The difference over half a period passes the signal, but neither a bias nor swell noise.
        change = np.zeros_like(values)
        change[:, lag:] = values[:, lag:] - values[:, :-lag]
        change[:, :lag] = values[:, :lag] - values[:, :1]
        peak = np.abs(change).max(axis=1, keepdims=True)
        change = (change / np.where(peak > 0, peak, 1)).reshape(-1, cells, cell)
        total = np.zeros((len(values), cells + 1), np.float32)
        np.cumsum(np.einsum("ijk,ijk->ij", change, change), axis=1, out=total[:, 1:])
        after = (total[:, starts + _AFTER] - total[:, starts]) / _AFTER
        before = (total[:, starts] - total[:, earliest]) / (starts - earliest).astype(np.float32)
        # The first cells are too few to tell the noise, so the quietest stretch vouches for them.
        before = np.maximum(before, after.min(axis=1, keepdims=True))
        ratio = after / (before + _QUIET * after.max(axis=1, keepdims=True) + 1e-30)
        inner = ratio[:, 1:-1]
        clear = np.minimum(inner.max(axis=1, keepdims=True), _CLEAR_RISE)
        summits = (inner >= clear) & (inner >= ratio[:, 2:])
        rows, best = np.arange(len(ratio)), 1 + summits.argmax(axis=1)
        place = starts[best] + vertex(*(ratio[rows, best + step] for step in (-1, 0, 1)))
        times.append(np.where(peak[:, 0] > 0, line.t_start + line.dt * cell * place, np.nan))
    return np.concatenate(times)


def cable_order(line: Line) -> list[np.ndarray]:
    """Return the traces of each of the geometry's records in the order of their channels."""
    return groups_of(line.geometry.shot_rank, line.channel)


def shot_name(line: Line, trace: int) -> str:
    """Return what messages call the shot of a trace."""
    number = f" {line.shot[trace]:.0f}" if line.shot.any() else ""
    return f"shot{number} at x = {line.shot_x[trace]:g} m"


def listed(names: list[str]) -> str:
    """Return the first few of some names, and a count of the rest."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
