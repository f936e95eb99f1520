"""First-arrival times between stations on or under the ground, with their exact adjoint."""

import copy

import numpy as np
from macrovel.kinematics import ground_marching
from macrovel.kinematics.front import PAD
from macrovel.kinematics.ground_mesh import GroundMesh
from macrovel.kinematics.marching import LANES
from numpy.typing import ArrayLike
from pylops import LinearOperator
from scipy import sparse

from macrovel.data.grid import bracket
from macrovel.kernels import each

# Away from its source, where the front is less curved, a map takes steps of this share of the
# distance, but no longer than `Stations.stride` columns of the mesh.
_STEP_PER_DISTANCE = 0.2
# A ray may overshoot its stations, as under a slope. A map has this many columns to spare.
_SPARE_COLUMNS = 5
# Parts of a sensitivity below this share are left out of the sparse likeness of the Jacobian.
_FAINT = 1e-3


class Stations:
    """Pairs of a source and a receiver on a mesh, and the map that each source needs.

    A source moves to the nearest column, and its receivers with it, so that offsets are kept.

    Parameters
    ----------
    mesh : GroundMesh
    xs, xr : array
        Positions along the line, m.
    source_depth : array
        Below the ground, m. The receivers stand on it.
    stride : int
        The most columns of the mesh that a map takes in one step.
    """

    def __init__(
        self,
        mesh: GroundMesh,
        xs: ArrayLike,
        xr: ArrayLike,
        source_depth: ArrayLike = 0.0,
        stride: int = 4,
    ) -> None:
        self.mesh, self.stride, rows = mesh, stride, mesh.w.size + 2 * PAD
        source_u, source_w = mesh.locate(xs, source_depth)
        offset, self.count = mesh.locate(xr)[0] - source_u, source_u.size
        nearest = np.round((source_u - mesh.u[0]) / mesh.step)
        sources, index = np.unique(nearest + 1j * source_w, return_inverse=True)
        picks = np.argsort(index, kind="stable")
        firsts = np.searchsorted(index[picks], np.arange(sources.size + 1))
        corners, shares = np.zeros((self.count, 4), np.int64), np.zeros((self.count, 4))
        template, columns, axes = self._template(), [], []
        for source, own in zip(
            sources.real.astype(int), np.split(picks, firsts[1:-1]), strict=True
        ):
            steps = template[(source + template >= 0) & (source + template < mesh.u.size)]
            first, last = np.searchsorted(
                steps * mesh.step, [offset[own].min(initial=0), offset[own].max(initial=0)]
            )
            steps = steps[max(first - _SPARE_COLUMNS, 0) : last + _SPARE_COLUMNS]
            column, share = bracket(steps * mesh.step, offset[own])
            corners[own] = ((column + PAD) * rows + PAD)[:, None] + [0, rows, 1, rows + 1]
            shares[own, 0], shares[own, 1] = 1 - share, share
            columns.append(np.pad(source + steps, PAD, "edge"))
            axes.append(_padded(steps * mesh.step))
        shares *= np.hypot(offset, source_w)[:, None]
        self.receivers = firsts, picks, corners, shares
        self.maps = np.cumsum([0, *map(len, columns)]), np.concatenate(columns)
        w, across = _padded(mesh.w), np.concatenate([_taps(axis) for axis in axes])
        self.geometry = np.concatenate(axes), across, w, _taps(w), sources.imag.copy()

    def _template(self) -> np.ndarray:
        """Return the columns of a map, counted from its source."""
        steps = [0]
        while steps[-1] < self.mesh.u.size:
            steps.append(steps[-1] + min(1 + int(_STEP_PER_DISTANCE * steps[-1]), self.stride))
        return np.array([-step for step in steps[:0:-1]] + steps)


def _padded(axis: np.ndarray) -> np.ndarray:
    return np.pad(axis, PAD, "reflect", reflect_type="odd")


def _taps(axis: np.ndarray) -> np.ndarray:
    taps = np.zeros((axis.size, 2, 4))
    for k, side in enumerate((1, -1)):
        near = np.abs(axis - np.roll(axis, side))
        far = np.roll(near, side)
        by_near, by_far = (near + far) / (near * far), -near / (far * (near + far))
        taps[:, k] = np.column_stack([1 / near, by_near + by_far, by_near, by_far])
    return taps


class StationTimes(LinearOperator):
    """Solves ``|grad T| = s`` under the ground, at second order and on all threads.

    As an operator it maps a change of ``slowness[column, row]`` at the mesh's nodes, in s/m, to
    the change of `times`. That is the exact derivative of the scheme, as for `Traveltimes`.

    With the `fields` eta and delta at those nodes, the medium is VTI and the slowness that of NMO.
    `by_field` then gives the derivatives by them.

    Attributes
    ----------
    times : array
        For each pair of `stations`, s.
    """

    def __init__(
        self,
        stations: Stations,
        slowness: np.ndarray,
        fields: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self._stations, self._scale = stations, stations.mesh.scale
        medium, tilt = None, stations.mesh.tilt
        if fields is not None:
            parts = [*(own.reshape(tilt.shape) for own in fields), np.sin(tilt), np.cos(tilt)]
            medium = np.pad(np.stack(parts, axis=2), ((0, 0), (PAD, PAD), (0, 0)))
        super().__init__(dtype=np.float64, shape=(stations.count, self._scale.size))
        size = stations.maps[1].size * (self._scale.shape[1] + 2 * PAD)
        scheme = np.zeros(size, np.int32), np.zeros((size, 5 if fields is None else 7), np.float32)
        self._solved = stations.maps, stations.receivers, (*scheme, np.zeros((size, 2), np.int8))
        self.times = np.zeros(stations.count)
        earth = self._on_mesh(slowness), medium, stations.geometry
        each(ground_marching.march, stations.maps[0].size - 1, *earth, *self._solved, self.times)

    def by_field(self, name: str) -> "StationTimes":
        """Return the operator from a change of ``"eta"`` or ``"delta"`` at the nodes."""
        maps, receivers, (order, weights, sides) = self._solved
        own = np.ascontiguousarray(weights[:, [0, 1, 2, 3, {"eta": 5, "delta": 6}[name]]])
        other = copy.copy(self)
        other._solved, other._scale = (
            (maps, receivers, (order, own, sides)),
            np.ones_like(self._scale),
        )
        return other

    def _on_mesh(self, slowness: np.ndarray) -> np.ndarray:
        return np.pad(slowness.reshape(self._scale.shape) * self._scale, ((0, 0), (PAD, PAD)))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        times = np.zeros(self.shape[0])
        each(ground_marching.perturb, LANES, self._on_mesh(change), *self._solved, times)
        return times

    def _rmatvec(self, times: np.ndarray) -> np.ndarray:
        lanes = np.zeros((LANES, len(self._scale), self._scale.shape[1] + 2 * PAD))
        weights = np.array(times, float).ravel()
        each(ground_marching.pull_back, LANES, lanes, *self._solved, weights)
        return (lanes.sum(axis=0)[:, PAD:-PAD] * self._scale).ravel()

    def rows(self, wanted: np.ndarray, basis: sparse.csr_array) -> sparse.csr_array:
        """Return nearly ``self @ basis`` in the rows where `wanted` is true, and else nothing.

        `basis` takes parameters to the slowness, and has equally many entries in each row.
        """
        shape, padding = (*self._scale.shape, -1), ((0, 0), (PAD, PAD), (0, 0))
        parts = basis.indices.astype(np.int32), basis.data.reshape(shape) * self._scale[..., None]
        padded = [np.pad(part.reshape(shape), padding) for part in parts]
        flat = tuple(part.reshape(-1, part.shape[2]) for part in padded)
        picks, parameters, values = ground_marching.jacobian_rows(
            wanted, _FAINT, flat, basis.shape[1], padded[0].shape[1], *self._solved
        )
        return sparse.csr_array((values, (picks, parameters)), (self.shape[0], basis.shape[1]))
