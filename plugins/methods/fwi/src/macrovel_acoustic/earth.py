"""A velocity model as the coefficients of the time steps, with their derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import correlate1d

from macrovel.data import VelocityGrid
from macrovel_acoustic.domain import Domain
from macrovel_acoustic.mesh import resampling, stable_medium
from macrovel_acoustic.stepping import STENCIL

# Gardner's law, in kg/m3 and m/s, and the density of sea water.
_GARDNER_FACTOR, _GARDNER_POWER, _WATER_DENSITY = 310.0, 0.25, 1030.0
# Of the filter onto the grid. With fewer, it would weaken the thinnest beds that the band sees.
_LOBES = 4


def usual_density(v: np.ndarray, water: np.ndarray) -> np.ndarray:
    """Return Gardner's density in kg/m3 for a velocity in m/s, or that of the sea in `water`."""
    return np.where(water, _WATER_DENSITY, _GARDNER_FACTOR * v**_GARDNER_POWER)


def _curvature(values: np.ndarray) -> np.ndarray:
    """The stencil's second derivative in depth, which is its own transpose."""
    return correlate1d(values, [*STENCIL[:0:-1], *STENCIL], axis=1, mode="constant")


class Sampling:
    """The low-pass filter from a model's grid onto a domain, and what stays fixed there.

    `water` is true at each of the model's points in water. With None, the density is constant.
    """

    def __init__(self, grid: VelocityGrid, domain: Domain, water: np.ndarray | None) -> None:
        self.domain = domain
        self.water = water
        self.medium = stable_medium(grid, domain.x, domain.z)
        self._across = resampling(grid.x, domain.x, _LOBES)
        self._down = resampling(grid.z, domain.z, _LOBES)

    def onto(self, values: np.ndarray) -> np.ndarray:
        """Return values of the model's grid on the domain."""
        return self._across @ (self._down @ values.T).T

    def back(self, values: np.ndarray) -> np.ndarray:
        """Apply the transpose of `onto`."""
        return (self._down.T @ (self._across.T @ values).T).T

    def earth(self, v: np.ndarray) -> Earth:
        """Return the coefficients for a velocity on the model's grid, m/s."""
        domain = self.domain
        # The filter overshoots at a step.
        limit = domain.fastest / np.sqrt(1 + 2 * np.maximum(self.medium.epsilon, 0))
        velocity = np.minimum(np.exp(self.onto(np.log(v))), limit)
        courant = np.ascontiguousarray((velocity * domain.dt / domain.spacing) ** 2, np.float32)
        if self.water is None:
            return Earth(self, courant, None)
        density = usual_density(v, self.water)
        return Earth(self, courant, np.exp(-self.onto(np.log(density)) / 2))


@dataclass(frozen=True, eq=False)
class Earth:
    """``(v dt / h)**2`` on a domain, and perhaps the root of the `buoyancy`, one over the density.

    The density acts through its change with depth alone. That is right for level beds, and keeps
    the steps as cheap as those of a constant density.
    """

    sampling: Sampling
    courant: np.ndarray
    buoyancy: np.ndarray | None

    @cached_property
    def potential(self) -> np.ndarray | None:
        """``V = b_zz / b`` for the root b of the buoyancy, with lengths in grid steps."""
        if self.buoyancy is None:
            return None
        return np.ascontiguousarray(_curvature(self.buoyancy) / self.buoyancy, np.float32)

    def changes(self, share: np.ndarray) -> np.ndarray:
        """Return the changes of ``ln(courant)`` and of any potential, for one of ``ln(v)``."""
        sampling = self.sampling
        changes = [2 * sampling.onto(share)]
        if self.buoyancy is not None and sampling.water is not None:
            own = -_GARDNER_POWER / 2 * sampling.onto(np.where(sampling.water, 0, share))
            changes.append(_curvature(self.buoyancy * own) / self.buoyancy - self.potential * own)
        return np.array(changes, np.float32)

    def gradient(self, images: np.ndarray) -> np.ndarray:
        """Apply the transpose of `changes`."""
        sampling = self.sampling
        gradient = 2 * sampling.back(images[0])
        if self.buoyancy is not None and sampling.water is not None:
            own = self.buoyancy * _curvature(images[1] / self.buoyancy) - self.potential * images[1]
            gradient -= _GARDNER_POWER / 2 * np.where(sampling.water, 0, sampling.back(own))
        return gradient
