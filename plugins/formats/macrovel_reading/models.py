"""From what a model file holds to a model in SI units."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import PLACE, MapFrame, VelocityGrid
from macrovel.hooks import Context, Format, ModelFileOptions, OutputOptions
from macrovel.io import FOOT

MOST_POINTS = 200_000_000

_FASTEST_KM_PER_S, _SLOWEST, _FASTEST = 20.0, 30.0, 9500.0
# Axes may be in km if the step is so fine, or if a model in km/s is so shallow.
_FINEST_STEP, _DEEPEST_KM = 0.2, 12.0
# Most of a model that is kilometres deep is at least as fast as water; soil is slower.
_SLOWEST_ROCK = 1450.0
_ON_THE_MAP = 0.02  # m: the rounding of coordinates in headers


@dataclass(frozen=True, eq=False)
class Stored:
    """``v[x, z]`` as a file holds it. An axis that the file does not give is None.

    `in_metres` says that the axes are not in km. `stated` names those of ``"axes"`` and ``"v"``
    whose unit the file states, and which are therefore in SI already. `others` are further
    attributes of a `VelocityGrid`, and `arrays` its arrays.
    """

    v: np.ndarray
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    in_metres: bool = False
    others: dict[str, np.ndarray] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    stated: tuple[str, ...] = ()


def require_size(points: int) -> None:
    """Refuse a grid that is too large, before it is allocated."""
    if points > MOST_POINTS:
        raise InputError(f"the model has {points:.3g} points, and the limit is {MOST_POINTS:.3g}")


def in_si(
    stored: Stored,
    given: ModelFileOptions,
    path: Path,
    context: Context,
    frame: MapFrame | None = None,
) -> VelocityGrid:
    """Check what a file holds, settle its units and axes, and return the model.

    `frame` is that of a line, onto which the model's map coordinates are projected.
    """
    v = stored.v
    if v.ndim != 2 or min(v.shape) < 2:
        raise InputError(f"v must be [x, z], with two or more points each way, not {v.shape}")
    if not (np.isfinite(v).all() and v.min() > 0):
        raise InputError("v must be finite and positive everywhere")
    if not given.spacing and (stored.x is None or stored.z is None):
        lacking = "its columns no positions" if stored.x is None else "no usable depth step"
        raise InputError(f"the file gives {lacking}; --spacing DX,DZ settles it")
    speed, length = _units(stored, given, path, context)
    if speed * v.min() < _SLOWEST:
        raise InputError(f"v from {v.min():g} to {v.max():g} is neither in m/s nor in km/s")
    if speed * v.max() > _FASTEST:
        context.warn(
            f"{path}: no rock has {speed * v.max():.0f} m/s. Is the model in feet? "
            "model.units=feet converts it."
        )
    if stored.x is None and min(v.shape) > 8 and _looks_transposed(v):
        context.warn(f"{path}: v changes far more across than down. Is depth the fastest axis?")
    grid = _in_order(_on_line(_scaled(stored, speed, length), frame, path, context))
    x, z, others = grid.x, grid.z, dict(grid.others)
    if given.spacing:
        if z is not None and z.ndim == 1 and z[0] > z[-1] >= 0:
            raise InputError("its depths decrease, so --spacing would turn it upside down")
        x = (0.0 if x is None else float(np.min(x))) + given.spacing[0] * np.arange(len(v))
        z = given.spacing[1] * np.arange(v.shape[1])
    assert x is not None and z is not None  # noqa: PT018
    shift = 0.0 if given.origin is None else given.origin - x.flat[0]
    if "sources" in others:
        others["sources"] = others["sources"] + [shift, 0]
    model = VelocityGrid(x + shift, z, grid.v, **others, arrays=grid.arrays)
    _ = model.medium  # refuses unphysical values while the file is being named
    return model


def _units(
    stored: Stored, given: ModelFileOptions, path: Path, context: Context
) -> tuple[float, float]:
    """Return the factors that take the velocities and the axes to SI."""
    v, z, unit = stored.v, stored.z, FOOT if given.units == "feet" else 1.0
    slow = v.max() < _FASTEST_KM_PER_S
    speed = 1000.0 if slow else 1.0
    length = 1.0 if "axes" in stored.stated else unit
    if "v" not in stored.stated:
        speed *= unit
    if unit == FOOT:
        kept = " and ".join(stored.stated)
        context.assume(
            f"{path}: the file states the unit of {kept}, and only the rest is taken as feet."
            if kept
            else f"{path}: its axes and velocities were converted from feet."
        )
    small = False
    if z is not None and z.size > 1 and not (stored.in_metres or given.spacing or given.units):
        fine = np.ptp(z) / (z.size - 1) < _FINEST_STEP and z.max() < 100
        small = bool(fine or (slow and z.max() < _DEEPEST_KM))
    if small and speed * np.median(v) >= _SLOWEST_ROCK:
        length = 1000.0
    if slow or length == 1000:
        context.warn(
            f"{path}: the velocities are taken as {'k' * int(slow)}{'ft' if unit == FOOT else 'm'}"
            f"/s, and the axes as {'km; model.units=metres keeps them' if length == 1000 else 'm'}."
        )
    elif small:
        context.assume(f"{path}: the axes are taken as m, as most velocities are those of soil.")
    return speed, length


def _scaled(stored: Stored, speed: float, length: float) -> Stored:
    factors = {"std": speed, "replacement_velocity": speed}
    factors |= dict.fromkeys(["interfaces", "sources", "datum", "surface", "sea_floor"], length)
    factors |= dict.fromkeys(["map_x", "map_y"], 1.0 if length == 1000 else length)

    def scaled(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {k: factors[k] * own if k in factors else own for k, own in arrays.items()}

    for name in set(PLACE) & set(stored.arrays):
        own, shape = stored.arrays[name], () if name in PLACE[:2] else stored.v.shape[:1]
        if own.dtype.kind not in "fiu" or own.shape != shape or not np.isfinite(own).all():
            raise InputError(f"{name} must be one number" + " for each x" * bool(shape))
    x, z = (None if axis is None else length * axis for axis in (stored.x, stored.z))
    others, arrays = scaled(stored.others), scaled(stored.arrays)
    return replace(stored, v=speed * stored.v, x=x, z=z, others=others, arrays=arrays)


def _on_line(stored: Stored, frame: MapFrame | None, path: Path, context: Context) -> Stored:
    """Give a model that is on the map the x of a line that is there too."""
    arrays = stored.arrays
    if frame is None or not {"map_x", "map_y"} <= set(arrays) or not arrays["map_y"].any():
        return stored
    if (frame.origin, frame.direction) == (MapFrame.origin, MapFrame.direction):
        return stored
    places = np.column_stack([arrays["map_x"], arrays["map_y"]]) - frame.origin
    x, aside = places @ frame.direction, places @ [-frame.direction[1], frame.direction[0]]
    if np.abs(aside).max() > 0.1 * np.ptp(x):
        context.warn(f"{path}: the model lies up to {np.abs(aside).max():.0f} m beside the line.")
    if stored.x is not None and np.abs(stored.x - x).max() < _ON_THE_MAP:
        return stored
    others = dict(stored.others)
    if "sources" in others and stored.x is not None:
        moved = np.interp(others["sources"][:, 0], stored.x, x)
        others["sources"] = np.column_stack([moved, others["sources"][:, 1]])
    return replace(stored, x=x, others=others)


def _in_order(stored: Stored) -> Stored:
    """Sort the columns by x."""
    x, shapes = stored.x, (stored.v.shape, stored.v.shape[:1])
    if x is None or x.shape != shapes[1] or not (np.diff(x) < 0).any():
        return stored
    order = np.argsort(x)
    arrays = {k: own[order] if own.shape in shapes else own for k, own in stored.arrays.items()}
    others = dict(stored.others)
    for name, own in stored.others.items():
        if name == "interfaces" and own.shape[1:] == x.shape:
            others[name] = own[:, order]
        elif name != "sources" and own.shape == stored.v.shape:
            others[name] = own[order]
    return replace(stored, x=x[order], v=stored.v[order], others=others, arrays=arrays)


def placed(grid: VelocityGrid, frame: MapFrame | None) -> VelocityGrid:
    """Return the model with the arrays of a frame, if there is one."""
    return grid if frame is None else replace(grid, arrays=frame.arrays(grid.x, grid.arrays))


class ModelFormat(Format):
    """A format with an `export` of its own, which also writes its models in depth."""

    def write_model(self, path: Path, grid: VelocityGrid, frame: MapFrame | None) -> None:
        self.export(path, placed(grid, frame), OutputOptions())


def _looks_transposed(v: np.ndarray) -> bool:
    return bool(np.abs(np.diff(v, axis=0)).mean() > 3 * np.abs(np.diff(v, axis=1)).mean())


def even_steps(path: Path, grid: VelocityGrid) -> tuple[float, float]:
    """Return the steps across and down, for a format that needs them even."""
    for axis, step in zip((grid.x, grid.z), grid.spacing, strict=True):
        if not np.allclose(np.diff(axis), step, rtol=1e-3):
            raise InputError(f"{path}: this format needs evenly spaced x and z")
    return grid.spacing
