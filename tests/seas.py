"""Streamer lines over flat layers, summed over plane waves, with or without their multiples."""

from functools import cache, partial

import numpy as np
from scipy import fft

from macrovel.data import Line

WATER, DELAY, DT, SAMPLES = 1490.0, 0.06, 0.004, 500
OFFSETS = np.arange(100, 1601, 25.0)
LAYERS = ((2100, 310), (2500, 270), (2200, 330), (2800, 240), (3200, 0))
"""The velocity and thickness of each layer under the floor. The third is slower than the second."""


@cache
def shot(depth, multiples=True, bubble=0.0, tow=(7.0, 9.0), ghosts=True):
    """Return ``[offset, sample]`` of an 18 Hz line source in water `depth` m deep."""
    length, damping = 1024, 1.2
    frequency = fft.rfftfreq(length, DT)[:260] - 1j * damping / (2 * np.pi)
    omega, k = 2 * np.pi * frequency[:, None], np.arange(0.5, 900) * 2 * np.pi / 16_000
    kz = [-1j * np.sqrt(k**2 - (omega / v) ** 2) for v in (WATER, *(v for v, _ in LAYERS))]
    echo = 0
    for layer, thickness in reversed(list(enumerate([depth, *(h for _, h in LAYERS[:-1])]))):
        own = (kz[layer] - kz[layer + 1]) / (kz[layer] + kz[layer + 1])
        echo = (own + echo) / (1 + own * echo) * np.exp(-2j * kz[layer] * thickness)
    up, down = (np.exp(1j * kz[0] * z) for z in tow)
    field = up / down + up * down * echo
    if ghosts:
        field = (up - 1 / up) * (1 / down + (down - 1 / down) * echo / (1 + multiples * echo))
    taper = np.clip(4 * (1 - k / k[-1]), 0, 1)
    spectra = (field / (1j * kz[0]) * taper) @ np.cos(np.outer(k, OFFSETS))
    wavelet = frequency**2 * np.exp(-((frequency / 18) ** 2) - 2j * np.pi * frequency * DELAY)
    wavelet /= 1 - bubble * np.exp(-2j * np.pi * frequency * 0.12)
    traces = fft.irfft(spectra.T * wavelet, length)[:, :SAMPLES]
    return (traces * np.exp(damping * DT * np.arange(SAMPLES))).astype(np.float32)


def sea_line(depth, shots=30, tow=(7.0, 9.0), **settings):
    """Return a line of equal shots 50 m apart, which holds only one of them in memory."""
    source = np.repeat(2000 + 50.0 * np.arange(shots), OFFSETS.size)
    return Line(
        source_x=source,
        receiver_x=source - np.tile(OFFSETS, shots),
        dt=DT,
        samples=SAMPLES,
        reader=partial(np.take, shot(depth, tow=tow, **settings), axis=0, mode="wrap"),
        source_depth=tow[0],
        receiver_elevation=-tow[1],
    )
