"""Normal matrices, in the form that is quickest to solve with.

The roughness weight and the standard error need only such solves. On a line the matrix is banded,
and is factorised. Where no band would fit in memory, conjugate gradients take its place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from macrovel.errors import InputError
from macrovel.solvers import banded

Solver = Callable[[np.ndarray], np.ndarray]

# The residual that conjugate gradients may leave. What the data fix least converges last, and is
# most of a standard error, so it is small.
_TOLERANCE, _MOST_ITERATIONS = 1e-7, 5000
# The least eigenvalue of the last unknowns' own matrix, as a share of the greatest, or rounding
# could make it negative.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Bordered:
    """The matrix ``[[B, C], [C.T, D]]``, as the `band` of B and the `border` ``[C; D]``.

    The border holds a few last unknowns, such as station delays. They couple the whole line, so a
    plain band would be full, and grow with the square of its length.
    """

    band: np.ndarray
    border: np.ndarray

    @classmethod
    def normal(
        cls, root: sparse.csr_array, weights: np.ndarray | None = None, *, count: int, width: int
    ) -> "Bordered":
        """Return ``root.T @ diag(weights) @ root``, with a band for the first `count` columns."""
        if count == root.shape[1]:
            return cls(banded.normal_band(root, width, weights), np.empty((count, 0)))
        if weights is not None:
            rows = np.flatnonzero(weights)
            root = banded.scale_rows(root[rows], np.sqrt(weights[rows], dtype=float))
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

    def __add__(self, other: "Bordered") -> "Bordered":
        return Bordered(self.band + other.band, self.border + other.border)

    def __mul__(self, factor: float) -> "Bordered":
        return Bordered(factor * self.band, factor * self.border)

    def solver(self) -> Solver:
        """Return the function that applies the inverse."""
        return Cholesky(self).solve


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


@dataclass(frozen=True, eq=False)
class Product:
    """The sum of ``root.T @ diag(weights) @ root`` over its `parts`, which is never formed.

    It is `assembled` and factorised all the same where that leaves it sparse.
    """

    parts: tuple[tuple[sparse.csr_array, np.ndarray], ...]
    assembled: bool

    @classmethod
    def normal(
        cls, root: sparse.csr_array, weights: np.ndarray | None = None, *, assembled: bool
    ) -> "Product":
        """Return ``root.T @ diag(weights) @ root``."""
        if weights is None:
            return cls(((root, np.ones(root.shape[0])),), assembled)
        rows = np.flatnonzero(weights)
        return cls(((root[rows], weights[rows].astype(float)),), assembled)

    def raised(self, diagonal: np.ndarray) -> "Product":
        """Return the matrix with more on its diagonal."""
        identity = sparse.eye_array(diagonal.size, format="csr")
        return Product((*self.parts, (identity, diagonal)), self.assembled)

    def __add__(self, other: "Product") -> "Product":
        return Product(self.parts + other.parts, self.assembled)

    def __mul__(self, factor: float) -> "Product":
        return Product(tuple((root, factor * own) for root, own in self.parts), self.assembled)

    def __sub__(self, other: "Product") -> "Product":
        return self + other * -1.0

    def solver(self) -> Solver:
        """Return the function that applies the inverse."""
        if self.assembled:
            matrix: Any = sum(root.T @ banded.scale_rows(root, own) for root, own in self.parts)
            settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            return splu(matrix.tocsc(), "COLAMD", **settings).solve
        diagonal: Any = sum(root.power(2).T @ weights for root, weights in self.parts)
        products = [(root.T, weights, root) for root, weights in self.parts]

        def times(vector: np.ndarray) -> Any:
            return sum(back @ (weights * (root @ vector)) for back, weights, root in products)

        return iterative_solver(times, diagonal)


Normal = Callable[..., Any]
"""Makes a `Bordered` or a `Product` of a sparse root and, perhaps, the weights of its rows."""


def normal_form(roots: Sequence[sparse.csr_array], first_block: int) -> Normal:
    """Return the form for sums of these roots' normal matrices. The velocity's block is first."""
    size = roots[0].shape[1]
    width = max(map(banded.bandwidth, roots))
    if size * width <= banded.LARGE:
        return partial(Bordered.normal, count=size, width=width)
    first_width = max(banded.bandwidth(root[:, :first_block]) for root in roots)
    if first_block * first_width > banded.LARGEST:
        return partial(Product.normal, assembled=False)
    if size * (size - first_block) < banded.LARGE:
        return partial(Bordered.normal, count=first_block, width=first_width)
    if size * width <= banded.LARGEST:
        return partial(Bordered.normal, count=size, width=width)
    # Unknowns of each pick's own spoil the band, but leave the matrix sparse.
    return partial(Product.normal, assembled=True)


class NotConvergedError(InputError):
    """Conjugate gradients have not solved the normal equations."""


def iterative_solver(times: Solver, diagonal: np.ndarray) -> Solver:
    """Return conjugate gradients on the operator that `times` applies, scaled by its diagonal."""
    operator = LinearOperator((diagonal.size, diagonal.size), times, dtype=float)
    scaling = sparse.diags_array(1 / np.maximum(diagonal, _ROUNDING * diagonal.max()))

    def solve(vector: np.ndarray) -> np.ndarray:
        found, failed = cg(operator, vector, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=scaling)
        if failed:
            raise NotConvergedError(
                f"the normal equations of {vector.size} unknowns are not solved in "
                f"{_MOST_ITERATIONS} iterations; widen the node spacing"
            )
        return found

    return solve
