"""From a line's common-image gathers to slope picks."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from macrovel.kinematics import SlopePicks

from macrovel import InputError
from macrovel.data import ConditionedLine, DepthImage, Picking, VelocityGrid
from macrovel.hooks import Context
from macrovel_moveout.bedding import bedding_of
from macrovel_moveout.demigration import Elements, demigrate
from macrovel_moveout.events import FIELDS, measure
from macrovel_moveout.gather import image_gather
from macrovel_moveout.options import MoveoutOptions
from macrovel_moveout.screening import illuminated, near_bodies, primaries
from macrovel_picking.screening import tell_of_slow_events

_FEWEST_OFFSETS = 4
# In wavelengths at the surface. Closer gathers would repeat each other's errors.
_SPACING = 1.5
_GATHERS_AT_ONCE = 16
# The errors of a pick's time and stations, in periods and wavelengths. They matter little.
_TIME_ERROR, _STATION_ERROR = 0.02, 0.01


def _measure(
    model: VelocityGrid,
    width: int,
    period: float,
    options: MoveoutOptions,
    task: tuple[DepthImage, np.ndarray],
) -> np.ndarray:
    """Measure a few gathers. The task holds them with those around them, and their columns."""
    gathers, columns = task
    assert gathers.offsets is not None
    angle, rows = math.radians(options.maximum_angle), []
    for column in columns:
        gather = image_gather(gathers, model, column, width, period, angle)
        rows.append(measure(gather, gathers.offsets, period, options.minimum_coherence))
    return np.concatenate(rows)


def pick(line: ConditionedLine, options: MoveoutOptions, context: Context) -> Picking:
    """Measure the residual moveout in ``line.gathers``, which were made in ``context.start``."""
    gathers, model = line.gathers, context.start
    if gathers is None or model is None or gathers.traveltime is None:
        raise InputError("moveout needs a model, and gathers with the times that migrated them")
    if gathers.offsets is None or gathers.offsets.size < _FEWEST_OFFSETS:
        raise InputError(f"moveout needs gathers with at least {_FEWEST_OFFSETS} offsets")
    ground = 0.0 if line.surface is None else line.surface.depth(gathers.x)
    wavelength = line.period * float(np.median(model(gathers.x, ground)))
    step = float(gathers.x[1] - gathers.x[0])
    every = max(round((options.spacing or _SPACING * wavelength) / step), 1)
    context.resolve("moveout", spacing=every * step)
    columns = np.arange((gathers.x.size - 1) % every // 2, gathers.x.size, every)
    tasks = []
    for own in np.array_split(columns, math.ceil(columns.size / _GATHERS_AT_ONCE)):
        part = slice(max(own[0] - every, 0), own[-1] + every + 1)
        slab = replace(gathers, x=gathers.x[part], values=gathers.values[part])
        tasks.append((slab, own - part.start))
    rows, measure_some = [], partial(_measure, model, every, line.period, options)
    with context.progress("Picking moveout", len(tasks)) as advance:
        for measured in context.workers.map(measure_some, tasks):
            rows.append(measured)
            advance()
    found = dict(zip(FIELDS, np.concatenate(rows).T, strict=True))
    elements = Elements(*(found[name] for name in Elements._fields))
    rays = demigrate(elements, gathers.traveltime, wavelength)
    weights = near_bodies(np.column_stack([rays.xs, rays.xr]), elements, model, line)
    error = np.abs(rays.vertical_slowness) * found["error"] / math.sqrt(2)
    error /= np.where(weights > 0, weights, 1.0)
    picks = SlopePicks(
        xs=rays.xs,
        xr=rays.xr,
        t=rays.t,
        ps=rays.ps,
        pr=rays.pr,
        sigma_xs=np.array(_STATION_ERROR * wavelength),
        sigma_xr=np.array(_STATION_ERROR * wavelength),
        sigma_t=np.array(_TIME_ERROR * line.period),
        sigma_ps=error,
        sigma_pr=error,
    )
    kept = rays.found & (weights > 0) & illuminated(picks, line, wavelength)
    if options.reject_multiples:
        primary = primaries(picks[kept], {k: v[kept] for k, v in found.items()}, every * step)
        tell_of_slow_events(~primary, "picks on the gathers", context)
        kept[kept] = primary
    places = np.array([elements.x, elements.z])[:, kept]
    return Picking(picks[kept], bedding=bedding_of(gathers, wavelength, places))
