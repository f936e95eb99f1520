"""Ray coverage."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter

from macrovel.data import VelocityGrid
from macrovel.kinematics.rays import Rays
from macrovel.models import SplineModel

_POINTS = 64


def ray_coverage(model: SplineModel, *bundles: Rays) -> np.ndarray:
    """Return about how many rays cross a strip one cell wide, at each point of ``model.grid``."""
    paths = (rays.paths(_POINTS)[rays.ok] for rays in bundles)
    return path_coverage(model.grid, model.spacing, paths)


def path_coverage(
    grid: VelocityGrid, cell: tuple[float, float], bundles: Iterable[np.ndarray]
) -> np.ndarray:
    """The same for bundles of ``paths[ray, point, (x, z)]``, and a `cell` of this size in m."""
    step_x, step_z = grid.spacing
    edges = [
        np.append(axis - step / 2, axis[-1] + step / 2)
        for axis, step in ((grid.x, step_x), (grid.z, step_z))
    ]
    length = np.zeros(grid.v.shape)
    for paths in bundles:
        x, z = ((paths[:, 1:] + paths[:, :-1]) / 2).reshape(-1, 2).T
        pieces = np.linalg.norm(np.diff(paths, axis=1), axis=2).ravel()
        length += np.histogram2d(x, z, edges, weights=pieces)[0]
    widths = cell[0] / step_x / 3, cell[1] / step_z / 3
    return gaussian_filter(length, widths) * cell[0] / (step_x * step_z)
