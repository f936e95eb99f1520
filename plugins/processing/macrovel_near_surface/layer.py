"""The near surface as a layer that statics replace, and that the final model gets back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrovel.data import Surface, VelocityGrid

# Of the integrals through the layer.
_POINTS = 200
# The velocity that fills the layer is this many times smoother than its base, as the splines are.
_SMOOTHER = 3
# Under the layer, its model gives way to the reflections' over this share of its thickness.
_BLEND = 0.3
# In 1/s. Compaction seldom gives more, and a steeper gradient is still the weathering's.
_STEEPEST = 1.2
# The weathering needs this many depth steps in the final model, unless there would be too many.
_STEPS_IN_LAYER, _MOST_STEPS = 12, 2000
# First arrivals fix the layer's delay, but blur its velocity into the rock's: by a uniform guess
# between the two, its error at the ground is about this share of their contrast.
_BLURRED = 0.3
# The layer is not trusted if it is blurred over more than this share of its velocity: pockets of
# it may then reach down to the base unseen.
_SHARP = 0.15


@dataclass(frozen=True, eq=False)
class NearSurface:
    """The earth from the `ground` down to a smooth `base`, and the floating datum in its place.

    Attributes
    ----------
    model : VelocityGrid
        The real velocity, with z down from the datum of the three surfaces.
    ground, base, floating : Surface
    replacement : array
        At each of ``base.x``, the velocity under the base, m/s, which fills the layer.
    """

    model: VelocityGrid
    ground: Surface
    base: Surface
    floating: Surface
    replacement: np.ndarray

    @classmethod
    def of(
        cls, model: VelocityGrid, ground: Surface, thickness: float, smoothing: float
    ) -> NearSurface:
        """Lay the base `thickness` m under the smoothed ground, and place the floating datum.

        That datum keeps the layer's integral of v dz. A vertical shift to it is then right for
        oblique rays too, up to the fourth power of their slowness.
        """
        base = Surface.through(ground.x, ground.elevation - thickness, ground.datum, smoothing)
        speeds = model(base.x, base.depth(base.x))
        under = Surface.through(base.x, speeds, smoothing=_SMOOTHER * smoothing)
        replacement = np.interp(base.x, under.x, under.elevation)
        x = ground.x
        integral = _integral(model, x, ground.depth(x), base.depth(x), 1)
        height = integral / np.interp(x, base.x, replacement)
        elevation = ground.datum - base.depth(x) + height
        floating = Surface.through(x, elevation, ground.datum, smoothing)
        return cls(model, ground, base, floating, replacement)

    def static(self, x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Return the time in s that moves stations at this `depth` to the floating datum."""
        places, index = np.unique(x + 1j * depth, return_inverse=True)
        x, base = places.real, self.base.depth(places.real)
        replaced = (base - self.floating.depth(x)) / np.interp(x, self.base.x, self.replacement)
        return (replaced - _integral(self.model, x, places.imag, base, -1))[index]

    def delay_time(self, x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Return how much the layer delays a wave that runs level under it, at stations, s.

        It is the integral of ``sqrt(1 / v**2 - 1 / replacement**2)``, and zero once replaced.
        """
        base = np.maximum(self.base.depth(x), depth)
        under = np.interp(x, self.base.x, self.replacement)[:, None]
        squares = _sampled(self.model, x, depth, base) ** -2 - under**-2
        return (base - depth) * np.sqrt(np.maximum(squares, 0)).mean(axis=1)

    def stripped(self, grid: VelocityGrid) -> VelocityGrid:
        """Return a model on this datum, with the rock under the base continued through the layer.

        The rock is read below the blend of `restored`, where the first arrivals' detail has ended.
        It keeps its usual gradient, since splines ring at a kink.
        """
        rise = float(grid.arrays.get("datum", self.ground.datum)) - self.ground.datum
        x, base = grid.x[:, None], self.base.depth(grid.x)[:, None]
        thickness = max(float(np.median(base - self.ground.depth(x))), grid.spacing[1])
        rock = base + _BLEND * thickness + grid.spacing[1]
        growth = np.median(grid(x, rock + rise + thickness) - grid(x, rock + rise)) / thickness
        above = np.clip(rock - grid.z, 0, 2 * thickness)
        v = grid(x, np.maximum(grid.z, rock) + rise) - np.clip(growth, 0, _STEEPEST) * above
        return replace(grid, v=v, arrays=self._arrays(grid, grid.z + rise))

    def restored(self, grid: VelocityGrid) -> VelocityGrid:
        """Return a model with the real layer in it, on depth steps that are fine enough."""
        x, top, base = grid.x[:, None], self.ground.depth(grid.x), self.base.depth(grid.x)
        thickness = max(float(np.median(base - top)), grid.spacing[1])
        parts = min(
            int(np.ceil(_STEPS_IN_LAYER * grid.spacing[1] / thickness)),
            max(_MOST_STEPS // grid.z.size, 1),
        )
        z = np.linspace(grid.z[0], grid.z[-1], parts * (grid.z.size - 1) + 1)
        buried = np.maximum(z, top[:, None])
        share = np.clip((buried - base[:, None]) / (_BLEND * thickness), 0, 1)
        others: dict[str, Any] = {
            name: VelocityGrid(grid.x, grid.z, values)(x, buried)
            for name in ("std", "coverage")
            if (values := getattr(grid, name)) is not None
        }
        v = share * grid(x, buried) + (1 - share) * self.model(x, buried)
        arrays = self._arrays(grid, z)
        if "std" in others:
            contrast = np.abs(v - grid(x, buried)).max(axis=1, keepdims=True)
            above = np.clip((base[:, None] - buried) / thickness, 0, 1)
            others["std"] = np.hypot(others["std"], _BLURRED * contrast * above)
            if "trusted" in arrays:
                blurred = (above > 0) & (np.median(contrast) > _SHARP * v)
                arrays["trusted"] = arrays["trusted"] & ~blurred & (contrast * above < _SHARP * v)
        return replace(grid, z=z, v=v, **others, arrays=arrays)

    def _arrays(self, grid: VelocityGrid, z: np.ndarray) -> dict[str, np.ndarray]:
        ground = {"datum": np.array(self.ground.datum), "surface": self.ground.depth(grid.x)}
        return grid.arrays_at(grid.x, z) | ground | {"weathering_base": self.base.depth(grid.x)}


def vertical_time(
    model: VelocityGrid, x: np.ndarray, top: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """Return the time in s from the depth `top` straight down for `length` m, at each x."""
    return _integral(model, x, top, top + length, -1)


def _integral(
    model: VelocityGrid, x: np.ndarray, top: np.ndarray, bottom: np.ndarray, power: int
) -> np.ndarray:
    """Return the integral of ``v**power`` from `top` down to `bottom`, at each x."""
    return (bottom - top) * (_sampled(model, x, top, bottom) ** power).mean(axis=1)


def _sampled(model: VelocityGrid, x: np.ndarray, top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    z = top[:, None] + (bottom - top)[:, None] * (np.arange(_POINTS) + 0.5) / _POINTS
    return model(x[:, None], z)
