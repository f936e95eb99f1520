"""The standard error of a model, from solves with its Objective's Gauss-Newton Hessian."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from macrovel.interfaces import Model, Objective
from macrovel.solvers.normal import Bordered, Cholesky, Solver, iterative_solver, normal_form

SAMPLES = 200
"""The standard error is itself good to one part in the root of twice this."""

# Up to so many parameters, forming a matrix-free Hessian costs less than solving for each sample.
_LARGEST_DENSE = 5000
# The curvature that holds a parameter whose bounds are equal.
_HELD = 1e12


class Hessian:
    """``H + I``, where I says that parameters are of order one. `solve` applies its inverse."""

    def __init__(self, objective: Objective) -> None:
        self.objective, root = objective, objective.square_root
        self.ridge = 1 + _HELD * np.equal(*objective.bounds)
        self._normal = self._matrix = None
        # A factor of the inverse, where one is at hand, turns white noise into a sample at once.
        self._coloured: Solver | None = None
        self.solve: Solver
        if root is not None:
            self._normal = normal_form([root], next(iter(objective.blocks.values())).stop)
            self._matrix = self._normal(root).raised(self.ridge)
        if isinstance(self._matrix, Bordered):
            factor = Cholesky(self._matrix)
            self.solve, self._coloured = factor.solve, factor.coloured
        elif self._matrix is not None:
            self.solve = self._matrix.solver()
        elif self.ridge.size <= _LARGEST_DENSE:
            dense = np.array([self._times(unit) for unit in np.eye(self.ridge.size)])
            values, vectors = linalg.eigh((dense + dense.T) / 2)
            half = vectors / np.sqrt(np.maximum(values, 1))
            self.solve, self._coloured = lambda vector: half @ (half.T @ vector), half.dot
        else:
            self.solve = iterative_solver(self._times, self.ridge)

    def _times(self, change: np.ndarray) -> np.ndarray:
        return self.objective.matvec(change) + self.ridge * change

    @cached_property
    def step(self) -> np.ndarray:
        """The change of the parameters to the minimum, which a solver may have stopped short of."""
        return -self.solve(self.objective.gradient)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """Return a random change of the parameters, whose covariance is the inverse.

        It is the step that random errors of the data and of the prior would cause.
        """
        noise = random.standard_normal(self.ridge.size)
        if self._coloured is not None:
            return self._coloured(noise)
        return self.solve(self.objective.random_gradient(random) + np.sqrt(self.ridge) * noise)

    def without(self, root: sparse.csr_array | None, rows: np.ndarray) -> Solver:
        """Return the solver that is left without these `rows` of a term's square root.

        Where there are no square roots, the rows keep their curvature.
        """
        if self._normal is None or root is None:
            return self.solve
        # The term's blocks come first, and the prior may have more.
        parts = root.data, root.indices, root.indptr
        root = sparse.csr_array(parts, shape=(root.shape[0], self.objective.shape[1]))
        return (self._matrix - self._normal(root, rows)).solver()


def samples(model: Model, hessian: Hessian) -> Iterator[np.ndarray]:
    """Yield changes of the velocity ``[x, z]``, m/s, that are drawn from the posterior."""
    objective, random, shape = hessian.objective, np.random.default_rng(0), model.grid.v.shape
    for _ in range(SAMPLES):
        yield model.matvec(moved(hessian.draw(random), objective, model)).reshape(shape)


def posterior_std(model: Model, objective: Objective) -> np.ndarray:
    """Return the standard error of the velocity ``[x, z]`` on the model's grid, m/s.

    The error is the root of the diagonal of ``M inverse(H) M.T``, with M the Model and H the
    Objective as operators, and so is marginal over all other blocks.

    Parameters
    ----------
    model : Model
        The solution.
    objective : Objective
        Minus the logarithm of the posterior, at its minimum.

    Returns
    -------
    array

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> total = problem.objective + macrovel.solvers.Roughness(problem.model)
    >>> macrovel.solvers.posterior_std(problem.model, total).shape == problem.model.grid.v.shape
    True
    """
    return np.sqrt(sum(change**2 for change in samples(model, Hessian(objective))) / SAMPLES)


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
