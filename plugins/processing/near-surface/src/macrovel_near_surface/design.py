"""From a line's first arrivals to its near surface and its static shifts."""

from dataclasses import replace
from typing import Any

import numpy as np

from macrovel import InputError, Registry
from macrovel.data import ConditionedLine, Inversion, Line, Surface, VelocityGrid
from macrovel.hooks import Context, Estimate
from macrovel_near_surface.layer import NearSurface
from macrovel_near_surface.options import NearSurfaceOptions

# In wavelengths at the replacement velocity. The pickers' windows are about twice this wide.
_SMOOTHING = 1.5
# The weathering ends where a doubling of the depth adds less than this share to the velocity.
_LEVELLED = 0.12
# Refracted waves reach down to about this share of the largest offset.
_DEEPEST = 0.12
# The relative error of a velocity that refracted waves have measured.
_REPLACEMENT_ERROR = 0.03
_TYPICAL_VELOCITY = 2000.0
_SWEEPS = 4
# A station with fewer picks keeps the delay that the smooth model gives it.
_FEWEST_PICKS = 6


def station_heights(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Return the elevations at the sources and receivers; one stands in for the other."""
    sources, receivers = line.source_elevation, line.receiver_elevation
    if not sources.any():
        sources = -Surface.through(line.receiver_x, receivers, 0.0).depth(line.source_x)
    elif not receivers.any():
        receivers = -Surface.through(line.source_x, sources, 0.0).depth(line.receiver_x)
    return sources, receivers


def with_near_surface(
    line: ConditionedLine, options: NearSurfaceOptions, context: Context
) -> ConditionedLine:
    """Measure the near surface, and the shifts that put each trace on the floating datum."""
    raw = line.line
    picks: Any = line.facts.get("first-arrivals")
    inversion = None if picks is None else _refraction(picks, context)
    sources, receivers = station_heights(raw)
    if inversion is None:
        ground = Surface.through(raw.receiver_x, receivers)
        v0 = context.v0 or (line.v0.value if line.v0 else _TYPICAL_VELOCITY)
        model, thickness = VelocityGrid(ground.x[[0, -1]], np.arange(2), np.full((2, 2), v0)), 0.0
    else:
        model = inversion.model.grid
        datum = float(model.arrays["datum"])
        ground = Surface(model.x, datum - model.arrays["surface"], datum)
        thickness = _thickness(model, ground, _DEEPEST * np.abs(picks.offset[picks.used]).max())
    thickness = thickness if options.thickness is None else options.thickness
    velocity = float(np.median(model(ground.x, ground.depth(ground.x) + thickness)))
    smoothing = options.smoothing or _SMOOTHING * velocity * line.period
    layer = NearSurface.of(model, ground, thickness, smoothing)
    shift = layer.static(raw.source_x, ground.datum - sources + raw.source_depth)
    shift += layer.static(raw.receiver_x, ground.datum - receivers)
    estimate = line.v0
    if inversion is not None:
        shift -= _station_delays(picks, picks.t - inversion.columns["t_model"], raw)
        estimate = Estimate(round(velocity), _REPLACEMENT_ERROR, "the waves under the weathering")
    context.resolve("near-surface", thickness=thickness, smoothing=smoothing)
    facts = {"near-surface": layer, "floating-datum": (layer.floating, shift, velocity, estimate)}
    return replace(line, facts={**line.facts, **facts})


def _refraction(picks: Any, context: Context) -> Inversion | None:
    alone = Context(registry=context.registry, workers=context.workers, progress=context.progress)
    try:
        method = (context.registry or Registry()).get("method", "refraction")
        return method.invert(picks, method.options(), alone)
    except InputError as error:
        context.warn(f"The first arrivals give no model of the near surface: {error}.")
        return None


def _thickness(model: VelocityGrid, ground: Surface, deepest: float) -> float:
    """Return the depth below the ground at which the slow parts of the line have levelled off."""
    burial = np.linspace(0, deepest, 201)[1:]
    x = ground.x[:, None]

    def profile(depth: np.ndarray) -> np.ndarray:
        return np.percentile(model(x, ground.depth(x) + depth), 20, axis=0)

    growth = profile(2 * burial) / profile(burial) - 1
    level = (growth < _LEVELLED) & (np.arange(burial.size) >= growth.argmax())
    return float(burial[level.argmax() if level.any() else -1])


def _station_delays(picks: Any, residual: np.ndarray, line: Line) -> np.ndarray:
    """Split what the model leaves of the first arrivals by shot and by receiver, for each trace."""
    used = picks.used & np.isfinite(residual)
    residual, total = residual[used] - np.median(residual[used]), np.zeros(len(line))
    sides = [(picks.xs[used], line.source_x), (picks.xr[used], line.receiver_x)]
    for picked, recorded in sides * _SWEEPS:
        places, index, counts = np.unique(picked.round(1), return_inverse=True, return_counts=True)
        groups = np.split(residual[np.argsort(index, kind="stable")], np.cumsum(counts)[:-1])
        delays = np.array([np.median(group) for group in groups]) * (counts >= _FEWEST_PICKS)
        residual = residual - delays[index]
        nearest = np.minimum(np.searchsorted(places, recorded.round(1)), places.size - 1)
        total += delays[nearest] * (places[nearest] == recorded.round(1))
    return total
