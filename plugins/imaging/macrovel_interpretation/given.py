"""The user's horizons and bodies: which bound layers, and which are a body's top and base."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Horizon, VelocityGrid, time_columns
from macrovel.hooks import Context
from macrovel.io import format_of, naming
from macrovel_interpretation.options import InterpretationOptions

# Two horizons touch where they are nearer than this share of their greatest distance. They end
# together if their ends are nearer than this share of their length.
_TOUCHING, _TOGETHER = 0.02, 0.1
# They cross if each is above the other by more than this share of that distance.
_CROSSING = 0.1
_TOP, _BASE, _BODY = {"top"}, {"base", "bottom"}, {"salt", "body", "basalt"}
_OUTLINE_COLUMNS = 200


@dataclass(frozen=True, eq=False)
class Drawn:
    """A horizon as it was given: `values` are depths in m or, if `in_time`, two-way times in s."""

    name: str
    x: np.ndarray
    values: np.ndarray
    in_time: bool

    def at(self, x: np.ndarray) -> np.ndarray:
        """Return the values at any x."""
        return np.interp(x, self.x, self.values)

    def placed(self, model: VelocityGrid) -> Horizon:
        """Return the horizon in depth, with a point at each of the model's columns on it."""
        x = np.union1d(self.x, model.x[(model.x > self.x[0]) & (model.x < self.x[-1])])
        if not self.in_time:
            return Horizon(self.name, x, self.at(x))
        columns = zip(time_columns(model.resampled(x, model.z)), self.at(x), strict=True)
        z = [column.depth_at(np.array([time]))[0] for column, time in columns]
        return Horizon(self.name, x, np.array(z), follows=True)


@dataclass(frozen=True, eq=False)
class DrawnBody:
    """A body's `top`, and whichever of its `base`, `outline` and `velocity` in m/s are known."""

    name: str
    top: Drawn
    base: Drawn | None = None
    outline: np.ndarray | None = None
    velocity: float | None = None


@dataclass(frozen=True, eq=False)
class Given:
    """The tops of the `layers`, from the top down, and the `bodies`."""

    layers: tuple[Drawn, ...] = ()
    bodies: tuple[DrawnBody, ...] = ()

    def require_within(self, model: VelocityGrid) -> None:
        """Refuse interfaces that lie elsewhere than a model."""
        for own in [*self.layers, *(body.top for body in self.bodies)]:
            if own.x[0] >= model.x[-1] or own.x[-1] <= model.x[0]:
                raise InputError(
                    f"{own.name} lies from x = {own.x[0]:g} to {own.x[-1]:g} m, but the model from "
                    f"{model.x[0]:.0f} to {model.x[-1]:.0f} m; check its x and its units"
                )
            z = own.placed(model).z
            if z.min() >= model.z[-1] or z.max() < model.z[-1] / 200:
                raise InputError(
                    f"{own.name} lies {z.min():.4g} to {z.max():.4g} m deep, but the model reaches "
                    f"{model.z[-1]:.0f} m; check its units, or give the method's option depth"
                )


def place_of(top: Horizon) -> str:
    """Return in words where a body's top lies."""
    return f"from x = {top.x[0]:.0f} to {top.x[-1]:.0f} m, with its crest {top.z.min():.0f} m deep"


def read(options: InterpretationOptions, units: str | None, context: Context) -> Given | None:
    """Read the files that the options name, if any."""
    horizons = {}
    if options.horizons is not None:
        with naming(path := Path(options.horizons)):
            table = format_of(path, context.registry, "read_horizons")
            horizons = _horizons_of(table.read_horizons(path, units, context))
    for name, points in options.drawn:
        horizons[name] = _horizon(name, np.reshape(points, (-1, 2)), in_time=False)
    given = _sorted_out(list(horizons.values()), context) if horizons else Given()
    for path in map(Path, options.bodies):
        with naming(path):
            table = format_of(path, context.registry, "read_bodies")
            outlines = _bodies_of(table.read_bodies(path, units, context), path.stem)
        given = replace(given, bodies=(*given.bodies, *outlines))
    if not (given.layers or given.bodies):
        return None
    if context.anisotropy.kind == "vti" or context.anisotropy.delta:
        raise InputError("a model with horizons or bodies is isotropic, but VTI is asked for")
    return given


def _horizons_of(table: dict[str, np.ndarray]) -> dict[str, Drawn]:
    """Return the horizons of a table's columns. With both depths and times, the depths count."""
    if "x" not in table:
        raise InputError("the horizons need the column x, in place of CDP numbers")
    if not table["x"].size:
        raise InputError("it holds no horizon")
    in_time = "z" not in table
    names = table.get("horizon", np.full(table["x"].size, "horizon")).astype(str)
    points = np.column_stack([table["x"], table["t" if in_time else "z"]])
    listed = dict.fromkeys(names.tolist())
    return {name: _horizon(name, points[names == name], in_time) for name in listed}


def _horizon(name: str, points: np.ndarray, in_time: bool) -> Drawn:
    x, values = np.unique(points[np.isfinite(points).all(axis=1)], axis=0).T
    if x.size < 2:
        raise InputError(f"the horizon {name} needs at least two points")
    if not np.diff(x).all():
        raise InputError(
            f"the horizon {name} has two values at x = {x[np.diff(x).argmin()]:g} m; name each "
            "horizon in the column 'horizon', or give an overhanging outline with --body"
        )
    return Drawn(name, x, values, in_time)


def _bodies_of(table: dict[str, np.ndarray], stem: str) -> list[DrawnBody]:
    names = table.get("body", np.full(table["x"].size, stem)).astype(str)
    bodies = []
    for name in dict.fromkeys(names.tolist()):
        outline = np.column_stack([table["x"], table["z"]])[names == name]
        stated = table.get("velocity", np.full(names.size, np.nan))[names == name]
        velocities = np.unique(stated[np.isfinite(stated)])
        if velocities.size > 1:
            raise InputError(f"the body {name} has several velocities; give it one, or none")
        _require_simple(outline, name)
        top, base = _envelopes(outline, name)
        velocity = float(velocities[0]) if velocities.size else None
        bodies.append(DrawnBody(name, top, base, outline, velocity))
    return bodies


def _require_simple(outline: np.ndarray, name: str) -> None:
    """Refuse an outline that has no area, or that crosses itself."""
    first = outline[:, 0] + 1j * outline[:, 1]
    edge = np.roll(first, -1) - first
    if abs(np.sum((first.conj() * edge).imag)) <= 1e-6 * np.prod(np.ptp(outline, axis=0)):
        raise InputError(f"the outline of {name} encloses nothing; list its corners in turn")
    for start, along in zip(first, edge, strict=True):
        sides = [(along.conj() * (end - start)).imag for end in (first, first + edge)]
        others = [(edge.conj() * (end - first)).imag for end in (start, start + along)]
        rounding = 1e-9 * (np.abs(along) * np.abs(edge)) ** 2 + 1e-9
        if ((sides[0] * sides[1] < -rounding) & (others[0] * others[1] < -rounding)).any():
            raise InputError(
                f"the outline of {name} crosses itself near x = {start.real:g} m, z = "
                f"{start.imag:g} m; list its corners in turn around the body"
            )


def _envelopes(outline: np.ndarray, name: str) -> tuple[Drawn, Drawn]:
    """Return the shallowest and the deepest depth of an outline at each x."""
    x = np.linspace(outline[:, 0].min(), outline[:, 0].max(), _OUTLINE_COLUMNS)
    top, base = np.full(x.size, np.inf), np.full(x.size, -np.inf)
    for ends in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        edge = np.array(sorted(ends, key=lambda end: end[0]))
        z = np.interp(x, edge[:, 0], edge[:, 1], np.nan, np.nan)
        top, base = np.fmin(top, z), np.fmax(base, z)
    return Drawn(f"{name} top", x, top, False), Drawn(f"{name} base", x, base, False)


def _words(horizon: Drawn) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", horizon.name).lower()
    return set(re.findall(r"top|base|bottom|salt(?<!basalt)|basalt|[a-z]+|\d+", spaced)) - {"of"}


def _sorted_out(horizons: list[Drawn], context: Context) -> Given:
    """Take pairs that close, or that are named so, for bodies. The other horizons bound layers."""
    bodies, left = [], list(horizons)
    for pair in combinations(horizons, 2):
        if all(own in left for own in pair) and (body := _body_between(*pair)) is not None:
            bodies.append(body)
            left = [own for own in left if own not in pair]
            context.assume(f"The horizons {pair[0].name} and {pair[1].name} bound a body.")
    for own in [own for own in left if _words(own) >= _TOP]:
        if _words(own) & _BODY or _words(own) == _TOP:
            bodies.append(DrawnBody(own.name, own))
            left.remove(own)
            context.assume(f"The horizon {own.name} is the top of a body, whose base is sought.")
    x = np.concatenate([own.x for own in horizons])
    left.sort(key=lambda own: own.at(x).mean())
    return Given(tuple(left), tuple(bodies))


def _body_between(one: Drawn, other: Drawn) -> DrawnBody | None:
    first, last = max(one.x[0], other.x[0]), min(one.x[-1], other.x[-1])
    if first >= last:
        return None
    x = np.union1d(one.x, other.x)
    x = x[(x >= first) & (x <= last)]
    gap = other.at(x) - one.at(x)
    if -gap.min() > gap.max():
        return _body_between(other, one)
    if not gap.max() > 0:
        raise InputError(f"the horizons {one.name} and {other.name} are the same")
    if -gap.min() > _CROSSING * gap.max():
        raise InputError(
            f"the horizons {one.name} and {other.name} cross, by x = {x[gap.argmin()]:g} m"
        )
    closed = (gap[[0, -1]] <= _TOUCHING * gap.max()).all()
    upper, lower = _words(one), _words(other)
    named = bool(upper & _TOP and lower & _BASE) and upper - _TOP == lower - _BASE
    ends_together = np.abs(one.x[[0, -1]] - other.x[[0, -1]]).max() < _TOGETHER * (last - first)
    if not (named or (closed and ends_together)):
        return None
    # Where there is no body, its top and base may go on as one line.
    thick = np.flatnonzero(gap > 1e-3 * gap.max())
    x = x[max(thick[0] - 1, 0) : thick[-1] + 2]
    top = one if x[0] == first and x[-1] == last else replace(one, x=x, values=one.at(x))
    base = other if top is one else replace(other, x=x, values=other.at(x))
    return DrawnBody(f"{one.name} to {other.name}", top, base)
