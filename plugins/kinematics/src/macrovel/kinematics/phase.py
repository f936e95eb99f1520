"""The phase velocity of an acoustic VTI medium, for arrays of real or complex numbers."""

from typing import Any

import numpy as np


def phase_ratio(eta: Any, delta: Any, angle: Any) -> tuple[Any, Any, Any, Any]:
    """Return the phase velocity over the NMO velocity, and its derivatives by the three arguments.

    `angle` is that of the wavefront's normal to the vertical, in radians. `vti_equations` has the
    formula.
    """
    s, c = np.sin(angle) ** 2, 1 / (1 + 2 * delta)
    upright, excess = c * (1 - s), eta * s
    total = s + 2 * excess + upright
    gap = np.sqrt(total**2 - 8 * excess * upright)
    g = (total + gap) / 2
    ratio = np.sqrt(g)
    by_excess, by_upright = 2 * (g - upright), g - 2 * excess
    by_angle = (g + eta * by_excess - c * by_upright) * np.sin(2 * angle)
    scale = 0.5 / (ratio * gap)
    return ratio, scale * s * by_excess, -2 * scale * c * upright * by_upright, scale * by_angle


def vertical_slowness(eta: Any, delta: Any, horizontal: Any) -> Any:
    """Return the vertical slowness of a plane wave; NaN if it is evanescent.

    Both it and the `horizontal` slowness are in units of the NMO slowness.
    """
    left = 1 - (1 + 2 * eta) * horizontal**2
    return np.sqrt((1 + 2 * delta) * np.where(left > 0, left, np.nan) / (left + horizontal**2))
