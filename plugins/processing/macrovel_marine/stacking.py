"""The RMS velocities that flatten a line's primaries."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel.data import ConditionedLine, VelocityGrid
from macrovel_marine.store import read
from macrovel_marine.water import Water, ramp
from macrovel_picking import nmo

# The scan runs from just below the water's velocity to this multiple of it, in such steps.
_FASTEST, _STEP = 3.2, 0.02
# The velocity may change by this many steps in a period. It may fall, as over slow rock.
_STEEPEST = 2
_MOST_TRACES = 40
# A reflection is used until moveout has stretched it by the first factor, and not past the second.
_STRETCH = (1.3, 1.5)
# The guided waves begin where the offset is such shares of a wave's path through water.
_SINES = (0.62, 0.72)


def moveout(
    line: ConditionedLine, offset: np.ndarray, velocity: np.ndarray | float, step: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the recorded times ``[trace, sample]`` of a flattened gather, and their weights."""
    vertical = line.dt * np.arange(0, line.samples, step)
    time = nmo.moveout(vertical, offset, velocity)
    sine = offset[:, None] / (line.facts["water"].velocity * np.maximum(time, line.dt))
    weight = ramp(time / np.maximum(vertical, line.dt), *_STRETCH[::-1]) * ramp(sine, *_SINES[::-1])
    return time + line.delay, weight


def from_model(line: ConditionedLine, model: VelocityGrid, x: float) -> np.ndarray:
    """Return the model's RMS of the NMO velocity at each two-way time under `x`, m/s."""
    velocity = model(x, model.z)
    steps = 2 * np.gradient(model.z) / velocity
    time = np.cumsum(steps)
    stacking = velocity * model.medium_at(x, model.z).nmo_ratio
    rms = np.sqrt(np.cumsum(stacking**2 * steps) / time)
    return np.interp(line.dt * np.arange(line.samples), time, rms)


def from_semblance(line: ConditionedLine, water: Water, numbers: np.ndarray) -> np.ndarray:
    """Return the smooth path of the greatest semblance down a gather, m/s."""
    numbers = numbers[:: -(-numbers.size // _MOST_TRACES)]
    traces, offset = read(line, numbers).astype(float), np.abs(line.line.offset[numbers])
    width = max(1, round(line.period / line.dt / 2))
    trials = water.velocity * np.exp(np.arange(-_STEP, np.log(_FASTEST), _STEP))
    panel = []
    for velocity in trials:
        time, weight = moveout(line, offset, velocity, 2)
        flat = nmo.sampled(traces, time, line.dt) * weight
        panel.append(nmo.semblance(flat, weight.sum(axis=0), width)[::width])
    score, times = np.array(panel).T ** 2, 2 * width * line.dt * np.arange(len(panel[0]))
    floor = water.floor_time(line.line.midpoint[numbers].mean(), 0.0) - line.delay
    score[times <= floor, 2:] = -np.inf
    steps = np.arange(trials.size)
    cost = np.where(np.abs(steps[:, None] - steps) > _STEEPEST, np.inf, 0.0)
    smooth = gaussian_filter1d(trials[nmo.best_path(score, cost)], 1.5, mode="nearest")
    return np.interp(line.dt * np.arange(line.samples), times, smooth)
