"""Velocities that are good enough to size a window by, before anything is measured."""

import numpy as np

ROUGH_V0 = 2000.0
"""The surface velocity where none is known, m/s."""


def rough_velocity(v0: float, time: np.ndarray) -> np.ndarray:
    """Return a typical RMS velocity in m/s at two-way times in s.

    Parameters
    ----------
    v0 : float
        The velocity at the surface, m/s.
    time : array

    Returns
    -------
    array
    """
    return v0 * (1 + 0.12 * time)
