"""From what a model file holds to a model in SI units."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import PLACE, POINTS, STATICS, VERDICT, MapFrame, VelocityGrid
from macrovel.hooks import Context, Format, ModelFileOptions, OutputOptions
from macrovel_reading.model_units import factors_to_si
from macrovel_reading.stored import Stored

_ON_THE_MAP = 0.02  # m: the rounding of coordinates in headers
_VERDICTS = ("good", "doubtful", "unusable")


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
    for name, axis, count in zip("xz", (stored.x, stored.z), v.shape, strict=True):
        if axis is not None and axis.shape != (count,) and not given.spacing:
            raise InputError(f"v must be [x, z], but has shape {v.shape}, and {name} {axis.shape}")
    if not given.spacing and (stored.x is None or stored.z is None):
        lacking = "its columns no positions" if stored.x is None else "no usable depth step"
        raise InputError(f"the file gives {lacking}; --spacing DX,DZ settles it")
    stored = _without_air(_downward(stored, path, context), path, context)
    stored = _scaled(stored, factors_to_si(stored, given, path, context))
    if str(stored.arrays.get(VERDICT, _VERDICTS[0])) not in _VERDICTS:
        context.warn(f"{path}: its {VERDICT} is none of a run's, and is left out.", harmless=True)
        stored = replace(stored, arrays={k: a for k, a in stored.arrays.items() if k != VERDICT})
    if stored.x is None and min(v.shape) > 8 and _looks_transposed(stored.v):
        context.warn(f"{path}: v changes far more across than down. Is depth the fastest axis?")
    grid = _in_order(_on_line(stored, frame, path, context))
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
    points = {name: grid.arrays[name] + [shift, 0] for name in POINTS if name in grid.arrays}
    model = VelocityGrid(x + shift, z, grid.v, **others, arrays=grid.arrays | points)
    _ = model.medium  # refuses unphysical values while the file is being named
    return model


def _downward(stored: Stored, path: Path, context: Context) -> Stored:
    """Turn elevations into depths below the highest, or below zero, and put the top first."""
    z, arrays = stored.z, stored.arrays
    if z is None or z.shape != stored.v.shape[1:]:
        return stored
    if stored.positive == "up":
        datum = max(float(z.max()), 0.0)
        z = datum - z
        if datum:  # an axis that ends at zero may count from the ground as well as from the sea
            arrays = arrays | {"datum": np.array(datum)}
        context.assume(f"{path}: its axis points up, and is turned into depth below {datum:g}.")
    elif z.max() <= 0:
        raise InputError("z is nowhere positive; it must be the depth, which grows downwards")
    if not stored.positive or z[0] < z[-1]:
        return replace(stored, z=z, arrays=arrays)

    def turned(own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return own | {name: own[name][:, ::-1] for name in _fields(own, stored.v.shape)}

    others = turned(stored.others)
    return replace(stored, v=stored.v[:, ::-1], z=z[::-1], others=others, arrays=turned(arrays))


def _fields(arrays: dict[str, np.ndarray], shape: tuple[int, ...]) -> list[str]:
    """Return the names of the arrays that have a value at each point."""
    names = [name for name in arrays if name not in ("interfaces", "sources")]
    return [name for name in names if arrays[name].shape == shape]


def _without_air(stored: Stored, path: Path, context: Context) -> Stored:
    """Continue each column up through the blanks above it, which become the ``surface``."""
    known = np.isfinite(stored.v) & (stored.v > 0)
    if known.all():
        return stored
    top = known.argmax(axis=1)
    air = np.arange(known.shape[1]) < top[:, None]
    if (holes := np.argwhere(~known & ~air)).size:
        column, row = holes[0]
        raise InputError(
            f"v must be finite and positive below the ground, but is {stored.v[column, row]:g} in "
            f"column {column + 1}, sample {row + 1}"
        )

    def filled(values: np.ndarray) -> np.ndarray:
        return np.where(air, values[np.arange(len(top)), top][:, None], values)

    def mended(own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        floats = [name for name in _fields(own, air.shape) if own[name].dtype.kind == "f"]
        return own | {name: filled(own[name]) for name in floats if np.isnan(own[name]).any()}

    arrays = mended(stored.arrays)
    if stored.z is not None and stored.z.shape == air.shape[1:]:
        arrays.setdefault("surface", stored.z[top])
    context.assume(f"{path}: the blank points at the top are taken to lie above the ground.")
    return replace(stored, v=filled(stored.v), others=mended(stored.others), arrays=arrays)


def _scaled(stored: Stored, units: dict[str, float]) -> Stored:
    across, down, speed = (units[name] for name in "xzv")
    factors: dict[str, float | np.ndarray] = {"std": speed, "replacement_velocity": speed}
    factors |= dict.fromkeys(["interfaces", "datum", "surface", "sea_floor", *STATICS], down)
    factors |= dict.fromkeys(["map_x", "map_y"], 1.0 if across == 1000 else across)
    if "sources" in stored.others and stored.others["sources"].shape[1:] != (2,):
        raise InputError("sources needs x and z for each event")
    for name in set(POINTS) & set(stored.arrays):
        if stored.arrays[name].shape[1:] != (2,) or stored.arrays[name].dtype.kind not in "fiu":
            raise InputError(f"{name} needs two numbers for each point, of which x is the first")
    factors |= dict.fromkeys(["sources", "shots", "geophones"], np.array([across, down]))
    factors["cdps"] = np.array([across, 1])

    def scaled(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {k: factors[k] * own if k in factors else own for k, own in arrays.items()}

    for name in {*PLACE, *STATICS} & set(stored.arrays):
        own, shape = stored.arrays[name], () if name in PLACE[:2] else stored.v.shape[:1]
        if own.dtype.kind not in "fiu" or own.shape != shape or not np.isfinite(own).all():
            raise InputError(f"{name} must be one number" + " for each x" * bool(shape))
    x = None if stored.x is None else across * stored.x
    z = None if stored.z is None else down * stored.z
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
