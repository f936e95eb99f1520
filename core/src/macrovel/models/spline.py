"""Smooth velocity models on B-splines."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel._arrays import round_step
from macrovel.data import VelocityGrid
from macrovel.data.surface import FLAT, Surface
from macrovel.interfaces.model import Grids
from macrovel.models.basis import SUPPORT, Axis, evaluate, rows_to_matrix
from macrovel.models.lattice import DEFAULT_ASPECT, DEFAULT_LIMITS, VELOCITY_UNIT, LatticeModel

Velocity = Callable[[np.ndarray, np.ndarray], ArrayLike]


class SplineModel(LatticeModel):
    """``v(x, z) = sum c[i, j] B_i(x) B_j(z)`` with uniform quartic B-splines.

    The velocity has three continuous derivatives, and lies within the bounds wherever the
    coefficients do. `SplineModel.fit` is the usual way to make one.

    Parameters
    ----------
    coefficients : array ``[cells across + 4, cells down + 4]``
        In m/s.
    origin, spacing : (float, float)
        The corner of the first cell, and the size of a cell, as (x, z) in m.
    limits : (float, float)
        Bounds on the coefficients, m/s.
    aspect : float
        How many times smoother across than down the roughness takes the model to be.
    unit : float
        What a parameter of 1 stands for. Make it 1 for a field with no unit, such as epsilon.
    surface : Surface
        Where rays start and end; by default z = 0.

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> uniform.coefficients.shape, round(uniform.velocity(1234, 567).item())
    ((8, 8), 2000)
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        origin: tuple[float, float],
        spacing: tuple[float, float],
        *,
        limits: tuple[float, float] = DEFAULT_LIMITS,
        aspect: float = DEFAULT_ASPECT,
        unit: float = VELOCITY_UNIT,
        surface: Surface = FLAT,
    ) -> None:
        self.surface = surface
        values = np.asarray(coefficients, dtype=np.float64)
        if values.ndim != 2 or min(values.shape) < SUPPORT:
            raise ValueError(f"coefficients must be at least 5 x 5, not {values.shape}")
        self._across, self._down = (
            Axis(float(origin[k]), float(spacing[k]), values.shape[k] - SUPPORT + 1) for k in (0, 1)
        )
        height = self._down.end - self._down.origin
        step = round_step(min(height / 120, min(spacing) / 2, 25.0))
        self._x, self._z = (
            step * np.arange(np.ceil(a.origin / step - 1e-9), np.floor(a.end / step + 1e-9) + 1)
            for a in (self._across, self._down)
        )
        steps = (self._across.spacing, self._down.spacing)
        super().__init__(values, steps, self._x.size * self._z.size, limits, aspect, unit)

    @classmethod
    def fit(
        cls,
        velocity: Velocity,
        x_range: tuple[float, float],
        depth: float,
        spacing: tuple[float, float],
        *,
        limits: tuple[float, float] = DEFAULT_LIMITS,
        aspect: float = DEFAULT_ASPECT,
        surface: Surface = FLAT,
    ) -> SplineModel:
        """Fit ``velocity(x, z)``, in m/s, by least squares from the surface to `depth`.

        Parameters
        ----------
        velocity : callable or VelocityGrid
        x_range, depth, spacing
            In m. The cells have exactly this `spacing`, so the model may be larger than asked for.
        limits, aspect, surface
            As for the class.

        Returns
        -------
        SplineModel
        """
        axes = Axis.spanning(*x_range, spacing[0]), Axis.spanning(0.0, depth, spacing[1])
        x, z = (np.linspace(axis.origin, axis.end, 6 * axis.cells + 1) for axis in axes)
        values = np.broadcast_to(velocity(x[:, None], z[None, :]), (x.size, z.size))
        for axis, points in zip(axes, (x, z), strict=True):
            design = axis.matrix(points)
            values = sparse.linalg.splu((design.T @ design).tocsc()).solve(design.T @ values).T
        origin = (axes[0].origin, 0.0)
        return cls(
            np.clip(values, *limits), origin, spacing, limits=limits, aspect=aspect, surface=surface
        )

    def refitted(self, velocity: Velocity) -> SplineModel:
        """Return the model of the same layout and bounds that is nearest to ``velocity(x, z)``."""
        left, right, _, depth = self.extent
        fitted = SplineModel.fit(velocity, (left, right), depth, self.spacing, limits=self._limits)
        return self.with_parameters(fitted.coefficients.ravel() / self._unit)

    @property
    def smooth(self) -> bool:
        return True

    @property
    def coefficients(self) -> np.ndarray:
        """``c[i, j]`` in m/s."""
        return self._values()

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, top and bottom edges, m."""
        return self._across.origin, self._across.end, self._down.origin, self._down.end

    @property
    def grid(self) -> VelocityGrid:
        values = self._matvec(self.parameters)
        return VelocityGrid(self._x, self._z, values.reshape(self._x.size, self._z.size))

    def block_grids(self) -> Grids:
        return {"velocity": {"x range": tuple(self._x[[0, -1]]), "extent": self.extent}}

    def refined(self) -> SplineModel:
        """Return the same velocity, exactly, on cells of half the size."""
        values = self.coefficients
        for _ in range(2):
            # A quartic B-spline is this binomial sum of its copies of half the width.
            first, middle, last = values[:-2], values[1:-1], values[2:]
            pairs = [5 * first + 10 * middle + last, first + 10 * middle + 5 * last]
            values = (np.stack(pairs, axis=1).reshape(-1, values.shape[1]) / 16).T
        return SplineModel(
            values,
            (self._across.origin, self._down.origin),
            (self._across.spacing / 2, self._down.spacing / 2),
            limits=self._limits,
            aspect=self._aspect,
            unit=self._unit,
            surface=self.surface,
        )

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        """Return the matrix that takes the parameters to the velocity at points, in m/s.

        `derivative` gives the orders, up to 3, by x and by z. Points outside the model are
        moved to its edge.
        """
        x, z = np.broadcast_arrays(x, z)
        columns, across = self._across.weights(x, derivative[0])
        rows, down = self._down.weights(z, derivative[1])
        index = columns[:, :, None] * self._down.size + rows[:, None, :]
        values = self._unit * across[:, :, None] * down[:, None, :]
        return rows_to_matrix(index, values, self.shape[1])

    def velocity(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        """Return the velocity in m/s, or a derivative of it, at points; see `sampling`."""
        x, z = np.broadcast_arrays(x, z)
        frame = np.array([[axis.origin, axis.spacing] for axis in (self._across, self._down)])
        across, down = (np.array(part, float).ravel() for part in (x, z))
        if not (min(derivative) >= 0 and max(derivative) <= 3):
            raise ValueError("derivatives go up to the third")
        return evaluate(
            self.coefficients, frame, across, down, (derivative[0], derivative[1])
        ).reshape(x.shape)

    def bases(self, x: ArrayLike, z: ArrayLike) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return X and Z for which ``X @ coefficients @ Z.T`` is the velocity on these axes."""
        return self._across.matrix(x), self._down.matrix(z)

    @cached_property
    def _to_grid(self) -> tuple[sparse.csr_array, np.ndarray]:
        return self._across.matrix(self._x), self._down.matrix(self._z).toarray()

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        across, down = self._to_grid
        return (across @ (self._unit * change.reshape(self._lattice) @ down.T)).ravel()

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        across, down = self._to_grid
        return self._unit * (across.T @ (change.reshape(self._x.size, self._z.size) @ down)).ravel()
