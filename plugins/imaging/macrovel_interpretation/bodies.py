"""The top-down workflow for fast bodies: sediments, top, flood, base, and what lies beneath."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import (
    Horizon,
    InterpretedImage,
    Region,
    VelocityGrid,
    outline_between,
)
from macrovel.hooks import Workbench
from macrovel.models import without_bodies
from macrovel_interpretation import flooding
from macrovel_interpretation.given import DrawnBody
from macrovel_interpretation.looks import ground, moved, retracked
from macrovel_interpretation.options import InterpretationOptions
from macrovel_picking.bodies import OWN_REFLECTION, straight_rays, weights_near_bodies

# A given base sets the velocity from the tracked one's time, if that changes it by less than this.
_SAME_BASE = 0.15
# Of a scanned velocity, for a law that the tomography is to find.
_SCAN_ERROR = 0.02
# With no line to measure it on, a wavelength of the image is this share of the depth.
_USUAL_WAVELENGTH = 0.07
# In wavelengths. A body that is tracked so near to the end of the image goes on beyond it.
_AT_END = 6.0
# In wavelengths. A body that ends thicker than this has a flank that the image lacks.
_BLUNT = 3.0
_MAP_CELLS = (300, 150)
_FEWEST_PICKS = 50


@dataclass(frozen=True, eq=False)
class Body:
    """What is known of a body. `drawn` is what the user has given of it, if anything.

    `wavelength` is that of its top on the image, m. It is resolved once it has a `base`.
    It `seems_fast` if the best of its floods is, whether or not that shows a clear base.
    """

    name: str
    top: Horizon
    wavelength: float
    drawn: DrawnBody | None = None
    base: Horizon | None = None
    velocity: float | None = None
    seems_fast: bool = False

    @classmethod
    def given(cls, drawn: DrawnBody, model: VelocityGrid) -> "Body":
        """Return a body of the user's, in a first model."""
        top = drawn.top.placed(model)
        return cls(drawn.name, top, _USUAL_WAVELENGTH * float(np.median(top.z)), drawn)

    def open_ends(self, imaged: tuple[float, float]) -> list[float]:
        """Return the x of each end at which a tracked base stays far under the top, m.

        An end of the `imaged` x is none, since the body goes on beyond it.
        """
        if self.base is None or (self.drawn is not None and self.drawn.base is not None):
            return []
        x, margin = self.top.x[[0, -1]], _AT_END * self.wavelength
        blunt = self.base.depth(x) - self.top.depth(x) > _BLUNT * self.wavelength
        return x[blunt & (x > imaged[0] + margin) & (x < imaged[1] - margin)].tolist()

    def outline(self, model: VelocityGrid, imaged: tuple[float, float]) -> np.ndarray:
        """Return its corners. If it reaches an end of the `imaged` x, it leaves the model there."""
        if self.drawn is not None and self.drawn.outline is not None:
            return self.drawn.outline
        assert self.base is not None
        margin = _AT_END * self.wavelength
        sides = []
        for own in (self.top, self.base):
            x, z = own.x, own.z
            if self.top.x[0] < imaged[0] + margin and model.x[0] - margin < x[0]:
                x, z = np.append(model.x[0] - margin, x), np.append(z[0], z)
            if self.top.x[-1] > imaged[1] - margin and model.x[-1] + margin > x[-1]:
                x, z = np.append(x, model.x[-1] + margin), np.append(z, z[-1])
            sides.append(replace(own, x=x, z=z))
        return outline_between(*sides)


def imaged_range(bench: Workbench) -> tuple[float, float]:
    """Return the first and the last midpoint, m."""
    x = bench.picks.stations.mean(axis=1) if bench.line is None else bench.line.line.midpoint
    return float(x.min()), float(x.max())


def _rays(bench: Workbench) -> np.ndarray | None:
    """Return the picks' rays, taken as straight; None if they are no reflections."""
    found, stations = bench.inversion.reflectors, bench.picks.stations
    if found is None:
        return None
    return straight_rays(stations, ground(bench.model, stations), found.x, found.z)


def sediments_of(bench: Workbench, bodies: Sequence[Body], layers: Sequence[Region]) -> Workbench:
    """Invert only the picks whose rays stay out of the bodies' shadows."""
    rays = _rays(bench)
    if rays is None:
        return bench
    x, z = rays
    clear = np.isfinite(rays).all(axis=(0, 2, 3))
    for body in bodies:
        top, clearance = body.top, OWN_REFLECTION * body.wavelength
        beside = (x > top.x[0] - clearance) & (x < top.x[-1] + clearance)
        clear &= ~(beside & (z > top.depth(x) - clearance)).any(axis=(1, 2))
    return bench.inverted(layers, weights=1.0 * clear) if clear.sum() >= _FEWEST_PICKS else bench


def resolved(
    bench: Workbench, body: Body, before: VelocityGrid, options: InterpretationOptions
) -> tuple[Body, list[InterpretedImage]]:
    """Place a body's top in the bench's sediments, flood it, and find its velocity and its base.

    The top was last placed in the model `before`.
    """
    model, drawn = without_bodies(bench.model), body.drawn
    stated = options.velocity if drawn is None else drawn.velocity or options.velocity
    top = (
        moved(body.top, without_bodies(before), model) if drawn is None else drawn.top.placed(model)
    )
    flood, steps = None, []
    if bench.line is not None and (drawn is None or drawn.base is None or stated is None):
        event, image = retracked(bench, model, top, body.wavelength, fixed=drawn is not None)
        top, how = event.horizon, "tracked" if drawn is None else "as it was given"
        title = f"{body.name}: the sediments alone"
        steps.append(InterpretedImage(title, image.shown(event.phase), [top], f"The top is {how}."))
        flood = flooding.scan(bench, model, event, stated)
        body = replace(body, wavelength=event.wavelength, seems_fast=flood.seems_fast)
        remark = f"The offsets agree on the base by {flood.coherence:.2f}."
        title = f"{body.name}: flooded with {flood.velocity:.0f} m/s"
        if not flood.is_body:
            remark = "No fast flood images a base."
        shown = [top, flood.base] if flood.is_body else [top]
        steps.append(InterpretedImage(title, flood.image.shown(event.phase), shown, remark))
        flood = flood if flood.is_body else None

    velocity = stated or (None if flood is None else flood.velocity)
    if drawn is None or drawn.base is None:
        found = None if flood is None else replace(flood.base, name=_base_name(top.name))
        return replace(body, top=top, base=found, velocity=velocity), steps
    base = drawn.base.placed(flooding.flooded(model, top, velocity or flooding.SALT))
    if flood is not None and stated is None and not drawn.base.in_time:
        # The base's time is measured far better than its moveout.
        given, tracked = (own.depth(top.x) - top.z for own in (base, flood.base))
        thick = tracked > np.median(tracked)
        ratio = float(np.median(given[thick] / tracked[thick]))
        velocity = flood.velocity * ratio if abs(ratio - 1) < _SAME_BASE else None
    return replace(body, top=top, base=base, velocity=velocity), steps


def _base_name(top: str) -> str:
    for upper, lower in (("top", "base"), ("Top", "Base"), ("TOP", "BASE")):
        if upper in top:
            return top.replace(upper, lower)
    return f"{top} base"


def with_bodies(
    bench: Workbench,
    bodies: Sequence[Body],
    layers: Sequence[Region],
    options: InterpretationOptions,
) -> Workbench:
    """Invert all around and beneath resolved bodies, with little weight on the picks near them."""
    regions = [_region(bench, body, options) for body in bodies]
    rays = _rays(bench)
    # Only its own reflections give a body the velocity that it still lacks.
    if rays is None or any(region.error != 0 for region in regions):
        return bench.inverted([*layers, *regions])
    model = bench.model
    x, z = (
        np.linspace(own[0], own[-1], n)
        for own, n in zip((model.x, model.z), _MAP_CELLS, strict=True)
    )
    away = -np.max([region.distance(x[:, None], z) for region in regions], axis=0)
    wavelength = max(body.wavelength for body in bodies)
    weights = weights_near_bodies(VelocityGrid(x, z, away), rays, wavelength)
    return bench.inverted([*layers, *regions], weights=weights)


def _region(bench: Workbench, body: Body, options: InterpretationOptions) -> Region:
    stated = options.velocity or (body.drawn and body.drawn.velocity)
    error = None if body.velocity is None else _SCAN_ERROR
    if stated or (body.velocity and options.body_law == "constant"):
        error = 0.0
    return Region(
        name=body.name,
        outline=body.outline(bench.model, imaged_range(bench)),
        law=options.body_law,
        velocity=body.velocity or flooding.SALT,
        error=error,
    )
