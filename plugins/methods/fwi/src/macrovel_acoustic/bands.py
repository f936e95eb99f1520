"""A band of frequencies: its time axis, its pulse, and the way from time steps to samples."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from macrovel_acoustic.dispersion import disperse

TOP = 1.3
"""The filter is down to 3 % at this multiple of its corner."""

SAMPLES_PER_PERIOD = 3.2
"""Of the corner. That samples the product of two wavefields fully, as an image needs."""

LEAD = 8
"""The samples before time zero, in which the pulse rises. As many after the record let it fade."""


def passed(frequency: np.ndarray, corner: float) -> np.ndarray:
    """Return the share of the amplitude that a band keeps; it is half at its `corner`."""
    return 0.5 ** ((frequency / corner) ** 6)


@dataclass(frozen=True)
class TimeAxis:
    """So many `samples` of a band up to `corner` Hz, of which `LEAD` lie before time zero."""

    corner: float
    samples: int

    @classmethod
    def until(cls, corner: float, end: float) -> "TimeAxis":
        """Return the axis that reaches the time `end`, s."""
        return cls(corner, 2 * LEAD + math.ceil(end * SAMPLES_PER_PERIOD * corner))

    @property
    def interval(self) -> float:
        """Between samples, s."""
        return 1 / (SAMPLES_PER_PERIOD * self.corner)

    @property
    def time(self) -> np.ndarray:
        """Of each sample, s."""
        return self.interval * (np.arange(self.samples) - LEAD)

    @property
    def length(self) -> int:
        """That of the Fourier transforms, in which no filter wraps round."""
        return 2 * fft.next_fast_len(3 * self.samples // 4 + 2 * LEAD)

    @property
    def frequencies(self) -> np.ndarray:
        """Of those transforms, Hz."""
        return fft.rfftfreq(self.length, self.interval)

    def filtered(self, traces: np.ndarray, response: np.ndarray) -> np.ndarray:
        """Multiply the spectra of ``[trace, sample]``. The conjugate response is the adjoint."""
        return fft.irfft(fft.rfft(traces, self.length) * response)[..., : self.samples]


@dataclass(frozen=True, eq=False)
class Band:
    """The `pulse` that a source emits at each step, and ``recording[step, sample]``.

    Each applies half of the band's filter, and undoes its share of the steps' dispersion. Together
    they give a source of the spectrum ``-i f passed(f)``.
    """

    pulse: np.ndarray
    recording: np.ndarray


def make_band(axis: TimeAxis, substeps: int) -> Band:
    """Return the band for so many time steps to each sample."""
    dt = axis.interval / substeps
    lead = LEAD * substeps
    steps = np.arange(axis.samples * substeps)
    frequencies = axis.frequencies
    angular = 2 * np.pi * frequencies
    half = np.sqrt(passed(frequencies, axis.corner))

    pulse = np.sin(np.outer(dt * (steps - lead), angular)) @ (half * frequencies)
    pulse *= np.cos(np.pi / 2 * np.minimum(np.abs(steps / lead - 1), 1) ** 4) ** 2
    pulse = disperse(pulse / np.abs(pulse).max(), dt, frequencies[-1])

    fade = np.sin(np.pi / 2 * np.minimum(steps[::-1] / lead, 1)) ** 2
    warped = 2 / dt * np.arcsin(angular * dt / 2)
    recording = fft.irfft(np.exp(-1j * np.outer(dt * steps, warped)) * half)[:, : axis.samples]
    recording *= fade[:, None] / substeps
    return Band(pulse.astype(np.float32), recording.astype(np.float32))
