"""The roughness weight, from the linearised problem: cross-validation and marginal likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.interfaces import Objective
from macrovel.solvers import banded, losses

FOLDS = 5
# A constant and a vertical gradient have no roughness.
_UNPENALISED = 2
# Errors count as shared where this many picks tell no more than one.
_CORRELATED = 2.0
# A miss of up to this many stated errors is excused; of the rest, a patch shares this much.
_EXCUSED, _SHARED = 2.0, 0.5
# The search for a weight moves by this factor.
_STEP = math.sqrt(10)


@dataclass(frozen=True)
class Linearised:
    """The whitened Jacobian and residual, with each row's weight, fold and patch.

    `stated` says that the errors came with the picks, and are not mere defaults.
    """

    jacobian: sparse.csr_array
    residual: np.ndarray
    weights: np.ndarray
    folds: np.ndarray
    patches: np.ndarray
    stated: bool
    loss: str
    scale: float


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
        bands = [np.pad(banded.normal_band(root, width), ((0, 0), padding)) for root in roots]
        gradients = [np.pad(penalty.gradient, padding) for penalty in penalties]
        self._folds = []
        for fold in range(FOLDS):
            weights = problem.weights * (problem.folds == fold)
            band = banded.normal_band(matrix, width, weights)
            self._folds.append((band, matrix.T @ (weights * problem.residual)))
        self._hessians = sum(band for band, _ in self._folds) + sum(bands[1:]), bands[0]
        self._gradients = sum(pull for _, pull in self._folds) + sum(gradients[1:]), gradients[0]

    def choose_weight(self, guess: float, plausible: float) -> float:
        """Return the larger of two roughness weights, near `guess`.

        One best predicts left-out picks, and so resists errors that neighbours share. The other
        makes the data most probable given their errors, and so resists errors that are smooth
        enough for a model to fit them. It is at least `plausible` for errors of unit variance.
        """
        weight = _minimise(self._prediction_error, guess, 2)
        if not (variance := _variance(self._problem, self.residual_after(weight))):
            return weight
        # The likelihood levels off towards large weights, so its peak is sought from below.
        likeliest = _minimise(partial(self._negative_log_evidence, variance=variance), weight, 4)
        return max(weight, likeliest, plausible * variance)

    def residual_after(self, weight: float) -> np.ndarray:
        """Return the residual that the best step at this roughness weight would leave."""
        hessian, gradient = self._at(weight)
        step = -banded.solve(banded.factorise(hessian), gradient)
        return self._problem.residual + self._problem.jacobian @ step

    def _at(self, weight: float) -> tuple[np.ndarray, np.ndarray]:
        (hessian, rough), (gradient, pull) = self._hessians, self._gradients
        return hessian + weight * rough, gradient + weight * pull

    def _prediction_error(self, weight: float) -> float:
        """The misfit of each datum after a step that was found without its own fold."""
        problem, (hessian, gradient) = self._problem, self._at(weight)
        steps = [
            banded.solve(banded.factorise(hessian - band), pull - gradient)
            for band, pull in self._folds
        ]
        changes = problem.jacobian @ np.transpose(steps)
        residual = problem.residual + changes[np.arange(len(changes)), problem.folds]
        return float(losses.cost(problem.loss, residual[problem.weights > 0] / problem.scale).sum())

    def _negative_log_evidence(self, weight: float, variance: float) -> float:
        """Minus twice the logarithm of the marginal likelihood, but for a constant."""
        hessian, gradient = self._at(weight)
        factor = banded.factorise(hessian)
        least = 2 * weight * self._roughness.value - gradient @ banded.solve(factor, gradient)
        penalised = self._roughness.shape[1] - _UNPENALISED
        return least / variance + 2 * np.log(factor[0]).sum() - penalised * math.log(weight)


def _variance(problem: Linearised, residual: np.ndarray) -> float:
    """The variance of independent errors that would fix the model as well as the true ones do.

    Picks that share an error count as one, which shows in the sums of their residuals. Stated
    errors are believed even if the model fits better. It is 0 where errors seem independent and
    none is stated: cross-validation alone is then the better judge.
    """
    live = problem.weights > 0
    variance, correlated = effective_variance(residual[live], problem.patches[live], problem.stated)
    return variance if correlated or problem.stated else 0.0


def effective_variance(
    residual: np.ndarray, patches: np.ndarray, stated: bool
) -> tuple[float, bool]:
    """Return the residuals' variance times their redundancy, and whether that is high."""
    spread = robust_spread(residual)
    residual = np.clip(residual, -2 * spread, 2 * spread)
    sums = np.bincount(patches, residual)
    redundancy = float(sums @ sums / (residual @ residual)) if spread else 0.0
    variance, correlated = spread**2 * max(redundancy, 1.0), redundancy > _CORRELATED
    if stated and correlated:
        # A miss far beyond the stated errors is physics that the model lacks. Much of a patch
        # shares it, and what the model has bent to absorb no longer shows in the sums.
        shared = _SHARED * float(np.bincount(patches)[patches].mean())
        variance = max(variance, shared * (spread**2 - _EXCUSED**2))
    return max(variance, 1.0 * stated), correlated


def _minimise(score: Callable[[float], float], guess: float, reach: int) -> float:
    scores = {level: score(guess * _STEP**level) for level in (-1, 0, 1)}
    while True:
        best = min(scores, key=lambda level: (scores[level], -level))
        if min(scores) < best < max(scores):
            below, at, above = (scores[best + k] for k in (-1, 0, 1))
            return guess * _STEP ** (best + (below - above) / (2 * (below - 2 * at + above)))
        if abs(best) >= reach:
            return guess * _STEP**best
        further = best + (1 if best > 0 else -1)
        scores[further] = score(guess * _STEP**further)
