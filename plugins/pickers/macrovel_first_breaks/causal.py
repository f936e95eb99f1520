"""Zero-phase records with the minimum phase of the same spectrum, so that their onsets show.

A correlated sweep has side lobes before its first arrival, and those of a strong later wave hide a
weak first one. With minimum phase, all of each wavelet follows its time.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, signal

from macrovel.data import Line
from macrovel_first_breaks.polarity import line_polarity
from macrovel_first_breaks.records import Records
from macrovel_first_breaks.wavelet import SAMPLED_SHOTS
from macrovel_picking.nmo import sampled

# In periods: half the window about the first arrivals. It holds the side lobes of a sweep.
_HALF_WINDOW = 6.0
# The share of the peak amplitude that the spectrum is lifted by. Less would leave even weaker
# precursors, but delay the onset and ring for longer.
_FLOOR = 0.003
# How much of the spectrum's fall at high frequencies may be the source's. The rest is absorption,
# which has minimum phase already.
_SOURCE_SHARES = (0.0, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class _Turned:
    """Reads a line's traces with their spectra times `turn`."""

    line: Line
    turn: np.ndarray

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(self.line.read(numbers), 2 * (self.turn.size - 1))
        return fft.irfft(spectra * self.turn)[:, : self.line.samples]


def turned(line: Line, turn: np.ndarray) -> Line:
    """Return the line with its traces' spectra multiplied by `turn`."""
    return replace(line, reader=_Turned(line, turn.astype(np.complex64)))


def minimum_phase(records: Records, times: np.ndarray) -> np.ndarray:
    """Return the turn that best shows the onsets of the first arrivals, which peak at `times` s."""
    line = records.line
    # A window that the record's start cuts off would blur the band's edges.
    numbers = np.flatnonzero(times >= np.nanmedian(times))
    reach = round(_HALF_WINDOW * records.period / line.dt)
    lags = line.dt * np.arange(-reach, reach + 1)
    windows = sampled(line.read(numbers), times[numbers, None] - line.t_start + lags, line.dt, 0)
    size = 2 * fft.next_fast_len(line.samples + reach, real=True)
    power = np.abs(fft.rfft(windows * signal.windows.blackman(lags.size), size)) ** 2
    power /= power.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    amplitude = np.sqrt(np.median(power, axis=0))
    level = np.log(amplitude / amplitude.max() + _FLOOR)
    above_peak, turns, scores = np.arange(level.size) > level.argmax(), [], []
    for share in _SOURCE_SHARES:
        cepstrum = fft.irfft(np.where(above_peak, share * level, level))
        turns.append(np.exp(1j * fft.rfft(2 * cepstrum[: size // 2], size).imag))
        trial = Records(turned(line, turns[-1]), records.period)
        scores.append(line_polarity(trial, trial.some_shots(SAMPLED_SHOTS))[1])
    return turns[int(np.argmax(scores))]
