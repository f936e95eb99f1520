"""The sea floor's depth and strength, as the water layer's own multiples show them.

Deep reflections know nothing of the water. So whatever part of the traces is like their predicted
reverberation m, but late by some time, corrects that prediction::

    traces - m = (gain - 1) m - lag dm/dt + primaries

The traces are whitened first by a smooth curve, or the wavelet's lobes would pass for multiples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from macrovel_marine.lattice import Lattice
from macrovel_marine.prediction import after_floor
from macrovel_marine.subtraction import balance

Sections = Callable[[int], np.ndarray]

_SECTIONS = 16
# In periods after the floor's reflection. Until then its own multiples rule, at wide angles.
_DEEP = 5.0
# A polynomial of this degree fits a wavelet's logarithmic spectrum, but not the water's ripple.
_DEGREE = 3
# In wavelengths: the sigma over which lags are averaged along the line.
_ALONG = 4.0
# The beds' own spectrum correlates with any ripple by about this much: a record holds some fifty
# independent reflections, and they change little along a line.
_COLOUR = 0.15
# The guided wave's multiples may be off by this share of their size, or so many radians.
_GUIDE_ERROR = 0.25
# Subtracting a prediction lowers the energy if the traces hold more than this share of it.
_HELPS = 0.5


class Correction(NamedTuple):
    """The factor `gain` of the multiples, and their `lag` in s at each of the lattice's stations.

    Subtracting them `helps` unless the traces clearly hold too little of them.
    """

    gain: float
    lag: np.ndarray
    helps: bool


def correction(lattice: Lattice, data: Sections, predicted: Sections) -> Correction:
    """Compare the spectra of the nearer sections with those of their predicted multiples."""
    line, frequency = lattice.line, lattice.frequency
    inside = (frequency > line.band[0]) & (frequency < line.band[1])
    count = len(lattice.sections) // 2
    # The product of the residual and the prediction, and the power of each.
    sums = np.zeros((3, lattice.stations.size, np.count_nonzero(inside)), complex)
    for number in range(0, count, max(1, count // _SECTIONS)):
        x, offset = line.line.midpoint[lattice.sections[number]], lattice.offsets[number]
        model = fft.ifft(predicted(number))
        left = fft.ifft(data(number)) - model
        deep = np.clip(after_floor(lattice, x, offset) - _DEEP, 0, 2) / 2
        weight = balance(lattice, left, offset) * deep
        left, model = (fft.fft(weight * own)[:, inside] for own in (left, model))
        parts = np.array([left * model.conj(), np.abs(model) ** 2, np.abs(left) ** 2])
        for total, part in zip(sums, parts, strict=True):
            np.add.at(total, np.searchsorted(lattice.stations[:-1], x), part)
    band, power = frequency[inside], sums[2].real.sum(axis=0)
    if not (power.all() and sums[1].any()):
        return Correction(1.0, np.zeros(lattice.stations.size), True)
    sums /= np.exp(np.polynomial.Legendre.fit(band, np.log(power), _DEGREE)(band))
    cross, own, rest = sums[0], sums[1].real, sums[2].real
    change = float(cross.real.sum() / own.sum())
    # Weak multiples say little, nor does a ripple so slow that the curve follows it.
    period = 2 * float(np.median(lattice.water.distance)) / lattice.water.velocity
    ripple = np.exp(2j * np.pi * band * period)
    distinct = np.std(ripple - np.polynomial.Legendre.fit(band, ripple, _DEGREE)(band))
    error = _COLOUR * float(np.sqrt(rest.sum() / own.sum()) / distinct)
    trust = 1 / (1 + (error / _GUIDE_ERROR) ** 2)
    sigma = _ALONG * lattice.water.velocity * line.period / lattice.spacing
    turned, whole = (gaussian_filter1d(part.sum(axis=1), sigma) for part in (cross + own, own))
    omega = 2 * np.pi * float(own.sum(axis=0) @ band / own.sum())
    lag = -trust * np.angle(turned) / omega * (whole > 0)
    return Correction(1 + trust * change, lag, 1 + change + error > _HELPS)
