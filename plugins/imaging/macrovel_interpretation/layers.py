"""Layers: under the user's horizons, or under reflectors where a step fits the picks better."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrovel.data import Horizon, InterpretedImage, Law, Region, VelocityGrid
from macrovel.hooks import Context, Workbench
from macrovel_interpretation import looks
from macrovel_interpretation.bodies import imaged_range
from macrovel_interpretation.given import Drawn
from macrovel_interpretation.options import InterpretationOptions
from macrovel_interpretation.tracking import Event, Image

# A sharp reflector is so many times as strong as the beds at its depth, and runs along this share
# of the line.
_CONTRAST, _LONG = 6.0, 0.6
# It is tried as an interface if a smooth model is so many times as fast on one side of it. All are
# tried if a few of them hold this share of the picks, as they do in an earth of thick layers.
_JUMP, _MOST_PICKS = 1.22, 0.7
# A step is resolved only by picks beneath it: at least this share of them all.
_BENEATH = 0.1
# Layers are kept if left-out picks miss by less than this share of what they did.
_BETTER = 0.9
_MOST_LAYERS = 5


def with_given(
    bench: Workbench, horizons: Sequence[Drawn], options: InterpretationOptions
) -> Workbench:
    """Invert with a layer under each horizon. Those in time are placed again in the new model."""
    for _ in range(1 + any(own.in_time for own in horizons)):
        tops = [own.placed(bench.model) for own in horizons]
        bench = bench.inverted(_layers(tops, options.layer_law))
    return bench


def _layers(tops: Sequence[Horizon], law: Law) -> list[Region]:
    return [Region(name=top.name, top=top, law=law) for top in tops]


def with_sharp_layers(
    bench: Workbench, image: Image, events: Sequence[Event], context: Context
) -> tuple[Workbench, list[InterpretedImage]]:
    """Try the sharp reflectors as interfaces. Return the bench as it was unless they gain."""
    sharp = _sharp(bench, image, events)
    before = _left_out(bench)
    if not sharp or np.isinf(before) or context.anisotropy.kind == "vti":
        return bench, []
    tops = [
        replace(own.horizon, name=f"horizon {number}", follows=True)
        for number, own in enumerate(sharp, 1)
    ]
    trial = bench.inverted(_layers(tops, "splines"))
    if _left_out(trial) > _BETTER * before:
        return bench, []
    for number, (event, region) in enumerate(zip(sharp, trial.inversion.regions, strict=True)):
        assert region.top is not None
        model = _continued_beneath(trial.model, region.top)
        tracked, _ = looks.retracked(trial, model, region.top, event.wavelength)
        tops[number] = replace(tracked.horizon, follows=True)
    # Of laws that predict the picks equally well, the simplest has the least error.
    trials = [trial.inverted(_layers(tops, law)) for law in ("constant", "gradient", "splines")]
    after = min(map(_left_out, trials))
    trial = next(own for own in trials if _BETTER * _left_out(own) <= after)
    remark = (
        f"With a step of velocity at {len(tops)} of the reflectors, picks that are left out of the "
        f"fit miss by {after:.2g} times their errors, and with none by {before:.2g}."
    )
    context.assume(remark)
    return trial, [
        InterpretedImage(
            "Sharp layers", looks.first_look(trial).shown(sharp[0].phase), tops, remark
        )
    ]


def _left_out(bench: Workbench) -> float:
    return bench.inversion.figures.get("left_out_residual", np.inf)


def _continued_beneath(model: VelocityGrid, horizon: Horizon) -> VelocityGrid:
    """Return a model without the step at a horizon, which would stretch half of its wavelet."""
    above = horizon.depth(model.x)[:, None] - 2 * model.spacing[1]
    return replace(model, v=model(model.x[:, None], np.minimum(model.z, above)))


def _sharp(bench: Workbench, image: Image, events: Sequence[Event]) -> list[Event]:
    """Return the reflectors at which the velocity may step, from the top down."""
    found, known = bench.inversion.reflectors, bench.model.arrays.get("sea_floor")
    if found is None:
        return []
    left, right = imaged_range(bench)
    clear = [own for own in events if looks.contrast(image, own) > _CONTRAST][:_MOST_LAYERS]
    held = np.zeros(found.x.size, bool)
    for event in clear:
        held |= np.abs(found.z - event.horizon.depth(found.x)) < event.wavelength
    sharp = []
    for event in clear:
        above, below = looks.velocities_around(bench.model, event)
        jumps = max(below / above, above / below) > _JUMP or held.mean() > _MOST_PICKS
        beneath = np.mean(found.z > event.horizon.depth(found.x) + 2 * event.wavelength)
        is_floor = known is not None and looks.is_same(event, Horizon("", bench.model.x, known))
        if jumps and event.length > _LONG * (right - left) and beneath > _BENEATH and not is_floor:
            sharp.append(event)
    return sorted(sharp, key=lambda event: event.horizon.z.mean())
