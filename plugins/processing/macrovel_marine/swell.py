"""Swell noise: bursts of low frequency on a few channels at a time."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_marine.store import read
from macrovel_marine.water import ramp
from macrovel_picking.measures import groups_of

# The noise is sought below these multiples of the band's low corner, between which it fades.
_CORNERS = (0.8, 1.4)
# A burst stands this far above the median of so many channels.
_BURST, _CHANNELS = 3.0, 9
_TRIAL_SHOTS = 8
# A line has swell if bursts hold this share of the amplitude at low frequencies.
_NOTICEABLE = 0.05


class Swell(Step):
    """Scales the low frequencies of a burst down to those of the channels around it."""

    domain = "shots"

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        low, share = _bursts(traces, line)
        return replace(traces, values=traces.values.real - low * share)


def has_swell(line: ConditionedLine) -> bool:
    """Whether some shots along the line show bursts."""
    shots = groups_of(line.line.geometry.shot, line.line.offset)
    noise, everything = 0.0, 0.0
    for numbers in shots[:: max(1, len(shots) // _TRIAL_SHOTS)]:
        traces = Traces(numbers, read(line, numbers), line.dt, np.zeros(numbers.size))
        low, share = _bursts(traces, line)
        noise, everything = noise + np.abs(low * share).sum(), everything + np.abs(low).sum()
    return bool(noise > _NOTICEABLE * everything)


def _bursts(traces: Traces, line: ConditionedLine) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces' low frequencies, and the share of each sample of them that is noise."""
    values, corner = traces.values.real, line.band[0]
    samples, width = values.shape[1], max(2, round(4 / (corner * traces.dt)))
    # Mirrored, a swell that the record cuts off has no edge to spread over all frequencies.
    spectra = fft.dct(values)
    frequency = np.arange(samples) / (2 * samples * traces.dt)
    low = fft.idct(spectra * ramp(frequency / corner, *_CORNERS[::-1]))
    step = max(1, width // 4)
    level = np.abs(uniform_filter1d(uniform_filter1d(np.abs(low), width), width))[:, ::step]
    order = np.argsort(line.line.offset[traces.numbers])
    usual = np.empty_like(level)
    usual[order] = median_filter(level[order], (_CHANNELS, 1), mode="mirror")
    excess = level / np.maximum(usual, 1e-6 * level + np.finfo("f4").tiny)
    share = ramp(excess, _BURST / 1.5, _BURST) * (1 - 1 / np.maximum(excess, 1))
    return low, uniform_filter1d(np.repeat(share, step, axis=1)[:, :samples], step)
