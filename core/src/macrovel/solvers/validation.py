"""A term's linear problem, solved with and without each fold of its events.

Each pick has an error of its own, and the picks of a patch, one event under one spread, share a
bias. Together they fix a model as well as independent errors of the variance ``s**2 n`` would: s
is the spread of the residuals, and n the number of picks that count as one. A model bends to
absorb a bias, so the residuals show too little of it, and those of an event that is left out of
the fit show too much. The product of the two is unbiased, and gives n.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.interfaces import Objective
from macrovel.kernels import each
from macrovel.solvers.normal import normal_form

FOLDS = 5
# A constant and a vertical gradient have no roughness.
_UNPENALISED = 2
# Residuals count up to this many spreads, so that bad picks do not pass for a bias.
_CLIP = 2.0
# So many random data sets count a hundred resolved parameters to 4 %, and more of them better.
_PROBES = 16


@dataclass(frozen=True)
class Linearised:
    """The whitened Jacobian and residual, with each row's weight, fold and patch.

    `signs` say which way a faster earth moves each datum.
    """

    jacobian: sparse.csr_array
    residual: np.ndarray
    weights: np.ndarray
    folds: np.ndarray
    patches: np.ndarray
    signs: np.ndarray


def balanced_weight(problem: Linearised, roughness: Objective) -> float:
    """Return the weight at which the roughness and the data have Hessians of equal trace."""
    filled = np.diff(problem.jacobian.indptr) > 0
    squares = np.add.reduceat(problem.jacobian.data**2, problem.jacobian.indptr[:-1][filled])
    root = roughness.square_root
    assert root is not None
    return float(problem.weights[filled] @ squares / (root.data @ root.data))


class NormalEquations:
    """A linear problem with its penalties, which act on the first of its parameters.

    All that it tells comes from solves with the normal matrix, in whichever form that has.
    """

    def __init__(self, problem: Linearised, roughness: Objective, known: list[Objective]) -> None:
        self._problem, self._roughness = problem, roughness
        jacobian, size = problem.jacobian, problem.jacobian.shape[1]
        rough_root, *self._known_roots = (_widened(own, size) for own in [roughness, *known])
        normal = normal_form([jacobian, rough_root, *self._known_roots], roughness.shape[1])
        self._folds = []
        for fold in range(FOLDS):
            weights = problem.weights * (problem.folds == fold)
            pull = jacobian.T @ (weights * problem.residual)
            self._folds.append((normal(jacobian, weights), pull))
        first, *others = [matrix for matrix, _ in self._folds]
        self._hessian = sum([*others, *map(normal, self._known_roots)], first)
        self._gradient = np.sum([pull for _, pull in self._folds], axis=0)
        for penalty in known:
            self._gradient[: penalty.shape[1]] += penalty.gradient
        self._rough_hessian = normal(rough_root)
        self._rough_gradient = np.pad(roughness.gradient, (0, size - roughness.shape[1]))

    def residuals_after(self, weight: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the residual after the best step, and after one found without its own fold."""
        problem, hessian = self._problem, self._hessian + self._rough_hessian * weight
        gradient = self._gradient + weight * self._rough_gradient
        residuals = np.empty((FOLDS + 1, problem.residual.size))

        def solve(fold: int) -> None:
            if fold < FOLDS:
                part, pull = self._folds[fold]
                step = (hessian - part).solver()(pull - gradient)
            else:
                step = hessian.solver()(-gradient)
            residuals[fold] = problem.residual + problem.jacobian @ step

        each(solve, FOLDS + 1)
        return residuals[FOLDS], residuals[problem.folds, np.arange(problem.folds.size)]

    def resolved_and_roughness(self, weight: float) -> tuple[float, float]:
        """Return how many rough patterns the data fix, and the roughness after the best step.

        The count is the trace of the resolution matrix: how much of random data the model fits.
        """
        solve = (self._hessian + self._rough_hessian * weight).solver()
        trace = np.mean([probe @ solve(probe) for probe in self._probes])
        count = self._roughness.shape[1]
        free = _UNPENALISED + self._gradient.size - count
        step = -solve(self._gradient + weight * self._rough_gradient)[:count]
        change = step @ (self._roughness.gradient + self._roughness.matvec(step) / 2)
        return float(trace - free), float(self._roughness.value + change)

    @cached_property
    def _probes(self) -> np.ndarray:
        """``[probe, parameter]``: the gradients that data of random signs would give."""
        random, problem = np.random.default_rng(0), self._problem

        def signs(rows: int) -> np.ndarray:
            return random.choice([-1.0, 1.0], (rows, _PROBES))

        data = np.sqrt(problem.weights)[:, None] * signs(problem.weights.size)
        pulls = [root.T @ signs(root.shape[0]) for root in self._known_roots]
        return np.ascontiguousarray(sum(pulls, problem.jacobian.T @ data).T)


def _widened(penalty: Objective, columns: int) -> sparse.csr_array:
    root = penalty.square_root
    assert root is not None
    return sparse.csr_array((root.data, root.indices, root.indptr), shape=(root.shape[0], columns))


def redundancy(fitted: np.ndarray, left_out: np.ndarray, patches: np.ndarray) -> float:
    """Return how many picks count as one, from residuals with the sign of a velocity error.

    It is the sum over the patches of both residuals' totals multiplied, over that of the squares.
    """
    limits = [_CLIP * robust_spread(own) for own in (fitted, left_out)]
    fitted, left_out = (
        np.clip(r, -at, at) for r, at in zip((fitted, left_out), limits, strict=True)
    )
    shared = np.bincount(patches, fitted) @ np.bincount(patches, left_out)
    return max(float(shared / (fitted @ fitted)), 1.0) if fitted.any() else 1.0


def stacked(problems: list[Linearised], factors: list[float], shared: int) -> Linearised:
    """Return several terms as one, each times its factor. They share the first parameters."""
    jacobian = sparse.vstack([problem.jacobian[:, :shared] for problem in problems], format="csr")
    own = sparse.block_diag([problem.jacobian[:, shared:] for problem in problems], format="csr")
    weights = [factor * problem.weights for problem, factor in zip(problems, factors, strict=True)]
    return Linearised(
        jacobian=sparse.csr_array(sparse.hstack([jacobian, own], format="csr")),
        residual=np.concatenate([problem.residual for problem in problems]),
        weights=np.concatenate(weights),
        folds=np.concatenate([problem.folds for problem in problems]),
        patches=np.concatenate([problem.patches for problem in problems]),
        signs=np.concatenate([problem.signs for problem in problems]),
    )
