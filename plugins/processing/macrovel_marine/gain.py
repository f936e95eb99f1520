"""Taking off a gain that the traces were delivered with, as predicting multiples needs.

The sea's noise does not care when the shot was fired. So above the source's band, where there is
little else, the traces' level at each time is that of the gain.
"""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter, grey_opening

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_marine.options import MarineOptions
from macrovel_marine.store import Kept, read
from macrovel_picking.store import Store

# The source leaves little above this multiple of the band's high corner. The noise needs the
# octave's third beyond it.
_ABOVE_BAND, _ROOM = 1.4, 1.25
_FILTER_ORDER = 8
# The noise is averaged by a Gaussian over so many traces of one offset, and so many periods.
_TRACES, _PERIODS = 6, 0.7
# In periods. The loudest events reach above the band too, but a gain lasts longer than this.
_LONGEST_EVENT = 6
# In periods: the windows after the sea floor and before the record's end that are compared.
_WINDOW = 4
# Without a gain, nothing is louder at the record's end than under the floor. This is clearly so.
_GAINED = 2.0
_TRIAL_SECTIONS = 4


class Ungained(Kept):
    """The traces divided by the level of their noise."""

    keeps_waveforms = True


def without_gain(
    line: ConditionedLine, options: MarineOptions, context: Context
) -> ConditionedLine:
    """Return the line with its recorded amplitudes, if its noise shows that it has lost them."""
    raw, sections = line.line, line.line.geometry.offset_sections
    if _ROOM * _ABOVE_BAND * line.band[1] > 0.5 / raw.dt:
        return line
    growth = float(np.median([_growth(line, own) for own in sections[:_TRIAL_SECTIONS]]))
    if not growth > _GAINED:
        return line
    store = Store((len(raw), line.samples), np.float32, line.scratch)
    for numbers in sections:
        level = _noise_level(line, numbers)
        store[numbers] = read(line, numbers) / np.where(level > 0, level, np.inf)
    context.assume(
        f"The noise above the band grows {growth:.0f} times along the traces, so they have had a "
        "gain. It is taken off, as the multiples are predicted from true amplitudes."
    )
    return line.then(Ungained(store))


def _noise_level(line: ConditionedLine, numbers: np.ndarray) -> np.ndarray:
    """Return ``[trace, sample]`` on the line's time axis, for traces of one offset."""
    raw = line.line
    corner = _ABOVE_BAND * line.band[1]
    high_pass = signal.butter(_FILTER_ORDER, corner, "highpass", fs=1 / raw.dt, output="sos")
    power = signal.sosfiltfilt(high_pass, raw.read(numbers).astype(float)) ** 2
    power = gaussian_filter(power, (_TRACES, _PERIODS * line.period / raw.dt))
    power = grey_opening(power, (1, round(_LONGEST_EVENT * line.period / raw.dt)))
    samples = np.round((line.dt * np.arange(line.samples) - raw.t_start) / raw.dt).astype(int)
    return np.sqrt(power[:, np.clip(samples, 0, raw.samples - 1)])


def _growth(line: ConditionedLine, numbers: np.ndarray) -> float:
    """Return how many times louder the noise is at the record's end than under the sea floor."""
    raw, level = line.line, _noise_level(line, numbers)
    time, window = line.dt * np.arange(line.samples), _WINDOW * line.period
    floor = line.facts["water"].floor_time(raw.midpoint[numbers], raw.offset[numbers])[:, None]
    early = level[(time > floor) & (time < floor + window)]
    late = level[:, time > time[-1] - window]
    return float(np.median(late) / np.median(early)) if early.all() and early.size else 0.0
