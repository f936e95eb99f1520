"""First-arrival times from many sources, with the exact adjoint of the discrete scheme."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import marching
from macrovel.kinematics.front import PAD
from numpy.typing import ArrayLike
from pylops import FunctionOperator, LinearOperator
from scipy import sparse

from macrovel.data import Surface, VelocityGrid
from macrovel.kernels import each

# The air is this many times slower than the grid says, so that no first arrival crosses it.
_AIR = 100.0
# So many adjoint fields of one map are held at once.
_FIELDS_AT_ONCE = 64
# Parts of a sensitivity below this share of its largest are rounding, and would only fill its row.
_FAINT = 1e-6
# Which of a node's weights is the derivative by each field.
_WEIGHT_OF = {"velocity": 2, "epsilon": 3, "delta": 4}


class Traveltimes(LinearOperator):
    """Solves ``|grad T| = 1 / v`` from each source, at second order and on all threads.

    It solves for the mean slowness ``tau = T / r``, with r the distance to the source, which is
    smooth enough to interpolate. As an operator it maps a change of the velocity ``[x, z]``, in
    m/s, to the change of `mean_slowness`. That is exact between the models at which a node changes
    its stencil; there the times jump, by less than their own error.

    If the grid has ``epsilon`` or ``delta``, the equation is that of its VTI `medium`, and v is the
    vertical velocity. `by_field` then gives the derivatives by those two.

    Parameters
    ----------
    grid : VelocityGrid
        With one even step in both x and z.
    x, z : array
        The sources, m. They lie anywhere on the grid, on its nodes or between them.
    reach : float, optional
        How far each map must extend to either side of its source, m. By default, all the way.
    linearise : bool
        Keep what the operator needs, which triples the memory. Else it is found on first use.
    surface : Surface, optional
        The ground. No path rises more than a step above it, and the times there mean nothing.

    Attributes
    ----------
    mean_slowness : array ``[source, column, z]``
        In s/m.
    first_column : array
        The column of the grid at which each source's map begins.

    References
    ----------
    Treister, E., and E. Haber, 2016, A fast marching algorithm for the factored eikonal equation:
    Journal of Computational Physics, 324, 210-225.

    Examples
    --------
    >>> from macrovel.kinematics import Traveltimes
    >>> axis = np.arange(0, 101.0, 10)
    >>> uniform = macrovel.data.VelocityGrid(axis, axis, np.full((11, 11), 2000.0))
    >>> round(Traveltimes(uniform, 0.0).times[0, 6, 8].item(), 4)  # to x = 60 m, z = 80 m
    0.05
    >>> Traveltimes(uniform, 10.0, 25.0).at(0, x=[40, 10], z=[65, 95]).round(4)
    array([0.025, 0.035])
    """

    def __init__(
        self,
        grid: VelocityGrid,
        x: ArrayLike,
        z: ArrayLike = 0.0,
        *,
        reach: float | None = None,
        linearise: bool = False,
        surface: Surface | None = None,
    ) -> None:
        step, (columns, rows) = grid.spacing[0], grid.v.shape
        if not np.allclose([*np.diff(grid.x), *np.diff(grid.z)], step):
            raise ValueError("the grid needs one even step in both x and z")
        self._grid, self._sources = grid, np.array(np.broadcast_arrays(np.atleast_1d(x), z), float)
        places = (self._sources - [[grid.x[0]], [grid.z[0]]]) / step
        limits = np.array([[columns - 1], [rows - 1]])
        if not ((places > -1e-6) & (places < limits + 1e-6)).all():
            raise ValueError("every source must lie on the grid")
        self._air: np.ndarray | float = 1.0
        if surface is not None:
            if (self._sources[1] < surface.depth(self._sources[0]) - step).any():
                raise ValueError("every source must lie on or under the ground")
            # Each cell that the ground passes through keeps all four of its corners.
            top = np.min([surface.depth(grid.x + side) for side in (-step, 0, step)], axis=0)
            self._air = np.where(grid.z <= top[:, None] - step, _AIR, 1.0)
        places = np.clip(places, 0, limits)
        width = columns if reach is None else min(columns, 2 * int(np.ceil(reach / step)) + 3)
        self.first_column = np.clip(places[0].astype(np.int64) - width // 2, 0, columns - width)
        self._padded = (places.shape[1], width + 2 * PAD, rows + 2 * PAD)
        self._firsts = self.first_column * self._padded[2]
        self._at_sources = _bilinear(places, grid.v.shape)
        speed = self._at_sources @ grid.v.ravel()
        self._starts = np.column_stack(
            [places[0] - self.first_column + PAD, places[1] + PAD, 1 / speed]
        )
        self._medium = None
        if not (medium := grid.medium).isotropic:
            fields = [np.broadcast_to(own, grid.v.shape) for own in (medium.epsilon, medium.delta)]
            self._medium = np.column_stack([np.pad(own, PAD).ravel() for own in fields])
        self._stencils: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.mean_slowness = self._inner(self._solve(linearise))
        self.mean_slowness.flags.writeable = False
        super().__init__(dtype=np.float64, dims=grid.v.shape, dimsd=self.mean_slowness.shape)

    @cached_property
    def times(self) -> np.ndarray:
        """``[source, column, z]`` in s."""
        times = np.empty(self.mean_slowness.shape)
        marching.to_times(self.mean_slowness, self._starts, self._grid.spacing[0], times)
        return times

    def at(self, source: ArrayLike, x: ArrayLike, z: ArrayLike) -> np.ndarray:
        """Return the times, s, from the sources of these numbers to any points (x, z), m."""
        shape = np.broadcast(source, x, z).shape
        return (self.sampling(source, x, z) @ self.mean_slowness.ravel()).reshape(shape)

    def sampling(self, source: ArrayLike, x: ArrayLike, z: ArrayLike) -> sparse.csr_array:
        """Return the matrix that takes the flattened `mean_slowness` to the times of `at`.

        Its product with this operator is the Jacobian of those times.
        """
        source, x, z = (np.ravel(part) for part in np.broadcast_arrays(source, x, z))
        grid, shape = self._grid, self.mean_slowness.shape[1:]
        places = np.array([x - grid.x[self.first_column[source]], z - grid.z[0]]) / grid.spacing[0]
        limits = np.array(shape)[:, None] - 1
        if not ((places > -1e-6) & (places < limits + 1e-6)).all():
            raise ValueError("every point must lie on its source's map")
        near = _bilinear(np.clip(places, 0, limits), shape)
        distance = np.hypot(x - self._sources[0, source], z - self._sources[1, source])
        values = near.data * np.repeat(distance, 4)
        nodes = near.indices + np.repeat(source, 4) * near.shape[1]
        return sparse.csr_array((values, nodes, near.indptr), (x.size, self.mean_slowness.size))

    def jacobian(
        self, source: ArrayLike, x: ArrayLike, z: ArrayLike, bases: Mapping[str, sparse.csr_array]
    ) -> sparse.csr_array:
        """Return the derivatives of the times of `at` by some parameters, as a matrix.

        `bases` holds, for ``"velocity"`` and perhaps ``"epsilon"`` and ``"delta"``, the derivative
        of that field on the flattened grid by the parameters.
        """
        sampling = self.sampling(source, x, z)
        source = np.ravel(np.broadcast_arrays(source, x, z)[0])
        groups = []
        for number in np.unique(source):
            own = np.flatnonzero(source == number)
            groups += np.array_split(own, -(-own.size // _FIELDS_AT_ONCE))
        nodes, shares = sampling.indices.reshape(-1, 4), sampling.data.reshape(-1, 4)
        transposed = {name: sparse.csr_array(basis.T) for name, basis in bases.items()}
        values, columns, counts = [], [], []
        for group in groups:
            fields = self._sensitivities(source[group[0]], nodes[group], shares[group], bases)
            block: Any = sum(transposed[name] @ field for name, field in fields.items())
            block = np.ascontiguousarray(block.T)
            size = np.abs(block)
            kept = size > _FAINT * size.max(axis=1, keepdims=True)
            places = np.flatnonzero(kept)
            values.append(block.ravel()[places])
            columns.append((places % block.shape[1]).astype(np.int32))
            counts.append(np.count_nonzero(kept, axis=1))
        starts = np.append(0, np.cumsum(np.concatenate(counts))).astype(np.int32)
        entries = np.concatenate(values), np.concatenate(columns), starts
        matrix = sparse.csr_array(entries, shape=(source.size, block.shape[1]))
        return matrix[np.argsort(np.concatenate(groups))]

    def _sensitivities(
        self, number: int, nodes: np.ndarray, shares: np.ndarray, names: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """Return ``[node, datum]`` on the whole grid for each field, for data of one map.

        Each datum is the sum of `shares` times the mean slowness at its `nodes`, ``[datum, 4]``.
        """
        scheme, count = self._scheme(), len(nodes)
        width, rows = self.mean_slowness.shape[1:]
        column, row = np.divmod(nodes - number * width * rows, rows)
        adjoint = np.zeros((*self._padded[1:], count))
        adjoint[column + PAD, row + PAD, np.arange(count)[:, None]] = shares
        marching.pull_back_many(number, scheme, adjoint.reshape(-1, count))
        adjoint = adjoint[PAD:-PAD, PAD:-PAD]
        weights, stencils = (
            own[number].reshape(*self._padded[1:], -1)[PAD:-PAD, PAD:-PAD] for own in scheme[3:]
        )
        covered = slice(self.first_column[number], self.first_column[number] + width)
        fields = {}
        for name in names:
            local = weights[..., _WEIGHT_OF[name]]
            if name == "velocity":
                local = -local * (self._air / self._grid.v**2)[covered]
            field = np.zeros((*self._grid.v.shape, count))
            np.multiply(adjoint, local[..., None], out=field[covered])
            fields[name] = field.reshape(-1, count)
        if "velocity" in fields:
            # The first nodes take the slowness at the source too.
            first = ~stencils.any(axis=2)
            by_source = weights[first, 2] @ adjoint[first] * self._starts[number, 2] ** 2
            corners = slice(4 * number, 4 * number + 4)
            around, weights = self._at_sources.indices[corners], self._at_sources.data[corners]
            fields["velocity"][around] -= weights[:, None] * by_source
        return fields

    def by_field(self, name: str) -> LinearOperator:
        """Return the operator from a change of ``"epsilon"`` or ``"delta"`` ``[x, z]``."""
        if self._medium is None:
            raise ValueError("the grid is isotropic")
        rows, firsts, order, weights, stencils = self._scheme()
        own = np.ascontiguousarray(weights[..., [0, 1, _WEIGHT_OF[name]]])
        scheme, nothing = (rows, firsts, order, own, stencils), np.zeros(self._padded[0])
        return FunctionOperator(
            lambda change: self._perturb(change, nothing, scheme),
            lambda maps: self._pull_back(maps, scheme)[0].ravel(),
            *self.shape,
        )

    def _inner(self, maps: np.ndarray) -> np.ndarray:
        return maps.reshape(self._padded)[:, PAD:-PAD, PAD:-PAD]

    def _solve(self, record: bool) -> np.ndarray:
        count, columns, rows = self._padded
        tau, size = np.zeros((count, columns * rows)), record * columns * rows
        stencils = (
            np.empty((count, record * (columns - 2 * PAD) * (rows - 2 * PAD)), np.int32),
            np.zeros((count, size, 3 if self._medium is None else 5), np.float32),
            np.zeros((count, size, 2), np.int8),
        )
        slowness = np.pad(self._air / self._grid.v, PAD).ravel()
        scheme = rows, self._firsts, *stencils
        each(marching.march, count, slowness, self._medium, self._starts, scheme, tau)
        self._stencils = stencils if record else None
        return tau

    def _scheme(self) -> tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        if self._stencils is None:
            self._solve(True)
        assert self._stencils is not None
        return self._padded[2], self._firsts, *self._stencils

    def _perturb(self, change: np.ndarray, at_sources: np.ndarray, scheme: tuple) -> np.ndarray:
        result = np.zeros((self._padded[0], self._padded[1] * self._padded[2]))
        local = np.pad(change.reshape(self.dims), PAD).ravel()
        marching.perturb(local, at_sources, scheme, result)
        return self._inner(result).ravel()

    def _pull_back(self, maps: np.ndarray, scheme: tuple) -> tuple[np.ndarray, np.ndarray]:
        adjoint = np.zeros((self._padded[0], self._padded[1] * self._padded[2]))
        self._inner(adjoint)[:] = maps.reshape(self.dimsd)
        lanes = np.zeros((marching.LANES, (self.dims[0] + 2 * PAD) * self._padded[2]))
        at_sources = np.zeros(self._padded[0])
        marching.pull_back(lanes, at_sources, scheme, adjoint)
        return lanes.sum(axis=0).reshape(-1, self._padded[2])[PAD:-PAD, PAD:-PAD], at_sources

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        local = -change.reshape(self.dims) * self._air / self._grid.v**2
        at_sources = -(self._at_sources @ change.ravel()) * self._starts[:, 2] ** 2
        return self._perturb(local, at_sources, self._scheme())

    def _rmatvec(self, maps: np.ndarray) -> np.ndarray:
        local, at_sources = self._pull_back(maps, self._scheme())
        local = local * self._air / self._grid.v**2
        return -local.ravel() - self._at_sources.T @ (at_sources * self._starts[:, 2] ** 2)


def _bilinear(places: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    corner = np.minimum(places.astype(np.int64), np.array(shape)[:, None] - 2)
    across, down = (np.column_stack([1 - share, share]) for share in places - corner)
    nodes = (corner[0] * shape[1] + corner[1])[:, None] + [0, 1, shape[1], shape[1] + 1]
    values = (across[:, :, None] * down[:, None]).ravel()
    starts = 4 * np.arange(len(nodes) + 1)
    return sparse.csr_array((values, nodes.ravel(), starts), (len(nodes), shape[0] * shape[1]))
