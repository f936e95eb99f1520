"""What a method is handed where the stations stand on relief, or over a layer that is known."""

import copy
from dataclasses import replace
from typing import Any

from macrovel.context import Context
from macrovel.data import ConditionedLine, MapFrame, Picks, Surface
from macrovel.data.surface import FLAT
from macrovel.errors import InputError
from macrovel.hooks import Method
from macrovel.options import AnisotropyOptions
from macrovel.pipeline.anisotropy import require_medium


def surface_of(tables: list[Picks]) -> Surface | None:
    """Return the surface along which tables were measured; that of the longest, if several say."""
    surfaces = [surface for picks in tables if (surface := picks.surface()) is not None]
    return max(surfaces, key=lambda surface: surface.x[-1] - surface.x[0], default=None)


def frame_of(line: ConditionedLine) -> MapFrame:
    """Return the line's place on the map, with the datum that its processing has chosen."""
    frame, facts, floating = line.line.frame, line.facts, line.surface
    return replace(
        frame,
        datum=facts.get("datum", frame.datum),
        replacement_velocity=facts.get("replacement-velocity"),
        floating_datum=tuple(zip(floating.x, floating.elevation, strict=True)) if floating else (),
    )


def as_taken_by(component: Any, data: Any, context: Context) -> tuple[Any, Context]:
    """Return the data and the context for a method or a check."""
    if isinstance(component, Method):
        require_medium(component, context)
        if context.anisotropy.delta and not component.anisotropic:  # it is for a later method
            context = replace(context, anisotropy=AnisotropyOptions(kind="none"))
    parts = data if isinstance(data, tuple) else (data,)
    if (surface := context.surface) is not None and not component.on_relief:
        if context.v0 is None:
            raise InputError(f"{component.name} needs a flat datum, and so the velocity --v0")
        context.assume(f"For {component.name}, the data are moved up to the flat datum.")
        parts = tuple(part.continued(surface, FLAT, context.v0) for part in parts)
        context = replace(context, surface=None, terms=[], amend=copy.copy)
    elif context.constraints is not None and component.on_relief:
        parts, context = context.constraints.beneath(parts, context)
    return parts if isinstance(data, tuple) else parts[0], context
