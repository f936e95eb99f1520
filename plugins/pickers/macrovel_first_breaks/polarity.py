"""The sign of the first lobe: the line's, and that of reversed shots and geophones."""

import numpy as np

from macrovel_first_breaks.head_wave import earliest_chain
from macrovel_first_breaks.records import PERIOD, Records, Spread
from macrovel_first_breaks.tracking import lobe_scores, track

# A shot is reversed if the other sign gives its chains this factor and margin more score.
_REVERSED_FACTOR, _REVERSED_MARGIN = 2.5, 6.0
# A geophone is reversed if the other sign's lobes score this much more, over all its shots: in
# the mean, and in the sum.
_MEAN_VOTE, _SUM_OF_VOTES = 0.4, 1.5
# In samples, how far from its neighbours' time a trace's first lobe is looked for.
_REACH = 5


def line_polarity(records: Records, shots: np.ndarray) -> tuple[float, float]:
    """Return the sign that most first lobes of these shots have, and their chains' total score."""
    totals = {1.0: 0.0, -1.0: 0.0}
    for spread in records.spreads(shots):
        scores = lobe_scores(records, spread)
        for sign in totals:
            totals[sign] += track(records, spread, scores, sign)[1]
    return max(totals.items(), key=lambda item: item[1])


def track_line(records: Records, polarity: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample of each trace's first peak or NaN, and the sign of that lobe."""
    peaks, votes = np.full((2, len(records.line)), np.nan)
    signs = np.full(len(records.line), polarity)
    for shot, members in enumerate(records.members):
        sides = [(own, lobe_scores(records, own)) for own in records.spreads(np.array([shot]))]
        usual, other = (
            [track(records, *side, sign) for side in sides] for sign in (polarity, -polarity)
        )
        to_beat = _REVERSED_FACTOR * sum(score for _, score in usual) + _REVERSED_MARGIN
        if sum(score for _, score in other) > to_beat:
            usual, signs[members] = other, -polarity
        for (spread, scores), (best, _) in zip(sides, usual, strict=True):
            chain = earliest_chain(records, spread, scores, signs[members[0]], best)
            peaks[spread.numbers] = chain
            votes[spread.numbers] = _votes(records, spread, scores, chain) * signs[members[0]]
    voted = np.isfinite(votes)
    against = np.bincount(records.station, np.where(voted, -votes, 0))
    needed = np.maximum(_MEAN_VOTE * np.bincount(records.station, voted), _SUM_OF_VOTES)
    reversed_ = (against > needed)[records.station]
    return np.where(reversed_, np.nan, peaks), np.where(reversed_, -signs, signs)


def _votes(records: Records, spread: Spread, scores: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """Return by how much each trace's best peak outscores its best trough, near the chain."""
    found, distance = np.isfinite(chain), records.distance[spread.numbers]
    if found.sum() < 2:
        return np.full(chain.size, np.nan)
    centre = np.interp(distance, distance[found], chain[found], np.nan, np.nan)
    columns = np.nan_to_num(centre).round().astype(int)[:, None] + np.arange(-_REACH, _REACH + 1)
    near = np.arange(chain.size)[:, None], columns.clip(0, scores.shape[1] - 1)
    peak, trough = (
        np.where(sign * spread.values[near] > 0, scores[near], 0).max(axis=1).clip(0)
        for sign in (1, -1)
    )
    # Where the chain passes over a sharp bend, it says little about the time.
    steep = np.abs(np.gradient(centre)) > PERIOD / 2
    return np.where(np.isnan(centre) | steep, np.nan, peak - trough)
