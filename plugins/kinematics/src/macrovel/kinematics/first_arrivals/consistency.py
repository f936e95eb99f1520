"""The times that all other picks lead one to expect.

    t = c(xs) + c(xr) + trigger[shot] + g(distance) + h(midpoint, distance)

The delay c belongs to a place, whether a source or a receiver stands there, and the smooth g and
h do not know which way a wave ran. All but the trigger is therefore reciprocal.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from macrovel.data import Geometry
from macrovel.solvers import robust_spread

# The nodes of g and h: each distance is this factor beyond the last, and this many midpoints
# span the longest distance.
_DISTANCE_FACTOR, _MIDPOINTS = 1.35, 8
# The weights of the penalties, in picks: on c, its steps, the trigger, the bending of g, h, and
# the steps of h along the line and with distance.
_DELAY, _DELAY_STEP, _TRIGGER, _BENDING = 0.02, 0.3, 0.3, 0.05
_LOCAL, _LOCAL_STEP = 0.002, 0.15
# For successive fits: the further weight on all penalties but that of g, and the scale of the
# Cauchy loss in periods. A stiff fit cannot follow a patch of picks on a later wave.
_STAGES = ((300, 1.0), (300, 1.0), (100, 0.5), (20, 0.4), (3, 0.3), (0, 0.2), (0, 0.15))
# Wrong picks are mostly late, so the loss counts an early one's residual by only this share.
_EARLY = 0.6


class SurfaceConsistentFit:
    """A robust fit of that equation to any times of a line's traces.

    `distance` runs from each source to its receiver, m. `period` is that of the waves, in the
    unit of the times.
    """

    def __init__(self, geometry: Geometry, distance: np.ndarray, period: float) -> None:
        self.geometry, self.distance, self.period = geometry, distance, period
        places, spacing = geometry.station_x, geometry.station_spacing
        midpoint = (geometry.source_x + geometry.receiver_x) / 2
        nearest = max(distance[distance > 0].min(), spacing / 2)
        farthest = max(distance.max(), 2 * nearest)
        count = 2 + int(np.log(farthest / nearest) / np.log(_DISTANCE_FACTOR))
        distances = np.geomspace(nearest, farthest, count)
        step = max(farthest / _MIDPOINTS, 2 * spacing)
        midpoints = np.linspace(midpoint.min(), midpoint.max(), 2 + int(np.ptp(midpoint) / step))
        curve, along = _hats(distance, distances), _hats(midpoint, midpoints)
        shots = np.arange(geometry.shot.max() + 1)
        self._terms = sparse.hstack(
            [
                _hats(geometry.shot, shots),
                _hats(geometry.shot_x, places) + _hats(geometry.station, np.arange(places.size)),
                curve,
                _row_products(along, curve),
            ],
            format="csr",
        )
        slopes = sparse.diags_array(1 / np.diff(distances)) @ _steps(count)
        bends = sparse.diags_array(np.diff(distances)[1:]) @ _steps(count - 1) @ slopes
        local_steps = sparse.kronsum(_squared(_steps(count)), _squared(_steps(midpoints.size)))
        self._penalty = sparse.block_diag(
            [
                _TRIGGER * sparse.eye_array(shots.size),
                _DELAY * sparse.eye_array(places.size)
                + _DELAY_STEP * _squared(_steps(places.size)),
                _BENDING * _squared(bends) + 1e-9 * sparse.eye_array(count),
                _LOCAL * sparse.eye_array(count * midpoints.size) + _LOCAL_STEP * local_steps,
            ]
        )
        own = np.ones(self._terms.shape[1])
        own[shots.size + places.size :][:count] = 0
        self._local = sparse.diags_array(own) @ self._penalty
        self._shots = shots.size

    def __call__(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the expected time of every trace, and each shot's trigger. NaN is no pick."""
        known = np.isfinite(times)
        terms, lateness = self._terms[known], np.zeros(known.sum())
        for stiffness, scale in _STAGES:
            width = max(scale * self.period, 2 * robust_spread(lateness))
            weights = 1 / (1 + (lateness / width) ** 2)
            weighted = terms.T @ sparse.diags_array(weights)
            normal = sparse.csc_array(weighted @ terms + self._penalty + stiffness * self._local)
            factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
            solution = factors.solve(weighted @ times[known])
            lateness = times[known] - terms @ solution
            lateness[lateness < 0] *= _EARLY
        return self._terms @ solution, solution[: self._shots]


def _hats(x: np.ndarray, nodes: np.ndarray) -> sparse.csr_array:
    """Return the linear interpolation from `nodes` to `x`, with two entries in each row."""
    place = np.interp(x, nodes, np.arange(nodes.size))
    left = place.astype(int)
    columns = np.column_stack([left, np.minimum(left + 1, nodes.size - 1)])
    shares = np.column_stack([1 - (place - left), place - left])
    starts = 2 * np.arange(x.size + 1)
    return sparse.csr_array((shares.ravel(), columns.ravel(), starts), (x.size, nodes.size))


def _row_products(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    """Return the bilinear interpolation that two linear ones make."""
    rows, width = second.shape
    shares = first.data.reshape(rows, 2, 1) * second.data.reshape(rows, 1, 2)
    columns = width * first.indices.reshape(rows, 2, 1) + second.indices.reshape(rows, 1, 2)
    parts = shares.ravel(), columns.ravel(), 4 * np.arange(rows + 1)
    return sparse.csr_array(parts, (rows, first.shape[1] * width))


def _steps(size: int) -> sparse.csr_array:
    identity = sparse.eye_array(size, format="csr")
    return identity[1:] - identity[:-1]


def _squared(matrix: sparse.csr_array) -> sparse.csr_array:
    return matrix.T @ matrix
