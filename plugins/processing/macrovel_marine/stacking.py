"""The RMS velocities that flatten a line's primaries."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from macrovel.data import ConditionedLine, VelocityGrid
from macrovel_marine.store import read
from macrovel_marine.water import Water, ramp, sampled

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
    time = np.hypot(vertical, offset[:, None] / velocity)
    sine = offset[:, None] / (line.facts["water"].velocity * np.maximum(time, line.dt))
    weight = ramp(time / np.maximum(vertical, line.dt), *_STRETCH[::-1]) * ramp(sine, *_SINES[::-1])
    return time + line.delay, weight


def from_model(line: ConditionedLine, model: VelocityGrid, x: float) -> np.ndarray:
    """Return the model's RMS of the NMO velocity at each two-way time under `x`, m/s."""
    velocity = model(x, model.z)
    steps = 2 * np.gradient(model.z) / velocity
    time = np.cumsum(steps)
    nmo = velocity * model.medium_at(x, model.z).nmo_ratio
    rms = np.sqrt(np.cumsum(nmo**2 * steps) / time)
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
        flat = sampled(traces, time, line.dt) * weight
        stack = uniform_filter1d(flat.sum(axis=0) ** 2, width)
        energy = uniform_filter1d((flat**2).sum(axis=0) * weight.sum(axis=0), width)
        panel.append((stack / (np.abs(energy) + 1e-9 * energy.max() + 1e-300))[::width])
    score, times = np.array(panel).T ** 2, 2 * width * line.dt * np.arange(len(panel[0]))
    floor = water.floor_time(line.line.midpoint[numbers].mean(), 0.0) - line.delay
    score[times <= floor, 2:] = -np.inf
    for row in range(1, len(score)):
        score[row] += maximum_filter1d(score[row - 1], 2 * _STEEPEST + 1, mode="nearest")
    path = [int(score[-1].argmax())]
    for best in score[-2::-1]:
        low = max(path[-1] - _STEEPEST, 0)
        path.append(low + int(best[low : path[-1] + _STEEPEST + 1].argmax()))
    smooth = gaussian_filter1d(trials[path[::-1]], 1.5, mode="nearest")
    return np.interp(line.dt * np.arange(line.samples), times, smooth)
