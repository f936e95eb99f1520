"""Normal matrices that are banded but for a few last unknowns, such as station delays.

Those couple the whole line, so a plain band would be full, and grow with the square of its length.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from macrovel.solvers import banded

# The least eigenvalue of the last unknowns' own matrix, as a share of the greatest, or rounding
# could make it negative.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Bordered:
    """The matrix ``[[B, C], [C.T, D]]``, as the `band` of B and the `border` ``[C; D]``."""

    band: np.ndarray
    border: np.ndarray

    @classmethod
    def normal(
        cls, root: sparse.csr_array, count: int, width: int, rows: np.ndarray | None = None
    ) -> "Bordered":
        """Return ``root.T @ root`` of these `rows`, with a band for the first `count` columns."""
        if count == root.shape[1]:
            return cls(banded.normal_band(root, width, rows), np.empty((count, 0)))
        root = root if rows is None else root[np.flatnonzero(rows)]
        border = (root.T @ root[:, count:]).toarray()
        return cls(banded.normal_band(root[:, :count], width), border)

    def raised(self, diagonal: np.ndarray) -> "Bordered":
        """Add to the diagonal, in place."""
        count = self.band.shape[1]
        self.band[0] += diagonal[:count]
        self.border[count:] += np.diag(diagonal[count:])
        return self

    def __sub__(self, other: "Bordered") -> "Bordered":
        return Bordered(self.band - other.band, self.border - other.border)


class Cholesky:
    """The factor ``[[L, 0], [W.T, M]]``, with ``W = inverse(L) C`` and ``M M.T = D - W.T W``."""

    def __init__(self, matrix: Bordered) -> None:
        self._count = count = matrix.band.shape[1]
        self._first, self._coupling = banded.factorise(matrix.band), matrix.border[:count]
        self._last = matrix.border[count:]
        if self._last.size:
            self._coupling = linalg.lapack.dtbtrs(self._first, self._coupling, uplo="L")[0]
            values, vectors = linalg.eigh(self._last - self._coupling.T @ self._coupling)
            self._last = vectors / np.sqrt(np.maximum(values, _ROUNDING * values.max()))

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """Apply the inverse of the matrix."""
        first = banded.half_solve(self._first, vector[: self._count], transposed=False)
        last = self._last.T @ (vector[self._count :] - self._coupling.T @ first)
        return self.coloured(np.append(first, last))

    def coloured(self, vector: np.ndarray) -> np.ndarray:
        """Apply the inverse of the factor's transpose."""
        last = self._last @ vector[self._count :]
        first = vector[: self._count] - self._coupling @ last
        return np.append(banded.half_solve(self._first, first, transposed=True), last)
