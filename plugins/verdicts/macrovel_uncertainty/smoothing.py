"""A local mean whose cost does not grow with its width."""

import numpy as np
from scipy.ndimage import uniform_filter

_PASSES = 3


def smoothed(values: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return nearly the Gaussian mean, of these standard deviations in samples along each axis."""
    # A box of n samples has the variance (n**2 - 1) / 12. An odd one shifts nothing.
    sizes = 2 * np.round((np.sqrt(12 * widths**2 / _PASSES + 1) - 1) / 2).astype(int) + 1
    for _ in range(_PASSES):
        values = uniform_filter(values, sizes)
    return values
