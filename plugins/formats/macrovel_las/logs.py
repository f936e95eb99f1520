"""A well's velocities from the curves of a LAS file."""

import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_constraints.options import ConstraintOptions
from macrovel_las.depths import depths, stated_elevation, vertical_curve
from macrovel_las.sections import Curve, Run, read_runs
from macrovel_reading.units import as_velocity

# Compressional curves, the likeliest first. Shear and Stoneley curves have other names.
_CURVES = (
    *("DTCO", "DTC", "DT", "DTP", "DT4P", "AC", "SONIC", "SON", "DTL", "DTLN", "DTLF", "DT24"),
    *("VP", "PVEL", "VELP", "VEL", "VINT", "VELOCITY"),
)
# A further run of a curve, as in DT:2, DT_2 or DT[2]. DT1 and DT2 are shear curves.
_RUN_NUMBER = re.compile(r"([:_]R?\d|\[\d\])$")
# Beyond these lie unmarked nulls and skipped cycles: dry soil, and the fastest minerals.
_SLOWEST, _FASTEST = 100.0, 9000.0
# A log is averaged in blocks of this share of its greatest depth, which no model resolves.
_BLOCK = 0.02


def read_log(
    path: Path,
    units: str | None,
    options: ConstraintOptions,
    context: Context,
    averaged: bool = True,
) -> np.ndarray:
    """Return the rows of `Format.read_wells`: one for each block, if `averaged`, or each sample."""
    if options.well_x is None:
        raise InputError("a LAS log does not say where it lies on the line; give --well-x")
    runs = read_runs(path)
    logged = [run for run in runs if _velocity_curves(run, options.well_curve)]
    if not logged:
        held = ", ".join(curve.name[:20] for curve in runs[0].curves[1:40])
        raise InputError(
            f"it has no curve {options.well_curve or 'of sonic time or velocity'} among {held}; "
            "constraints.well_curve names one"
        )
    return np.vstack([_rows(run, path, units, options, context, averaged) for run in logged])


def _rows(
    run: Run,
    path: Path,
    units: str | None,
    options: ConstraintOptions,
    context: Context,
    averaged: bool,
) -> np.ndarray:
    z, datum = depths(run, units)
    v, curves = _velocities(_velocity_curves(run, options.well_curve))
    called = " and ".join(dict.fromkeys(f"{curve.name} in {curve.unit}" for curve in curves))
    given = ~np.isnan(v) & np.isfinite(z)
    # Only depths below the sea may be negative, in a well on land.
    live = given & (v > _SLOWEST) & (v < _FASTEST) & ((z >= 0) | (datum == 0))
    if live.sum() <= given.sum() / 2:
        raise InputError(
            f"only {live.sum()} of the {v.size} samples of {called} are velocities of rock at a "
            "positive depth; check its unit"
        )
    if wild := int(given.sum() - live.sum()):
        context.warn(f"{path}: {wild} samples are no rock's, and are left out.", harmless=True)
    context.assume(
        f"{path}: the well is {called}, from {z[live].min():.1f} to {z[live].max():.1f} m, "
        f"averaged in slowness; {(~given).sum()} nulls are left out."
    )
    if vertical_curve(run) is None:
        context.assume(f"{path}: the well is taken to be vertical.")
    if datum is None:
        datum = stated_elevation(run, units) if options.well_elevation is None else np.nan
    elif options.well_elevation is not None:
        context.assume(f"{path}: its depths below the sea place it, and not --well-elevation.")
    z, v = blocked(z[live], v[live]) if averaged else (z[live], v[live])
    columns = (options.well_x, z, v, options.well_error * v, np.nan, np.nan, datum)
    return np.column_stack(np.broadcast_arrays(*map(np.asarray, columns)))


def blocked(z: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average a log in blocks, in slowness, which keeps the time that a wave takes through it."""
    order = np.argsort(z)
    z, v = z[order], v[order]
    size = max(_BLOCK * z[-1], _BLOCK * np.ptp(z), 1e-3)
    # A sample stands for the depths halfway to its neighbours, but not across a gap.
    steps = np.diff(z) if z.size > 1 else np.ones(1)
    steps = np.where(steps > size, np.median(steps), steps)
    weight = (np.append(steps[0], steps) + np.append(steps, steps[-1]))[: z.size] + 1e-9
    block = np.unique((z - z[0]) // size, return_inverse=True)[1]
    total = np.bincount(block, weight)
    return np.bincount(block, weight * z) / total, total / np.bincount(block, weight / v)


def _velocity_curves(run: Run, wanted: str | None) -> list[Curve]:
    """Return the curves that may be used, the likeliest first."""
    names = [wanted.upper()] if wanted else _CURVES
    curves = run.curves[1:]
    twins = [curve for curve in curves if curve.name == names[0].partition(":")[0]]
    numbered = {f"{curve.name}:{number}": curve for number, curve in enumerate(twins, 1)}
    if names[0] in numbered:
        return [numbered[names[0]]]
    found = []
    for name in names:
        found += [own for own in curves if name in (own.name, _RUN_NUMBER.sub("", own.name))]
    return found


def _velocities(curves: list[Curve]) -> tuple[np.ndarray, list[Curve]]:
    """Return m/s from the first curve that has a sample at each depth, and the curves so used."""
    v, used = np.full(len(curves[0].cells), np.nan), []
    for curve in curves:
        values = curve.numbers()
        fills = np.isnan(v) & np.isfinite(values)
        if not fills.any():
            continue
        if not curve.unit:
            raise InputError(f"the curve {curve.name} has no unit; add one, as in DT.US/F")
        v[fills] = np.nan_to_num(as_velocity(f"curve {curve.name}", curve.unit, values[fills]))
        used.append(curve)
    if not used:
        raise InputError(f"all {v.size} samples of {curves[0].name} are null")
    return v, used
