"""What the installed priors know, added up in the setting."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from macrovel.context import Context
from macrovel.data import ConditionedLine, Constraints, Line
from macrovel.errors import InputError
from macrovel.pipeline.job import Job
from macrovel.setting import Setting

Known = Mapping[str, Constraints | None]
"""The wells and the water of each prior, by its name."""

# A well beyond the stations by this share of the line still bears on its ends.
_MARGIN = 0.02
_TALLEST_RIG = 60.0  # m: a drill floor stands no higher above the ground or the sea


def read(job: Job, units: str | None) -> tuple[Known, Setting]:
    """Return what each prior reads, and the user's setting with all of that and their terms."""
    setting, known, terms = job.first_setting(), {}, {}
    for prior in job.registry.all("prior"):
        options = job.options_of(prior)
        known[prior.name] = prior.read(options, units, job.view(setting))
        if prior.applies(options):
            terms[prior.name] = partial(prior.term, options=options)
    setting = _with_all(replace(setting, priors=terms), known)
    if setting.v0 is None and setting.constraints is not None:
        setting = setting.knowing("the water", v0=setting.constraints.v0)
    return known, setting


def with_line(job: Job, setting: Setting, known: Known, line: ConditionedLine) -> Known:
    """Return what each prior knows once the processors have measured the line."""
    context = job.view(setting)
    return {
        prior.name: prior.with_line(known[prior.name], line, job.options_of(prior), context)
        for prior in job.registry.all("prior")
    }


def placed(
    job: Job,
    setting: Setting,
    known: Known,
    x: np.ndarray,
    datum: float | None,
    line: Line | None = None,
) -> Setting:
    """Return the setting with the wells of data at `x`, whose z = 0 has the elevation `datum`."""
    at_sea = any(own is not None and own.sea_floor is not None for own in known.values())
    # A streamer sounds the sea floor only where it shoots, which may be a small part of its reach.
    length = float(np.ptp(x if line is None else line.shot_x))
    hung = {}
    for name, own in known.items():
        if own is not None:
            _require_on_line(own, float(x.min()), float(x.max()), length, job.context)
            well_x = np.append(own.wells[:, 0], own.times[:, 0])
            ground = None if at_sea else _ground_depth(well_x, setting, datum, line)
            hung[name] = _hung(own, datum, ground, at_sea, job.context)
    return _with_all(setting, hung)


def _ground_depth(
    x: np.ndarray, setting: Setting, datum: float | None, line: Line | None
) -> np.ndarray | None:
    """Return the depth of the ground at `x`, m; None if the data do not say where it is."""
    if line is None:
        return None if setting.surface is None else setting.surface.depth(x)
    if setting.surface is not None:
        datum = setting.surface.datum
    elif datum is None or not line.source_elevation.any():
        return None
    # The rays start from a datum, flat or floating, which is smoother than the ground.
    order = np.argsort(line.receiver_x)
    return datum - np.interp(x, line.receiver_x[order], line.elevations[1][order])


def _with_all(setting: Setting, known: Known) -> Setting:
    parts = {name: own for name, own in known.items() if own is not None}
    return setting.knowing(" and ".join(parts), constraints=Constraints.joined([*parts.values()]))


def _hung(
    known: Constraints,
    datum: float | None,
    ground: np.ndarray | None,
    at_sea: bool,
    context: Context,
) -> Constraints:
    """Return the wells with z below the `datum`. `ground` is the ground's z at each row."""
    if not known.has_wells or (known.datums is None and known.well_elevation is None):
        return known
    x = np.append(known.wells[:, 0], known.times[:, 0])
    stated = np.full(x.size, np.nan) if known.datums is None else known.datums
    has_elevations = bool(datum) or at_sea or (ground is not None and bool(ground.any()))
    if not has_elevations and np.nan_to_num(stated).any():
        context.warn(
            "The wells' files give the elevation of their depth zero, but the data give none for "
            "z = 0, so the wells hang from z = 0. Give the data's elevations, or take those of the "
            "wells out; for a LAS file, --well-elevation gives the height above z = 0."
        )
        stated = np.full(x.size, np.nan)
    if known.well_elevation is not None:
        stated = np.where(np.isnan(stated), known.well_elevation, stated)
        if not has_elevations and abs(known.well_elevation) > _TALLEST_RIG:
            context.warn(
                "The data give no elevation for z = 0, so it is taken as zero, and the wells' "
                f"depth zero lies {known.well_elevation:g} m above it. Is that meant?"
            )
    tops = np.where(np.isnan(stated), 0.0 if ground is None else ground, (datum or 0.0) - stated)
    for row in np.unique(x + 1j * tops, return_index=True)[1]:
        origin = f"their elevation of {stated[row]:g} m"
        if np.isnan(stated[row]):
            origin = "the datum" if ground is None else "the ground"
        context.assume(
            f"The depths of the well at x = {x[row]:g} m count from {origin}, at "
            f"z = {tops[row]:.1f} m."
        )
        # Depths below the sea count from zero wherever the ground is.
        if ground is not None and stated[row] and abs(ground[row] - tops[row]) > _TALLEST_RIG:
            context.warn(
                f"The depth zero of the well at x = {x[row]:g} m lies "
                f"{ground[row] - tops[row]:.0f} m above the line's ground. Check its elevation "
                "and its position."
            )
    from_datum = np.isfinite(stated).any() or ground is not None
    return replace(known.lowered(tops), well_elevation=(datum or 0.0) if from_datum else None)


def _require_on_line(
    known: Constraints, left: float, right: float, length: float, context: Context
) -> None:
    """Refuse wells and a sea floor that lie elsewhere than the data, from `left` to `right`.

    The sea floor should cover half of the line's `length`, in m.
    """
    margin, line = _MARGIN * (right - left), f"the line, from x = {left:.0f} to {right:.0f} m"
    x = np.union1d(known.wells[:, 0], known.times[:, 0])
    if (outside := x[(x < left - margin) | (x > right + margin)]).size:
        places = ", ".join(f"{place:g}" for place in outside[:5]) + " and more" * (outside.size > 5)
        raise InputError(
            f"the wells at x = {places} m lie outside {line}; correct their x, or leave them out"
        )
    if known.sea_floor is None or len(known.sea_floor) < 2:
        return
    first, last = known.sea_floor[[0, -1], 0]
    floor = f"sea floor, from x = {first:g} to {last:g} m,"
    if first > right or last < left:
        raise InputError(f"the {floor} misses {line}")
    if min(last, right) - max(first, left) < length / 2:
        context.warn(f"The {floor} misses most of {line}. Outside its ends it is taken as level.")
