"""Vertical static shifts to a flat datum."""

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Line
from macrovel.hooks import Context
from macrovel_conditioning.options import ConditioningOptions

_FALLBACK_VELOCITY = 2000.0
# Rays leave the surface obliquely, which a vertical shift of more periods than this cannot mimic.
_LARGEST_SHIFT = 3.0


def ground(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Return the elevations of the ground at the sources, and of the receivers, m.

    Where only one of the two is recorded, the other is interpolated from it.
    """
    sources, receivers = line.source_elevation, line.receiver_elevation
    if not sources.any() and np.median(receivers) > 0:
        order = np.argsort(line.receiver_x)
        sources = np.interp(line.source_x, line.receiver_x[order], receivers[order])
    elif not receivers.any() and sources.any():
        order = np.argsort(line.source_x)
        receivers = np.interp(line.receiver_x, line.source_x[order], sources[order])
    return sources, receivers


def static_shifts(
    conditioned: ConditionedLine, options: ConditioningOptions, context: Context
) -> np.ndarray:
    """Return the time to add to each trace, s: ``(2 datum - source - receiver) / velocity``."""
    line, period = conditioned.line, conditioned.period
    if options.statics == "none":
        return np.zeros(len(line))
    in_headers = bool(np.abs(line.static).max() >= line.dt / 2)
    if options.statics == "headers" and not in_headers:
        raise InputError(f"{line.name}: the headers hold no statics that are still to be applied")
    if in_headers and options.statics != "elevations":
        context.assume(
            f"The headers' statics, {1000 * line.static.min():.0f} to "
            f"{1000 * line.static.max():.0f} ms, are applied in place of elevation statics, so "
            "z = 0 is their datum. conditioning.statics overrides that."
        )
        return line.static
    if line.at_datum and options.statics == "auto":
        context.assume("The headers say that statics have been applied, so z = 0 is their datum.")
        return line.static
    sources, receivers = ground(line)
    datum = round(float(sources.mean()), 1) if options.datum is None else options.datum
    depths = datum - (sources - line.source_depth), datum - receivers
    if line.passive:
        depths = 0 * depths[1], depths[1]
    context.resolve("conditioning", datum=datum)
    if not np.any(depths):
        return np.zeros(len(line)) if in_headers else line.static
    measured = None if conditioned.v0 is None else conditioned.v0.value
    velocity = options.replacement_velocity or context.v0 or measured or _FALLBACK_VELOCITY
    context.resolve("conditioning", replacement_velocity=velocity)
    context.assume(
        f"Sources and receivers are shifted at {velocity:.0f} m/s to a datum, z = 0, at an "
        f"elevation of {datum:g} m."
    )
    if (largest := float(np.abs(depths).max())) > _LARGEST_SHIFT * period * velocity:
        context.warn(
            f"Stations lie up to {largest:.0f} m from the datum. That relief is too great for "
            "static shifts, and the shallow velocities will be biased."
        )
    return (depths[0] + depths[1]) / velocity
