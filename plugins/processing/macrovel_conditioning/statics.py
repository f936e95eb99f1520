"""Vertical static shifts, to a flat datum or to a floating one."""

from dataclasses import replace

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Line
from macrovel.hooks import Context
from macrovel_conditioning.options import ConditioningOptions

# Rays leave the surface obliquely, which a vertical shift of more periods than this cannot mimic.
_LARGEST_SHIFT = 3.0


def ground(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Return the elevations of the ground at the sources, and of the receivers, m.

    Receivers below zero, under sources at zero, are in water and say nothing of those.
    """
    if not line.source_elevation.any() and np.median(line.receiver_elevation) <= 0:
        return line.source_elevation, line.receiver_elevation
    return line.elevations


def with_statics(
    line: ConditionedLine, options: ConditioningOptions, context: Context
) -> ConditionedLine:
    """Return the line with its shifts, and with the facts ``datum`` and ``replacement-velocity``.

    A floating datum that a processor has measured is used, unless the options ask for a flat one.
    """
    raw = line.line
    partial = np.abs(raw.static).max() >= raw.dt / 2 and not (raw.has_statics or raw.at_datum)
    if partial and options.statics == "auto":
        context.warn(
            f"The headers give statics to only {np.count_nonzero(raw.static)} of {len(raw)} "
            "traces. They do not cover the line, and are not used; conditioning.statics=headers "
            "applies them.",
            harmless=True,
        )
    flat = options.datum is not None or options.replacement_velocity or options.statics != "auto"
    if flat or "floating-datum" not in line.facts:
        shift, facts = static_shifts(line, options, context)
    else:
        changes, velocity = line.facts["floating-datum"]
        line, surface, shift = replace(line, **changes), changes["surface"], changes["shift"]
        facts = {"datum": surface.datum, "replacement-velocity": velocity}
        context.assume(
            f"Sources and receivers are shifted by {1000 * shift.min():.0f} to "
            f"{1000 * shift.max():.0f} ms to a smooth floating datum, at {velocity:.0f} m/s, and "
            f"the rays start from there. z = 0 is the highest ground, at {surface.datum:g} m."
        )
    record = line.line.t_start + line.line.samples * line.line.dt
    for name, time, unit in (
        ("delay", abs(line.delay), "in seconds"),
        ("datum", np.median(np.abs(shift)), "an elevation in metres"),
    ):
        if time > record / 2:
            raise InputError(
                f"conditioning.{name} moves the traces by {time:.3g} s, but the record is only "
                f"{record:.3g} s long; it is {unit}"
            )
    context.resolve("conditioning", **{key.replace("-", "_"): own for key, own in facts.items()})
    return replace(line, shift=shift - line.delay, facts={**line.facts, **facts})


def static_shifts(
    conditioned: ConditionedLine, options: ConditioningOptions, context: Context
) -> tuple[np.ndarray, dict[str, float]]:
    """Return each trace's ``(2 datum - source - receiver) / velocity`` in s, and those two."""
    line, period = conditioned.line, conditioned.period
    if options.statics == "none":
        return np.zeros(len(line)), {}
    in_headers = bool(np.abs(line.static).max() >= line.dt / 2)
    if options.statics == "headers" and not in_headers:
        raise InputError(f"{line.name}: the headers hold no statics that are still to be applied")
    if options.statics == "headers" or (line.has_statics and options.statics == "auto"):
        context.assume(
            f"The headers' statics, {1000 * line.static.min():.0f} to "
            f"{1000 * line.static.max():.0f} ms, are applied in place of elevation statics, so "
            "z = 0 is their datum. conditioning.statics overrides that."
        )
        return line.static, {}
    if line.at_datum and options.statics == "auto":
        context.assume("The headers say that statics have been applied, so z = 0 is their datum.")
        return line.static, {}
    sources, receivers = ground(line)
    datum = line.frame.datum if options.datum is None else options.datum
    datum = round(float(sources.mean()), 1) if datum is None else datum
    depths = datum - (sources - line.source_depth), datum - receivers
    if line.passive:
        depths = 0 * depths[1], depths[1]
    if not np.any(depths):
        return np.zeros(len(line)) if in_headers else line.static, {"datum": datum}
    velocity = options.replacement_velocity or context.v0 or conditioned.top_velocity
    context.assume(
        f"Sources and receivers are shifted at {velocity:.0f} m/s to a datum, z = 0, at an "
        f"elevation of {datum:g} m."
    )
    if (largest := float(np.abs(depths).max())) > _LARGEST_SHIFT * period * velocity:
        context.warn(
            f"Stations lie up to {largest:.0f} m from the datum. That relief is too great for "
            "static shifts, and the shallow velocities will be biased."
        )
    return (depths[0] + depths[1]) / velocity, {"datum": datum, "replacement-velocity": velocity}
