"""The roughness weight, by cross-validation of the linearised problem."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from macrovel.data import Picks
from macrovel.solvers import banded, losses
from macrovel.solvers.penalties import Penalty

FOLDS = 5
_PATCHES_PER_DEPTH = 10
_STEP = math.sqrt(10)


def assign_folds(picks: Picks) -> np.ndarray:
    """Return each pick's fold. Neighbours share their errors, so they share a fold too."""
    x, z, velocity = picks.in_uniform_earth()
    time = np.nan_to_num(z / velocity)
    width = np.nanpercentile(z, 95) / _PATCHES_PER_DEPTH
    height = np.percentile(time, 95) / _PATCHES_PER_DEPTH
    middle = picks.stations.mean(axis=1)
    # Counted from the line's centre, so that a shifted or mirrored line has the same folds.
    column = np.abs(np.round((middle - (middle.min() + middle.max()) / 2) / width))
    folds = (column + 2 * np.floor(time / height)).astype(np.int64) % FOLDS
    crowded = np.bincount(folds).max() > len(picks) / 2
    return np.argsort(np.lexsort((time, middle))) % FOLDS if crowded else folds


@dataclass(frozen=True)
class Linearised:
    """The whitened Jacobian and residual, with the loss's weights and each row's fold."""

    jacobian: sparse.csr_array
    residual: np.ndarray
    weights: np.ndarray
    folds: np.ndarray
    loss: str
    scale: float


def balanced_weight(problem: Linearised, roughness: Penalty) -> float:
    """Return the weight at which the roughness and the data have Hessians of equal trace."""
    root = roughness.square_root
    assert root is not None
    rows = np.repeat(problem.weights, np.diff(problem.jacobian.indptr))
    return float(rows @ problem.jacobian.data**2 / (root.data @ root.data))


def choose_weight(
    problem: Linearised, roughness: Penalty, others: Penalty | None, guess: float, reach: int
) -> float:
    """Return the weight whose step best predicts left-out picks, `reach` half decades from `guess`
    at the most."""
    roots = [penalty.square_root for penalty in (roughness, others) if penalty is not None]
    width = max(map(banded.bandwidth, [problem.jacobian, *roots]))
    rough, *fixed = (banded.normal_band(root, width) for root in roots)
    parts = []
    for fold in range(FOLDS):
        rows = np.flatnonzero((problem.folds == fold) & (problem.weights > 0))
        matrix, weights, residual = (
            problem.jacobian[rows],
            problem.weights[rows],
            problem.residual[rows],
        )
        band = banded.normal_band(sparse.diags_array(np.sqrt(weights)) @ matrix, width)
        parts.append((matrix, residual, band, matrix.T @ (weights * residual)))
    hessian = sum(part[2] for part in parts) + sum(fixed)
    gradient = sum(part[3] for part in parts) + (0.0 if others is None else others.gradient)

    def score(level: int) -> float:
        weight = guess * _STEP**level
        total = 0.0
        for matrix, residual, band, own in parts:
            factor = banded.factorise(hessian - band + weight * rough)
            step = -banded.solve(factor, gradient - own + weight * roughness.gradient)
            total += losses.cost(problem.loss, (residual + matrix @ step) / problem.scale).sum()
        return total

    scores = {level: score(level) for level in (-1, 0, 1)}
    while True:
        best = min(scores, key=lambda level: (scores[level], -level))
        if min(scores) < best < max(scores):
            below, at, above = (scores[best + k] for k in (-1, 0, 1))
            return guess * _STEP ** (best + (below - above) / (2 * (below - 2 * at + above)))
        if abs(best) >= reach:
            return guess * _STEP**best
        further = best + (1 if best > 0 else -1)
        scores[further] = score(further)
