"""Measuring the onset near an expected time, on each trace and on the stack of its neighbours."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from macrovel.kernels import kernel
from macrovel_first_breaks.records import PERIOD, Records, Spread
from macrovel_first_breaks.tracking import FOOT, PRECURSOR
from macrovel_picking.measures import vertex

BEFORE = 3 * PERIOD
"""The sample of a window at which the first peak is expected."""

_LENGTH = 6 * PERIOD
# In samples: how far from its expected time a peak is looked for, how far a trace may lag behind
# its neighbours, and the part of a window that is correlated.
_REACH, _LAG = 6, 4
_COMPARED = slice(BEFORE - PERIOD // 2, BEFORE + PERIOD)
# A lobe is an arrival, on a trace or a stack, if it is this many times the RMS before it. At
# half of that, the best of several stacks of mere noise would often pass. But a zero-phase
# wavelet's own side lobes precede it, and keep it from reaching more.
_CLEAR, _CLEAR_ZERO_PHASE = 7.0, 3.5
# The neighbours on each side in a stack. More are taken only where fewer show no clear arrival.
_NEIGHBOURS = (2, 4, 8)
# A trace that correlates less with its neighbours, or whose RMS grows by a smaller factor, does not
# show their arrival.
_ALIKE, _STIRRED = 0.6, 1.3
# In samples: the error of even a perfect onset, and that of taking the neighbours' for one's own.
_LEAST_ERROR, _BORROWED_ERROR = 0.3, 0.6


class Onsets(NamedTuple):
    """For each trace, in samples: the first `peak`, the `onset` and its `error`; NaN if unseen."""

    peak: np.ndarray
    onset: np.ndarray
    error: np.ndarray


def windows(values: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return each trace around its centre, scaled to unit RMS there. Beyond the record it is 0."""
    cut = cut_out(values, centres - BEFORE, _LENGTH).astype(float)
    level = np.sqrt(np.mean(cut[:, PERIOD : BEFORE + PERIOD // 2] ** 2, axis=1, keepdims=True))
    return cut / np.maximum(level, 1e-30)


def measure(
    records: Records, signs: np.ndarray, expected: np.ndarray, peaks: np.ndarray, zero_phase: bool
) -> Onsets:
    """Pick all traces near the `expected` peaks, or near earlier `peaks` that agree with them."""
    found = np.full((3, len(records.line)), np.nan)
    least = _CLEAR_ZERO_PHASE if zero_phase else _CLEAR
    for spread in records.spreads():
        numbers = spread.numbers
        upright = Spread(numbers, spread.values * signs[numbers, None].astype(np.float32))
        found[:, numbers] = _measure_spread(upright, expected[numbers], peaks[numbers], least)
    return Onsets(*found)


def _measure_spread(
    spread: Spread, expected: np.ndarray, earlier: np.ndarray, least: float
) -> np.ndarray:
    rows = np.arange(expected.size)
    agreed = np.abs(earlier - expected) < PERIOD / 2
    centres = expected.copy()
    if agreed.any():
        departure = median_filter((earlier - expected)[agreed], 7, mode="mirror")
        centres += np.interp(rows, rows[agreed], departure)
    own_centres = np.where(agreed, earlier, centres)
    peak, rise, ratio = _first_lobes(windows(spread.values, own_centres))
    peak += own_centres
    clear = ratio >= least
    # Faint traces are stacked along the smooth times: aligned one by one, noise would stack too.
    centres = np.where(clear, peak, centres)
    stack_peak, stack_rise, stack_error = _from_neighbours(windows(spread.values, centres), least)
    own_weight = np.where(clear, 1 / (_LEAST_ERROR**2 + (2 * rise / ratio.clip(least)) ** 2), 0)
    stack_weight = np.nan_to_num(1 / stack_error**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = own_weight / (own_weight + stack_weight)
        error = np.maximum(own_weight, stack_weight) ** -0.5
    own = np.nan_to_num([peak, peak - rise])
    borrowed = np.nan_to_num([centres + stack_peak, centres + stack_peak - stack_rise])
    found = np.vstack([share * own + (1 - share) * borrowed, error])
    return np.where(_in_company(np.isfinite(share)), found, np.nan)


def _in_company(seen: np.ndarray) -> np.ndarray:
    """Keep a pick if half of its four neighbours have one too. The source counts as two."""
    row = np.concatenate([[True, True], seen, seen[-2:]]).astype(int)
    return seen & (convolve1d(row, [1, 1, 0, 1, 1])[2 : 2 + seen.size] >= 2)


def _from_neighbours(cut: np.ndarray, least: float) -> np.ndarray:
    """Return each trace's peak, rise time and error, by correlation with its neighbours' stack."""
    best, others = np.zeros((3, len(cut))), np.zeros_like(cut)
    for count in _NEIGHBOURS:
        taper = 1 - np.abs(np.arange(-count, count + 1)) / (count + 1)
        stack = convolve1d(cut, taper, axis=0, mode="constant")
        lobes = _first_lobes(stack)
        better = (best[2] < least) & (lobes[2] > best[2])
        best[:, better], others[better] = lobes[:, better], (stack - cut)[better]
    peak, rise, ratio = best
    lag, likeness = _lags(cut, others)
    before = cut[:, _COMPARED.start - 2 * PERIOD : _COMPARED.start]
    stirred = np.mean(cut[:, _COMPARED] ** 2, axis=1) > _STIRRED**2 * np.mean(before**2, axis=1)
    seen = (ratio >= least) & (likeness >= _ALIKE) & stirred
    with np.errstate(invalid="ignore", divide="ignore"):
        lag_error = PERIOD / (2 * np.pi) * np.sqrt(np.maximum(1 / likeness**2 - 1, 0) / 2)
        error = np.sqrt(_BORROWED_ERROR**2 + lag_error**2 + (rise / ratio) ** 2)
    return np.where(seen, [peak + lag, rise, error], np.nan)


def _lags(cut: np.ndarray, pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lag of each trace behind its pilot, and their correlation coefficient there."""
    pilots = pilots[:, _COMPARED]
    wider = cut[:, _COMPARED.start - _LAG : _COMPARED.stop + _LAG]
    shifted = np.lib.stride_tricks.sliding_window_view(wider, pilots.shape[1], axis=1)
    energy = np.einsum("tls,tls->tl", shifted, shifted) * np.sum(pilots**2, axis=1)[:, None]
    likeness = np.einsum("tls,ts->tl", shifted, pilots) / np.sqrt(energy + 1e-30)
    best = 1 + likeness[:, 1:-1].argmax(axis=1)
    before, at, after = (likeness[np.arange(len(cut)), best + k] for k in (-1, 0, 1))
    return best - _LAG + vertex(before, at, after), np.where(at >= np.maximum(before, after), at, 0)


@kernel()
def cut_out(values: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Return `length` samples of each trace from its fractional start; zero beyond the record."""
    cut = np.zeros((len(values), length), np.float32)
    for row in range(len(values)):
        first = int(np.floor(starts[row]))
        share = starts[row] - first
        for k in range(max(0, -first), min(length, values.shape[1] - 1 - first)):
            cut[row, k] = (1 - share) * values[row, first + k] + share * values[row, first + k + 1]
    return cut


@kernel()
def _first_lobes(cut: np.ndarray) -> np.ndarray:
    """Return the peak's lag, its rise time, and its ratio to the noise; zeros without a peak.

    The onset is where the tangent at half the height meets zero. Unlike a threshold, that does
    not move with the noise level.
    """
    found = np.zeros((3, len(cut)))
    for row in range(len(cut)):
        trace = cut[row]
        for top in range(BEFORE - _REACH, BEFORE + _REACH + 1):
            before, height, after = trace[top - 1], trace[top], trace[top + 1]
            if height <= max(before, 0.0) or height < after:
                continue
            foot = top - 1
            while foot > top - 3 * PERIOD // 4 and trace[foot] > FOOT * height:
                foot -= 1
            recent, past = trace[foot - PERIOD : foot], trace[max(0, foot - 2 * PERIOD) : foot]
            noise = np.sqrt(max(np.mean(recent**2), np.mean(past**2)))
            ratio = height / np.hypot(noise, PRECURSOR * np.abs(trace[top : top + PERIOD]).max())
            if ratio <= found[2, row]:
                continue
            k = foot
            while k < top - 1 and trace[k + 1] < height / 2:
                k += 1
            onset = k - trace[k] / max(trace[k + 1] - trace[k], 1e-30)
            peak = top + (after - before) / (2 * (2 * height - before - after))
            found[0, row], found[2, row] = peak - BEFORE, ratio
            found[1, row] = peak - max(onset, foot - 2.0)
    return found
