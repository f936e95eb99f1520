"""From a line's first arrivals to its near surface and its static shifts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from macrovel.kinematics.first_arrivals.near_surface import QuickModel, quick_model, some_shots

from macrovel import InputError
from macrovel.data import ConditionedLine, Surface, VelocityGrid
from macrovel.hooks import Context, Estimate
from macrovel_near_surface.delays import StationDelays
from macrovel_near_surface.layer import NearSurface
from macrovel_near_surface.options import NearSurfaceOptions
from macrovel_near_surface.symptoms import (
    has_relief,
    has_slow_layer,
    has_station_delays,
    is_slow_rock,
)
from macrovel_near_surface.upholes import tied, upholes_of
from macrovel_picking.measures import median_polish

# In wavelengths at the replacement velocity. The pickers' windows are about twice this wide.
_SMOOTHING = 1.5
# The weathering ends where a doubling of the depth adds less than this share to the velocity.
_LEVELLED, _SLOWEST_PERCENT = 0.1, 2
# Refracted waves reach down to about this share of the largest offset.
_DEEPEST = 0.12
# In wavelengths: the deepest base where there is no slow layer. Rays do better than shifts there.
_UNWEATHERED = 0.5
# The base lies at least this many times as deep as the shots that have uphole times.
_UNDER_HOLES = 1.25
# The relative error of a velocity that refracted waves have measured.
_REPLACEMENT_ERROR = 0.03
# In units of the smoothing. Shorter delays are the residual statics' to find.
_DELAY_SPACING = 2
_SWEEPS = 4
# A station with fewer picks keeps the delay that the smooth model gives it.
_FEWEST_PICKS = 6
# Enough to follow the residuals' trend with offset, and few enough that each holds many stations.
_OFFSET_CLASSES = 12
# Beyond an offset of this many thicknesses of the layer, the first arrival has passed under it.
_CROSSOVER = 6
# In wavelengths. Beyond, first arrivals run along thin fast beds, and outpace the smooth earth.
_FARTHEST = 8
# A smooth model needs no more shots than this from each length of the spread, nor more picks.
_SHOTS_PER_SPREAD, _MOST_PICKS = 8, 3000
# In periods. A delay time stands for every ray through the layer, and a smooth model for the
# layer's base, so a moved pick is less exact than its onset is sharp.
_MOVING_ERROR = 0.05


def with_near_surface(
    line: ConditionedLine, options: NearSurfaceOptions, context: Context
) -> ConditionedLine:
    """Measure the near surface, and the shifts that put each trace on the floating datum."""
    raw = line.line
    picks: Any = line.facts.get("first-arrivals")
    found = None if picks is None else _refraction(line, context)
    holes = upholes_of(raw, context) if options.upholes else None
    sources, receivers = raw.elevations
    if found is None:
        ground, thickness = Surface.through(raw.receiver_x, receivers), 0.0
        model = _uniform(ground, context.v0 or line.top_velocity, raw.source_depth.max())
    else:
        model = found.velocity
        datum = float(model.arrays["datum"])
        ground = Surface(model.x, datum - model.arrays["surface"], datum)
        deepest = _DEEPEST * np.abs(picks.offset[picks.used]).max()
        delay = _station_delays(picks, picks.t - found.times)
        rock = is_slow_rock(model, ground, _thickness(model, ground, deepest), line.period)
        if holes is None and (rock or not has_slow_layer(model, ground, line.period)):
            wavelength = line.top_velocity * line.period
            deepest = min(deepest, _UNWEATHERED * wavelength)
            if not has_station_delays(picks, delay, line.period):
                context.assume("The first arrivals show neither weathering nor station delays.")
                line = replace(line, facts={**line.facts, "unweathered": True})
                if options.thickness is None and not has_relief(raw, wavelength):
                    return replace(line, picks=_sample(_near(picks, wavelength), line.period))
        thickness = _thickness(model, ground, deepest)
    drilled = 0.0 if holes is None else _UNDER_HOLES * float(np.median(holes.depth))
    velocity = float(np.median(model(ground.x, ground.depth(ground.x) + max(thickness, drilled))))
    smoothing = options.smoothing or _SMOOTHING * velocity * line.period
    if found is not None:
        smooth = Surface.through(ground.x, ground.elevation, ground.datum, smoothing)
        thickness = _thickness(model, smooth, deepest)
    thickness = max(thickness, drilled) if options.thickness is None else options.thickness
    untied = model
    if holes is not None:
        model = tied(model, ground, holes, smoothing, context)
    layer = NearSurface.of(model, ground, thickness, smoothing)
    velocity = float(np.median(layer.replacement))
    shift = layer.static(raw.source_x, ground.datum - sources + raw.source_depth)
    shift += layer.static(raw.receiver_x, ground.datum - receivers)
    estimate, moved = line.v0, tuple[Any, ...]()
    if found is not None:
        shift -= delay(raw.source_x, raw.receiver_x)
        levelled = replace(picks, t=picks.t - delay(picks.xs, picks.xr))
        levelled = _near(levelled, velocity * line.period)
        # Only the model that was fitted to them has the first arrivals' own delays.
        moved = _on_floating_datum(levelled, replace(layer, model=untied), thickness, line.period)
        estimate = Estimate(round(velocity), _REPLACEMENT_ERROR, "the waves under the weathering")
    context.resolve("near-surface", thickness=thickness, smoothing=smoothing)
    amend = None
    if options.delay_error:
        amend = StationDelays(
            layer.floating, _DELAY_SPACING * smoothing, options.delay_error, velocity * line.period
        )
    # What the processor `statics` makes the line's own, if it takes the floating datum.
    changes = {"surface": layer.floating, "shift": shift, "v0": estimate, "picks": moved}
    # Over uniform rock they tell little but its velocity, and thin fast beds fake a gradient.
    changes["provisional_picks"] = bool(np.std(layer.replacement) < _REPLACEMENT_ERROR * velocity)
    facts = {"near-surface": layer, "floating-datum": (changes | {"amend": amend}, velocity)}
    return replace(line, facts={**line.facts, **facts})


def _uniform(ground: Surface, velocity: float, under: float) -> VelocityGrid:
    """Return a uniform earth that reaches more than `under` m below all the ground."""
    x = np.linspace(ground.x[0], ground.x[-1], ground.x.size)
    z = np.array([0, ground.depth(x).max() + 2 * under + 1])
    return VelocityGrid(x, z, np.full((x.size, 2), velocity))


def _refraction(line: ConditionedLine, context: Context) -> QuickModel | None:
    try:
        start = line.facts.get("first-arrival-model")
        return quick_model(line.facts["first-arrivals"], context, start)
    except InputError as error:
        context.warn(
            f"The first arrivals give no model of the near surface: {error}. Statics from the "
            "weathering are left in; look at the first breaks with 'macrovel qc'."
        )
        return None


def _thickness(model: VelocityGrid, ground: Surface, deepest: float) -> float:
    """Return the depth below `ground` at which even the slowest parts have levelled off.

    Weathering that reached under the base would stay in the times, too sharp for a smooth model.
    """
    burial = np.linspace(0, deepest, 201)[1:]
    x = ground.x[:, None]

    def profile(depth: np.ndarray) -> np.ndarray:
        return np.percentile(model(x, ground.depth(x) + depth), _SLOWEST_PERCENT, axis=0)

    growth = profile(2 * burial) / profile(burial) - 1
    level = (growth < _LEVELLED) & (np.arange(burial.size) >= growth.argmax())
    return float(burial[level.argmax() if level.any() else -1])


def _station_delays(picks: Any, residual: np.ndarray) -> Callable[..., np.ndarray]:
    """Split what the model leaves of the first arrivals by shot and by receiver.

    Returns the delay in s as a function of the source's and the receiver's x.
    """
    used = picks.used & np.isfinite(residual)
    sides = [np.unique(x[used].round(1), return_inverse=True) for x in (picks.xs, picks.xr)]
    # On an end-on spread, a trend with offset would pass for opposite ramps at shots and receivers.
    distance = np.abs(picks.offset[used])
    classes = np.digitize(distance, np.histogram_bin_edges(distance, _OFFSET_CLASSES)[1:-1])
    groupings = [classes, *(index for _, index in sides)]
    _, *delays = median_polish(residual[used], groupings, _SWEEPS, _FEWEST_PICKS)

    def delay(*ends: np.ndarray) -> np.ndarray:
        total = np.zeros(ends[0].size)
        for x, (places, _), own in zip(ends, sides, delays, strict=True):
            nearest = np.minimum(np.searchsorted(places, x.round(1)), places.size - 1)
            total += own[nearest] * (places[nearest] == x.round(1))
        return total

    return delay


def _near(picks: Any, wavelength: float) -> Any:
    return picks[picks.used & (np.abs(picks.offset) < _FARTHEST * wavelength)]


def _on_floating_datum(
    picks: Any, layer: NearSurface, thickness: float, period: float
) -> tuple[Any, ...]:
    """Return a sample of the refractions from under the layer, as the floating datum would see."""
    picks = picks[np.abs(picks.offset) > _CROSSOVER * thickness]
    buried = 0.0 if picks.source_depth is None else np.nan_to_num(picks.source_depth)
    time = picks.t - layer.delay_time(picks.xs, layer.ground.depth(picks.xs) + buried)
    time -= layer.delay_time(picks.xr, layer.ground.depth(picks.xr))
    return _sample(replace(picks, t=time), period)


def _sample(picks: Any, period: float) -> tuple[Any, ...]:
    """Return as many picks as a smooth model needs, with their stations on its surface."""
    if len(picks) < _FEWEST_PICKS**2:
        return ()
    picks = some_shots(picks, _SHOTS_PER_SPREAD)
    picks = picks[:: 1 + len(picks) // _MOST_PICKS]
    level = replace(picks, source_depth=None, source_elevation=None, receiver_elevation=None)
    return (replace(level, sigma_t=np.hypot(picks.error("t"), _MOVING_ERROR * period)),)
