"""What a method is handed where the stations stand on relief, or over a layer that is known."""

from dataclasses import replace
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import ConditionedLine, Cover, MapFrame, Picks, Surface
from macrovel.data.cdps import covering
from macrovel.data.surface import FLAT
from macrovel.errors import InputError
from macrovel.setting import Estimate

# A refraction runs along the beds just under a sea floor, which differ by this share from the rest.
_FLOOR_ERROR = 0.02


def surface_of(tables: list[Picks]) -> Surface | None:
    """Return the surface along which tables were measured; that of the longest, if several say."""
    surfaces = [surface for picks in tables if (surface := picks.surface()) is not None]
    return max(surfaces, key=lambda surface: surface.x[-1] - surface.x[0], default=None)


def frame_of(line: ConditionedLine) -> MapFrame:
    """Return the line's place on the map, with its CDPs and the datum of its processing."""
    frame, facts, floating = line.line.frame, line.facts, line.surface
    return replace(
        frame,
        cdp=covering(frame.cdp, line.line.midpoint),
        datum=facts.get("datum", frame.datum),
        replacement_velocity=facts.get("replacement-velocity"),
        floating_datum=tuple(zip(floating.x, floating.elevation, strict=True)) if floating else (),
    )


def cover_of(line: ConditionedLine | None, context: Context) -> Cover | None:
    """Return what lies above a model of reflections, if that is known and is not part of it."""
    known = context.constraints
    floor = None if known is None else known.floor()
    if known is not None and floor is not None:
        return Cover.uniform(FLAT, floor, known.water_velocity)
    if line is None:
        return None
    if line.surface is not None and "near-surface" in line.facts:
        layer = line.facts["near-surface"]
        return Cover(layer.ground, layer.base, layer.model)
    if line.surface is not None or "replacement-velocity" not in line.facts:
        return None
    # Under a flat datum, the model lacks only the hills that rise above it.
    datum, x, elevation = line.facts["datum"], line.line.receiver_x, line.line.elevations[1]
    ground = Surface.through(x, elevation, datum)
    base = Surface.through(x, np.minimum(elevation, datum), datum)
    return Cover.uniform(ground, base, line.facts["replacement-velocity"])


def has_statics(line: ConditionedLine) -> bool:
    """Whether shifts have taken the top of the earth out of the traces, here or before."""
    shifted_here = line.surface is not None or "replacement-velocity" in line.facts
    return shifted_here or line.line.has_statics or line.line.at_datum


def as_taken_by(component: Any, data: Any, context: Context) -> tuple[Any, Context]:
    """Return the data and the context for a method or a check."""
    parts = data if isinstance(data, tuple) else (data,)
    if component.on_relief:
        parts, context = _beneath_water(parts, context)
    elif context.surface is not None:
        if context.v0 is None:
            raise InputError(f"{component.name} needs a flat datum, and so the velocity --v0")
        context.assume(f"For {component.name}, the data are moved up to the flat datum.")
        parts = tuple(part.continued(context.surface, FLAT, context.v0) for part in parts)
        context = replace(context, surface=None, terms=(), amend=None)
    return parts if isinstance(data, tuple) else parts[0], context


def _beneath_water(parts: tuple[Any, ...], context: Context) -> tuple[tuple[Any, ...], Context]:
    """Continue reflection picks through the water, so that a method works below the floor.

    Rays then refract at the floor, and neither the splines nor their roughness span its step.
    """
    known = context.constraints
    floor = None if known is None else known.floor()
    reflected = all(isinstance(part, Picks) and part.reflected for part in parts)
    if known is None or floor is None or not reflected:
        return parts, context
    sea_level = Surface.through(0.0, 0.0)
    parts = tuple(picks.continued(sea_level, floor, known.water_velocity) for picks in parts)
    start = context.start and known.without_water(context.start)
    wells = known.below(floor)
    terms = tuple(term for term in context.terms if term.covered)
    context = replace(context, surface=floor, v0=None, terms=terms, start=start, constraints=wells)
    if known.floor_velocity is not None:
        refracted = Estimate(
            round(known.floor_velocity), _FLOOR_ERROR, "the sea floor's refraction"
        )
        context = context.with_v0(refracted)
    return parts, context
