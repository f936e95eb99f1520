"""Ray coverage."""

import numpy as np
from scipy.ndimage import gaussian_filter

from macrovel.kinematics.rays import Rays
from macrovel.models import SplineModel

_POINTS = 64


def ray_coverage(model: SplineModel, *bundles: Rays) -> np.ndarray:
    """Return about how many rays cross a strip one cell wide, at each point of ``model.grid``."""
    grid = model.grid
    step_x, step_z = grid.spacing
    edges = [
        np.append(axis - step / 2, axis[-1] + step / 2)
        for axis, step in ((grid.x, step_x), (grid.z, step_z))
    ]
    length = np.zeros(grid.v.shape)
    for rays in bundles:
        paths = rays.paths(_POINTS)[rays.ok]
        x, z = ((paths[:, 1:] + paths[:, :-1]) / 2).reshape(-1, 2).T
        pieces = np.linalg.norm(np.diff(paths, axis=1), axis=2).ravel()
        length += np.histogram2d(x, z, edges, weights=pieces)[0]
    widths = model.spacing[0] / step_x / 3, model.spacing[1] / step_z / 3
    return gaussian_filter(length, widths) * model.spacing[0] / (step_x * step_z)
