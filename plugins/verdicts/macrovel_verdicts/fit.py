"""Findings from the residuals, the wells and the standard error."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from macrovel import Result

Findings = Iterator[tuple[str, str]]

# In units of the picks' errors. Exact physics on noisy picks gives about one.
_POOR_FIT = 4.0
# In per cent of the velocity. Two standard errors are then 5 %, the most that `good` stands for.
# From soil to rock the velocity spans a factor of ten, so a larger error still tells them apart.
_DOUBTFUL_STD, _DOUBTFUL_NEAR_SURFACE_STD = 2.5, 20.0
# Per cents of the cells that rays pass. With fewer trusted, the model is doubtful, or unusable.
_LITTLE_TRUSTED, _HARDLY_TRUSTED = 50.0, 10.0
# In per cent of the velocity: what far offsets may ask for beyond middle ones. An eta of 0.05 in
# a layer that offsets of its depth cross gives about this.
_TREND = 0.6
# In per cent of the picks in one band of time. Stray picks are a tenth or so.
_DIVIDED = 25.0
# In per cent of the velocity. Sound picks move a model by a third of this when its top is set free.
_FREED_TOP = 1.5
# In per cent of the residuals' variance. Chance and smooth errors of the model explain less.
_BY_STATION = 25.0
# Slow picks point to multiples if they exceed the fast ones by this per cent of all the picks.
_SLOW_PICKS = 5.0
# In per cent: the mistie that a smooth model may have, and that beyond which it is of no use.
_MISTIE, _GROSS_MISTIE = 4.0, 10.0
# Another unit explains a mistie if it leaves no more than this share of it.
_BETTER_TIE = 0.6
# In per cent of the velocity, for the last step. The first arrivals' tolerance is four times that.
_UNSETTLED, _UNSETTLED_NEAR_SURFACE = 2.0, 8.0

_MULTIPLES = "Look for multiples among the picks, and leave them out"
_TOP = "Check the statics, time zero and --v0"
_LAYERS = "If the earth is layered, try --method layer-stripping"
_SOURCES = {
    "noise": ("the picks are too few or too noisy", "Longer offsets or more reflectors would help"),
    "events": ("different events ask for different velocities", _MULTIPLES),
    "shots": ("neighbouring shots disagree", "Check the statics and the geometry of the shots"),
    "offsets": ("near and far offsets disagree", "Try --anisotropy vti"),
    "kinds": ("the kinds of picks disagree", ""),
    "delay": ("time zero is uncertain", "Give conditioning.delay if you know it"),
    "near_surface": ("the picks contradict the velocity at the surface", _TOP),
    "detail": ("the earth has more detail than the model holds", "Try a smaller spacing_z"),
    "layers": ("its reflectors are far apart, and the velocity may step at them", _LAYERS),
    "top": ("no direct wave measures the top layer", "Add shots among the receivers"),
    "sides": ("no ray runs along the sides of its bodies", "Add shots between the wells"),
    "unseen": ("the picks cannot tell one depth from another", "Add events or longer offsets"),
}


def measured(result: Result) -> Mapping[str, Any]:
    """Return what the appraiser has measured of the last inversion, if it has run."""
    return result.appraisal.measures.get("uncertainty", {})


def of_first_arrivals(result: Result) -> bool:
    """Whether the model is one of the near surface, from first arrivals alone."""
    return result.picks is not None and result.picks.family == "first-arrivals"


def _spread(result: Result) -> float:
    """Return the robust size of the residuals, in units of the picks' errors."""
    from macrovel.solvers import robust_spread

    values = result.inversion.residuals
    if values is None or not np.isfinite(values).any():
        return 0.0
    return robust_spread(values[np.isfinite(values)])


def _cause(result: Result) -> str:
    """Name what the residuals point to, and the next move; nothing if they point nowhere."""
    found = measured(result)
    if found.get("by_station_percent", 0) > _BY_STATION and _spread(result) > 1:
        return (
            f"Single stations explain {found['by_station_percent']:.0f} % of the residuals, as "
            "statics do. Check the elevations, the triggers and the static corrections."
        )
    if found.get("slow_picks_percent", 0) - found.get("fast_picks_percent", 0) > _SLOW_PICKS:
        share = f"{found['slow_picks_percent']:.0f} %"
        return f"{share} of the picks are far slower than the rest. {_MULTIPLES}."
    return ""


def residuals(result: Result) -> Findings:
    """Doubt residuals far beyond the picks' errors, or ones that change with the offset."""
    found = measured(result)
    if (spread := _spread(result)) > _POOR_FIT:
        what = "time" if of_first_arrivals(result) else "moveout"
        size = (
            f" That is {found['residual_ms']:.2g} ms of {what}." if "residual_ms" in found else ""
        )
        cause = _cause(result) or (
            "Look at the residuals in the report: bands are multiples or bad events, and columns "
            "are statics."
        )
        miss = f"they miss by {spread:.1f} times their errors"
        yield "doubtful", f"The model explains the picks poorly: {miss}.{size} {cause}"
    if of_first_arrivals(result):
        return
    if (share := found.get("divided_percent", 0.0)) > _DIVIDED:
        yield (
            "doubtful",
            f"Around {found['divided_time']:.2g} s, {share:.0f} % of the picks have another "
            f"velocity than the rest, and the model may follow the wrong ones. {_MULTIPLES}.",
        )
    trend = found.get("middle_offsets_percent", 0.0) - found.get("far_offsets_percent", 0.0)
    if abs(trend) > _TREND:
        cause = (
            "That is the mark of anisotropy, which puts the beds too deep. Try --anisotropy vti, "
            "with --wells to fix the depths."
            if trend > 0
            else "Check time zero, --v0, and the far offsets for multiples."
        )
        asked = f"{abs(trend):.1f} % {'faster' if trend > 0 else 'slower'}"
        yield "doubtful", f"Far offsets ask for a model {asked} than middle ones do. {cause}"


def settling(result: Result) -> Findings:
    """Doubt a model that the last step still changed, unless its trusted cells are at rest."""
    change = result.inversion.figures.get("last_change_percent", 0.0)
    limit = _UNSETTLED_NEAR_SURFACE if of_first_arrivals(result) else _UNSETTLED
    if min(change, measured(result).get("next_step_percent", change)) > limit:
        yield (
            "doubtful",
            f"The model had not settled: its last step changed it by {change:.1f} %. Run again "
            "with more of the method's iterations.",
        )


def standard_error(result: Result, explained: bool) -> Findings:
    """Doubt a model with a large `std` or few trusted cells, and name the largest source.

    If a slip in the input has `explained` it already, a second cause would only mislead.
    """
    grid, found = result.velocity, measured(result)
    if grid.std is None:
        return
    typical = found.get("total_percent") or 100 * float(np.median((grid.std / grid.v)[grid.seen]))
    share = found.get("trusted_share_percent", 100.0)
    limit = _DOUBTFUL_NEAR_SURFACE_STD if of_first_arrivals(result) else _DOUBTFUL_STD
    # Head waves pass much rock under a refractor that they do not resolve.
    least = _LITTLE_TRUSTED / (1 + of_first_arrivals(result))
    if typical <= limit and share >= least:
        # Picks cannot contradict a velocity that the method has only guessed from them.
        moved = found.get("near_surface_percent", 0.0) if result.inversion.v0 is None else 0.0
        if moved > max(_FREED_TOP, found.get("noise_percent", 0.0)) and not explained:
            yield (
                "doubtful",
                f"The picks contradict the velocity at the surface, and that changes the whole "
                f"model by {moved:.1f} %. {_TOP}.",
            )
        return
    text = f"The picks hardly fix the model: its typical standard error is {typical:.1f} %"
    if share < least:
        text = f"The picks fix only {share:.0f} % of the model that their rays pass"
    known = [name for name in _SOURCES if f"{name}_percent" in found]
    if known and not explained:
        largest = max(known, key=lambda name: found[f"{name}_percent"])
        why, move = _SOURCES["unseen" if found["fixed_share_percent"] < least else largest]
        if found["fixed_share_percent"] < least and _may_be_stripped(result):
            move += f". {_LAYERS}"
        text += f", chiefly as {why}. {_cause(result) or move}"
    yield "unusable" if share < _HARDLY_TRUSTED else "doubtful", text.rstrip(". ") + "."


def _may_be_stripped(result: Result) -> bool:
    """Whether a smooth model came from the reflections that layer stripping takes."""
    wavefronts = result.picks is not None and result.picks.family == "wavefronts"
    return wavefronts and result.inversion.sources is None and result.velocity.interfaces is None


def scale_of_depth(result: Result) -> Findings:
    """Doubt an anisotropic model whose delta no well has fixed."""
    if (doubt := 2 * measured(result).get("unscaled_percent", 0.0)) > _DOUBTFUL_STD:
        yield (
            "doubtful",
            f"The earth is anisotropic, and surface data cannot fix delta: velocities and depths "
            f"may be up to {doubt:.0f} % too large. Give --wells to scale them.",
        )


def wells(result: Result) -> Findings:
    """Doubt a model whose picks contradict the wells."""
    found = measured(result)
    if (mistie := found.get("well_mistie_percent", 0.0)) <= _MISTIE:
        return
    mean = found["mean_well_mistie_percent"]
    cause = "Check the wells' x, their datum and their units."
    if 0 < mean < 2 * _GROSS_MISTIE:
        cause += " If those are right, it is anisotropy: try --anisotropy vti."
    slips = (("depths", "depths are", "m/s"), ("all", "depths and velocities are", "ft/s"))
    for name, words, unit in slips:
        if (found[f"{name}_in_feet_well_mistie_percent"] or np.inf) < _BETTER_TIE * mistie:
            cause = f"They tie if their {words} in feet: head them 'x [m], z [ft], v [{unit}]'."
    yield (
        "unusable" if mistie > _GROSS_MISTIE else "doubtful",
        f"The wells contradict the picks, with a mistie of {mistie:.0f} %: the picks alone give a "
        f"{'faster' if mean > 0 else 'slower'} earth. {cause}",
    )
