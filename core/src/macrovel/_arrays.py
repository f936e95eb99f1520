"""Array helpers shared inside core."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def frozen(values: ArrayLike, dtype: DTypeLike | None = np.float64) -> np.ndarray:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def robust_spread(values: np.ndarray) -> float:
    """Return the standard deviation about zero of a normal sample that may hold outliers.

    Parameters
    ----------
    values : array

    Returns
    -------
    float
        1.4826 times their median absolute value.

    Examples
    --------
    >>> round(macrovel.solvers.robust_spread(np.array([-1, 1, 1, -1, 100])), 2)
    1.48
    """
    return 1.4826 * float(np.median(np.abs(values)))


def round_step(step: float) -> float:
    """Return the largest of 1, 2, 2.5 or 5 times a power of ten that does not exceed `step`."""
    decade = 10.0 ** math.floor(math.log10(step))
    return max(f for f in (1.0, 2.0, 2.5, 5.0) if f * decade <= step * (1 + 1e-9)) * decade


def extremes(values: np.ndarray) -> list[float]:
    """Return the least and the greatest value."""
    return [float(values.min()), float(values.max())]
