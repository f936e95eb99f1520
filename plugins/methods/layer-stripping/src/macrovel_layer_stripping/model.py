"""Layers with a linear velocity, between spline interfaces."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult
from scipy import sparse
from scipy.interpolate import BSpline

from macrovel.data import Horizon, Law, Region, VelocityGrid
from macrovel.models import VectorModel
from macrovel_layer_stripping.kernels import UNIT, Layout

GRADIENTS = (-0.5, 2.0)
_VELOCITIES = (300.0, 8000.0)


class LayeredModel(VectorModel):
    """``v = a z + b`` in each layer, above a cubic spline that is its base.

    The block ``velocity`` holds b in km/s and a in 1/s for each layer, and ``interfaces`` the
    B-spline coefficients in km. Below the last interface, the last layer continues. On the
    grid, the velocity changes across an interface over one depth step.

    Parameters
    ----------
    layers : array ``[layer, (a, b)]``
        In 1/s and m/s.
    coefficients : array ``[layer, knot]``
        In m, of uniform cubic B-splines that span `x`.
    x, z : array
        The grid, m.
    constant : array of bool, optional
        The layers whose gradient is bound to zero.
    """

    derived = ("_painted",)

    def __init__(
        self,
        layers: ArrayLike,
        coefficients: ArrayLike,
        x: np.ndarray,
        z: np.ndarray,
        constant: ArrayLike = False,
    ) -> None:
        laws, depths = np.asarray(layers, float), np.asarray(coefficients, float)
        parameters = np.append(laws[:, ::-1] / [UNIT, 1], depths / UNIT)
        self._x, self._z, self._constant = x, z, np.broadcast_to(constant, len(laws))
        count, knots = depths.shape
        self.layout: Layout = (count, knots, float(x[0]), float(np.ptp(x)) / (knots - 3))
        super().__init__(parameters, x.size * z.size)

    @property
    def blocks(self) -> dict[str, slice]:
        split = 2 * self.layout[0]
        return {"velocity": slice(0, split), "interfaces": slice(split, self.shape[1])}

    @property
    def layers(self) -> np.ndarray:
        """``[layer, (a, b)]`` in 1/s and m/s."""
        return self._parameters[self.blocks["velocity"]].reshape(-1, 2)[:, ::-1] * [1, UNIT]

    def basis(self, x: np.ndarray, order: int = 0) -> np.ndarray:
        """Return ``[point, knot]``, which takes an interface's coefficients to a derivative."""
        _, knots, origin, spacing = self.layout
        splines = BSpline(origin + spacing * np.arange(-3, knots + 1), np.eye(knots), 3)
        return splines(np.clip(x, self._x[0], self._x[-1]), nu=order)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = np.full((2, self.shape[1]), [[-np.inf], [np.inf]])
        gradients = slice(1, 2 * self.layout[0], 2)
        lower[gradients], upper[gradients] = np.outer(GRADIENTS, ~self._constant)
        return lower, upper

    @property
    def roughness(self) -> LinearOperator:
        """Second differences of each interface's coefficients, interface by interface."""
        count, knots = self.layout[:2]
        bends = sparse.kron(sparse.eye_array(count), np.diff(np.eye(knots), 2, axis=0))
        padding = sparse.csr_array((bends.shape[0], 2 * count))
        return MatrixMult(sparse.hstack([padding, bends], format="csr"))

    @cached_property
    def _painted(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The velocity, the interfaces, and the derivatives by each layer's law and each depth."""
        count, step = self.layout[0], self._z[1] - self._z[0]
        coefficients = UNIT * self._parameters[self.blocks["interfaces"]].reshape(count, -1)
        depths = coefficients @ self.basis(self._x).T
        laws = self.layers[:, :1] * self._z + self.layers[:, 1:]
        v = np.tile(laws[0], (self._x.size, 1))
        shares, by_depth = np.zeros((2, count, *v.shape))
        shares[0] = 1.0
        for layer in range(1, count):
            ramp = np.clip((self._z - depths[layer - 1, :, None]) / step + 0.5, 0, 1)
            below = ramp**2 * (3 - 2 * ramp)
            shares[:layer] *= 1 - below
            by_depth[:layer] *= 1 - below
            shares[layer], by_depth[layer - 1] = (
                below,
                6 * ramp * (1 - ramp) / step * (v - laws[layer]),
            )
            v += below * (laws[layer] - v)
        inside = (v > _VELOCITIES[0]) & (v < _VELOCITIES[1])
        return np.clip(v, *_VELOCITIES), depths, inside * shares, inside * by_depth

    @property
    def grid(self) -> VelocityGrid:
        return VelocityGrid(self._x, self._z, self._painted[0], interfaces=self._painted[1])

    @property
    def regions(self) -> tuple[Region, ...]:
        """Each layer but the first, under the base of the one above it."""
        regions = []
        for number, depth in enumerate(self._painted[1][:-1], 1):
            top = Horizon(f"horizon {number}", self._x, depth, follows=True)
            law: Law = "constant" if self._constant[number] else "gradient"
            regions.append(Region(name=top.name, top=top, law=law))
        return tuple(regions)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        count, (_, _, shares, by_depth) = self.layout[0], self._painted
        laws = change[: 2 * count].reshape(count, 2) @ [np.full(self._z.size, UNIT), self._z]
        depths = UNIT * change[2 * count :].reshape(count, -1) @ self.basis(self._x).T
        return (shares * laws[:, None] + by_depth * depths[:, :, None]).sum(axis=0).ravel()

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        v, _, shares, by_depth = self._painted
        change = change.reshape(v.shape)
        laws = (shares * change).sum(axis=1) @ np.column_stack(
            [np.full(self._z.size, UNIT), self._z]
        )
        depths = UNIT * (by_depth * change).sum(axis=2) @ self.basis(self._x)
        return np.concatenate([laws.ravel(), depths.ravel()])
