"""Adaptive subtraction: one long filter for the line, then a gain, phase and shift in windows."""

from collections.abc import Iterable

import numpy as np
from scipy import fft, linalg
from scipy.ndimage import gaussian_filter, uniform_filter1d

from macrovel_marine.lattice import Lattice
from macrovel_marine.prediction import steep
from macrovel_marine.water import ramp
from macrovel_picking.measures import upsampled

# The long filter reaches this many periods either way, or over a bubble's period in s.
_REACH, _BUBBLE = 3.0, 0.2
_WHITE_NOISE = 1e-3
# A window is a Gaussian with these standard deviations, in traces and in periods. Narrower ones
# would fit the primaries too.
_TRACES, _PERIODS = 8, 4.0
_CELL = 4
# How firmly a window keeps to the long filter: the more, the stronger its primaries.
_FIRMNESS = 0.3


def balance(lattice: Lattice, values: np.ndarray, offset: float) -> np.ndarray:
    """Return weights for analytic traces under which all recorded times count alike."""
    width = round(8 * lattice.line.period / lattice.time[1]) | 1
    power = uniform_filter1d(np.abs(values) ** 2, width)
    power = np.abs(uniform_filter1d(uniform_filter1d(power, width), 2 * _TRACES + 1, axis=0))
    left = lattice.line.samples * lattice.line.dt - lattice.time
    live = ramp(left / lattice.line.period, 0, 3) * steep(lattice, offset)
    return live / np.sqrt(power + 0.01 * np.median(power[:, left > 0]) + np.finfo("f4").tiny)


def long_filter(
    lattice: Lattice, sections: Iterable[tuple[np.ndarray, np.ndarray, float]]
) -> tuple[np.ndarray, float]:
    """Return the spectrum that best turns predictions into data, and the share that it explains.

    `sections` yields the data's spectra, the prediction's and their offset. The prediction holds
    the wavelet twice, so it comes late by the wavelet's delay.
    """
    frequency, step = lattice.frequency, lattice.time[1]
    advance = np.exp(2j * np.pi * frequency * lattice.water.delay)
    cross, auto, energy = np.zeros(frequency.size, complex), np.zeros(frequency.size), 0.0
    for data, model, offset in sections:
        values = fft.ifft(data)
        weight = balance(lattice, values, offset)
        data, model = fft.fft(weight * values), fft.fft(weight * fft.ifft(model * advance))
        cross += (data * model.conj()).sum(axis=0)
        auto += (np.abs(model) ** 2).sum(axis=0)
        energy += float((np.abs(data) ** 2).sum())
    if not auto.any():
        return np.zeros(frequency.size, np.complex64), 0.0
    reach = _REACH * lattice.line.period
    lags = np.arange(-reach, reach + _BUBBLE, step)
    basis = np.exp(-2j * np.pi * np.outer(frequency, lags))
    normal = basis.conj().T @ ((auto + _WHITE_NOISE * auto.max())[:, None] * basis)
    spectrum = basis @ linalg.lstsq(normal, basis.conj().T @ cross)[0]
    return (spectrum * advance).astype(np.complex64), float(np.vdot(spectrum, cross).real / energy)


def matched(lattice: Lattice, data: np.ndarray, model: np.ndarray, offset: float) -> np.ndarray:
    """Return the spectra of the multiples in a section, from a prediction that is filtered.

    The prediction and its time derivative get complex factors that vary smoothly. Where the data
    say little, the result is the prediction as it is.
    """
    detuning = (lattice.frequency * lattice.line.period - 1).astype(np.float32)
    values = fft.ifft(np.array([model, model * detuning, data]))
    weighted = values * balance(lattice, values[-1], offset)
    count, cell = len(values) - 1, (_CELL, max(1, round(2 * lattice.line.period / lattice.time[1])))
    cells = [-(-size // own) for size, own in zip(data.shape, cell, strict=True)]
    padded = np.zeros((count + 1, cells[0] * cell[0], cells[1] * cell[1]), np.complex64)
    padded[:, : data.shape[0], : data.shape[1]] = weighted
    blocks = padded.reshape(count + 1, cells[0], cell[0], cells[1], cell[1])
    blocks = blocks.transpose(1, 3, 0, 2, 4).reshape(*cells, count + 1, -1)
    products = blocks.conj() @ blocks.swapaxes(2, 3)
    products = gaussian_filter(products, (_TRACES / _CELL, _PERIODS / 2, 0, 0), truncate=2.5)
    energy = products[..., -1:, -1:].real
    pull = _FIRMNESS * (energy + 1e-3 * energy.max()) + np.finfo("f4").tiny
    usual = np.array([[1.0], [0.0]])
    factors = np.linalg.solve(
        products[..., :-1, :-1] + pull * np.eye(count), products[..., :-1, -1:] + pull * usual
    )[..., 0].astype(np.complex64)
    spread = upsampled(upsampled(factors.transpose(2, 0, 1), cell[1], 2), cell[0], 1)
    return fft.fft((spread[:, : data.shape[0], : data.shape[1]] * values[:-1]).sum(axis=0))
