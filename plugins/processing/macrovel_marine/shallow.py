"""Water so shallow that the floor's reflection merges with the direct wave.

No time can be picked there, so the near channels are matched with the whole wave that a water
layer on a half-space guides. At depths ``a <= b`` in a layer of thickness h, that is::

    G(k) = sin(kz a) / kz * (exp(-i kz b) + R exp(-i kz (2 h - b))) / (1 + R exp(-2 i kz h))

with R the floor's reflection coefficient. The wavelet is whatever fits best at each frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize

from macrovel.data import ConditionedLine
from macrovel_marine.water import Guide, Tow, analytic, best_trial

_CHANNELS, _FEWEST_CHANNELS, _FREQUENCIES, _TRIAL_SHOTS = 10, 6, 24, 12
_FLOOR_VELOCITIES = np.geomspace(1600, 3200, 12)
_SINGLE_VELOCITIES = np.geomspace(1400, 4000, 200)
_FLOOR_DENSITIES = (1.0, 1.8)
# In periods after the direct wave: the window, and the latest floor that counts as merged with it.
_WINDOW, _MERGED = 6.0, 2.5
# A single wave explains a shot in deep water this well. A layer leaves this share of its misfit.
_OPEN_MATCH, _BETTER = 0.9, 0.3


def find_guide(line: ConditionedLine, tow: Tow, velocity: float, least: float) -> Guide | None:
    """Return the depth under each shot that lies in shallow water, or None if hardly any does.

    A layer must explain the share `least` of a shot's energy.
    """
    shots = _near_spreads(line)
    if not len(shots):
        return None
    offsets = np.median(np.abs(line.line.offset[shots]), axis=0)
    wavelength, middle = velocity * line.period, float(np.median(offsets))
    merged, deepest = (
        np.sqrt((middle + periods * wavelength) ** 2 - middle**2) / 2
        for periods in (_MERGED, _WINDOW)
    )
    shallowest = max(tow.source, tow.receiver) + wavelength / 20
    if shallowest >= merged:
        return None
    depths = shallowest * np.exp(np.arange(0, np.log(deepest / shallowest), 0.05))
    frequency = np.linspace(*line.band, _FREQUENCIES) - 1j / (2 * np.pi * _WINDOW * line.period)
    layer = _Layer(tow, velocity, offsets, depths, frequency)

    trial = _spectra(line, shots[:: max(1, len(shots) // _TRIAL_SHOTS)], frequency, velocity)
    floors = list(product(_FLOOR_VELOCITIES, _FLOOR_DENSITIES))
    # A thin layer mimics any single wave, in open water or on land, so it must do far better.
    single = np.exp(-2j * np.pi * frequency[:, None] * offsets / _SINGLE_VELOCITIES[:, None, None])
    if _match(trial, single[1.05 * velocity > _SINGLE_VELOCITIES]).max(axis=1).min() > _OPEN_MATCH:
        return None

    def misfit(floor: Sequence[float]) -> float:
        return -float(_match(trial, layer.waves(*floor)).max(axis=1).mean())

    start = min(floors, key=misfit)
    if _match(trial, layer.waves(*start)).max() < least:
        return None
    bounds = [(1.02 * velocity, 4000), (1, 2.6)]
    floor = optimize.minimize(
        misfit, start, method="Nelder-Mead", bounds=bounds, options={"maxfev": 40}
    ).x
    best = layer.waves(*floor)
    spectra = np.concatenate([
        _spectra(line, shots[first : first + 100], frequency, velocity)
        for first in range(0, len(shots), 100)
    ])  # fmt: skip
    match = _match(spectra, best)
    index = match.argmax(axis=1)
    shallow = (depths[index] < merged) & (match.max(axis=1) > least)
    shallow &= 1 - match.max(axis=1) < _BETTER * (1 - _match(spectra, single).max(axis=1))
    if shallow.sum() < max(1, 0.05 * len(shots)):
        return None
    depth = np.where(shallow, [best_trial(depths, row) for row in match], np.nan)
    waves = best[index[shallow]]
    wavelet = (spectra[shallow] * waves.conj()).sum(axis=(0, 2)) / (np.abs(waves) ** 2).sum((0, 2))
    delay = _delay(line, wavelet, layer)
    x = line.line.midpoint[shots].mean(axis=1)
    return Guide(np.sort(x), depth[np.argsort(x)], delay, frequency, wavelet, *floor)


@dataclass(frozen=True, eq=False)
class _Layer:
    tow: Tow
    velocity: float
    offsets: np.ndarray
    depths: np.ndarray
    frequency: np.ndarray

    def waves(self, floor_velocity: float, density: float) -> np.ndarray:
        """Return ``[depth, frequency, channel]`` over a floor `density` times as dense as water."""
        omega = 2 * np.pi * self.frequency[:, None]
        # The sum repeats the source along the line, too far away to be heard in the window.
        apart = 2 * self.offsets.max() + 3 * floor_velocity / -omega.imag.max()
        largest = 1.5 * omega.real.max() / self.velocity
        k = np.arange(np.pi / apart, largest, 2 * np.pi / apart)
        kz, below = (
            -1j * np.sqrt(k**2 - (omega / v) ** 2) for v in (self.velocity, floor_velocity)
        )
        reflection = ((density * kz - below) / (density * kz + below)).astype(np.complex64)
        upper, lower = sorted((self.tow.source, self.tow.receiver))
        phase = (2 * kz).astype(np.complex64) * self.depths.astype(np.float32)[:, None, None]
        echo = reflection * np.exp(phase.imag) * (np.cos(phase.real) - 1j * np.sin(phase.real))
        down = np.exp(-1j * kz * lower).astype(np.complex64)
        taper = np.sin(np.pi / 2 * np.clip(4 * (1 - k / largest), 0, 1)) ** 2
        source = (np.sin(kz * upper) / kz * taper).astype(np.complex64)
        field = source * (down + echo / down) / (1 + echo)
        return field @ np.cos(np.outer(k, self.offsets)).astype(np.complex64)


def _near_spreads(line: ConditionedLine) -> np.ndarray:
    """Return ``[shot, channel]``: the nearest traces of the shots that have the usual offsets."""
    raw = line.line
    shots, distance = raw.geometry.shot, np.abs(raw.offset)
    order = np.lexsort((distance, shots))
    counts = np.bincount(shots)
    channels = int(np.clip(np.median(counts), _FEWEST_CHANNELS, _CHANNELS))
    starts = (np.cumsum(counts) - counts)[counts >= channels]
    spreads = order[starts[:, None] + np.arange(channels)]
    if not len(spreads):
        return spreads
    usual = np.median(distance[spreads], axis=0)
    return spreads[np.abs(distance[spreads] - usual).max(axis=1) < 0.05 * usual[-1]]


def _spectra(
    line: ConditionedLine, shots: np.ndarray, frequency: np.ndarray, velocity: float
) -> np.ndarray:
    """Return ``[shot, frequency, channel]`` of the waves that come with the direct one."""
    numbers = shots.ravel()
    time = line.dt * np.arange(line.samples)
    late = (time - np.abs(line.line.offset[numbers])[:, None] / velocity) / line.period
    windowed = analytic(line, numbers) * np.clip((_WINDOW + 1 - late) / 2, 0, 1)
    spectra = windowed @ np.exp(-2j * np.pi * np.outer(time, frequency))
    return spectra.reshape(*shots.shape, -1).transpose(0, 2, 1)


def _match(spectra: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Return ``[shot, depth]``: the share of each shot's energy that each layer explains."""
    # Channels count alike, so that it does not matter whether the source is a line or a point.
    weight = np.linalg.norm(spectra, axis=2).mean(axis=0)[:, None]
    shape = weight / np.linalg.norm(waves, axis=2, keepdims=True).mean(axis=0)
    data = spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30)
    model = waves / np.linalg.norm(waves * shape, axis=1, keepdims=True)
    model /= np.linalg.norm(model, axis=2, keepdims=True)
    products = data.transpose(1, 0, 2) @ model.conj().transpose(1, 2, 0)
    return (np.abs(products) ** 2).sum(axis=0) / spectra.shape[2]


def _delay(line: ConditionedLine, wavelet: np.ndarray, layer: _Layer) -> float:
    """The time of the envelope's peak of a reflection from straight below, with both its ghosts."""
    k = 2 * np.pi * layer.frequency / layer.velocity
    wavelet = wavelet * np.sin(k * layer.tow.source) * np.sin(k * layer.tow.receiver) / np.sqrt(k)
    time = line.period * np.arange(-1, _WINDOW - 2, 0.02)
    envelope = np.abs(np.exp(2j * np.pi * np.outer(time, layer.frequency)) @ wavelet)
    return float(time[envelope.argmax()])
