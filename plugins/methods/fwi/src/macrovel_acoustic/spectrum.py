"""The frequencies that a line's records hold."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from macrovel import InputError
from macrovel_acoustic.acquisition import Acquisition

_SHOTS = 12
# Neighbouring traces agree by more than this where the signal has thrice the noise's power.
_COHERENT = 0.75
# Below this share of the peak amplitude, a spectrum holds mostly what leaks from the record's ends.
_FAINT = 0.05
# As shares of the low corner of the line's band. Swell and ground roll are coherent too, and below
# these they outweigh the first arrivals.
_TOWED_FLOOR, _LAND_FLOOR = 1 / 3, 0.85
# In shares of the dominant frequency. Finer detail in the amplitudes is the earth's.
_SMOOTHING = 0.08


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The usual `amplitude` at `frequencies`, and the `lowest` that stands above the noise, Hz."""

    frequencies: np.ndarray
    amplitude: np.ndarray
    lowest: float


def spectrum_of(acquisition: Acquisition) -> Spectrum:
    """Measure it on shots from all along the line. Noise is what the next trace does not share."""
    line = acquisition.line
    taper = tukey(line.samples, 0.2)
    taper[: line.samples // 2] = 1
    length = fft.next_fast_len(2 * line.samples)
    frequencies = fft.rfftfreq(length, line.dt)
    width = max(_SMOOTHING / line.period / frequencies[1], 2)

    def smooth(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(values, width)

    powers, coherences = [], []
    for number in acquisition.spread(_SHOTS):
        traces = line.read(acquisition.traces[number]).real.astype(float)
        traces = traces[traces.any(axis=1)]
        if len(traces) < 2:
            continue
        spectra = fft.rfft(taper * traces / np.linalg.norm(traces, axis=1, keepdims=True), length)
        powers.append(np.abs(spectra) ** 2)
        power = smooth(powers[-1])
        shared = np.abs(smooth(spectra[1:] * spectra[:-1].conj()))
        coherences.append(shared / np.sqrt(power[1:] * power[:-1]))
    if not powers:
        raise InputError("the records hold nothing to fit")

    power = np.median(np.concatenate(powers), axis=0)
    amplitude = np.sqrt(smooth(power))
    coherent = np.median(np.concatenate(coherences), axis=0) > _COHERENT
    usable = coherent & (np.sqrt(power) > _FAINT * amplitude.max())
    floor = line.band[0] * (_TOWED_FLOOR if acquisition.towed else _LAND_FLOOR)
    within = (frequencies > floor) & (frequencies < line.band[0])
    lowest = frequencies[usable & within].min(initial=line.band[0])
    return Spectrum(frequencies, amplitude, float(f"{lowest:.2g}"))
