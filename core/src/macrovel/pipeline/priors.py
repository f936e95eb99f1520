"""What the installed priors know, added up in the setting."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from macrovel.context import Context
from macrovel.data import ConditionedLine, Constraints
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


def placed(job: Job, setting: Setting, known: Known, x: np.ndarray, datum: float | None) -> Setting:
    """Return the setting with the wells of data at `x`, whose z = 0 has the elevation `datum`."""
    hung = {}
    for name, own in known.items():
        if own is not None:
            _warn_of_misses(own, float(x.min()), float(x.max()), job.context)
            hung[name] = _hung(own, datum, job.context)
    return _with_all(setting, hung)


def _with_all(setting: Setting, known: Known) -> Setting:
    parts = {name: own for name, own in known.items() if own is not None}
    return setting.knowing(" and ".join(parts), constraints=Constraints.joined([*parts.values()]))


def _hung(known: Constraints, datum: float | None, context: Context) -> Constraints:
    if known.well_elevation is None:
        return known
    if not datum and abs(known.well_elevation) > _TALLEST_RIG:
        context.warn(
            "The data give no elevation for z = 0, so it is taken as zero, and the wells' "
            f"depth zero lies {known.well_elevation:g} m above it. Is that meant?"
        )
    context.assume(f"The wells' depths count from z = {(datum or 0) - known.well_elevation:g} m.")
    return known.hung_from(datum or 0.0)


def _warn_of_misses(known: Constraints, left: float, right: float, context: Context) -> None:
    """Tell of wells and of a sea floor that lie elsewhere than the data, from `left` to `right`."""
    margin, line = _MARGIN * (right - left), f"the line, from x = {left:.0f} to {right:.0f} m"
    x = np.union1d(known.wells[:, 0], known.times[:, 0])
    if (outside := x[(x < left - margin) | (x > right + margin)]).size:
        places = ", ".join(f"{place:g}" for place in outside[:5]) + " and more" * (outside.size > 5)
        context.warn(f"The wells at x = {places} m lie outside {line}, and so miss it.")
    if known.sea_floor is not None and len(known.sea_floor) > 1:
        first, last = known.sea_floor[[0, -1], 0]
        if min(last, right) - max(first, left) < (right - left) / 2:
            how = "misses" if first > right or last < left else "misses most of"
            context.warn(
                f"The sea floor, from x = {first:g} to {last:g} m, {how} {line}. Outside its ends "
                "it is taken as level."
            )
