"""An Objective's Gauss-Newton Hessian, factorised in whichever way its size allows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from macrovel.interfaces import Model, Objective
from macrovel.solvers import banded
from macrovel_uncertainty.bordered import Bordered, Cholesky

_LARGEST_DENSE = 5000
_HELD = 1e12

Solver = Callable[[np.ndarray], np.ndarray]


class TooLargeError(ValueError):
    """The Objective has no `square_root`, and too many parameters to form its Hessian."""


class Hessian:
    """``H + I``, where I says that parameters are of order one.

    `solve` applies its inverse, and `draw` gives changes with that inverse for their covariance.
    """

    def __init__(self, objective: Objective) -> None:
        self.objective, size, root = objective, objective.shape[1], objective.square_root
        self.ridge = ridge = 1 + _HELD * np.equal(*objective.bounds)
        self._matrix: Bordered | None = None
        self.solve: Solver
        self._coloured: Solver
        self._noise_size = size
        if root is None:
            if size > _LARGEST_DENSE:
                raise TooLargeError(f"{size} parameters are too many for a dense Hessian")
            hessian = np.array([objective.matvec(unit) for unit in np.eye(size)])
            values, vectors = linalg.eigh((hessian + hessian.T) / 2 + np.diag(ridge))
            half = vectors / np.sqrt(np.maximum(values, 1))
            self.solve, self._coloured = lambda b: half @ (half.T @ b), half.dot
        elif layout := _layout(objective, root):
            self._matrix = Bordered.normal(root, *layout).raised(ridge)
            factor = Cholesky(self._matrix)
            self.solve, self._coloured = factor.solve, factor.coloured
        else:  # unknowns of each pick's own spoil the band, but leave the matrix sparse
            rows = sparse.vstack([root, sparse.diags_array(np.sqrt(ridge))], format="csr")
            settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            self.solve = sparse.linalg.splu((rows.T @ rows).tocsc(), "COLAMD", **settings).solve
            self._coloured, self._noise_size = lambda b: self.solve(rows.T @ b), rows.shape[0]

    @cached_property
    def step(self) -> np.ndarray:
        """The change of the parameters to the minimum, which a solver may have stopped short of."""
        return -self.solve(self.objective.gradient)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """Return one random change of the objective's parameters."""
        return self._coloured(random.standard_normal(self._noise_size))

    def without(self, root: sparse.csr_array | None, rows: np.ndarray) -> Solver:
        """Return the solver that is left without these `rows` of a term's square root.

        Where the matrix is not banded that costs too much, and the rows keep their curvature.
        """
        if self._matrix is None or root is None:
            return self.solve
        # The term's blocks come first, and the prior may have more.
        parts = root.data, root.indices, root.indptr
        root = sparse.csr_array(parts, shape=(root.shape[0], self.objective.shape[1]))
        width, count = self._matrix.band.shape
        return Cholesky(self._matrix - Bordered.normal(root, count, width, rows)).solve


def _layout(objective: Objective, root: sparse.csr_array) -> tuple[int, int] | None:
    """Return how many of the first parameters to give a band, and its width, if any will do."""
    size, width = objective.shape[1], banded.bandwidth(root)
    count = next(iter(objective.blocks.values())).stop
    if size * width > banded.LARGE and 0 < size * (size - count) < banded.LARGE:
        size, width = count, banded.bandwidth(root[:, :count])
    return (size, width) if size * width <= banded.LARGEST else None


def moved(values: np.ndarray, source: Model | Objective, target: Model | Objective) -> np.ndarray:
    """Lay a vector out in the blocks of another model or objective; those it lacks are zero."""
    result, blocks = np.zeros(target.shape[1]), source.blocks
    for name, block in target.blocks.items():
        if name in blocks:
            result[block] = values[blocks[name]]
    return result


def on_grid(model: Model, objective: Objective, changes: list[np.ndarray]) -> np.ndarray:
    """Return ``[change, x, z]``, in m/s, for changes of the objective's parameters."""
    fields = [model.matvec(moved(change, objective, model)) for change in changes]
    return np.reshape(fields, (len(fields), *model.grid.v.shape))
