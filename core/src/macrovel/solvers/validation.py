"""The roughness weight, from the linearised problem: cross-validation and marginal likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.data import Picks
from macrovel.interfaces import Objective
from macrovel.solvers import banded, losses
from macrovel.solvers.penalties import Penalty

FOLDS = 5
# A constant and a vertical gradient have no roughness.
_UNPENALISED = 2
_CORRELATED = 2.0
_EXCUSED, _SHARED = 2.0, 0.5
_STEP = math.sqrt(10)


def _cells(picks: Picks, across: int, down: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each pick's column and row, in cells of which so many span the picks' depth."""
    _, z, velocity = picks.in_uniform_earth()
    time, middle = np.nan_to_num(z / velocity), picks.stations.mean(axis=1)
    # Counted from the line's centre, so that a shifted or mirrored line has the same cells.
    middle = middle - (middle.min() + middle.max()) / 2
    column = np.round(middle * across / np.nanpercentile(z, 95))
    return column.astype(np.int64), (time * down / np.percentile(time, 95)).astype(np.int64)


def assign_folds(picks: Picks) -> np.ndarray:
    """Return each pick's fold. Neighbours share their errors, so they share a fold too."""
    column, row = _cells(picks, 10, 10)
    folds = (np.abs(column) + 2 * row) % FOLDS
    crowded = np.bincount(folds).max() > len(picks) / 2
    return np.argsort(np.lexsort((row, column))) % FOLDS if crowded else folds


def assign_patches(picks: Picks) -> np.ndarray:
    """Return each pick's patch: about the stretch of one event that one spread records."""
    return np.unique(np.column_stack(_cells(picks, 3, 20)), axis=0, return_inverse=True)[1].ravel()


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


def balanced_weight(problem: Linearised, roughness: Penalty) -> float:
    """Return the weight at which the roughness and the data have Hessians of equal trace."""
    root = roughness.square_root
    assert root is not None
    filled = np.diff(problem.jacobian.indptr) > 0
    squares = np.add.reduceat(problem.jacobian.data**2, problem.jacobian.indptr[:-1][filled])
    return float(problem.weights[filled] @ squares / (root.data @ root.data))


def choose_weight(
    problem: Linearised, roughness: Penalty, others: Objective | None, guess: float
) -> float:
    """Return the larger of two weights, near `guess`.

    One best predicts left-out picks, and so resists errors that neighbours share. The other
    makes the data most probable given their errors, and so resists errors that are smooth
    enough for a model to fit them.
    """
    roots = [penalty.square_root for penalty in (roughness, others) if penalty is not None]
    width = max(map(banded.bandwidth, [problem.jacobian, *roots]))
    rough, *fixed = (banded.normal_band(root, width) for root in roots)
    matrix, parts = problem.jacobian, []
    for fold in range(FOLDS):
        weights = problem.weights * (problem.folds == fold)
        band = banded.normal_band(matrix, width, weights)
        parts.append((weights > 0, band, matrix.T @ (weights * problem.residual)))
    hessian = sum(part[1] for part in parts) + sum(fixed)
    gradient = sum(part[2] for part in parts) + (0.0 if others is None else others.gradient)

    def prediction_error(weight: float) -> float:
        whole, pull, total = hessian + weight * rough, gradient + weight * roughness.gradient, 0.0
        steps = [banded.solve(banded.factorise(whole - band), own - pull) for _, band, own in parts]
        for (rows, _, _), change in zip(parts, (matrix @ np.transpose(steps)).T, strict=True):
            total += losses.cost(
                problem.loss, (problem.residual + change)[rows] / problem.scale
            ).sum()
        return total

    def improbability(weight: float) -> float:
        """Minus twice the logarithm of the marginal likelihood, but for a constant."""
        factor = banded.factorise(hessian + weight * rough)
        pull = gradient + weight * roughness.gradient
        least = 2 * weight * roughness.value - pull @ banded.solve(factor, pull)
        penalised = roughness.blocks["velocity"].stop - _UNPENALISED
        return least / variance + 2 * np.log(factor[0]).sum() - penalised * math.log(weight)

    weight = _minimise(prediction_error, guess, 2)
    factor = banded.factorise(hessian + weight * rough)
    variance = _variance(problem, -banded.solve(factor, gradient + weight * roughness.gradient))
    # The likelihood levels off towards large weights, so its peak is sought from below.
    return max(weight, _minimise(improbability, weight, 4)) if variance else weight


def _variance(problem: Linearised, step: np.ndarray) -> float:
    """The variance of independent errors that would fix the model as well as the true ones do.

    Picks that share an error count as one, which shows in the sums of their residuals. Stated
    errors are believed even if the model fits better. It is 0 where errors seem independent and
    none is stated: cross-validation alone is then the better judge.
    """
    live = problem.weights > 0
    residual = (problem.residual + problem.jacobian @ step)[live]
    variance, correlated = effective_variance(residual, problem.patches[live], problem.stated)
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
