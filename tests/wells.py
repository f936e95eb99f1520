"""Borehole surveys with known times."""

import numpy as np
from macrovel.kinematics import BoreholePicks

from macrovel.data import VelocityGrid

V0, GRADIENT = 1800.0, 8.0


def in_gradient(xs, zs, xr, zr, v0=V0, gradient=GRADIENT):
    """Closed-form times in v0 + k z, between every source and every receiver."""
    xs, zs = (np.ravel(own) for own in np.broadcast_arrays(xs, zs))
    xr, zr = (np.ravel(own) for own in np.broadcast_arrays(xr, zr))
    source, receiver = (own.ravel() for own in np.indices((xs.size, xr.size)))
    xs, zs, xr, zr = xs[source], zs[source], xr[receiver], zr[receiver]
    speed = np.sqrt((v0 + gradient * zs) * (v0 + gradient * zr))
    t = 2 / gradient * np.arcsinh(gradient * np.hypot(xr - xs, zr - zs) / (2 * speed))
    return BoreholePicks(xs=xs, xr=xr, source_depth=zs, receiver_depth=zr, t=t)


def gradient_earth(left, right, top, bottom, v0=V0, gradient=GRADIENT):
    z = np.linspace(top, bottom, 41)
    return VelocityGrid([left, right], z, np.tile(v0 + gradient * z, (2, 1)))
