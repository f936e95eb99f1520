"""What models with one parameter for each point of a rectangular lattice share."""

from functools import lru_cache

import numpy as np
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel.models.vector import VectorModel

VELOCITY_UNIT = 1000.0
"""A velocity parameter of 1 stands for this many m/s."""

DEFAULT_LIMITS = (300.0, 8000.0)
DEFAULT_ASPECT = 3.0

# Curvature alone would let a lateral trend run on for ever where there are no rays. A small
# penalty on the lateral slope levels it off over this share of the model's depth.
LEVELLING_DEPTHS = 0.1


class LatticeModel(VectorModel):
    """Velocities ``values[x, z]`` in m/s, `spacing` apart, as parameters."""

    def __init__(
        self,
        values: np.ndarray,
        spacing: tuple[float, float],
        grid_size: int,
        limits: tuple[float, float],
        aspect: float,
        unit: float = VELOCITY_UNIT,
    ) -> None:
        super().__init__(values.ravel() / unit, grid_size)
        self._unit = unit
        self._lattice = values.shape
        self._spacing = spacing
        self._limits = limits
        self._aspect = aspect

    @property
    def spacing(self) -> tuple[float, float]:
        """The distance between parameters across and down, m."""
        return self._spacing

    @property
    def aspect(self) -> float:
        """How many times smoother across than down the roughness takes the model to be."""
        return self._aspect

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = (np.full(self.shape[1], limit / self._unit) for limit in self._limits)
        return lower, upper

    @property
    def roughness(self) -> LinearOperator:
        """Second differences, scaled so that ``|R m|**2`` does not depend on the spacing.

        With lengths in km, v in km/s and a the aspect, it approximates the integral of
        ``v_zz**2 + 2 a**2 v_xz**2 + a**4 v_xx**2 + (a v_x / L)**2``, L being a tenth of
        the depth.
        """
        return MatrixMult(_curvature(self._lattice, self._spacing, self._aspect))

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        steps = self._spacing[0] / 1000 / self._aspect, self._spacing[1] / 1000
        across, down = map(_difference, self._lattice, steps, (1, 1))
        x_means, z_means = abs(across) * steps[0] / 2, abs(down) * steps[1] / 2
        return sparse.kron(across, z_means, "csr"), sparse.kron(x_means, down, "csr")

    def _values(self) -> np.ndarray:
        return self._unit * self._parameters.reshape(self._lattice)


def _difference(size: int, step: float, order: int) -> sparse.csr_array:
    matrix = sparse.eye_array(size, format="csr")
    for _ in range(order):
        matrix = (matrix[1:] - matrix[:-1]) / step
    return matrix


@lru_cache(maxsize=8)
def _curvature(
    shape: tuple[int, int], spacing: tuple[float, float], aspect: float
) -> sparse.csr_array:
    across, down = spacing[0] / 1000, spacing[1] / 1000
    levelling = 1 / (LEVELLING_DEPTHS * shape[1] * down)
    terms = [(0, 2, 1.0), (1, 1, np.sqrt(2)), (2, 0, 1.0), (1, 0, levelling)]
    parts = [
        weight
        * sparse.kron(_difference(shape[0], across / aspect, i), _difference(shape[1], down, j))
        for i, j, weight in terms
    ]
    return np.sqrt(across * down) * sparse.vstack(parts, format="csr")
