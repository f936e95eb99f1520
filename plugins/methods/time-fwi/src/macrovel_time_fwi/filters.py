"""Filters along time, as PyLops operators."""

import numba
import numpy as np
from pylops import LinearOperator
from scipy import fft

_CHUNK = 256


class Filter(LinearOperator):
    """Multiplies the spectrum of each of ``traces[trace, sample]`` by `response`.

    `response` is given at `frequencies(samples, dt)`, which leave room against wrapping round.
    """

    def __init__(self, shape: tuple[int, ...], response: np.ndarray) -> None:
        super().__init__(dtype=np.float64, dims=shape, dimsd=shape)
        self.response = response

    def _apply(self, traces: np.ndarray, response: np.ndarray) -> np.ndarray:
        traces, threads = traces.reshape(-1, self.dims[-1]), numba.get_num_threads()
        result = np.empty(traces.shape)
        for first in range(0, len(traces), _CHUNK):
            rows = slice(first, first + _CHUNK)
            spectra = fft.rfft(traces[rows], 2 * (response.size - 1), workers=threads)
            result[rows] = fft.irfft(spectra * response, workers=threads)[:, : self.dims[-1]]
        return result.ravel()

    def _matvec(self, traces: np.ndarray) -> np.ndarray:
        return self._apply(traces, self.response)

    def _rmatvec(self, traces: np.ndarray) -> np.ndarray:
        return self._apply(traces, self.response.conj())


def frequencies(samples: int, dt: float) -> np.ndarray:
    """Return the frequencies, in Hz, of a `Filter` on this time axis."""
    return fft.rfftfreq(2 * fft.next_fast_len(3 * samples // 4 + 1), dt)


def response_of(wavelet: np.ndarray, start: float, interval: float, at: np.ndarray) -> np.ndarray:
    """Return the spectrum at the frequencies `at` of samples `interval` s apart from `start`."""
    spectrum = (
        np.exp(-2j * np.pi * np.outer(at, start + interval * np.arange(len(wavelet)))) @ wavelet
    )
    return spectrum * (at <= 0.5 / interval)


def half_derivative(shape: tuple[int, ...], dt: float) -> Filter:
    """``sqrt(i w)``: a sum along diffractions in two dimensions is its inverse."""
    return Filter(shape, np.sqrt(2j * np.pi * frequencies(shape[-1], dt)))
