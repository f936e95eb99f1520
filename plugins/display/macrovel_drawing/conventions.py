"""What the pages, the notebooks and the viewer show alike. It needs no plotting library."""

import numpy as np

from macrovel.data import POINTS, VelocityGrid

USED, LEFT_OUT, MUTE = "#ff3b1d", "#00b7eb", "#ffb000"
GREY, BLUE = "#9aa5b1", "#1f5fa8"
# More marks than this only hide each other, and make a browser lag.
MOST_MARKS = 6000
# Depth sections end at this multiple of the depth of the deepest ray.
_LIT_MARGIN = 1.12
# The colours leave out this per cent of the trusted cells at each end, lest one spike take half.
_SPIKES = 0.5
# They span at least this share of the velocity, so that a uniform earth looks uniform.
_LEAST_RANGE = 0.1
_MOST_CONTOURS = 10


def trusted(grid: VelocityGrid) -> np.ndarray:
    """Return where the data fix a model: its array ``trusted``, or else where rays have passed."""
    return grid.arrays["trusted"].astype(bool) if "trusted" in grid.arrays else grid.seen


def underground(grid: VelocityGrid) -> np.ndarray:
    """Return True at each point of a model that is not above the ground."""
    return grid.z >= grid.arrays.get("surface", grid.z[0] + 0 * grid.x)[:, None]


def is_of_refraction(grid: VelocityGrid) -> bool:
    """Return whether a model is that of a refraction survey, which carries its geophones."""
    return "geophones" in grid.arrays


def velocity_range(grid: VelocityGrid) -> tuple[float, float]:
    """Return the velocities on which colours are spent: the trusted ones, or else those of rays."""
    for cells in (trusted(grid), grid.seen):
        if (values := grid.v[cells & underground(grid)]).size:
            low, high = np.percentile(values, [_SPIKES, 100 - _SPIKES], method="nearest")
            margin = max(_LEAST_RANGE * high - (high - low), 0) / 2
            return float(low - margin), float(high + margin)
    return float(grid.v.min()), float(grid.v.max())


def contour_levels(grid: VelocityGrid) -> np.ndarray:
    """Return a few round velocities that span those which rays have passed through."""
    values = grid.v[grid.seen & underground(grid)]
    low, high = np.percentile(values if values.size else grid.v, [_SPIKES, 100 - _SPIKES])
    least = max(high - low, 0.01 * high) / _MOST_CONTOURS
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(least))
    step = steps[steps >= least][0]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def surveyed_range(grid: VelocityGrid) -> tuple[float, float]:
    """Return the part of a model's x that its stations or its CDPs span, or else its rays, m."""
    places = [grid.arrays[name][:, 0] for name in POINTS if name in grid.arrays]
    x = np.clip(np.concatenate(places or [grid.x[grid.seen.any(axis=1)]]), grid.x[0], grid.x[-1])
    x = x if np.ptp(x) else grid.x
    return float(x.min()), float(x.max())


def lit_depths(grid: VelocityGrid) -> tuple[float, float]:
    """Return the top and the bottom of a model's depth sections, m."""
    top, deepest = grid.z[0], grid.z[grid.seen.any(axis=0)][-1]
    bottom = min(top + _LIT_MARGIN * (deepest - top), grid.z[-1])
    return float(top), float(max(bottom, grid.z[1]))


def has_elevations(grid: VelocityGrid) -> bool:
    """Return whether a model has relief or a datum other than zero."""
    return bool(grid.arrays.get("datum", 0.0) or np.any(grid.arrays.get("surface", 0.0)))
