"""Uniform quartic B-splines: the lowest degree whose third derivative is continuous.

The derivative of dynamic ray tracing by the ray's position holds that third derivative.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import BSpline

from macrovel.kernels import kernel

SUPPORT = 5
"""The number of basis functions that are not zero in a cell."""


@dataclass(frozen=True)
class Axis:
    """`cells` equal cells of width `spacing` from `origin`, in m."""

    origin: float
    spacing: float
    cells: int

    @classmethod
    def spanning(cls, first: float, last: float, spacing: float) -> "Axis":
        """The fewest cells of this spacing that reach from `first` to `last`."""
        if not (spacing > 0 and last > first):
            raise ValueError(f"no cells of {spacing} m reach from {first} to {last} m")
        cells = max(1, int(np.ceil((last - first) / spacing - 1e-9)))
        return cls(float(first), float(spacing), cells)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.cells + SUPPORT - 1

    @property
    def end(self) -> float:
        """The far edge of the last cell, m."""
        return self.origin + self.cells * self.spacing

    def weights(self, positions: ArrayLike, order: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficient numbers and weights ``[point, 5]`` of a derivative.

        Points outside take the weights of the nearest edge.
        """
        scaled = np.clip((np.ravel(positions) - self.origin) / self.spacing, 0, self.cells)
        cell = np.minimum(scaled.astype(np.int64), self.cells - 1)
        one_cell = BSpline(np.arange(1.0 - SUPPORT, SUPPORT + 1), np.eye(SUPPORT), SUPPORT - 1)
        values = one_cell(scaled - cell, nu=order) / self.spacing**order
        return cell[:, None] + np.arange(SUPPORT), values

    def matrix(self, positions: ArrayLike, order: int = 0) -> sparse.csr_array:
        """Return the matrix that takes coefficients to a derivative at `positions`."""
        return rows_to_matrix(*self.weights(positions, order), self.size)


def rows_to_matrix(columns: np.ndarray, values: np.ndarray, width: int) -> sparse.csr_array:
    """Build a sparse matrix from equally long rows of column numbers and values."""
    starts = np.arange(len(columns) + 1) * int(np.prod(columns.shape[1:]))
    kind = np.int32 if max(values.size, width) < 2**31 else np.int64
    parts = values.ravel(), columns.ravel().astype(kind), starts.astype(kind)
    return sparse.csr_array(parts, shape=(len(columns), width))


@kernel(inline=True)
def locate(position: float, origin: float, spacing: float, cells: int) -> tuple[int, float]:
    """Return the cell and the place in it, from 0 to 1. The edge cells continue outwards."""
    scaled = (position - origin) / spacing
    cell = int(min(scaled, cells - 1.0)) if scaled > 0.0 else 0
    return cell, scaled - cell


@kernel(inline=True)
def basis(u: float, spacing: float) -> tuple[tuple[float, ...], ...]:
    """Return ``[order][function]``: the five basis functions at `u`, and three derivatives."""
    w = 1.0 - u
    a = 1.0 / 24.0
    b = 1.0 / (6.0 * spacing)
    c = 0.5 / (spacing * spacing)
    d = 1.0 / (spacing * spacing * spacing)
    return (
        (
            a * w * w * w * w,
            a * (11.0 + u * (-12.0 + u * (-6.0 + u * (12.0 - 4.0 * u)))),
            a * (11.0 + u * (12.0 + u * (-6.0 + u * (-12.0 + 6.0 * u)))),
            a * (1.0 + u * (4.0 + u * (6.0 + u * (4.0 - 4.0 * u)))),
            a * u * u * u * u,
        ),
        (
            -b * w * w * w,
            b * (-3.0 + u * (-3.0 + u * (9.0 - 4.0 * u))),
            b * (3.0 + u * (-3.0 + u * (-9.0 + 6.0 * u))),
            b * (1.0 + u * (3.0 + u * (3.0 - 4.0 * u))),
            b * u * u * u,
        ),
        (
            c * w * w,
            c * (-1.0 + u * (6.0 - 4.0 * u)),
            c * (-1.0 + u * (-6.0 + 6.0 * u)),
            c * (1.0 + u * (2.0 - 4.0 * u)),
            c * u * u,
        ),
        (-d * w, d * (3.0 - 4.0 * u), d * (6.0 * u - 3.0), d * (1.0 - 4.0 * u), d * u),
    )


@kernel()
def evaluate(
    coefficients: np.ndarray,
    frame: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    orders: tuple[int, int],
) -> np.ndarray:
    """Return a derivative of the spline at points. `frame` is ``[axis, (origin, spacing)]``."""
    values, cells = np.empty(x.size), np.array(coefficients.shape) - SUPPORT + 1
    for point in range(x.size):
        column, u = locate(x[point], frame[0, 0], frame[0, 1], cells[0])
        row, w = locate(z[point], frame[1, 0], frame[1, 1], cells[1])
        across = basis(min(max(u, 0.0), 1.0), frame[0, 1])[orders[0]]
        down = basis(min(max(w, 0.0), 1.0), frame[1, 1])[orders[1]]
        total = 0.0
        for i in range(SUPPORT):
            for j in range(SUPPORT):
                total += coefficients[column + i, row + j] * across[i] * down[j]
        values[point] = total
    return values
