"""What a model holds for each of its points."""

import numpy as np

from macrovel.data import VelocityGrid

OWN_ARRAYS = ("v", "coverage", "std", "scored")


def point_arrays(grid: VelocityGrid) -> dict[str, np.ndarray]:
    """Return each array ``[x, z]`` of a model by its name, the velocity first."""
    arrays = {name: getattr(grid, name) for name in OWN_ARRAYS} | dict(grid.arrays)
    return {name: own for name, own in arrays.items() if np.shape(own) == grid.v.shape}
