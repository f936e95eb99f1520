"""Convolution along the sea's surface, one frequency at a time.

A band ``[station, aperture + j]`` holds the wave from each station to the one j further on.
Of the waves that run backwards it holds only an aperture's worth, tapered.
"""

import numpy as np

from macrovel.kernels import kernel


@kernel()
def banded(cells: np.ndarray, aperture: int) -> np.ndarray:
    """Return the band of ``cells[section, station]``, whose backward half is reciprocal."""
    width, stations = cells.shape
    band = np.zeros((stations, aperture + width), np.complex64)
    for j in range(width):
        for station in range(stations):
            band[station, aperture + j] = cells[j, station]
    for j in range(1, min(aperture + 1, width)):
        taper = np.float32(np.sin(np.pi / 2 * min(2 - 2 * j / (aperture + 1), 1.0)) ** 2)
        for station in range(j, stations):
            band[station, aperture - j] = taper * cells[j, station - j]
    return band


@kernel()
def convolved(first: np.ndarray, second: np.ndarray, aperture: int) -> np.ndarray:
    """Return the band of ``sum over k of first(station, k) second(k, receiver)``.

    It is as wide as the wider of the two.
    """
    stations, width = len(first), max(first.shape[1], second.shape[1])
    # Apart, the real and imaginary parts are summed in vector registers.
    real, imaginary = second.real.copy(), second.imag.copy()
    sums = np.empty((2, width), np.float32)
    result = np.empty((stations, width), np.complex64)
    for station in range(stations):
        sums[:] = 0
        for k in range(
            max(-aperture, -station), min(first.shape[1] - aperture, stations - station)
        ):
            factor = first[station, aperture + k]
            low, high = max(k, 0), min(width, second.shape[1] + k)
            a, b = real[station + k, low - k : high - k], imaginary[station + k, low - k : high - k]
            into_real, into_imaginary = sums[0, low:high], sums[1, low:high]
            for j in range(high - low):
                into_real[j] += factor.real * a[j] - factor.imag * b[j]
                into_imaginary[j] += factor.real * b[j] + factor.imag * a[j]
        for j in range(width):
            result[station, j] = complex(sums[0, j], sums[1, j])
    return result
