"""How flat common-image gathers are."""

import numpy as np


def flatness(gathers: np.ndarray, expected: np.ndarray, weights: np.ndarray) -> float:
    """Return the mean correlation of different offsets in ``gathers[x, offset, z]``, from 0 to 1::

        sum of w ((sum of g)**2 - sum of g**2) / sum of w (n - 1) (sum of g**2)

    n, `expected`, is how many offsets the survey and its mute hold at ``[x, z]``, not how many the
    model has imaged there. So an offset that is lost counts against the model, and a gather with
    one offset or none scores zero. `weights` should undo the stretch from time to depth.
    """
    energy = np.einsum("xhz,xhz->xz", gathers, gathers, dtype=float)
    shared = gathers.sum(axis=1, dtype=float) ** 2 - energy
    possible = float((weights * np.maximum(expected - 1, 1) * energy).sum())
    return float(np.clip((weights * shared).sum() / possible, 0, 1)) if possible else 0.0
