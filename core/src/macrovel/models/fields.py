"""The parts of a model of regions: velocity laws and interfaces, each a spline of few unknowns.

An interface is where its level is zero. The level is positive within its region, and near the
interface it is the distance from it in m.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.data import Horizon, Region
from macrovel.models.basis import SUPPORT, Axis
from macrovel.models.lattice import VELOCITY_UNIT
from macrovel.models.spline import SplineModel, Velocity

Extent = tuple[float, float, float, float]

# A horizon has so many cells along the model: about one to a wavelength on a usual line.
_HORIZON_CELLS = 160
# An outline's level has so many cells across and down its body, and so many more on each side.
_OUTLINE_CELLS, _OUTLINE_MARGIN = (72, 28), 3
# In 1/s, for the law with a gradient.
_GRADIENTS = (-1.0, 3.0)
_UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Field:
    """Splines whose parameters are those of `fixed`, plus ``basis @ values``.

    The `values` belong to the model's `block`, and lie within `lower` and `upper`.
    """

    fixed: SplineModel
    basis: sparse.csr_array
    values: np.ndarray
    block: str
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf

    @cached_property
    def splines(self) -> SplineModel:
        """The field itself."""
        return self.fixed.with_parameters(self.fixed.parameters + self.basis @ self.values)

    def held(self) -> Field:
        """Return the same field with no unknowns."""
        nothing = sparse.csr_array((self.basis.shape[0], 0))
        return Field(self.splines, nothing, np.empty(0), self.block)

    def moved(self, values: np.ndarray) -> Field:
        """Return the field at other values."""
        return replace(self, values=values)

    def places(self) -> np.ndarray:
        """Return the x of each of the splines' parameters, m."""
        left, _, _, _ = self.fixed.extent
        columns, rows = self.fixed.coefficients.shape
        return np.repeat(_centres(left, self.fixed.spacing[0], columns), rows)


def _centres(origin: float, spacing: float, count: int) -> np.ndarray:
    """Return where the basis functions peak. With these as coefficients, a spline is x itself."""
    return origin + spacing * (np.arange(count) - (SUPPORT - 2) / 2)


def free_splines(splines: SplineModel, block: str = "velocity") -> Field:
    """Return the field that has each coefficient for an unknown."""
    zero = splines.with_parameters(np.zeros(splines.shape[1]))
    identity = sparse.eye_array(splines.shape[1], format="csr")
    return Field(zero, identity, splines.parameters, block, *splines.bounds)


def linear_law(
    extent: Extent,
    velocity: float,
    gradient: float | None,
    depth: float,
    limits: tuple[float, float],
) -> Field:
    """Return ``v = velocity + gradient (z - depth)`` in m/s. With no `gradient` it is constant."""
    left, right, top, bottom = extent
    cell = SplineModel(np.zeros((SUPPORT, SUPPORT)), (left, top), (right - left, bottom - top))
    below = np.tile(_centres(top, bottom - top, SUPPORT) - depth, SUPPORT) / VELOCITY_UNIT
    count = 1 if gradient is None else 2
    basis = np.column_stack([np.ones(below.size), below])[:, :count]
    values = np.array([velocity / VELOCITY_UNIT, gradient or 0.0])[:count]
    lower, upper = np.array([np.divide(limits, VELOCITY_UNIT), _GRADIENTS])[:count].T
    return Field(cell, sparse.csr_array(basis), np.clip(values, lower, upper), "laws", lower, upper)


def horizon_level(horizon: Horizon, extent: Extent) -> Field:
    """Return ``z - h(x)``. The unknowns are the coefficients of h, in km."""
    left, right, top, bottom = extent
    axis = Axis(left, (right - left) / _HORIZON_CELLS, _HORIZON_CELLS)
    x = np.linspace(left, right, 6 * axis.cells + 1)
    depths = np.linalg.lstsq(axis.matrix(x).toarray(), horizon.depth(x))[0]
    # Its one cell reaches beyond the model, as the rays may.
    top, height = 2 * top - bottom, 3 * (bottom - top)
    z = np.tile(_centres(top, height, SUPPORT), (axis.size, 1))
    fixed = SplineModel(z, (left, top), (axis.spacing, height))
    basis = sparse.kron(sparse.eye_array(axis.size), -np.ones((SUPPORT, 1)), "csr")
    return Field(fixed, sparse.csr_array(basis), depths / VELOCITY_UNIT, "interfaces")


def outline_level(body: Region) -> Field:
    """Return the distance within a body's outline. The unknowns are its coefficients, in km."""
    assert body.outline is not None
    spacing = np.ptp(body.outline, axis=0) / _OUTLINE_CELLS
    left, top = body.outline.min(axis=0) - _OUTLINE_MARGIN * spacing
    right, bottom = body.outline.max(axis=0) + _OUTLINE_MARGIN * spacing
    level = fitted(body.distance, (left, right, top, bottom), tuple(spacing), _UNBOUNDED)
    return free_splines(level, "interfaces")


def fitted(
    values: Velocity,
    extent: Extent,
    spacing: tuple[float, float],
    limits: tuple[float, float],
    **settings: float,
) -> SplineModel:
    """Return what `SplineModel.fit` does, for an extent that need not begin at z = 0."""
    left, right, top, bottom = extent
    raised = SplineModel.fit(
        lambda x, z: values(x, z + top), (left, right), bottom - top, spacing, limits=limits
    )
    aspect = settings.get("aspect", raised.aspect)
    return SplineModel(raised.coefficients, (left, top), spacing, limits=limits, aspect=aspect)
