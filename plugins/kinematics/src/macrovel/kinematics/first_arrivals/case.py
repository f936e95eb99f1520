"""Exact first arrivals for the conformance kit: a hammer line on a slope."""

from functools import cache

import numpy as np
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

from macrovel.data import Case, VelocityGrid

# The velocity at the ground in m/s, its growth along the ground's normal in 1/s, and dz/dx.
_V0, _GRADIENT, _SLOPE = 500.0, 40.0, 0.1


def _earth(gradient: float) -> VelocityGrid:
    x, z = np.arange(0, 121.0), np.arange(0, 60.0, 0.5)
    depth = z - _SLOPE * x[:, None]
    v = _V0 + gradient * np.maximum(depth, 0) / np.hypot(1, _SLOPE)
    scored = (depth > 0) & (depth < 20) & (np.abs(x - 60) < 35)[:, None]
    return VelocityGrid(x, z, v, scored=scored)


@cache
def known_arrivals() -> Case:
    """Rays in a constant gradient k are arcs, and take ``2 arcsinh(k d / (2 v0)) / k``."""
    xs, xr = (part.ravel() for part in np.meshgrid(np.arange(0, 121.0, 12), np.arange(2, 120.0, 4)))
    distance = np.abs(xr - xs) * np.hypot(1, _SLOPE)
    picks = FirstArrivalPicks(
        xs=xs,
        xr=xr,
        t=2 / _GRADIENT * np.arcsinh(_GRADIENT * distance / (2 * _V0)),
        source_elevation=-_SLOPE * xs,
        receiver_elevation=-_SLOPE * xr,
    )
    return Case(picks, _earth(_GRADIENT), _earth(0.7 * _GRADIENT))
