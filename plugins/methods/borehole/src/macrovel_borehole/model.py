"""The velocity between the wells, and how rough it is."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from macrovel.data import Surface, VelocityGrid
from macrovel.models import GriddedModel
from macrovel.solvers import Variation

# From bodies that are as high as wide, to beds that hardly change from well to well.
_ASPECTS = (1.0, 30.0)


class PanelModel(GriddedModel):
    """The velocity at the nodes of a grid under a `surface`, and linear between them.

    `trend` is the vertical gradient, in 1/s, that counts as no roughness.
    """

    def __init__(
        self,
        grid: VelocityGrid,
        surface: Surface | None,
        trend: float,
        limits: tuple[float, float],
        aspect: float,
    ) -> None:
        super().__init__(replace(grid, v=np.clip(grid.v, *limits)), limits=limits, aspect=aspect)
        self._ground, self.trend = surface, trend
        self.surface = surface or self.surface

    @property
    def grid(self) -> VelocityGrid:
        grid = super().grid
        if self._ground is None:
            return grid
        arrays = {"datum": np.array(self.surface.datum), "surface": self.surface.depth(grid.x)}
        return replace(grid, arrays=arrays)

    def refined(self) -> "PanelModel":
        """Return the same velocity on cells of half the size."""
        grid = self.grid
        x, z = (np.linspace(axis[0], axis[-1], 2 * axis.size - 1) for axis in (grid.x, grid.z))
        finer = VelocityGrid(x, z, grid(x[:, None], z))
        return PanelModel(finer, self._ground, self.trend, self._limits, self.aspect)

    def with_own_aspect(self) -> "PanelModel":
        """Return the model with the ratio of its slopes down and across for its aspect.

        Rays that run across hardly tell how a layer changes along them. So the more an earth proves
        to be layered, the less of that change is allowed.
        """
        v, (across, down) = self._values(), self.spacing
        vertical = np.abs(np.diff(v, axis=1) / down - self.trend).mean()
        lateral = np.abs(np.diff(v, axis=0) / across).mean()
        aspect = float(np.clip(vertical / (lateral + 1e-9), *_ASPECTS))
        return PanelModel(self.grid, self._ground, self.trend, self._limits, aspect)

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Differences to the next node. Those of a cell's means would not see a chequerboard."""
        across, down = _differences(*self._lattice)
        return across * (1000 * self.aspect / self.spacing[0]), down * (1000 / self.spacing[1])


@lru_cache(maxsize=2)
def _differences(columns: int, rows: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    across = sparse.kron(_forward_difference(columns), sparse.eye_array(rows), "csr")
    return across, sparse.kron(sparse.eye_array(columns), _forward_difference(rows), "csr")


def _forward_difference(size: int) -> sparse.csr_array:
    """Its last row is empty, so that it has one for each node."""
    ones = np.append(np.ones(size - 1), 0.0)
    return sparse.csr_array(sparse.diags_array([-ones, ones[:-1]], offsets=[0, 1]))


class SlopePenalty(Variation):
    """The sum over the nodes of ``e (sqrt(|g|**2 + e**2) - e)``, times a cell's area in km**2.

    g is the model's slope less its trend, in 1/s. e is the slope at which the velocity changes by
    the share `gentle` from one row to the next. Well above it, a step costs no more than a ramp.
    """

    def __init__(self, model: PanelModel, gentle: float, speed: float) -> None:
        self._model, self._gentle, self._speed = model, gentle, speed
        across, down = model.slopes()
        trend = model.trend * (np.diff(down.indptr) > 0)
        slopes = np.array([across @ model.parameters, down @ model.parameters - trend])
        knee, area = gentle * speed / model.spacing[1], np.prod(model.spacing) / 1e6
        super().__init__(model, sparse.vstack([across, down], "csr"), slopes, knee, knee * area)

    def with_parameters(self, parameters: np.ndarray) -> "SlopePenalty":
        return SlopePenalty(self._model.with_parameters(parameters), self._gentle, self._speed)
