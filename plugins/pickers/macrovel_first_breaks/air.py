"""The air wave, which comes first wherever the soil is slower than sound.

A geophone records it at far higher frequencies than the ground's waves. So it is rough: much of it
is lost in the smoothing that those survive.
"""

from typing import NamedTuple

import numpy as np

from macrovel.kernels import kernel

SOUND = (358.0, 322.0)
"""The speed of sound in air from +45 to -15 degrees C, m/s."""

SLACK = 0.15
"""An onset is good to this many periods."""

# The air wave's lobes are narrower than this many periods, and the ground's are wider.
_NARROW = 0.24
# It rings for at most so many periods.
_RINGING = 2.0
# Its first lobe is measured within this many periods, before the ground's wave can add to it.
_FIRST_LOBE = 0.25
# A lobe is the ground's if it is this many times as smooth as the air wave, or as high.
_SMOOTHER, _HIGHER = 1.6, 2.5
# A head wave has overtaken it where the trace already has this share of that first lobe's height.
_OVERTAKEN = 0.5


class AirWave(NamedTuple):
    """One that has been picked: at this `velocity`, m/s, out to `reach`, m.

    `smoothness` is its height after smoothing, over that of what the smoothing takes away. If it
    is not `certain`, the picks may as well be on a direct wave in soil that is as slow as sound.
    """

    velocity: float
    reach: float
    smoothness: float
    certain: bool


def with_sound(distance: np.ndarray, time: np.ndarray, slack: float) -> np.ndarray:
    """Return whether sound covers each distance, m, in the time, give or take `slack`, in s."""
    return (time > distance / SOUND[0] - slack) & (time < distance / SOUND[1] + slack)


def on_air_wave(air: AirWave, distance: np.ndarray, time: np.ndarray, period: float) -> np.ndarray:
    """Return whether each onset, at a distance in m and a time in s, is that of the air wave."""
    return (np.abs(time - distance / air.velocity) < SLACK * period) & (distance < air.reach)


@kernel()
def remove_narrow_lobes(trace: np.ndarray, earliest: float, latest: float, period: int) -> None:
    """Zero the narrow lobes that come with the speed of sound, or up to a period after it."""
    start = 0
    for end in range(1, min(trace.size, int(latest) + 2 * period)):
        if trace[end] * trace[end - 1] > 0:
            continue
        summit = start + np.argmax(np.abs(trace[start:end]))
        width = np.abs(trace[start:end]).sum() / max(abs(trace[summit]), 1e-30) * np.pi / 2
        if earliest <= summit <= latest + period and width < _NARROW * period:
            trace[start:end] = 0
        start = end


@kernel()
def remove_air_wave(
    trace: np.ndarray, rough: np.ndarray, onset: float, smoothness: float, period: int
) -> None:
    """Zero the trace up to the ground's first lobe, if the air wave's `onset`, a sample, leads.

    `rough` is the size of what the smoothing has taken from each sample. A lobe that is lower than
    the air wave just before it may not be the ground's first, and then the whole trace is zeroed.
    """
    first = max(int(onset) - 2, 1)
    last = min(int(onset + _RINGING * period), trace.size - 1)
    if last - first < period // 2:
        return
    height = np.abs(trace[first : int(onset + _FIRST_LOBE * period) + 1]).max()
    if np.abs(trace[max(first - period, 0) : first]).max() > _OVERTAKEN * height:
        return
    for top in range(first, last):
        size = abs(trace[top])
        if size <= abs(trace[top - 1]) or size < abs(trace[top + 1]):
            continue
        roughness = rough[max(first, top - period // 2) : top + 2].max()
        if size > min(_HIGHER * height, _SMOOTHER * smoothness * roughness):
            foot = top
            while foot > first and 0 < trace[foot - 1] / trace[foot] < 1:
                foot -= 1
            recent = min(foot, max(first, top - 3 * period // 4))
            hidden = np.abs(trace[recent : foot + 1]).max() > size
            trace[: trace.size if hidden else foot] = 0
            return
    # The ground's first lobe may have begun just before the end of the ringing.
    foot = last
    while foot > first and trace[foot] != 0 and 0 < trace[foot - 1] / trace[foot] < 1:
        foot -= 1
    trace[:foot] = 0
