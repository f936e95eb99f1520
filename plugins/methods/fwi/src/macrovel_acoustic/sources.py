"""The source's wavelet and each shot's strength, from the records."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from macrovel import InputError
from macrovel.hooks import Workers
from macrovel_acoustic.bands import Band

# In periods of the band's corner: how long the wavelet lasts, before and after time zero.
_BEFORE, _AFTER = 3.0, 5.0
# Traces count less beyond this many wavelengths, where the model's errors have built up.
_NEAR = 3.0


def _spectra(band: Band, number: int) -> np.ndarray:
    """The cross spectrum and simulated power of the near traces; both powers of all traces."""
    shot = band.shots[number]
    # A gain that changes with time would distort the wavelet.
    observed, weights = band.observed(number, gained=False)
    recorded, simulated = band.spectra(observed), band.spectra(weights * band.waves.record(shot))
    distance = np.abs(shot.receiver_x - shot.x)
    wavelength = np.median(band.mesh.v[:, np.searchsorted(band.mesh.z, 0)]) / band.corner
    near = np.exp(-(distance - distance.min()) / (_NEAR * wavelength))
    power = np.abs(simulated) ** 2
    parts = near @ (recorded * simulated.conj()), near @ power, power.sum(axis=0)
    return np.array([*parts, (np.abs(recorded) ** 2).sum(axis=0)])


def with_source(band: Band, workers: Workers) -> Band:
    """Return the band with the short wavelet that best turns its simulation into its records."""
    shots = workers.map(partial(_spectra, band), range(len(band.shots)), threaded=True)
    cross, near, simulated, recorded = np.moveaxis(np.array(list(shots)), 1, 0)
    size = near.real.sum(axis=1, keepdims=True)
    if not (np.isfinite(size).all() and np.abs(cross).any()):
        raise InputError(f"the records hold nothing to fit below {band.corner:g} Hz")
    # Strong and weak shots count alike.
    size[size == 0] = np.inf
    cross, near = (cross / np.sqrt(size)).sum(axis=0), (near.real / size).sum(axis=0)
    wavelet = fft.irfft(cross / (near + 1e-4 * near.max()))
    lag = band.corner * band.interval * fft.fftfreq(wavelet.size, 1 / wavelet.size)
    share = np.minimum(np.maximum(-lag / _BEFORE, lag / _AFTER) / 2, 1)
    wavelet = fft.rfft(wavelet * np.cos(np.pi / 2 * share**3) ** 2)
    # By energy: a least-squares gain would shrink to hide a shot that is cycle-skipped.
    energy = simulated.real @ np.abs(wavelet) ** 2
    gains = np.sqrt(recorded.real.sum(axis=1) / np.where(energy > 0, energy, np.inf))
    return replace(band, wavelet=wavelet, gains=gains)
