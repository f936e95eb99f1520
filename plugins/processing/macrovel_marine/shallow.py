"""Water so shallow that the floor's reflection merges with the direct wave.

No time can be picked there, so the near channels are matched with the whole wave that a water
layer on a half-space guides. At depths ``a <= b`` in a layer of thickness h, that is::

    G(k) = sin(kz a) / kz * (exp(-i kz b) + R exp(-i kz (2 h - b))) / (1 + R exp(-2 i kz h))

with R the floor's reflection coefficient. The wavelet is whatever fits best at each frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import optimize

from macrovel.data import ConditionedLine
from macrovel_marine.water import Floor, Guide, Tow, analytic, best_trial, vertical_slowness
from macrovel_picking.measures import vertex

_CHANNELS, _FEWEST_CHANNELS, _FREQUENCIES, _TRIAL_SHOTS = 10, 6, 24, 12
_FLOOR_VELOCITIES = np.geomspace(1600, 3200, 12)
_SINGLE_VELOCITIES = np.geomspace(1400, 4000, 200)
_FLOOR_DENSITIES = (1.0, 1.8)
# The density and the shear of a floor, as in `Floor`: a simulation's fluid, and sediment.
_FLOOR_KINDS = ((1.0, 0.0), (1.8, 0.4))
# In wavelengths: between trial depths, and the most that a floor changes from shot to shot.
_DEPTH_STEP, _SAME_FLOOR = 0.05, 0.15
# In periods after the direct wave: the window, and the latest floor that counts as merged with it.
_WINDOW, _MERGED = 6.0, 2.5
# A single wave explains a shot in deep water this well. A layer leaves this share of its misfit.
_OPEN_MATCH, _BETTER = 0.9, 0.6
# Laybacks are tried this many wavelengths apart. The best may leave this share of the energy
# unexplained, and must leave less than this share of what the headers' offsets do.
_LAYBACK_STEP, _WORST_MISFIT, _CLEARLY = 0.3, 0.3, 0.6


def find_guide(line: ConditionedLine, tow: Tow, velocity: float, least: float) -> Guide | None:
    """Return the depth under each shot that lies in shallow water, or None if hardly any does.

    A layer must explain the share `least` of a shot's energy.
    """
    shots = _near_spreads(line)
    if not len(shots):
        return None
    if (layer := _layer(line, shots, tow, velocity)) is None:
        return None
    offsets, depths, frequency = layer.offsets, layer.depths, layer.frequency
    merged = _depth_of_echo(line, offsets, velocity, _MERGED)
    trial = _spectra(line, shots[:: max(1, len(shots) // _TRIAL_SHOTS)], frequency, velocity)
    # A thin layer mimics any single wave, in open water or on land, so it must do far better.
    single = np.exp(-2j * np.pi * frequency[:, None] * offsets / _SINGLE_VELOCITIES[:, None, None])
    if _match(trial, single[1.05 * velocity > _SINGLE_VELOCITIES]).max(axis=1).min() > _OPEN_MATCH:
        return None

    if (floor := _likeliest_floor(layer, trial, least)) is None:
        return None
    best = layer.waves(floor)
    spectra = np.concatenate([
        _spectra(line, shots[first : first + 100], frequency, velocity)
        for first in range(0, len(shots), 100)
    ])  # fmt: skip
    match = _match(spectra, best)
    index = match.argmax(axis=1)
    x = line.line.midpoint[shots].mean(axis=1)
    depth = np.array([best_trial(depths, row) for row in match])
    shallow = (depth < merged) & (match.max(axis=1) > least)
    certain = shallow & (
        1 - match.max(axis=1) < _BETTER * (1 - _match(spectra, single).max(axis=1))
    )
    if certain.sum() < max(1, 0.05 * len(shots)):
        return None
    # At some depths one mode rules, as a single wave does. There a shot's neighbours vouch for it.
    order = np.argsort(x)
    steps = np.abs(np.diff(np.where(shallow, depth, np.nan)[order], prepend=np.nan))
    stretch = np.cumsum(~(steps < _SAME_FLOOR * velocity * line.period))[np.argsort(order)]
    shallow &= np.isin(stretch, stretch[certain])
    depth = np.where(shallow, depth, np.nan)
    waves = best[index[shallow]]
    wavelet = (spectra[shallow] * waves.conj()).sum(axis=(0, 2)) / (np.abs(waves) ** 2).sum((0, 2))
    delay = _delay(line, wavelet, layer)
    return Guide(x[order], depth[order], delay, frequency, wavelet, floor, offsets[-1])


def _likeliest_floor(layer: "_Layer", spectra: np.ndarray, least: float) -> Floor | None:
    """Return the floor that best explains some shots; None if it explains none by `least`."""

    def misfit(floor: Sequence[float]) -> float:
        return 1 - float(_highest(_match(spectra, layer.waves(Floor(*floor)))).mean())

    # Weak shear looks like none, so a search that starts from a fluid would never leave it.
    starts = [min(([own, *kind] for own in _FLOOR_VELOCITIES), key=misfit) for kind in _FLOOR_KINDS]
    if max(_match(spectra, layer.waves(Floor(*start))).max() for start in starts) < least:
        return None
    bounds, found = [(1.02 * layer.velocity, 4000), (1, 2.6), (0, 0.6)], []
    for start in starts:
        simplex = start + np.vstack([np.zeros(3), np.diag([0.03 * start[0], 0.2, 0.05])])
        search = {"maxfev": 40, "initial_simplex": simplex}
        found.append(
            optimize.minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options=search)
        )
    return Floor(*min(found, key=lambda own: own.fun).x.tolist())


def guided_layback(line: ConditionedLine, tow: Tow, velocity: float, longest: float) -> float:
    """Return what the offsets lack in m, up to `longest`, or zero.

    The guide's modes beat along the streamer, in a pattern that shows the distance from the source.
    """
    shots = _near_spreads(line)
    if not len(shots) or (layer := _layer(line, shots, tow, velocity)) is None:
        return 0.0
    trial = _spectra(line, shots[:: max(1, len(shots) // _TRIAL_SHOTS)], layer.frequency, velocity)
    step = _LAYBACK_STEP * velocity * line.period
    laybacks = step * np.arange(1 - min(layer.offsets[0], longest) // step, longest // step)

    def misfits(floor: Sequence[float], laybacks: np.ndarray) -> np.ndarray:
        moved = replace(layer, offsets=np.add.outer(laybacks, layer.offsets).ravel())
        waves = np.split(moved.waves(Floor(*floor)), laybacks.size, axis=2)
        return np.array([1 - _highest(_match(trial, own)).mean() for own in waves])

    def refined(floor: Sequence[float], layback: float) -> optimize.OptimizeResult:
        start = np.array([*floor, layback])
        simplex = start + np.vstack([np.zeros(3), np.diag([0.05 * floor[0], 0.3, step / 2])])
        return optimize.minimize(
            lambda own: misfits(own[:2], own[2:])[0],
            start,
            method="Nelder-Mead",
            bounds=[(1.02 * velocity, 4000), (1, 2.6), (laybacks[0], laybacks[-1])],
            options={"maxfev": 90, "initial_simplex": simplex},
        )

    floors = list(product(_FLOOR_VELOCITIES[::2], _FLOOR_DENSITIES))
    table = np.array([misfits(floor, laybacks) for floor in floors])
    floor, best = np.unravel_index(table.argmin(), table.shape)
    if not laybacks[best] or table.min() > _WORST_MISFIT:
        return 0.0
    found = refined(floors[floor], laybacks[best])
    given = min(floors, key=lambda own: misfits(own, np.zeros(1))[0])
    as_given = optimize.minimize(
        lambda own: misfits(own, np.zeros(1))[0],
        given,
        method="Nelder-Mead",
        options={"maxfev": 30},
    )
    return float(found.x[2]) if found.fun < _CLEARLY * as_given.fun else 0.0


def _highest(match: np.ndarray) -> np.ndarray:
    """Return each shot's best match between the depths that were tried, by a parabola."""
    rows, best = np.arange(len(match)), 1 + match[:, 1:-1].argmax(axis=1)
    before, at, after = (match[rows, best + step] for step in (-1, 0, 1))
    return at + vertex(before, at, after) * (after - before) / 4


def _depth_of_echo(
    line: ConditionedLine, offsets: np.ndarray, velocity: float, periods: float
) -> float:
    """Return the depth in m of a floor that is heard so many periods after the direct wave."""
    middle = float(np.median(offsets))
    return float(np.sqrt((middle + periods * velocity * line.period) ** 2 - middle**2) / 2)


def _layer(line: ConditionedLine, shots: np.ndarray, tow: Tow, velocity: float) -> "_Layer | None":
    """Return the layers to try on these shots, or None if none is shallow and under the tow."""
    offsets = np.median(np.abs(line.line.offset[shots]), axis=0)
    shallowest = max(tow.source, tow.receiver) + velocity * line.period / 20
    merged = _depth_of_echo(line, offsets, velocity, _MERGED)
    if shallowest >= merged:
        return None
    deepest = _depth_of_echo(line, offsets, velocity, _WINDOW)
    depths = np.arange(shallowest, merged, _DEPTH_STEP * velocity * line.period)
    # Deeper layers are tried only so that a deeper sea is not taken for a shallow one.
    depths = np.append(depths, merged * np.exp(np.arange(0, np.log(deepest / merged), 0.05)))
    frequency = np.linspace(*line.band, _FREQUENCIES) - 1j / (2 * np.pi * _WINDOW * line.period)
    return _Layer(tow, velocity, offsets, depths, frequency)


@dataclass(frozen=True, eq=False)
class _Layer:
    tow: Tow
    velocity: float
    offsets: np.ndarray
    depths: np.ndarray
    frequency: np.ndarray

    def waves(self, floor: Floor) -> np.ndarray:
        """Return ``[depth, frequency, channel]`` over this floor."""
        omega = 2 * np.pi * self.frequency[:, None]
        # The sum repeats the source along the line, too far away to be heard in the window.
        apart = 2 * self.offsets.max() + 3 * floor.velocity / -omega.imag.max()
        largest = 1.5 * omega.real.max() / self.velocity
        k = np.arange(np.pi / apart, largest, 2 * np.pi / apart)
        kz = omega * vertical_slowness(k / omega, self.velocity)
        reflection = floor.reflection(self.velocity, k / omega).astype(np.complex64)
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
