"""Finding horizons among picks that name none.

Picks are linked after migration in a smooth model, where triplications have come apart.
"""

import numpy as np
from macrovel.kinematics import WavefrontPicks, normal_rays
from scipy import sparse
from scipy.spatial import KDTree

from macrovel.models import SplineModel

# In shares of the deepest pick's depth: the miss of linked neighbours, and the thinnest layer.
_MISS, _THINNEST = 0.004, 0.04
_FEWEST_IN_SEGMENT = 4
_STEEPEST_TURN = 0.3


def track(picks: WavefrontPicks, model: SplineModel, shortest: float) -> np.ndarray:
    """Return each pick's horizon, or NaN. A horizon covers the share `shortest` of the line."""
    rays = normal_rays(model, picks)
    usable = np.flatnonzero(rays.ok)
    x, z, angle = rays.end[usable, :3].T
    elements, depth = np.column_stack([x, z, -np.tan(angle)]), z.max()
    spacing = np.median(KDTree(elements[:, :2]).query(elements[:, :2], 3)[0][:, 2])
    labels = _link(elements, 3.5 * spacing, _MISS * depth)
    segments = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    segments = [s[np.argsort(x[s])] for s in segments if s.size >= _FEWEST_IN_SEGMENT]

    def covered(members: np.ndarray) -> float:
        return float(np.minimum(np.diff(x[members]), 3.5 * spacing).sum())

    kept: list[np.ndarray] = []
    for members in sorted(_join(segments, elements, depth), key=covered, reverse=True):
        gaps = [np.abs(np.interp(x[members], x[other], z[other]) - z[members]) for other in kept]
        apart = all(np.median(gap) > _THINNEST * depth for gap in gaps)
        if apart and covered(members) >= shortest * np.ptp(picks.x):
            kept.append(members)
    horizons = np.full(len(picks), np.nan)
    for number, members in enumerate(kept):
        horizons[usable[members]] = number
    return horizons


def _link(elements: np.ndarray, reach: float, tolerance: float) -> np.ndarray:
    """Label the groups of elements that continue each other's depth and dip."""
    first, second = KDTree(elements[:, :2]).query_pairs(reach, output_type="ndarray").T
    dx, dz, turn = (elements[second] - elements[first]).T
    miss = dz - dx * (elements[first, 2] + turn / 2)
    linked = (np.abs(miss) < tolerance) & (np.abs(turn) < _STEEPEST_TURN)
    edges = (np.ones(linked.sum()), (first[linked], second[linked]))
    return sparse.csgraph.connected_components(sparse.csr_array(edges, (len(elements),) * 2))[1]


def _join(segments: list[np.ndarray], elements: np.ndarray, depth: float) -> list[np.ndarray]:
    """Join segments across gaps, the best continuation first."""
    if not segments:
        return []
    heads = np.array([np.median(elements[s[:3]], axis=0) for s in segments])
    tails = np.array([np.median(elements[s[-3:]], axis=0) for s in segments])
    dx, dz, turn = np.moveaxis(heads - tails[:, None], 2, 0)
    allowed = 3 * _MISS * depth + np.abs(dx) * (0.04 + 0.2 * np.abs(turn))
    miss = np.abs(dz - dx * (tails[:, None, 2] + turn / 2)) / allowed
    onward = (heads[:, 0] > heads[:, None, 0]) & (tails[:, 0] > tails[:, None, 0])
    possible = onward & (miss < 1) & (dx > -0.15 * depth) & (dx < depth)
    cost = np.where(possible, miss + 4 * np.abs(dx) / depth, np.inf)
    following: dict[int, int] = {}
    while np.isfinite(cost).any():
        left, right = divmod(int(cost.argmin()), len(segments))
        following[left] = right
        cost[left], cost[:, right] = np.inf, np.inf
    horizons = []
    for first in sorted(set(range(len(segments))) - set(following.values())):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        members = np.concatenate([segments[link] for link in chain])
        horizons.append(members[np.argsort(elements[members, 0])])
    return horizons
