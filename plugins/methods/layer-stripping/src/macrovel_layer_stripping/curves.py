"""Putting a horizon's picks in order along the reflector, and smoothing them."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import WavefrontPicks
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter

_VICINITY = 3
_GAP = 5.0


def unfold(picks: WavefrontPicks) -> np.ndarray:
    """Return the order that follows a horizon through its triplications.

    The next pick is the one in the vicinity with the least change of time, slope and position,
    each over its spread along the horizon. The vicinity is taken after migration at one velocity,
    where a triplication's branches no longer overlap.
    """
    velocity = np.nanmedian(picks.rms_velocity)
    waiting = np.argsort(picks.x - velocity**2 * picks.one_way_time * picks.p).tolist()
    features = np.column_stack([picks.t0, picks.p, picks.x])
    floors = [30 * np.median(picks.error(name)) for name in ("t0", "p")]
    features /= np.maximum(np.ptp(features, axis=0) * [1, 1, 0.1], [*floors, 1.0])
    order, passed = [waiting.pop(0)], 0
    while waiting:
        merit = np.abs(features[waiting[:_VICINITY]] - features[order[-1]]).sum(axis=1)
        # A pick that is passed over for good would end the curve with a jump.
        choice = int(merit.argmin()) if passed < _VICINITY else 0
        passed = passed + 1 if choice else 0
        order.append(waiting.pop(choice))
    return np.array(order)


def smooth(picks: WavefrontPicks, passes: int) -> WavefrontPicks:
    """Replace each of a curve's picks by the parabola through its five neighbours, repeatedly.

    Gross errors of m_nip are first replaced by their neighbours' median, and nothing is
    smoothed across a gap.
    """
    columns = np.array([picks.x, picks.t0, picks.p, picks.m_nip])
    if passes:
        typical = median_filter(picks.m_nip, 7, mode="mirror")
        gross = np.abs(picks.m_nip - typical) > 4 * picks.error("m_nip")
        columns[3, gross] = typical[gross]
    steps = np.abs(np.diff(picks.x))
    for part in np.split(columns, 1 + np.flatnonzero(steps > _GAP * np.median(steps)), axis=1):
        for _ in range(passes if part.shape[1] >= 5 else 0):
            part[:] = savgol_filter(part, 5, 2)
    return replace(picks, x=columns[0], t0=columns[1], p=columns[2], m_nip=columns[3])
