"""Removing the reflections from a section, which leaves its diffractions."""

import numpy as np
from macrovel.kinematics import taper

from macrovel.kernels import each, kernel
from macrovel_picking.gathers import Gather, power, sample

# Reflections are events of at most this sine of dip, and this share of a point's curvature.
_STEEPEST, _MOST_CURVED = 0.3, 0.2


def without_reflections(section: Gather, velocity: np.ndarray, width: np.ndarray) -> Gather:
    """Subtract, at each sample, the best stack along a nearly straight, gently dipping event.

    Parameters
    ----------
    section : Gather
        Traces of one offset.
    velocity : array
        For each sample, a rough RMS velocity in m/s.
    width : array
        For each sample, the stack's half width in m. It should exceed the Fresnel radius.

    Returns
    -------
    Gather
        What is left, which is mostly diffractions.
    """
    time = np.maximum(section.dt * np.arange(velocity.size), section.period)
    steepest = _STEEPEST / velocity[0]
    steps = int(np.clip(steepest * width.max() / (section.period / 10), 3, 40))
    slopes = np.linspace(-steepest, steepest, 2 * steps + 1)
    curvature = _MOST_CURVED * 2 / (velocity**2 * time)
    stride = max(1, round(section.period / 4 / section.dt))
    rest = np.empty_like(section.traces)
    spacing = (section.midpoint[-1] - section.midpoint[0]) / len(rest) + 1e-9
    each(_subtract_trace, len(rest), section, slopes, curvature, width, stride, spacing, rest)
    return section._replace(traces=rest)


@kernel()
def _stack(
    gather: Gather, trace: int, time: int, p: float, m: float, width: float, every: int
) -> complex:
    x = gather.midpoint[trace]
    total, weights = 0j, 0.0
    for side in (-every, every):
        other = trace + min(side, 0)
        while 0 <= other < gather.midpoint.size and abs(gather.midpoint[other] - x) < width:
            distance = gather.midpoint[other] - x
            weight = taper(distance / width, 0.4)
            place = time + distance * (2.0 * p + m * distance) / gather.dt
            total += weight * sample(gather.traces, other, place)
            weights += weight
            other += side
    return total / weights


@kernel()
def _subtract_trace(
    trace: int,
    gather: Gather,
    slopes: np.ndarray,
    curvature: np.ndarray,
    width: np.ndarray,
    stride: int,
    spacing: float,
    rest: np.ndarray,
) -> None:
    p = m = 0.0
    for time in range(rest.shape[1]):
        if time % stride == 0:
            every, best = max(1, int(width[time] / spacing / 8)), -1.0
            for slope in slopes:
                strength = power(_stack(gather, trace, time, slope, 0.0, width[time], every))
                if strength > best:
                    best, p, m = strength, slope, 0.0
            # Then ever finer steps in both, as a small misfit leaves much behind.
            step_p, step_m = (slopes[1] - slopes[0]) / 2, curvature[time] / 2
            for _ in range(4):
                for dp, dm in ((0.0, step_m), (0.0, -step_m), (step_p, 0.0), (-step_p, 0.0)):
                    trial = _stack(gather, trace, time, p + dp, m + dm, width[time], every)
                    strength = power(trial)
                    if strength > best:
                        best, p, m = strength, p + dp, m + dm
                step_p, step_m = step_p / 2, step_m / 2
        reflection = _stack(gather, trace, time, p, m, width[time], 1)
        rest[trace, time] = gather.traces[trace, time] - reflection
