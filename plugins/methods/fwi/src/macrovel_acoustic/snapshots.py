"""Kernels on the part of a wavefield that is being stepped. Each has its first column and row."""

import numpy as np

from macrovel.kernels import kernel


@kernel(allocates=False)
def keep_bend(
    field: np.ndarray,
    newest: int,
    inertia: np.ndarray,
    loss: np.ndarray,
    left: int,
    top: int,
    bend: np.ndarray,
) -> None:
    """Fill `bend` with the damped second difference in time of ``field[level, x, z]``."""
    rows = bend.shape[1]
    for column in range(bend.shape[0]):
        x = left + column
        later = field[newest, x, top : top + rows]
        now = field[(newest + 2) % 3, x, top : top + rows]
        earlier = field[(newest + 1) % 3, x, top : top + rows]
        own_inertia = inertia[x, top : top + rows]
        own_loss = loss[x, top : top + rows]
        for row in range(rows):
            kept = earlier[row] - own_loss[row] * earlier[row]
            bend[column, row] = later[row] - own_inertia[row] * now[row] + kept


@kernel(allocates=False)
def correlate(
    snapshot: np.ndarray, field: np.ndarray, left: int, top: int, image: np.ndarray
) -> None:
    """Add the product of a snapshot and a field to an image."""
    rows = snapshot.shape[1]
    for column in range(snapshot.shape[0]):
        own_field = field[left + column, top : top + rows]
        own_image = image[left + column, top : top + rows]
        for row in range(rows):
            own_image[row] += snapshot[column, row] * own_field[row]
