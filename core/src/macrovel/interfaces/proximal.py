"""The proximal operator: the y at which ``f(y) + |y - x|**2 / (2 tau)`` is least."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

if TYPE_CHECKING:
    from macrovel.interfaces.objective import Objective

# The linearisation, and with it the robust weights, is kept while a step's quadratic term is less
# than this share of the value. A solver's later iterations then need no forward calculation.
_NEARLY_LINEAR = 0.01
_MOST_STEPS, _HALVINGS = 10, 6
# Up to so many parameters, a dense factor is quicker than a sparse one.
_LARGEST_DENSE = 5000
_TOLERANCE, _MOST_ITERATIONS = 1e-6, 200


class ProximalMap:
    """Gauss-Newton steps, which go on from where the last call has left the objective."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._factor: tuple[Objective, float, LinearOperator | None] | None = None

    def __call__(self, centre: np.ndarray, tau: float) -> np.ndarray:
        for _ in range(_MOST_STEPS):
            here = self._objective
            step = self._step(centre, tau)
            if step @ here.matvec(step) / 2 <= _NEARLY_LINEAR * abs(here.value):
                return np.clip(here.parameters + step, *here.bounds)
            self._objective = self._searched(step, centre, tau)
            if self._objective is here:
                break
        return np.array(self._objective.parameters)

    def _step(self, centre: np.ndarray, tau: float) -> np.ndarray:
        here = self._objective
        if self._factor is None or self._factor[0] is not here or self._factor[1] != tau:
            self._factor = here, tau, _inverse(here.square_root, tau)
        system = LinearOperator(here.shape, lambda own: here.matvec(own) + own / tau, dtype=float)
        pull = (centre - here.parameters) / tau - here.gradient
        return cg(system, pull, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=self._factor[2])[0]

    def _searched(self, step: np.ndarray, centre: np.ndarray, tau: float) -> Objective:
        def cost(objective: Objective) -> float:
            return objective.value + np.sum((objective.parameters - centre) ** 2) / (2 * tau)

        here = self._objective
        for halving in range(_HALVINGS):
            trial = here.with_parameters(np.clip(here.parameters + step / 2**halving, *here.bounds))
            if cost(trial) < cost(here):
                return trial
        return here


def _inverse(root: sparse.csr_array | None, tau: float) -> LinearOperator | None:
    """Return the inverse of ``root.T @ root + I / tau``, to precondition with."""
    if root is None:
        return None
    size = root.shape[1]
    matrix = root.T @ root + sparse.eye_array(size) / tau
    if size <= _LARGEST_DENSE:
        factor = linalg.cho_factor(matrix.toarray())
        solve = partial(linalg.cho_solve, factor, check_finite=False)
        return LinearOperator((size, size), solve, dtype=float)
    return LinearOperator((size, size), splu(matrix.tocsc()).solve, dtype=float)
