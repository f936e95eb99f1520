"""How a model's vertical velocity misses the wells' logs and times."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from macrovel.interfaces import Model, Objective

# Of the midpoint rule down a well, in each cell of the model.
_STEPS_PER_CELL = 4


class Ties(NamedTuple):
    """Data that are sums of the vertical velocity and slowness at points (x, z).

    The whitened residual is ``by_velocity @ v + by_slowness @ (1 / v) - target``.
    """

    x: np.ndarray
    z: np.ndarray
    by_velocity: sparse.csr_array
    by_slowness: sparse.csr_array
    target: np.ndarray


def ties(logs: np.ndarray, times: np.ndarray, tops: np.ndarray, cell: float, static: float) -> Ties:
    """Pose `logs` of (x, z, v, error) and `times` of (x, z, t, error), which count from `tops`.

    `cell` is the model's spacing in depth, m. All the times of one well share a further error of
    `static` s.
    """
    x, z, sums, targets = [logs[:, 0]], [logs[:, 1]], [], [logs[:, 2] / logs[:, 3]]
    for place in np.unique(times[:, 0]):
        own = times[:, 0] == place
        depths, time, error = times[own, 1:].T
        step, top = cell / _STEPS_PER_CELL, tops[own][0]
        edges = np.arange(top, depths.max() + step, step)
        # Times closer than a cell tell a smooth model no more than their mean does.
        group = np.unique(depths // cell, return_inverse=True)[1]
        mean = (group == np.arange(group.max() + 1)[:, None]) / np.bincount(group)[:, None]
        root = linalg.cholesky(np.diag((mean @ error) ** 2) + static**2, lower=True)
        whitening = linalg.solve_triangular(root, mean, lower=True)
        sums.append(whitening @ np.clip(depths[:, None] - edges, 0, step))
        targets.append(whitening @ time)
        x.append(np.full(edges.size, place))
        z.append(edges + step / 2)
    direct, unused = sparse.diags_array(1 / logs[:, 3]), sparse.csr_array((len(logs), len(logs)))
    by_velocity = sparse.block_diag([direct, *(sparse.csr_array(own.shape) for own in sums)], "csr")
    by_slowness = sparse.block_diag([unused, *map(sparse.csr_array, sums)], "csr")
    return Ties(
        np.concatenate(x), np.concatenate(z), by_velocity, by_slowness, np.concatenate(targets)
    )


class WellTie(Objective):
    """Half the sum of squares of the `Ties`' residuals. In a VTI model it is what fixes delta."""

    def __init__(self, model: Model, ties: Ties) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self._model, self._ties = model, ties
        self._samplings = {"velocity": model.nmo.sampling(ties.x, ties.z)}
        self._ratio = np.ones(ties.x.size)
        if model.anisotropy is not None:
            delta = model.anisotropy.delta
            self._samplings["delta"] = delta.sampling(ties.x, ties.z)
            self._ratio = np.sqrt(1 + 2 * delta.velocity(ties.x, ties.z))
        self._v = model.velocity(ties.x, ties.z) / self._ratio
        self._residual = ties.by_velocity @ self._v + ties.by_slowness @ (1 / self._v) - ties.target

    @property
    def value(self) -> float:
        return float(self._residual @ self._residual) / 2

    @property
    def gradient(self) -> np.ndarray:
        return self.square_root.T @ self._residual

    @cached_property
    def square_root(self) -> sparse.csr_array:
        by_v = self._ties.by_velocity - self._ties.by_slowness @ sparse.diags_array(self._v**-2.0)
        factors = {"velocity": 1 / self._ratio, "delta": -self._v / self._ratio**2}
        blocks = [
            by_v @ sparse.diags_array(factors[name]) @ self._samplings[name]
            if name in self._samplings
            else sparse.csr_array((by_v.shape[0], block.stop - block.start))
            for name, block in self.blocks.items()
        ]
        return sparse.csr_array(sparse.hstack(blocks, format="csr"))

    def with_parameters(self, parameters: np.ndarray) -> "WellTie":
        return WellTie(self._model.with_parameters(parameters), self._ties)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self.square_root.T @ (self.square_root @ change)
