"""The wave that comes first with the speed of sound, if one does, found by slant stacks.

Picks would not show it reliably: a faint air wave draws only some of them, and a strong one sets
the period at which all are made.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel_first_breaks.air import SOUND
from macrovel_first_breaks.onsets import cut_out
from macrovel_first_breaks.records import Records
from macrovel_first_breaks.wavelet import SAMPLED_SHOTS

# The traces are compared over this time before and after sound would arrive, s. It holds the first
# lobe of any air wave.
_WINDOW = 0.008
# A window needs this many samples. In a coarser record the air wave is filtered out.
_FEWEST_SAMPLES = 8
# The traces are smoothed over this time, s, against hiss.
_SMOOTHING = 0.0003
# The scan runs beyond the speeds of sound, so that a slower or faster wave peaks outside them.
_VELOCITIES = np.arange(SOUND[1] - 12, SOUND[0] + 13, 2.0)
# A wave is the first on a trace if the RMS grows by this factor when it comes.
_QUIET = 2.0
_FEWEST_TRACES = 6
# A stack's lobe counts if it has this share of the highest, and so many times the RMS before it.
_FIRST_LOBE, _CLEAR = 0.3, 5.0
# A sine's lobe stays above half its height for a third of the period.
_WIDTHS_IN_PERIOD = 3.0


class SonicWave(NamedTuple):
    """Its `velocity` in m/s, the distance in m out to which it leads, and its `period` in s.

    `wavelet` is its stack around its onset, at the line's sample interval.
    """

    velocity: float
    reach: float
    period: float
    wavelet: np.ndarray


def sonic_wave(records: Records) -> SonicWave | None:
    """Return the first arrival that runs at the speed of sound; None if there is none."""
    line = records.line
    half = round(_WINDOW / line.dt)
    numbers = np.concatenate([records.members[own] for own in records.some_shots(SAMPLED_SHOTS)])
    # Next to the source all waves come at once.
    times = records.distance[numbers] / max(SOUND)
    end = line.t_start + line.dt * line.samples
    numbers = numbers[(times > _WINDOW / 2) & (times < end - 2 * _WINDOW)]
    if half < _FEWEST_SAMPLES or numbers.size < _FEWEST_TRACES:
        return None
    distance = records.distance[numbers]
    traces = gaussian_filter1d(line.read(numbers), _SMOOTHING / line.dt, axis=1)

    def aligned(velocity: float) -> tuple[np.ndarray, np.ndarray]:
        starts = (distance / velocity - line.t_start) / line.dt - half
        return _leading(cut_out(traces, starts, 2 * half))

    sharpness = [np.sum(np.diff(aligned(own)[0].sum(axis=0)) ** 2) for own in _VELOCITIES]
    velocity = float(_VELOCITIES[np.argmax(sharpness)])
    windows, leads = aligned(velocity)
    if not min(SOUND) <= velocity <= max(SOUND) or len(windows) < _FEWEST_TRACES:
        return None
    wavelet = np.median(windows, axis=0)
    width = _first_width(wavelet)
    if width is None:
        return None
    reach = float(np.quantile(distance[leads], 0.9))
    return SonicWave(velocity, reach, _WIDTHS_IN_PERIOD * width * line.dt, wavelet)


def _leading(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the windows that are quiet before their middle, at unit RMS, and which they are."""
    # A quarter is left for the error of the velocity.
    quiet = 3 * windows.shape[1] // 8
    windows = windows - windows[:, :quiet].mean(axis=1, keepdims=True)
    before = windows[:, :quiet].std(axis=1)
    after = np.sqrt(np.mean(windows[:, quiet:] ** 2, axis=1))
    leads = after > _QUIET * before
    return windows[leads] / after[leads, None], leads


def _first_width(wavelet: np.ndarray) -> float | None:
    """Return the samples for which the first lobe is above half its height; None with no lobe."""
    size = np.abs(wavelet)
    least = max(_FIRST_LOBE * size.max(), _CLEAR * wavelet[: wavelet.size // 4].std())
    summits = np.flatnonzero((size[1:-1] > least) & (size[1:-1] >= size[2:])) + 1
    if not summits.size:
        return None
    top = summits[0]
    lobe = wavelet / wavelet[top]
    low = np.flatnonzero(lobe < 0.5)
    if not (low.size and low[0] < top < low[-1]):
        return None
    first, last = low[low < top][-1], low[low > top][0]
    rise = np.interp(0.5, lobe[[first, first + 1]], [first, first + 1])
    fall = np.interp(0.5, lobe[[last, last - 1]], [last, last - 1])
    return float(fall - rise)
