"""The checks of the geometry, in the order in which each can rely on those before it."""

import numpy as np

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_geometry.arrivals import Arrivals
from macrovel_geometry.channels import with_channels_in_order
from macrovel_geometry.elevations import without_spikes
from macrovel_geometry.positions import with_receivers_in_place, with_shots_in_place
from macrovel_geometry.units import require_known_unit


def with_checked_geometry(line: ConditionedLine, context: Context) -> ConditionedLine:
    """Return the line with what its first arrivals show to be wrong in the headers mended."""
    arrivals = Arrivals.of(line.line, line.period)
    checks = (with_receivers_in_place, with_channels_in_order, with_shots_in_place, without_spikes)
    for check in checks:
        arrivals = check(arrivals, context)
    require_known_unit(arrivals, context)
    if arrivals.line is line.line:
        return line
    return line.mended(arrivals.line, np.unique(arrivals.line.shot_x[arrivals.mended]))
