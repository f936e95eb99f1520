"""The logarithm of the velocity on a lattice that follows the ground."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel.data import VelocityGrid
from macrovel.models import VectorModel
from macrovel_refraction.lattice import Lattice

UNIT = 1000.0
"""A parameter of 0 stands for this many m/s."""

# From the ground to the model's floor, a slope's cost grows by this factor: rock is more uniform
# than soil, and a station's own delay then stays near the ground.
_STIFFENING = 6.0


class GroundModel(VectorModel):
    """``ln(v / 1000 m/s)`` at the nodes of a `Lattice`, and linear between them.

    Parameters
    ----------
    lattice : Lattice
    start : VelocityGrid
        The first velocity, with the depth below the ground for its z.
    limits : (float, float)
        Bounds on the velocity, m/s.
    aspect : float
        How many times smoother along the ground than down the roughness takes the model to be.
    v0 : float, optional
        A velocity at which the top row is held, m/s.

    Attributes
    ----------
    reference : array
        The parameters of `start`.
    stiffness : array
        At each node, the factor k of the roughness, which grows with depth.
    """

    derived = ("grid",)

    def __init__(
        self,
        lattice: Lattice,
        start: VelocityGrid,
        limits: tuple[float, float],
        aspect: float,
        v0: float | None = None,
    ) -> None:
        self.lattice, self.aspect, self._settings = lattice, aspect, (start, limits, aspect, v0)
        self.surface = lattice.surface
        x, depth = lattice.nodes[:2]
        self.stiffness = np.sqrt(1 + (_STIFFENING - 1) * depth / lattice.depth)
        lower, upper = (np.full(x.size, np.log(limit / UNIT)) for limit in limits)
        if v0 is not None:
            lower[depth == 0] = upper[depth == 0] = np.log(v0 / UNIT)
        self._bounds = lower, upper
        first = np.clip(np.log(start(x, depth) / UNIT), lower, upper)
        super().__init__(first, lattice.axes[0].size * lattice.axes[1].size)
        self.reference = self.parameters

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self._bounds

    @property
    def roughness(self) -> LinearOperator:
        """``|R m|**2`` is the integral of ``k**2 ((aspect m_x)**2 + m_z**2)``, without unit."""
        across, down = self.lattice.slopes
        slopes = sparse.vstack([self.aspect * across, down])
        return MatrixMult(sparse.csr_array(sparse.diags_array(np.tile(self.stiffness, 2)) @ slopes))

    @cached_property
    def grid(self) -> VelocityGrid:
        (x, z), surface = self.lattice.axes, self.lattice.surface
        v = UNIT * np.exp(self.lattice.to_grid @ self._parameters).reshape(x.size, z.size)
        arrays = {"datum": np.array(surface.datum), "surface": surface.depth(x)}
        return VelocityGrid(x, z, v, arrays=arrays)

    @property
    def spacing(self) -> tuple[float, float]:
        """The width of the top cells, and the mean height of all, m."""
        return self.lattice.width, float(np.diff(self.lattice.depths).mean())

    def velocity(self, x: Any, z: Any, derivative: tuple[int, int] = (0, 0)) -> np.ndarray:
        self._require_no(derivative)
        values = self.lattice.basis(x, z - self.surface.depth(x)) @ self._parameters
        return UNIT * np.exp(values).reshape(np.broadcast(x, z).shape)

    def sampling(self, x: Any, z: Any, derivative: tuple[int, int] = (0, 0)) -> sparse.csr_array:
        self._require_no(derivative)
        basis = self.lattice.basis(x, z - self.surface.depth(x))
        return sparse.diags_array(self.velocity(x, z).ravel()) @ basis

    def refitted(self, velocity: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Self:
        """Return the model of the same layout that has ``velocity(x, z)`` at its nodes."""
        x, depth = self.lattice.nodes[:2]
        values = np.log(velocity(x, self.surface.depth(x) + depth) / UNIT)
        return self.with_parameters(np.clip(values, *self._bounds))

    def block_grids(self) -> dict[str, dict[str, tuple[float, ...]]]:
        own = self.lattice
        return {"velocity": {"x range": (own.left, own.right), "top cell": (own.width, own.height)}}

    def refined(self) -> "GroundModel":
        """Return the model on cells of half the size."""
        finer = GroundModel(self.lattice.scaled(0.5), *self._settings)
        values = self.lattice.basis(*finer.lattice.nodes[:2]) @ self._parameters
        return finer.with_parameters(np.clip(values, *finer.bounds))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self.grid.v.ravel() * (self.lattice.to_grid @ change)

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self.lattice.to_grid.T @ (self.grid.v.ravel() * change)
