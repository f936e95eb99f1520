"""The picks as a table."""

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel.data import Line


def table_of(line: Line, times: np.ndarray, errors: np.ndarray) -> FirstArrivalPicks:
    """Return a row for every trace, from their times and standard errors in s."""
    return FirstArrivalPicks(
        xs=line.source_x,
        xr=line.receiver_x,
        t=times,
        source_elevation=line.source_elevation,
        receiver_elevation=line.receiver_elevation,
        source_depth=line.source_depth,
        shot=line.shot if line.shot.any() else None,
        channel=line.channel if line.channel.any() else None,
        sigma_t=errors,
    )
