"""Normal matrices in LAPACK's lower banded form, ``band[i - j, j]``.

A ray touches only nearby columns of a model, so ``A.T @ A`` has a band whose width does not
grow with the length of the line.
"""

import numpy as np
from numba import prange
from scipy import linalg, sparse

from macrovel.kernels import kernel

LARGEST = 60_000_000
"""The most entries that a band may have."""

_LANES = 8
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


def normal_band(matrix: sparse.csr_array, width: int) -> np.ndarray:
    """Return the band of ``matrix.T @ matrix``, `width` diagonals wide."""
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.sum_duplicates()
    band = np.zeros((matrix.shape[1], width))
    _accumulate(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data, band)
    return band.T


@kernel(parallel=True)
def _accumulate(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, band: np.ndarray
) -> None:
    # Each lane owns its own columns, so no two threads write to one place.
    for lane in prange(_LANES):
        for row in range(starts.size - 1):
            end = starts[row + 1]
            for entry in range(starts[row], end):
                column = columns[entry]
                if column % _LANES == lane:
                    target, value = band[column], values[entry]
                    for other in range(np.uint64(entry), np.uint64(end)):
                        target[np.uint64(columns[other] - column)] += value * values[other]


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
