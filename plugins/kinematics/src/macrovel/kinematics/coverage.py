"""Ray coverage."""

import math
from collections.abc import Iterable

import numpy as np
from macrovel.kinematics.rays import Rays
from scipy.ndimage import gaussian_filter

from macrovel.data import VelocityGrid
from macrovel.kernels import kernel
from macrovel.models import SplineModel

_POINTS = 64


def ray_coverage(model: SplineModel, *bundles: Rays) -> np.ndarray:
    """Return about how many rays cross a strip one cell wide, at each point of ``model.grid``.

    Parameters
    ----------
    model : SplineModel
        Its node spacing is the size of a cell.
    *bundles : Rays
        Those that failed are not counted.

    Returns
    -------
    array ``[x, z]``
    """
    paths = (rays.paths(_POINTS)[rays.ok] for rays in bundles)
    return path_coverage(model.grid, model.spacing, paths)


def path_coverage(
    grid: VelocityGrid, cell: tuple[float, float], bundles: Iterable[np.ndarray]
) -> np.ndarray:
    """Return about how many paths cross a strip one cell wide, at each point of a grid.

    Parameters
    ----------
    grid : VelocityGrid
        Only its axes are used.
    cell : (float, float)
        The width and height of a cell, m.
    bundles : iterable of arrays ``[ray, point, (x, z)]``
        The paths, m.

    Returns
    -------
    array ``[x, z]``
    """
    step_x, step_z = grid.spacing
    length = np.zeros(grid.v.shape)
    for paths in bundles:
        _add_lengths(np.ascontiguousarray(paths), (grid.x[0], grid.z[0]), grid.spacing, length)
    widths = cell[0] / step_x / 3, cell[1] / step_z / 3
    return gaussian_filter(length, widths) * cell[0] / (step_x * step_z)


@kernel()
def _add_lengths(
    paths: np.ndarray, origin: tuple[float, float], step: tuple[float, float], length: np.ndarray
) -> None:
    for path in paths:
        for k in range(1, len(path)):
            dx, dz = path[k, 0] - path[k - 1, 0], path[k, 1] - path[k - 1, 1]
            column = (path[k, 0] - dx / 2 - origin[0]) / step[0] + 0.5
            row = (path[k, 1] - dz / 2 - origin[1]) / step[1] + 0.5
            if 0 <= column < length.shape[0] and 0 <= row < length.shape[1]:
                length[int(column), int(row)] += math.sqrt(dx * dx + dz * dz)
