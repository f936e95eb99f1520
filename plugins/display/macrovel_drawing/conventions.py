"""What the pages, the notebooks and the viewer show alike. It needs no plotting library."""

import numpy as np

from macrovel.data import VelocityGrid

USED, LEFT_OUT, MUTE = "#ff3b1d", "#00b7eb", "#ffb000"
GREY, BLUE = "#9aa5b1", "#1f5fa8"
# More marks than this only hide each other, and make a browser lag.
MOST_MARKS = 6000
# Depth sections end at this multiple of the depth of the deepest ray.
_LIT_MARGIN = 1.12


def trusted(grid: VelocityGrid) -> np.ndarray:
    """Return where the data fix a model: its array ``trusted``, or else where rays have passed."""
    return grid.arrays["trusted"].astype(bool) if "trusted" in grid.arrays else grid.seen


def lit_depths(grid: VelocityGrid) -> tuple[float, float]:
    """Return the top and the bottom of a model's depth sections, m."""
    top, deepest = grid.z[0], grid.z[grid.seen.any(axis=0)][-1]
    bottom = min(top + _LIT_MARGIN * (deepest - top), grid.z[-1])
    return float(top), float(max(bottom, grid.z[1]))


def has_elevations(grid: VelocityGrid) -> bool:
    """Return whether a model has relief or a datum other than zero."""
    return bool(grid.arrays.get("datum", 0.0) or np.any(grid.arrays.get("surface", 0.0)))
