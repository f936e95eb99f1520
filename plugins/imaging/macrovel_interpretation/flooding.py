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
    phase_at_peaks,
    smoothed,
)
from macrovel_picking.measures import vertex

SALT = 4500.0
"""The velocity of rock salt, m/s."""

# The offsets that cross a body at a wide angle, as shares of the depths of its top and its base.
_TOP_OFFSETS, _BASE_OFFSETS = 1.7, 1.1
# The base is first sought for this share of the record after the top, and then down to so many
# times the thickness that it had. It is taken to lie at the first share of that reach.
_LATEST, _THICKER = 0.22, 1.25
_USUAL = 0.3
# In the top's wavelengths as the flood stretches them. A nearer base goes with its reflection.
_HIDDEN = 0.8
# In the base's wavelengths.
_SMOOTHING = 2.5
# In periods: the top's reflection is taken out for so long before and after its peak.
_BLANKED = 1.0
# The scan runs from just above the sediments' velocity to that of anhydrite and basalt in m/s, in
# steps of this ratio. A base stays coherent over about two. Then it is refined in smaller ones.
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
    the sediments. The base is `opposite` if its wavelet has the other sign than the top's.
    """

    velocity: float
    ratio: float
    base: Horizon
    image: Image
    coherence: float = 0.0
    amplitude: float = 0.0
    seen: float = 0.0
    opposite: bool = False

    @property
    def score(self) -> float:
        """Semblance alone favours slow floods a little, and amplitude alone fast ones."""
        return self.coherence * self.amplitude * self.seen

    @property
    def is_fast(self) -> bool:
        """Whether the flood is as fast as a body."""
        return self.ratio > _FAST and self.velocity < _FASTEST

    @property
    def seems_fast(self) -> bool:
        """Whether it is fast, and images something that may be a base."""
        return self.is_fast and self.amplitude > _STRONG and self.coherence > _COHERENT / 2

    @property
    def is_body(self) -> bool:
        """Whether it is fast, and has a clear base."""
        return (
            self.seems_fast and self.opposite and self.coherence > _COHERENT and self.seen > _SEEN
        )


def scan(bench: Workbench, model: VelocityGrid, top: Event, stated: float | None) -> Flood:
    """Return the flood that images the best base: that of a `stated` velocity, or of a scan."""
    assert bench.line is not None
    blank = _reflection(bench, model, top)
    time = _LATEST * bench.line.dt * bench.line.samples / 2
    if stated is not None:
        return _flood(bench, model, top, stated, blank, time, _USUAL)
    velocities = [_STEP * _sediment(model, top.horizon)]
    while velocities[-1] < _FASTEST:
        velocities.append(_STEP * velocities[-1])
    trials = [_flood(bench, model, top, own, blank, time, _USUAL) for own in velocities]
    scores = [own.score for own in trials]
    number = int(np.argmax(scores))
    best = trials[number]
    if not (0 < number < len(trials) - 1 and best.seems_fast):
        return best
    near = best.velocity * _STEP ** float(vertex(*np.array(scores[number - 1 : number + 2])))
    thickness = float((best.base.z - top.horizon.z).max())
    return _refined(bench, model, top, near, blank, _THICKER * thickness / best.velocity)


def _refined(
    bench: Workbench, model: VelocityGrid, top: Event, near: float, blank: Blank, time: float
) -> Flood:
    """Climb in small steps from a velocity to the best flood."""

    @cache
    def flood(number: int) -> Flood:
        return _flood(bench, model, top, near * _FINE_STEP**number, blank, time, 1 / _THICKER)

    number, between = 0, 0.0
    for _ in range(_MOST_FINE_STEPS):
        around = [flood(number + lag).score for lag in (-1, 0, 1)]
        if around[1] >= max(around):
            between = float(vertex(*np.array(around)))
            break
        number += int(np.argmax(around)) - 1
    # So small a change only stretches the body.
    found, change = flood(number), _FINE_STEP**between
    base = replace(found.base, z=top.horizon.z + change * (found.base.z - top.horizon.z))
    return replace(found, velocity=change * found.velocity, base=base)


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
    bench: Workbench,
    model: VelocityGrid,
    top: Event,
    velocity: float,
    blank: Blank,
    time: float,
    expected: float,
) -> Flood:
    """Flood, migrate, and track the base as a wavelet of the opposite sign to the top's.

    It is sought for a one-way `time` in s under the top, and `expected` at that share of it.
    """
    horizon = top.horizon
    burial = float(np.median(horizon.z - ground(model, horizon.x)))
    ratio = velocity / _sediment(model, horizon)
    depth = max(np.median(horizon.z) + time * velocity, horizon.z.max() + ratio * top.wavelength)
    # All floods of a scan take the same traces.
    offset = max(_TOP_OFFSETS * burial, _BASE_OFFSETS * (burial + expected * time * SALT))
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
    clear = replace(path, x=path.x[thick], z=path.z[thick])
    coherence = _semblance(gathers, whole, clear)
    opposite = np.cos(phase_at_peaks(image, clear, wavelength) - top.phase) < 0
    base = _closed(path, seen, horizon, _SMOOTHING * wavelength)
    return Flood(
        velocity,
        ratio,
        base,
        whole,
        coherence,
        usual / top.amplitude,
        float(seen.mean()),
        bool(opposite),
    )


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
