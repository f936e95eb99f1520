"""Noisy traces and bursts: what is far louder than the neighbouring traces are at that time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pylops import Diagonal, LinearOperator
from scipy.ndimage import maximum_filter1d

from macrovel.data import ConditionedLine, Line, Step, Traces
from macrovel.hooks import Context
from macrovel_land.options import LandOptions
from macrovel_land.records import each_record, window_levels

_WINDOW_PERIODS = 2
# The median of this many traces on each side stands, though one of them is noisy or dead.
_NEIGHBOURS = 3
# Uneven coupling makes a trace two or three times as loud as its neighbours, but not this.
_LOUD = 6.0
# The slowest wave that is expected again on the neighbours, m/s: slower than sound in air.
_SLOWEST = 200.0
# A trace that is loud in more than this share of its windows is removed whole.
_NOISY = 0.5
# Steady noise varies from window to window by less than this factor.
_STEADY = 2.5
# What is fainter than this share of the neighbours' loudest window is not worth editing.
_FAINT = 0.01


@dataclass(frozen=True, eq=False)
class Erase(Step):
    """Tapers to zero the windows of `window` s that `kept` marks false, by trace number."""

    keeps_waveforms = True

    kept: dict[int, np.ndarray]
    window: float
    t_start: float

    def weights(self, traces: Traces) -> np.ndarray:
        """Return the factor of each sample."""
        weights = np.ones(traces.values.shape, np.float32)
        time = traces.dt * np.arange(traces.values.shape[1])
        for row, number in enumerate(traces.numbers):
            if (kept := self.kept.get(number)) is not None:
                # An edge is kept only if the windows on both of its sides are.
                edges = np.append(kept, kept[-1]) & np.append(kept[0], kept)
                times = self.t_start + self.window * np.arange(edges.size)
                weights[row] = np.interp(traces.start[row] + time, times, edges)
        return weights

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        return Diagonal(self.weights(traces).ravel().astype(float))

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=traces.values * self.weights(traces))


def without_bursts(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Erase bursts, and whole traces that are noisy for most of their length."""
    raw, geometry = line.line, line.line.geometry
    window = raw.dt * max(1, round(_WINDOW_PERIODS * line.period / raw.dt))
    reach = int(np.ceil((_NEIGHBOURS - 1) * geometry.station_spacing / _SLOWEST / window))
    measure = partial(_loud_windows, raw, window, reach)
    kept: dict[int, np.ndarray] = {}
    for found in each_record(measure, line, geometry.records, context):
        kept.update(found)
    if not kept:
        return line
    removed = sum(not windows.any() for windows in kept.values())
    context.assume(
        f"Noisy traces are removed ({removed}), and bursts are erased ({len(kept) - removed})."
    )
    return line.then(Erase(kept, window, raw.t_start))


def _loud_windows(line: Line, window: float, reach: int, traces: Traces) -> dict[int, np.ndarray]:
    """For each trace of a record that needs editing, which of its windows are kept."""
    levels = window_levels(traces.values, max(1, round(window / traces.dt)))
    live = levels.any(axis=1)
    levels, numbers = levels[live], traces.numbers[live]
    if len(levels) <= 2 * _NEIGHBOURS:
        return {}
    nearby = maximum_filter1d(levels, 2 * reach + 1, axis=1)
    padded = np.pad(nearby, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)))
    sides = np.sort(sliding_window_view(padded, _NEIGHBOURS, axis=0))[..., _NEIGHBOURS // 2]
    expected = np.maximum(sides[: len(levels)], sides[_NEIGHBOURS + 1 :])
    # In a quiet window, what stays near the level of the rest of the record does no harm.
    floor = np.maximum(_FAINT * expected.max(axis=1), np.median(expected, axis=1))
    loud = levels > _LOUD * expected + floor[:, None]
    # The traces beside the source are rightly louder than all others.
    loud[np.argsort(np.abs(line.offset[numbers]), kind="stable")[: 2 * _NEIGHBOURS - 1]] = False
    # Noise throughout shows against the neighbours' quiet windows, and hides the signal's decay.
    quiet, strong = np.percentile(levels, [20, 80], axis=1)
    beside = sliding_window_view(np.pad(quiet, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    usual = np.median(beside, axis=1)
    noisy = (quiet > _LOUD * usual) & (usual > 0) & (strong < _STEADY * quiet)
    loud[noisy | (loud.mean(axis=1) > _NOISY)] = True
    return {int(numbers[row]): ~loud[row] for row in np.flatnonzero(loud.any(axis=1))}
