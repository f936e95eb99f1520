"""The dip of the beds, from the reflector elements of picks."""

import numpy as np
from scipy.ndimage import gaussian_filter

from macrovel.data import Reflectors, Surface, VelocityGrid

# Steeper elements are diffractions or faults more often than beds.
_STEEPEST_BED = np.radians(45)
# Where there are no elements, the beds follow the surface with the weight of so many in a cell.
_WEIGHT_OF_SURFACE = 0.02


def bed_slopes(
    reflectors: Reflectors | None, surface: Surface, x: np.ndarray, z: np.ndarray
) -> VelocityGrid:
    """Return dz/dx of the beds on even axes, as the mean of the elements within a step or two."""
    total = np.outer(_WEIGHT_OF_SURFACE * surface.depth(x, 1), np.ones(z.size))
    count = np.full(total.shape, _WEIGHT_OF_SURFACE)
    if reflectors is not None:
        beds = np.isfinite(reflectors.x + reflectors.z) & (np.abs(reflectors.dip) < _STEEPEST_BED)
        edges = [
            np.append(axis, 2 * axis[-1] - axis[-2]) - (axis[1] - axis[0]) / 2 for axis in (x, z)
        ]
        for sums, weights in ((total, np.tan(reflectors.dip[beds])), (count, None)):
            cells = np.histogram2d(reflectors.x[beds], reflectors.z[beds], edges, weights=weights)
            sums += gaussian_filter(cells[0], (1.0, 2.0), mode="constant")
    return VelocityGrid(x, z, total / count)
