"""The search for a faint head wave before a chain that has stayed on a strong direct wave."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from macrovel_first_breaks.onsets import cut_out
from macrovel_first_breaks.records import PERIOD, Records, Spread
from macrovel_first_breaks.tracking import lobe_scores, track

# In periods: a branch runs at least so far before the chain, and after so much of the record that
# the noise is known.
_AHEAD, _KNOWN_NOISE = 0.75, 1.5
# Scores of a branch that noise does not reach: on single traces, and on stacks of so many.
_CONVINCING, _CONVINCING_STACKED, _STACKED = 4.5, 10.0, 7
# A chain may be a direct wave if it ends with more than this share of its first slope. The stacks
# then try this many slopes, up to the same share.
_UNBENT, _SLOPES = 0.6, 8


def earliest_chain(
    records: Records, spread: Spread, scores: np.ndarray, sign: float, chain: np.ndarray
) -> np.ndarray:
    """Return the chain of first peaks, in samples, with any earlier branch in place of its end."""
    distance = records.distance[spread.numbers]
    while (found := np.flatnonzero(np.isfinite(chain))).size > 1:
        limit = np.interp(distance, distance[found], chain[found]) - _AHEAD * PERIOD
        ahead = np.arange(scores.shape[1]) < limit[:, None]
        branch, score = _branch(records, spread, np.where(ahead, scores, -np.inf), sign)
        if score < _CONVINCING or not _draws_away(branch, limit):
            slope = _direct_slope(distance[found], chain[found])
            branch, score = _stacked_branch(records, spread, ahead, sign, slope)
            if score < _CONVINCING_STACKED or not _draws_away(branch, limit):
                break
        first = np.isfinite(branch).argmax()
        chain = np.where((np.arange(chain.size) < first) & (chain < branch[first]), chain, branch)
    return chain


def _branch(
    records: Records, spread: Spread, scores: np.ndarray, sign: float
) -> tuple[np.ndarray, float]:
    scores[:, : int(_KNOWN_NOISE * PERIOD)] = -np.inf
    return track(records, spread, scores, sign, anywhere=True)


def _draws_away(branch: np.ndarray, limit: np.ndarray) -> bool:
    """A wave that does not is a precursor, or slower, as the air wave is."""
    lead = (limit - branch)[np.isfinite(branch)]
    return bool(lead[-1] > lead[0] + PERIOD)


def _direct_slope(distance: np.ndarray, chain: np.ndarray) -> float:
    """Return the chain's slope in samples a metre, or zero if it has bent to a faster wave."""
    if chain.size < 2 * _STACKED or not distance[0] < distance[3] < distance[-1]:
        return 0.0
    first = (chain[3] - chain[0]) / (distance[3] - distance[0])
    later = (chain[-1] - chain[3]) / (distance[-1] - distance[3])
    return float(later) if later > _UNBENT * first else 0.0


def _stacked_branch(
    records: Records, spread: Spread, ahead: np.ndarray, sign: float, slope: float
) -> tuple[np.ndarray, float]:
    """Return the best chain, and its score, on running slant stacks of what lies `ahead`."""
    best = np.full(len(ahead), np.nan), 0.0
    if slope <= 0 or (length := int(ahead.sum(axis=1).max())) < 2 * PERIOD:
        return best
    ahead, distance = ahead[:, :length], records.distance[spread.numbers]
    early = spread.values[:, :length] * ahead
    level = np.sqrt(np.sum(early**2, axis=1) / np.maximum(ahead.sum(axis=1), 1))
    early = (early / np.maximum(level, 1e-20)[:, None]).astype(np.float32)
    for trial in slope * _UNBENT * np.arange(1, _SLOPES + 1) / _SLOPES:
        moveout = trial * (distance - distance[-1])
        flattened = cut_out(early, moveout, length + int(-moveout[0]))
        stack = uniform_filter1d(flattened, _STACKED, axis=0, mode="constant")
        stacked = Spread(spread.numbers, cut_out(stack, -moveout, length))
        scores = np.where(ahead, lobe_scores(records, stacked), -np.inf)
        best = max(best, _branch(records, stacked, scores, sign), key=lambda own: own[1])
    return best
