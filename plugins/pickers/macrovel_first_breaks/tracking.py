"""Following the first lobe of a shot from trace to trace, outwards from the source.

Each lobe of the line's polarity is scored by how far it stands above what precedes it, less
whatever has stood out before it. A beam search then finds the chain of lobes with the best sum
whose times bend as first arrivals do: they flatten readily, and steepen reluctantly.
"""

import numpy as np

from macrovel.kernels import kernel
from macrovel_first_breaks.records import PERIOD, Records, Spread

# No first arrival outruns this velocity, m/s. What does is noise, or crosstalk of the trigger.
_FASTEST = 7500.0
# A lobe below this share of the next period's peak is a filter's precursor, not an arrival.
PRECURSOR = 0.012
# Ratios of a lobe to the RMS before it: what noise often reaches, what it seldom does, and that
# beyond which an arrival is no more certain, so that strong later waves gain nothing.
_USUAL, _RARE, _CERTAIN = 1.7, 4.0, 9.0
# A lobe starts at this share of its height, and is not worth following below this score.
FOOT, _LEAST_SCORE = 0.15, -1.5
# The scatter of times between neighbours: a share of the period, and one of the moveout.
_JITTER, _BEND = 0.13, 0.2
# What it costs a chain to flatten at once, and to pass over a trace; how many it may pass over.
_FLATTENING, _SKIPPING, _LONGEST_GAP = 0.6, 0.15, 4
# Chains that fall this far behind the best are dropped, so none starts afresh on a later wave.
_BEAM, _WIDTH = 7.0, 12


def lobe_scores(records: Records, spread: Spread) -> np.ndarray:
    """Return ``[trace, sample]``: the score of each peak and trough, else minus infinity."""
    earliest = records.sample_at(records.distance[spread.numbers] / _FASTEST)
    return _lobe_scores(spread.values, earliest)


def track(
    records: Records, spread: Spread, scores: np.ndarray, sign: float, anywhere: bool = False
) -> tuple[np.ndarray, float]:
    """Return the sample of each trace's first peak, NaN where it has none, and the chain's score.

    The first lobes have this `sign`. The chain starts near the source, unless it may `anywhere`.
    """
    own = np.where(sign * spread.values > 0, scores, np.float32(-np.inf))
    distance, zero = records.distance[spread.numbers], -records.line.t_start / records.dt
    return _best_chain(own, distance, zero, 0.0 if anywhere else _SKIPPING)


@kernel()
def _lobe_scores(values: np.ndarray, earliest: np.ndarray) -> np.ndarray:
    count, samples = values.shape
    scores = np.full((count, samples), -np.inf, np.float32)
    energy = np.zeros(samples + 1)
    for row in range(count):
        trace = values[row]
        for k in range(samples):
            energy[k + 1] = energy[k] + trace[k] ** 2
        span = min(2 * PERIOD, samples)
        quiet = (energy[span:] - energy[: samples + 1 - span]).min() / span
        earlier = 0.0
        for k in range(max(1, int(earliest[row]) + 1), samples - 1):
            height = abs(trace[k])
            if height <= abs(trace[k - 1]) or height < abs(trace[k + 1]):
                continue
            foot = k - 1
            while foot > max(0, k - PERIOD // 2) and trace[foot] / trace[k] > FOOT:
                foot -= 1
            noise = 0.0
            for length in (PERIOD, 4 * PERIOD):
                # Where the record starts too late to show the noise, its quietest part stands in.
                first = max(0, foot - length)
                missing = max(0, PERIOD // 2 - foot)
                total = energy[foot] - energy[first] + missing * quiet
                noise = max(noise, total / (foot - first + missing))
            coming = 0.0
            for j in range(k, min(samples, k + PERIOD)):
                coming = max(coming, abs(trace[j]))
            ratio = min(height / np.sqrt(noise + (PRECURSOR * coming) ** 2), _CERTAIN)
            scores[row, k] = np.log(ratio / _USUAL) - earlier
            earlier = max(earlier, 2 * np.log(ratio / _RARE))
    return scores


@kernel(inline=True, allocates=False)
def _link_cost(step: float, expected: float) -> float:
    """Return the cost of a time step between two traces, in samples."""
    scatter = _JITTER * PERIOD + _BEND * expected
    plain = 0.5 * ((step - expected) / scatter) ** 2
    if step > expected:
        return plain
    return min(plain, _FLATTENING + 0.5 * (min(step, 0.0) / (_JITTER * PERIOD)) ** 2)


@kernel()
def _best_chain(
    scores: np.ndarray, distance: np.ndarray, zero: float, late_start: float
) -> tuple[np.ndarray, float]:
    """Each trace keeps its best few chains, each with its own running slope in samples a metre.

    `zero` is the shot's sample, and `late_start` the cost of each trace before a chain's first.
    """
    count = len(scores)
    total = np.full((count, _WIDTH), -np.inf)
    sample, slope = np.zeros((count, _WIDTH)), np.zeros((count, _WIDTH))
    before = np.full((count, _WIDTH), -1)
    best, last = 0.0, -1
    for row in range(count):
        for k in np.flatnonzero(scores[row] > _LEAST_SCORE):
            value, origin = -late_start * row, -1
            own_slope = max(k - zero - PERIOD / 4, 1.0) / distance[row]
            for other in range(max(0, row - _LONGEST_GAP - 1), row):
                gap = distance[row] - distance[other]
                for slot in range(_WIDTH):
                    if total[other, slot] <= max(value, best - _BEAM):
                        continue
                    step, held = k - sample[other, slot], slope[other, slot]
                    cost = _link_cost(step, held * max(gap, 0.0)) + _SKIPPING * (row - other - 1)
                    if total[other, slot] - cost > value:
                        value, origin = total[other, slot] - cost, other * _WIDTH + slot
                        memory = distance[other] - distance[max(0, other - 2)] + 0.1 * distance[0]
                        own_slope = max(0.0, (held * memory + step) / max(memory + gap, 1e-6))
            value += scores[row, k]
            worst = np.argmin(total[row])
            if value > max(total[row, worst], best - _BEAM):
                total[row, worst], before[row, worst] = value, origin
                sample[row, worst], slope[row, worst] = k, own_slope
        if total[row].max() > best:
            best, last = total[row].max(), row * _WIDTH + int(np.argmax(total[row]))
    peaks = np.full(count, np.nan)
    while last >= 0:
        row, slot = divmod(last, _WIDTH)
        peaks[row], last = sample[row, slot], before[row, slot]
    return peaks, best
