"""Exact wavefront picks of the conformance kit's earth."""

from dataclasses import replace
from functools import cache

import numpy as np
from macrovel.kinematics.reflections import earth
from macrovel.kinematics.wavefronts.picks import WavefrontPicks

from macrovel.data import Case

# Steps of the central differences: in the angle at the reflector, radians, and along it, m.
_TURN, _SLIDE = 1e-3, 1.0


@cache
def known_wavefronts() -> Case:
    """Each curvature is the change of slope between neighbouring rays of its wave."""
    x, z, dip, bed = earth.reflectors()
    station, time, p = earth.emerge(x, z, dip)
    left, right = (earth.emerge(x, z, dip + side * _TURN) for side in (-1, 1))
    m_nip = (right[2] - left[2]) / (right[0] - left[0])
    left, right = (earth.emerge(x + d, z + d * np.tan(dip), dip) for d in (-_SLIDE, _SLIDE))
    m_n = (right[2] - left[2]) / (right[0] - left[0])
    picks = WavefrontPicks(x=station, t0=2 * time, p=p, m_nip=m_nip, m_n=m_n, horizon=bed)
    return Case(picks, earth.truth(), earth.start(), mirrored=replace(picks, p=-p))
