"""The roughness weight: that which makes the picks most probable, given the errors they share.

Each pick has an error of its own, and the picks of a patch, one event under one spread, share a
bias. Together they fix a model as well as independent errors of the variance ``s**2 n`` would: s
is the spread of the residuals, and n the number of picks that count as one. A model bends to
absorb a bias, so the residuals show too little of it, and those of an event that is left out of
the fit show too much. The product of the two is unbiased, and gives n.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.interfaces import Objective
from macrovel.kernels import each
from macrovel.solvers import banded

FOLDS = 5
UNEVEN = 0.5
# A constant and a vertical gradient have no roughness.
_UNPENALISED = 2
# Residuals count up to this many spreads, so that bad picks do not pass for a bias.
_CLIP = 2.0
# The search for a weight moves by this factor, and by at most so many steps.
_STEP, _REACH = math.sqrt(10), 3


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
    """A linear problem with its penalties, which act on the first of its parameters."""

    def __init__(self, problem: Linearised, roughness: Objective, known: list[Objective]) -> None:
        self._problem, self._roughness, matrix = problem, roughness, problem.jacobian
        penalties, padding = [roughness, *known], (0, matrix.shape[1] - roughness.shape[1])
        roots = [penalty.square_root for penalty in penalties]
        width = max(map(banded.bandwidth, [matrix, *roots]))
        bands = (np.pad(banded.normal_band(root, width), ((0, 0), padding)) for root in roots)
        rough, whole = next(bands), np.zeros((width, matrix.shape[1]), order="F")
        for band in bands:
            whole += band
        gradients = [np.pad(penalty.gradient, padding) for penalty in penalties]
        self._folds = []
        for fold in range(FOLDS):
            weights = problem.weights * (problem.folds == fold)
            band = banded.normal_band(matrix, width, weights)
            self._folds.append((band, matrix.T @ (weights * problem.residual)))
            whole += band
        self._hessians = whole, rough
        self._gradients = sum(pull for _, pull in self._folds) + sum(gradients[1:]), gradients[0]

    def choose_weight(self, guess: float, variance: float) -> float:
        """Return the weight near `guess` that makes data of this `variance` most probable."""
        return _minimise(partial(self._negative_log_evidence, variance=variance), guess)

    def validated(self, weight: float, cost: Callable[[np.ndarray], np.ndarray]) -> float:
        """Raise a weight for as long as that lowers the cost of the left-out data's residuals."""
        live = self._problem.weights > 0

        @cache
        def score(weight: float) -> float:
            return float(cost(self.residuals_after(weight)[1][live]).sum())

        if score(weight) <= score(weight * _STEP):
            return weight
        return max(_minimise(score, weight * _STEP), weight)

    def residuals_after(self, weight: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the residual after the best step, and after one found without its own fold."""
        problem, (hessian, gradient) = self._problem, self._at(weight)
        parts, residuals = [*self._folds, (0.0, 0.0)], np.empty((FOLDS + 1, problem.residual.size))

        def without(fold: int) -> None:
            band, pull = parts[fold]
            step = banded.solve(banded.factorise(hessian - band), pull - gradient)
            residuals[fold] = problem.residual + problem.jacobian @ step

        each(without, len(parts))
        return residuals[-1], residuals[problem.folds, np.arange(problem.folds.size)]

    def _at(self, weight: float) -> tuple[np.ndarray, np.ndarray]:
        (hessian, rough), (gradient, pull) = self._hessians, self._gradients
        return hessian + weight * rough, gradient + weight * pull

    def _negative_log_evidence(self, weight: float, variance: float) -> float:
        """Minus twice the logarithm of the marginal likelihood, but for a constant."""
        hessian, gradient = self._at(weight)
        factor = banded.factorise(hessian)
        least = 2 * weight * self._roughness.value - gradient @ banded.solve(factor, gradient)
        penalised = self._roughness.shape[1] - _UNPENALISED
        return least / variance + 2 * np.log(factor[0]).sum() - penalised * math.log(weight)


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


def _minimise(score: Callable[[float], float], guess: float) -> float:
    scores = {level: score(guess * _STEP**level) for level in (-1, 0, 1)}
    while True:
        best = min(scores, key=lambda level: (scores[level], -level))
        if min(scores) < best < max(scores):
            below, at, above = (scores[best + k] for k in (-1, 0, 1))
            return guess * _STEP ** (best + (below - above) / (2 * (below - 2 * at + above)))
        if abs(best) >= _REACH:
            return guess * _STEP**best
        further = best + (1 if best > 0 else -1)
        scores[further] = score(guess * _STEP**further)
