"""From what a model file holds to a model in SI units."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context, ModelFileOptions

MOST_POINTS = 200_000_000
_FASTEST_KM_PER_S, _SLOWEST, _FASTEST = 20.0, 50.0, 9500.0
# No seismic model in metres has so fine a step; none in km/s and metres is so shallow.
_FINEST_STEP, _DEEPEST_KM = 0.2, 12.0


@dataclass(frozen=True, eq=False)
class Stored:
    """``v[x, z]`` as a file holds it. An axis that the file does not give is None.

    `in_metres` says that the format, or the file, states the axes' unit. `others` are further
    attributes of a `VelocityGrid`, and `arrays` its arrays.
    """

    v: np.ndarray
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    in_metres: bool = False
    others: dict[str, np.ndarray] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


def require_size(points: int) -> None:
    """Refuse a grid that is too large, before it is allocated."""
    if points > MOST_POINTS:
        raise InputError(f"the model has {points:.3g} points, and the limit is {MOST_POINTS:.3g}")


def in_si(
    stored: Stored,
    given: ModelFileOptions,
    path: Path,
    context: Context,
) -> VelocityGrid:
    """Check what a file holds, settle its units and axes, and return the model."""
    x, z, v, others = stored.x, stored.z, stored.v, dict(stored.others)
    if v.ndim != 2 or min(v.shape) < 2:
        raise InputError(f"v must be [x, z], with two or more points each way, not {v.shape}")
    if not (np.isfinite(v).all() and v.min() > 0):
        raise InputError("v must be finite and positive everywhere")
    if given.spacing:
        first = 0.0 if x is None else float(np.min(x))
        x, z = (
            first + given.spacing[0] * np.arange(len(v)),
            given.spacing[1] * np.arange(v.shape[1]),
        )
    if x is None or z is None:
        lacking = "its columns no positions" if x is None else "no usable depth step"
        raise InputError(f"the file gives {lacking}; --spacing DX,DZ settles it")
    arrays = stored.arrays
    if x.shape == (len(v),) and not others and (np.diff(x) < 0).any():
        order, along = np.argsort(x), (v.shape, x.shape)
        arrays = {name: own[order] if own.shape in along else own for name, own in arrays.items()}
        x, v = x[order], v[order]
    slow = v.max() < _FASTEST_KM_PER_S
    grid = VelocityGrid(x, z, v, **others, arrays=arrays)
    fine = grid.spacing[1] < _FINEST_STEP and grid.z[-1] < 100
    small = not (stored.in_metres or given.spacing) and (
        fine or (slow and grid.z[-1] < _DEEPEST_KM)
    )
    speed, length = 1000.0 if slow else 1.0, 1000.0 if small else 1.0
    if slow or small:
        context.warn(
            f"{path}: the velocities are taken as {'k' * int(slow)}m/s, and the axes as "
            f"{'k' * int(small)}m."
        )
    if speed * v.min() < _SLOWEST:
        raise InputError(f"v from {v.min():g} to {v.max():g} is neither in m/s nor in km/s")
    if speed * v.max() > _FASTEST:
        context.warn(f"{path}: no rock has {speed * v.max():.0f} m/s. Is the model in feet?")
    if stored.x is None and min(v.shape) > 8 and _looks_transposed(v):
        context.warn(f"{path}: v changes far more across than down. Is depth the fastest axis?")
    shift = 0.0 if given.origin is None else given.origin - length * grid.x[0]
    for name, factor in {"std": speed, "interfaces": length, "sources": length}.items():
        if name in others:
            others[name] = factor * others[name] + ([shift, 0] if name == "sources" else 0)
    return VelocityGrid(
        length * grid.x + shift, length * grid.z, speed * v, **others, arrays=arrays
    )


def _looks_transposed(v: np.ndarray) -> bool:
    return bool(np.abs(np.diff(v, axis=0)).mean() > 3 * np.abs(np.diff(v, axis=1)).mean())


def even_steps(path: Path, grid: VelocityGrid) -> tuple[float, float]:
    """Return the steps across and down, for a format that needs them even."""
    for axis, step in zip((grid.x, grid.z), grid.spacing, strict=True):
        if not np.allclose(np.diff(axis), step, rtol=1e-3):
            raise InputError(f"{path}: this format needs evenly spaced x and z")
    return grid.spacing
