"""Exact slope picks of the conformance kit's earth."""

from dataclasses import replace
from functools import cache

import numpy as np
from macrovel.kinematics.reflections import earth
from macrovel.kinematics.slopes.picks import SlopePicks

from macrovel.data import Case

# Between each ray and the reflector's normal, radians.
_HALF_OPENINGS = (0.22, 0.36, 0.5)


@cache
def known_slopes() -> Case:
    """Each reflector point sends pairs of rays up, at equal angles to its normal."""
    x, z, dip, _ = earth.reflectors()
    opening = np.repeat(_HALF_OPENINGS, x.size)
    x, z, dip = (np.tile(part, len(_HALF_OPENINGS)) for part in (x, z, dip))
    xs, down, ps = earth.emerge(x, z, dip - opening)
    xr, up, pr = earth.emerge(x, z, dip + opening)
    picks = SlopePicks(xs=xs, xr=xr, t=down + up, ps=ps, pr=pr)
    return Case(picks, earth.truth(), earth.start(), mirrored=replace(picks, ps=-pr, pr=-ps))
