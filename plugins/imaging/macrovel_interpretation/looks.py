"""The quick migrations of the workflow, and the strong reflectors that they show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrovel.data import DepthImage, Horizon, VelocityGrid
from macrovel.hooks import Blank, Workbench
from macrovel_interpretation.tracking import Event, Image, event_on, strongest

# The first look takes this share of the range of offsets.
_NEAR = 0.15
# It takes at least so many of the nearest offsets' share, so that every midpoint has traces.
_FEWEST_TRACES = 0.1
# In periods. The record goes on for so long after the deepest time that is of interest.
_TAIL = 6
# Amplitudes fall with a power of the depth between these: that of a line source's spreading, and
# that of a point's with some absorption.
_DECAY = (0.5, 1.5)
# In its wavelengths: what a reflector's lobes cover, and the depths that it is compared with.
_LOBES, _SURROUNDINGS = 1.2, 6.0
# In wavelengths. Shorter events are diffractions, or noise.
_SHORTEST = 8.0
# As a share of a reflector's depth: the offsets that image it. Wider ones may reflect beyond the
# critical angle, where the phase turns.
_NARROW = 0.6
# In wavelengths: how far from where it is expected a reflector is sought in a new model, and the
# depths above and below it over which the velocity is compared.
_MOVED, _SIDES = 1.5, (1.0, 4.0)
# In wavelengths: the widest gap across which two events are taken for one reflector.
_GAP = 5.0
_MOST_EVENTS, _MOST_SEEDS = 7, 14


def first_look(bench: Workbench) -> Image:
    """Return the image of the near offsets in the bench's model, with a gain for depth alone."""
    line = bench.line
    assert line is not None
    distance = np.abs(line.line.offset)
    offset = distance.min() + _NEAR * np.ptp(distance)
    duration = line.dt * line.samples
    image = Image.of(bench.gathers(bench.model, _within(distance, offset), duration))
    burial = np.maximum(image.z - np.median(ground(bench.model, image.x)), 0)
    level = np.median(image.envelope, axis=0)
    # The mute lowers the top of an image, and the record's end its bottom.
    rows = np.flatnonzero((burial > 0) & (level > 0))
    rows = rows[rows.size // 8 : 2 * rows.size // 3]
    if rows.size < 2:
        return image
    decay = -np.polyfit(np.log(burial[rows]), np.log(level[rows]), 1)[0]
    return replace(image, values=image.values * burial ** np.clip(decay, *_DECAY))


def gathers_around(
    bench: Workbench,
    model: VelocityGrid,
    horizon: Horizon,
    depth: float,
    offset: float,
    blank: Blank | None = None,
) -> DepthImage:
    """Migrate the offsets up to `offset` that light a horizon and what lies down to `depth`, m."""
    line = bench.line
    assert line is not None
    raw = line.line
    traces = _within(np.abs(raw.offset), offset)
    # A flank of 45 degrees is lit from as far aside as it is deep.
    reach = float(horizon.z.max())
    midpoint = raw.midpoint[traces]
    traces = traces[(midpoint > horizon.x[0] - reach) & (midpoint < horizon.x[-1] + reach)]
    z = np.linspace(0, depth, 100)
    vertical = 2 * np.trapezoid(1 / model(horizon.x[:, None], z), z).max()
    duration = vertical * np.hypot(1, max(offset / depth / 2, 0.5)) + _TAIL * line.period
    return bench.gathers(model, traces, duration, blank)


def retracked(
    bench: Workbench, model: VelocityGrid, horizon: Horizon, wavelength: float, fixed: bool = False
) -> tuple[Event, Image]:
    """Image a horizon in a model, and track it near its place, unless that is `fixed`."""
    burial = float(np.median(horizon.z - ground(model, horizon.x)))
    depth = float(horizon.z.max()) + 4 * wavelength
    image = Image.of(gathers_around(bench, model, horizon, depth, _NARROW * burial))
    return event_on(image, horizon) if fixed else near_to(image, horizon, wavelength), image


def near_to(image: Image, horizon: Horizon, wavelength: float) -> Event:
    """Track the reflector that is expected at a horizon. If it is lost, the horizon stays."""
    # A body's base may be as strong where it is thin, but not under the crest.
    upper = np.interp(image.x, horizon.x, horizon.z <= np.median(horizon.z), 0, 0) > 0.5
    event = strongest(
        image, near(image, horizon, _MOVED * wavelength) & upper[:, None], horizon.name
    )
    if event is None or event.length < np.ptp(horizon.x) / 2:
        return event_on(image, horizon)
    return replace(event, horizon=_completed(event.horizon, horizon, _GAP * wavelength))


def _completed(tracked: Horizon, expected: Horizon, gap: float) -> Horizon:
    """Add the parts of a horizon that lie beyond a gap, at which its track has ended."""
    x, z = tracked.x, tracked.z
    shift = float(np.median(z - expected.depth(x)))
    before, after = expected.x < x[0], expected.x > x[-1]
    if expected.x[0] < x[0] - gap:
        x, z = np.append(expected.x[before], x), np.append(expected.z[before] + shift, z)
    if expected.x[-1] > x[-1] + gap:
        x, z = np.append(x, expected.x[after]), np.append(z, expected.z[after] + shift)
    return replace(tracked, x=x, z=z)


def joined(events: Sequence[Event]) -> list[Event]:
    """Join the events that continue each other across a gap, as at a cusp or a steep step."""
    whole: list[Event] = []
    for event in sorted(events, key=lambda own: own.horizon.x[0]):
        left, right = whole[-1].horizon if whole else None, event.horizon
        reach = _GAP * event.wavelength
        if left is None or np.hypot(right.x[0] - left.x[-1], right.z[0] - left.z[-1]) > reach:
            whole.append(event)
            continue
        x = np.arange(left.x[0], max(left.x[-1], right.x[-1]) + 1e-6, left.x[1] - left.x[0])
        beyond = right.x > left.x[-1]
        z = np.interp(x, np.append(left.x, right.x[beyond]), np.append(left.z, right.z[beyond]))
        whole[-1] = replace(whole[-1], horizon=replace(left, x=x, z=z))
    return whole


def moved(horizon: Horizon, old: VelocityGrid, new: VelocityGrid) -> Horizon:
    """Return a horizon at the depths where another model has the same vertical times."""
    z = np.linspace(0, 2 * horizon.z.max(), 1001)
    before, after = (np.cumsum(1 / own(horizon.x[:, None], z), axis=1) for own in (old, new))
    rows = zip(horizon.z, before, after, strict=True)
    depths = [np.interp(np.interp(depth, z, one), other, z) for depth, one, other in rows]
    return replace(horizon, z=np.array(depths))


def _within(distance: np.ndarray, offset: float) -> np.ndarray:
    return np.flatnonzero(distance <= max(offset, np.quantile(distance, _FEWEST_TRACES)))


def ground(model: VelocityGrid, x: np.ndarray) -> np.ndarray:
    """Return the depth of the stations' surface, m."""
    return np.interp(x, model.x, model.arrays.get("surface", 0 * model.x))


def near(image: Image, horizon: Horizon, reach: float) -> np.ndarray:
    """Return True at the image's points within `reach` m of a horizon."""
    beside = (image.x > horizon.x[0] - reach) & (image.x < horizon.x[-1] + reach)
    return beside[:, None] & (np.abs(image.z - horizon.depth(image.x)[:, None]) < reach)


def strong_events(image: Image) -> list[Event]:
    """Return the strongest long reflectors of an image, the strongest first."""
    allowed = np.ones(image.values.shape, bool)
    events: list[Event] = []
    for _ in range(_MOST_SEEDS):
        event = strongest(image, allowed, "")
        if event is None or len(events) == _MOST_EVENTS:
            break
        # A weak bed may run into one that has been followed already.
        new = image.along(event.horizon, 1.0 * allowed).mean() > 0.5
        allowed &= ~near(image, event.horizon, _LOBES * event.wavelength)
        if new and event.length > _SHORTEST * event.wavelength:
            events.append(event)
    return sorted(events, key=lambda event: -event.amplitude)


def contrast(image: Image, event: Event) -> float:
    """Return an event's amplitude over the usual one at its depths, all along the line."""
    depth = float(np.median(event.horizon.z))
    around = image.envelope[:, np.abs(image.z - depth) < _SURROUNDINGS * event.wavelength]
    return event.amplitude / float(np.median(around[around > 0]))


def dominance(event: Event, events: Sequence[Event]) -> float:
    """Return an event's amplitude over that of the usual strong one; infinity if it is alone."""
    others = [own.amplitude for own in events if own is not event]
    return event.amplitude / float(np.median(others)) if others else np.inf


def velocities_around(model: VelocityGrid, event: Event) -> tuple[float, float]:
    """Return a model's usual velocity a little above an event, and a little below it, m/s."""
    lags = event.wavelength * np.linspace(*_SIDES, 5)
    x, z = event.horizon.x[:, None], event.horizon.z[:, None]
    highest = ground(model, x)
    return float(np.median(model(x, np.maximum(z - lags, highest)))), float(
        np.median(model(x, z + lags))
    )


def is_same(event: Event, horizon: Horizon) -> bool:
    """Whether most of an event lies on a horizon, as far as two models agree on its depth."""
    own = event.horizon
    covered = (own.x >= horizon.x[0]) & (own.x <= horizon.x[-1])
    close = np.abs(own.z - horizon.depth(own.x)) < _MOVED * event.wavelength
    return bool(np.mean(covered & close) > 0.5)


def is_beneath(lower: Horizon, upper: Horizon) -> bool:
    """Whether most of one horizon lies under another."""
    covered = (lower.x >= upper.x[0]) & (lower.x <= upper.x[-1])
    return bool(np.mean(covered & (lower.z > upper.depth(lower.x))) > 0.5)
