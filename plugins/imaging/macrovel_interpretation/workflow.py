"""From the top down: the user's horizons, then fast bodies, and else sharp layers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrovel.data import Horizon, Interpretation, InterpretedImage, Region
from macrovel.errors import InputError, ReadError
from macrovel.hooks import Context, Workbench
from macrovel_interpretation import layers, looks
from macrovel_interpretation.bodies import Body, imaged_range, resolved, sediments_of, with_bodies
from macrovel_interpretation.given import Given, place_of
from macrovel_interpretation.options import InterpretationOptions
from macrovel_interpretation.tracking import Event, Image

# The top of a body is so many times as strong as the beds at its depth, and as the usual strong
# reflector. Tops of salt have had 9 and 3 or more, and no bed more than 1.9 of the second.
_CONTRAST, _DOMINANCE = 6.5, 2.0
# A weaker reflector may be one too if a smooth model is so many times as fast under it as above.
_WEAK_CONTRAST, _JUMP = 4.0, 1.25
# With such a jump, a top that no flood resolves is still suspected.
_SUSPECT_JUMP = 1.2
# In m/s. A reflector under nothing faster is the sea floor, or the base of the weathering.
_WATER = 1580.0
_MOST_BODIES = 3


def interpret(
    bench: Workbench, given: Given, search: bool, options: InterpretationOptions, context: Context
) -> tuple[Workbench, Interpretation]:
    """Return the bench with every interface that is given or resolved, and what was found."""
    given.require_within(bench.model)
    image, events = _looked_at(bench, context) if search else (None, [])
    bodies = [Body.given(own, bench.model) for own in given.bodies]
    known = [*(own.placed(bench.model) for own in given.layers), *(own.top for own in bodies)]
    tops = [] if image is None else _tops_of_bodies(bench, image, events, known, bodies)
    for number, event in enumerate(tops, len(bodies) + 1):
        top = replace(event.horizon, name=f"body {number} top")
        bodies.append(Body(f"body {number}", top, event.wavelength))
    steps = []
    if image is not None and tops:
        marked = [own.top for own in bodies[-len(tops) :]]
        remark = "The marked reflectors are strong enough for the top of a fast body."
        steps = [InterpretedImage("The smooth model", image.shown(tops[0].phase), marked, remark)]

    smooth = bench
    try:
        if given.layers:
            bench = layers.with_given(bench, given.layers, options)
        bench, bodies, flooded = _through_bodies(bench, bodies, options)
        steps += flooded
        if image is not None and not bench.inversion.regions:
            bench, layered = layers.with_sharp_layers(bench, image, events, context)
            steps = layered or steps  # a reflector that has become a layer's top was no body's
    except InputError as error:
        if isinstance(error, ReadError) or given.layers or given.bodies:
            raise
        context.assume(f"The model stays smooth, as no interface could be put into it: {error}.")

    suspects = _suspects(smooth, bodies, bench.inversion.regions)
    if not (bench.inversion.regions or suspects):
        return bench, Interpretation()
    if smooth.inversion.needs_eta and bench.inversion.regions:
        context.assume("A model with horizons or bodies is isotropic, so it has no eta.")
    horizons, measures = _reported(bench, bodies, context)
    return bench, Interpretation(steps, [*horizons, *suspects], suspects, measures)


def _looked_at(bench: Workbench, context: Context) -> tuple[Image | None, list[Event]]:
    """Return the first look at a line and its strong reflectors, if it can be imaged."""
    if bench.line is None:
        return None, []
    try:
        image = looks.first_look(bench)
    except ReadError:
        raise
    except InputError as error:
        context.assume(f"No bodies or layers are sought, as the line has no image: {error}.")
        return None, []
    return image, looks.strong_events(image)


def _reported(
    bench: Workbench, bodies: Sequence[Body], context: Context
) -> tuple[list[Horizon], dict[str, float]]:
    """Note each resolved body. Return the model's horizons, and the bodies' velocities."""
    regions = bench.inversion.regions
    horizons = [own.top for own in regions if own.top is not None]
    measures = {}
    for body in bodies:
        if body.base is None:
            continue
        if body.drawn is None or body.drawn.outline is None:
            horizons += [body.top, body.base]
        velocity = next(own.velocity for own in regions if own.name == body.name)
        if velocity is not None:
            measures[f"{body.name}: velocity"] = velocity
        origin = "was found" if body.drawn is None else "was given"
        speed = "" if velocity is None else f" of {velocity:.0f} m/s"
        context.assume(f"A body{speed} {origin} {place_of(body.top)}.")
        for x in body.open_ends(imaged_range(bench)):
            context.warn(
                f"The flank of {body.name} at x = {x:.0f} m is not imaged, so the model ends it "
                "with a wall there. Draw its outline, and give that as --body."
            )
    return horizons, measures


def _tops_of_bodies(
    bench: Workbench,
    image: Image,
    events: Sequence[Event],
    known: Sequence[Horizon],
    bodies: Sequence[Body],
) -> list[Event]:
    """Return the reflectors that are worth a flood, but for those `known` or in a shadow."""
    strong = []
    for event in events:
        above, below = looks.velocities_around(bench.model, event)
        contrast = looks.contrast(image, event)
        stands_out = contrast > _CONTRAST and looks.dominance(event, events) > _DOMINANCE
        jumps = contrast > _WEAK_CONTRAST and below > _JUMP * above
        is_new = not any(looks.is_same(event, own) for own in known)
        if (stands_out or jumps) and above > _WATER and is_new:
            strong.append(event)
    above_all = []
    for event in strong:
        # A base may be stronger than its top, but a multiple or a bed above it is far weaker.
        rivals = [own.horizon for own in strong if own.amplitude > event.amplitude / _DOMINANCE]
        rivals += [own.top for own in bodies]
        if not any(looks.is_beneath(event.horizon, own) for own in rivals):
            above_all.append(event)
    tops: list[Event] = []
    for event in above_all:
        if not any(looks.is_beneath(own.horizon, event.horizon) for own in tops):
            tops.append(event)
    return looks.joined(tops)[:_MOST_BODIES]


def _through_bodies(
    bench: Workbench, bodies: list[Body], options: InterpretationOptions
) -> tuple[Workbench, list[Body], list[InterpretedImage]]:
    """Resolve the bodies in the sediments alone, and invert with those that have a base."""
    if not bodies:
        return bench, [], []
    sediments = sediments_of(bench, bodies, _layers_of(bench))
    outcomes = [resolved(sediments, own, bench.model, options) for own in bodies]
    found = [body for body, _ in outcomes if body.base is not None]
    if found:
        bench = with_bodies(sediments, found, _layers_of(sediments), options)
    return bench, [body for body, _ in outcomes], [step for _, steps in outcomes for step in steps]


def _layers_of(bench: Workbench) -> list[Region]:
    return [own for own in bench.inversion.regions if own.top is not None]


def _suspects(
    smooth: Workbench, bodies: Sequence[Body], regions: Sequence[Region]
) -> list[Horizon]:
    """Return the tops with no base that the user, a flood or the smooth model takes for fast."""
    suspects = [own.top for own in bodies if own.base is None and own.drawn is not None]
    unresolved = [own for own in bodies if own.base is None and own.drawn is None]
    for body in unresolved:
        event = Event(body.top, 0.0, body.wavelength, np.ones(1))
        above, below = looks.velocities_around(smooth.model, event)
        is_layer = any(looks.is_same(event, own.top) for own in regions if own.top is not None)
        if (below > _SUSPECT_JUMP * above or body.seems_fast) and not is_layer:
            suspects.append(body.top)
    return suspects
