"""Flooding a body from its top: a scan of velocities, and the base that each one images."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from macrovel.kinematics import Traveltimes

from macrovel.data import DepthImage, Horizon, VelocityGrid
from macrovel.hooks import Blank, Workbench
from macrovel_interpretation.looks import gathers_around, ground
from macrovel_interpretation.tracking import (
    FADED,
    Event,
    Image,
    analytic,
    best_path,
    on_peaks,
    smoothed,
)

# As a share of the top's depth: the offsets that cross the body at a wide angle.
_OFFSETS = 1.7
# The base is sought down to so many times the depth of the top's crest below that.
_THICKEST = 2.0
# In the top's wavelengths as the flood stretches them. A nearer base goes with its reflection.
_HIDDEN = 0.8
# In the base's wavelengths.
_SMOOTHING = 2.5
# In periods: the top's reflection is taken out for so long before and after its peak.
_BLANKED = 1.0
# The scan runs from the sediments' velocity to that of anhydrite and basalt in m/s, in steps of
# this ratio. A base stays coherent over about two of them. Then it is refined in smaller ones.
_FASTEST, _STEP, _FINE_STEP, _MOST_FINE_STEPS = 6500.0, 1.13, 1.035, 4
# A body is at least so many times as fast as the sediments on it. Its base has this semblance, this
# share of the top's amplitude, and is seen along this share of the top.
_FAST, _COHERENT, _STRONG, _SEEN = 1.25, 0.45, 0.1, 0.5
_MAP_ROWS, _REFLECTION_POINTS, _FLOOD_ROWS = 40, 120, 600


@dataclass(frozen=True, eq=False)
class Flood:
    """The `base` that a flood of some `velocity` in m/s has on its `image`.

    `coherence` is the semblance of the offsets along it, and `amplitude` that of their mean, as a
    share of the top's. It is `seen` along a share of the top. `ratio` is the velocity over that of
    the sediments.
    """

    velocity: float
    ratio: float
    base: Horizon
    image: Image
    coherence: float = 0.0
    amplitude: float = 0.0
    seen: float = 0.0

    @property
    def score(self) -> float:
        """Semblance alone favours slow floods a little, and amplitude alone fast ones."""
        return self.coherence * self.amplitude * self.seen

    @property
    def is_fast(self) -> bool:
        """Whether the flood is as fast as a body."""
        return self.ratio > _FAST and self.velocity < _FASTEST

    @property
    def is_body(self) -> bool:
        """Whether it is fast, and has a clear base."""
        clear = self.coherence > _COHERENT and self.amplitude > _STRONG and self.seen > _SEEN
        return clear and self.is_fast


def scan(
    bench: Workbench, model: VelocityGrid, top: Event, stated: float | None, near: float | None
) -> Flood:
    """Return the flood that images the best base: that of a `stated` velocity, or one `near` it."""
    blank = _reflection(bench, model, top)

    @cache
    def flood(velocity: float) -> Flood:
        return _flood(bench, model, top, velocity, blank)

    if stated is not None:
        return flood(stated)
    if near is None:
        slowest = _sediment(model, top.horizon)
        count = max(int(np.log(_FASTEST / slowest) / np.log(_STEP)), 0) + 1
        trials = [flood(slowest * _STEP**number) for number in range(count)]
        best = max(trials, key=lambda own: own.score)
        if not (best.is_fast and best.score):
            return best
        number = trials.index(best)
        around = [flood(slowest * _STEP ** (number + lag)).score for lag in (-1, 0, 1)]
        near = best.velocity * _STEP ** _vertex(*around)
    number = 0
    for _ in range(_MOST_FINE_STEPS):
        around = [flood(near * _FINE_STEP ** (number + lag)).score for lag in (-1, 0, 1)]
        if around[1] >= max(around):
            break
        number += int(np.argmax(around)) - 1
    found = flood(near * _FINE_STEP**number)
    # So small a change only stretches the body.
    change = _FINE_STEP ** (_vertex(*around) if around[1] >= max(around) else 0.0)
    base = replace(found.base, z=top.horizon.z + change * (found.base.z - top.horizon.z))
    return replace(found, velocity=change * found.velocity, base=base)


def _vertex(before: float, peak: float, after: float) -> float:
    """Return where a parabola through three scores peaks, in steps from the middle one."""
    bend = before - 2 * peak + after
    return float(np.clip((before - after) / (2 * bend), -1, 1)) if bend < 0 else 0.0


def _sediment(model: VelocityGrid, top: Horizon) -> float:
    return float(np.median(model(top.x, top.z)))


def flooded(model: VelocityGrid, top: Horizon, velocity: float) -> VelocityGrid:
    """Return a model with this velocity, m/s, everywhere under a top."""
    z = np.linspace(model.z[0], model.z[-1], _FLOOD_ROWS)
    under = (model.x >= top.x[0]) & (model.x <= top.x[-1])
    share = under[:, None] * np.clip((z - top.depth(model.x)[:, None]) / (z[1] - z[0]) + 0.5, 0, 1)
    slowness = (1 - share) / model(model.x[:, None], z) + share / velocity
    return VelocityGrid(model.x, z, 1 / slowness, arrays=model.arrays_at(model.x, z))


def _reflection(bench: Workbench, model: VelocityGrid, top: Event) -> Blank:
    """Return when each trace has the top's reflection, by Fermat's principle in the sediments.

    Beyond the critical angle it is far stronger than the base's, which it crosses.
    """
    assert bench.line is not None
    raw, horizon = bench.line.line, top.horizon
    step = float(horizon.z.max()) / _MAP_ROWS
    stations = np.append(raw.source_x, raw.receiver_x)
    ends = min(stations.min(), horizon.x[0]), max(stations.max(), horizon.x[-1])
    x, z = np.arange(ends[0] - step, ends[1] + 2 * step, step), step * np.arange(_MAP_ROWS + 2)
    above = np.minimum(z, horizon.depth(x)[:, None])
    places = np.linspace(horizon.x[0], horizon.x[-1], _REFLECTION_POINTS)
    maps = Traveltimes(VelocityGrid(x, z, model(x[:, None], above)), places, horizon.depth(places))
    times = np.full(len(raw), np.inf)
    for number in range(places.size):
        up = maps.at(number, x, np.maximum(ground(model, x), 0))
        times = np.minimum(times, np.interp(raw.source_x, x, up) + np.interp(raw.receiver_x, x, up))
    period = 2 * top.wavelength / _sediment(model, horizon)
    return Blank(times, _BLANKED * period)


def _flood(
    bench: Workbench, model: VelocityGrid, top: Event, velocity: float, blank: Blank
) -> Flood:
    """Flood, migrate, and track the base as a wavelet of the opposite sign to the top's."""
    horizon = top.horizon
    burial = horizon.z - ground(model, horizon.x)
    ratio = velocity / _sediment(model, horizon)
    # The search ends at one time in every flood.
    reach = _THICKEST * burial.min() * velocity / _FASTEST
    depth = max(horizon.z.min() + reach, horizon.z.max() + reach / 3)
    offset = _OFFSETS * float(np.median(burial))
    earth = flooded(model, horizon, velocity)
    gathers = gathers_around(bench, earth, horizon, depth, offset, blank)
    whole = Image.of(gathers)
    image = whole.between(horizon.x[0], horizon.x[-1])
    signal, wavelength = image.rotated(top.phase + np.pi), ratio * top.wavelength
    hidden = horizon.depth(image.x) + _HIDDEN * wavelength
    path = best_path(image, signal * ((image.z > hidden[:, None]) & (image.z < depth)), "base")
    path = on_peaks(image, signal, path, wavelength / 8)
    thick = path.z > hidden + image.z[1]
    amplitudes = image.along(path, signal)
    usual = float(np.median(amplitudes[thick])) if thick.any() else 0.0
    seen = thick & (amplitudes > FADED * usual)
    if not (usual > 0 and seen.sum() > 2):
        return Flood(velocity, ratio, horizon, whole)
    coherence = _semblance(gathers, whole, replace(path, x=path.x[thick], z=path.z[thick]))
    base = _closed(path, seen, horizon, _SMOOTHING * wavelength)
    return Flood(velocity, ratio, base, whole, coherence, usual / top.amplitude, float(seen.mean()))


def _semblance(gathers: DepthImage, image: Image, horizon: Horizon) -> float:
    """Return how well the offsets agree on a horizon, from 0 to 1."""
    values = image.along(horizon, analytic(gathers.values))
    shared = np.sum(np.abs(values.sum(axis=1)) ** 2)
    return float(shared / (values.shape[1] * np.sum(np.abs(values) ** 2)))


def _closed(path: Horizon, seen: np.ndarray, top: Horizon, smoothing: float) -> Horizon:
    """Return the base where it is `seen`, and from there straight to the top's ends.

    A body that is still thick within a smoothing length of an end is left blunt there.
    """
    x, z = path.x[seen], path.z[seen]
    if x[0] - top.x[0] > smoothing or z[0] - top.z[0] < smoothing:
        x, z = np.append(top.x[0], x), np.append(top.z[0], z)
    if top.x[-1] - x[-1] > smoothing or z[-1] - top.z[-1] < smoothing:
        x, z = np.append(x, top.x[-1]), np.append(z, top.z[-1])
    even = np.linspace(top.x[0], top.x[-1], path.x.size)
    depths = smoothed(Horizon(path.name, even, np.interp(even, x, z)), smoothing).depth(top.x)
    return Horizon(path.name, top.x, np.maximum(depths, top.z))
