"""Exact crosshole times for the conformance kit."""

from functools import cache

import numpy as np
from macrovel.kinematics.boreholes.picks import BoreholePicks

from macrovel.data import Case, VelocityGrid

# The velocity at the top of the first well in m/s, and its growth across and down in 1/s.
_V0, _ACROSS, _DOWN = 1800.0, 2.0, 8.0
_WIDTH, _DEPTH = 40.0, 80.0


@cache
def known_crosshole() -> Case:
    """In a gradient of size k, a ray takes ``2 arcsinh(k d / (2 sqrt(v_s v_r))) / k``."""
    depths = np.arange(4.0, _DEPTH, 6.0)
    source, receiver = (part.ravel() for part in np.meshgrid(depths, depths))
    speed = np.sqrt((_V0 + _DOWN * source) * (_V0 + _ACROSS * _WIDTH + _DOWN * receiver))
    gradient, distance = np.hypot(_ACROSS, _DOWN), np.hypot(_WIDTH, receiver - source)
    picks = BoreholePicks(
        xs=0 * source,
        xr=0 * source + _WIDTH,
        source_depth=source,
        receiver_depth=receiver,
        t=2 / gradient * np.arcsinh(gradient * distance / (2 * speed)),
    )
    x, z = np.linspace(0, _WIDTH, 21), np.linspace(depths[0], depths[-1], 37)
    truth = VelocityGrid(x, z, _V0 + _ACROSS * x[:, None] + _DOWN * z)
    return Case(picks, truth, VelocityGrid(x, z, np.full(truth.v.shape, 2100.0)))
