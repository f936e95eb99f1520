"""First-arrival times as a ForwardOperator."""

from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import FirstArrivalPicks
from macrovel.kinematics.ground_mesh import GroundMesh
from macrovel.kinematics.ground_times import Stations, StationTimes
from scipy import sparse

from macrovel.data import Surface
from macrovel.interfaces import ForwardOperator, Model
from macrovel_refraction.lattice import graded
from macrovel_refraction.model import UNIT, GroundModel

# Far from its source a map takes two steps to a cell of the model, and beside it this many times
# as many.
_STRIDE = 4
# Under splines, which have no grading of their own: the top row's height as a share of a cell's,
# and the share by which each row is thicker than the last.
_TOP_ROW, _ROW_GROWTH = 0.1, 0.08
# So many picks precondition the solver and choose the smoothing; all of them enter the misfit.
_MOST_ROWS = 4000


class _Layout:
    """What stays the same while a model's parameters change: the mesh, and what lies on it."""

    def __init__(self, whole: Model, picks: FirstArrivalPicks, surface: Surface) -> None:
        model = whole.nmo
        if isinstance(model, GroundModel):
            own = model.lattice
            width, depth, height, growth = own.width, own.depth, own.height / 2, own.growth / 2
        else:
            width = min(model.spacing[0], 4 * picks.spacing)
            depth = min(model.extent[3], picks.profile()[0][-1])
            height, growth = min(_TOP_ROW * model.spacing[1], width / _STRIDE), _ROW_GROWTH
        left, right = picks.stations.min() - 2 * width, picks.stations.max() + 2 * width
        # Deep rows are level, so they lie nearer to the ground under a valley.
        ground = surface.depth(np.linspace(left, right, 200))
        rows = graded(height, growth, depth + ground.max() - ground.mean())
        mesh = GroundMesh(surface, left, right, width / 2 / _STRIDE, rows)
        xs = _shot_positions(picks)
        self.stations = Stations(mesh, xs, xs + picks.offset, picks.burial(), _STRIDE)
        if isinstance(model, GroundModel):
            self.basis = model.lattice.basis(mesh.x, mesh.z - surface.depth(mesh.x))
        else:
            self.basis = model.sampling(mesh.x, mesh.z) / UNIT
        self.mesh = mesh
        # The rows grow thicker with depth.
        self.heights = height + growth * np.maximum(mesh.z - surface.depth(mesh.x), 0)
        order = np.random.default_rng(0).permutation(np.flatnonzero(picks.used))
        self.sample = np.isin(np.arange(len(picks)), order[:_MOST_ROWS])
        self.fields = whole.anisotropy and whole.anisotropy.eta.sampling(mesh.x, mesh.z)
        self.grids = _grids_of(whole)


def _grids_of(model: Model) -> tuple:
    fields = model.anisotropy and model.anisotropy.eta.extent
    return model.nmo.block_grids(), model.nmo.shape, fields


def _padded(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return a matrix with equally many entries in each row, as `StationTimes.rows` takes it."""
    counts = np.diff(matrix.indptr)
    places = np.arange(counts.max())
    entries = matrix.indptr[:-1, None] + np.minimum(places, counts[:, None] - 1)
    values = matrix.data[entries] * (places < counts[:, None])
    starts = places.size * np.arange(counts.size + 1)
    return sparse.csr_array((values.ravel(), matrix.indices[entries].ravel(), starts), matrix.shape)


def _shot_positions(picks: FirstArrivalPicks) -> np.ndarray:
    """On a crooked line xs varies a little within a shot. One map serves all of that shot."""
    if picks.shot is None:
        return picks.xs
    shot = np.unique(np.nan_to_num(picks.shot), return_inverse=True)[1]
    mean = (np.bincount(shot, picks.xs) / np.bincount(shot))[shot]
    return np.where(np.abs(picks.xs - mean) < picks.spacing / 2, mean, picks.xs)


class FirstArrivalTimes(ForwardOperator):
    """The time of each pick in s, from the eikonal equation under the ground.

    The Jacobian is the exact derivative of the discrete scheme, and is matrix-free.

    Parameters
    ----------
    model : GroundModel or SplineModel, a VtiModel of either, or a RegionModel
    picks : FirstArrivalPicks
    surface : Surface
        The ground that the stations stand on. The model's z points down from its datum.

    References
    ----------
    Treister, E., and E. Haber, 2016, A fast marching algorithm for the factored eikonal equation:
    Journal of Computational Physics, 324, 210-225.
    """

    def __init__(
        self,
        model: Model,
        picks: FirstArrivalPicks,
        surface: Surface,
        _layout: _Layout | None = None,
    ) -> None:
        super().__init__(model, len(picks))
        self._picks, self._surface = picks, surface
        self._layout = _layout or _Layout(model, picks, surface)
        self._basis = self._layout.basis
        values = self._basis @ model.nmo.parameters
        if model.regions:
            mesh = self._layout.mesh
            velocity, basis = model.averaged(mesh.x, mesh.z, self._layout.heights)
            self._basis = _padded(basis)
            slowness = 1 / velocity
            self._by_value = -(slowness**2)
        elif isinstance(model.nmo, GroundModel):
            slowness = np.exp(-values) / UNIT
            self._by_value = -slowness
        else:
            slowness = 1 / (UNIT * values)
            self._by_value = -slowness / values
        fields, sampling = None, self._layout.fields
        if model.anisotropy is not None:
            eta, delta, _ = model.anisotropy
            fields = sampling @ eta.parameters, sampling @ delta.parameters
        self._times = StationTimes(self._layout.stations, slowness, fields)

    @property
    def predicted(self) -> np.ndarray:
        return self._times.times

    @cached_property
    def _parts(self) -> list[tuple[StationTimes, sparse.csr_array]]:
        """For each field, the derivative by values on the mesh, and theirs by the parameters."""
        basis = self._basis.copy()
        basis.data *= np.repeat(self._by_value, np.diff(basis.indptr))
        names = list(self.model.blocks)[len(self.model.nmo.blocks) :]
        return [
            (self._times, basis),
            *((self._times.by_field(n), self._layout.fields) for n in names),
        ]

    @cached_property
    def approximate_matrix(self) -> sparse.csr_array:
        blocks = [times.rows(self._layout.sample, basis) for times, basis in self._parts]
        return blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, format="csr")

    def at(self, model: Model) -> "FirstArrivalTimes":
        same = _grids_of(model) == self._layout.grids
        return FirstArrivalTimes(model, self._picks, self._surface, self._layout if same else None)

    def coverage(self) -> np.ndarray:
        """Return about how many rays cross a cell, at each point of the model's grid."""
        whole: Any = self.model
        model, grid = whole.nmo, whole.grid
        lengths = self._layout.basis.T @ self._times.rmatvec(1.0 * self._picks.used)
        if isinstance(model, GroundModel):
            _, _, width, height = model.lattice.nodes
            count = model.lattice.to_grid @ (lengths / np.sqrt(width * height))
        else:
            count = model.matvec(lengths / np.sqrt(np.prod(model.spacing))) / UNIT
        under = grid.z >= self._surface.depth(grid.x)[:, None] - grid.spacing[1]
        return np.maximum(count, 0).reshape(grid.v.shape) * under

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        ends = np.cumsum([basis.shape[1] for _, basis in self._parts])
        parts = zip(self._parts, np.split(change.ravel(), ends[:-1]), strict=True)
        return np.sum([times.matvec(basis @ own) for (times, basis), own in parts], 0)

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        return np.concatenate([basis.T @ times.rmatvec(residual) for times, basis in self._parts])
