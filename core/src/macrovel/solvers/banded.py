"""Normal matrices in LAPACK's lower banded form, ``band[i - j, j]``.

A ray touches only nearby columns of a model, so ``A.T @ A`` has a band whose width does not
grow with the length of the line.
"""

import numpy as np
from numba import get_num_threads
from scipy import linalg, sparse

from macrovel.kernels import each, kernel

# A band of so many entries is worth the trouble to narrow it; and the most that one may have.
LARGE, LARGEST = 10_000_000, 60_000_000

_DENSE = 4
_RIDGE = 1e-13


def bandwidth(matrix: sparse.csr_array) -> int:
    """Return the number of diagonals in the lower band of ``matrix.T @ matrix``."""
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    if not starts.size:
        return 1
    columns = matrix.indices
    return 1 + int(
        (np.maximum.reduceat(columns, starts) - np.minimum.reduceat(columns, starts)).max()
    )


def normal_band(
    matrix: sparse.csr_array, width: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the band of ``matrix.T @ diag(weights) @ matrix``, `width` diagonals wide."""
    if not matrix.has_canonical_format:
        matrix = sparse.csr_array(matrix, copy=True)
        matrix.sum_duplicates()
    band = np.zeros((matrix.shape[1], width))
    columns = matrix.indices.astype(np.int32, copy=False)
    weights = np.ones(matrix.shape[0]) if weights is None else np.array(weights, float)
    starts, lanes = matrix.indptr.astype(np.int64), get_num_threads()
    owner = np.arange(len(band)) % lanes
    each(_accumulate, lanes, starts, columns, matrix.data, weights, band, owner)
    return band.T


@kernel()
def _accumulate(
    lane: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    band: np.ndarray,
    owner: np.ndarray,
) -> None:
    # Each lane owns its own columns, so no two threads write to one place.
    dense = np.zeros(band.shape[1])
    for row in range(weights.size):
        start, end = starts[row], starts[row + 1]
        if weights[row] == 0.0 or start == end:
            continue
        first, span = columns[start], columns[end - 1] - columns[start] + 1
        # Where a row is dense enough, whole vectors with their zeros beat single entries.
        vectors = span < _DENSE * (end - start)
        if vectors:
            dense[:span] = 0.0
            for entry in range(start, end):
                dense[columns[entry] - first] = values[entry]
        for entry in range(start, end):
            column = columns[entry]
            if owner[column] != lane:
                continue
            target, value = band[column], weights[row] * values[entry]
            if vectors:
                lag = np.uint64(column - first)
                for k in range(np.uint64(span) - lag):
                    target[k] += value * dense[k + lag]
            else:
                for other in range(np.uint64(entry), np.uint64(end)):
                    target[np.uint64(columns[other] - column)] += value * values[other]


def scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    """Return ``diag(factors) @ matrix``, which shares its indices and keeps their order."""
    values = np.repeat(factors, np.diff(matrix.indptr))
    values *= matrix.data
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def whitened(whitening: sparse.csr_array, matrix: sparse.csr_array) -> sparse.csr_array:
    """Return ``whitening @ matrix``, cheaply where the errors are independent."""
    diagonal = whitening.diagonal()
    independent = whitening.count_nonzero() == np.count_nonzero(diagonal)
    return scale_rows(matrix, diagonal) if independent else sparse.csr_array(whitening @ matrix)


def factorise(band: np.ndarray) -> np.ndarray:
    """Return the Cholesky factor, after adding the least ridge that makes it exist."""
    largest = band[0].max() or 1.0
    for ridge in _RIDGE * 1000.0 ** np.arange(5):
        raised = np.array(band, order="F")
        raised[0] += ridge * largest
        try:
            return linalg.cholesky_banded(raised, overwrite_ab=True, lower=True, check_finite=False)
        except linalg.LinAlgError:
            continue
    raise linalg.LinAlgError("the normal matrix is not positive")


def solve(factor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve the normal equations from their Cholesky factor."""
    return linalg.cho_solve_banded((factor, True), vector, check_finite=False)


def half_solve(factor: np.ndarray, vector: np.ndarray, transposed: bool) -> np.ndarray:
    """Apply the inverse of the Cholesky factor, or of its transpose."""
    return linalg.blas.dtbsv(len(factor) - 1, factor, vector, lower=1, trans=int(transposed))
