"""Velocities from a LAS file, which lasio parses."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import lasio
import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.io import length_unit, read_text
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.units import as_velocity, parse_unit, to_si

# Compressional curves, the likeliest first. Shear and Stoneley curves have other names.
_CURVES = (
    *("DTCO", "DTC", "DT", "DTP", "DT4P", "AC", "SONIC", "SON", "DTL", "DTLN", "DTLF", "DT24"),
    *("VP", "PVEL", "VELP", "VEL", "VINT", "VELOCITY"),
)
_VERTICAL = ("TVD", "TVDKB", "TVDRKB")
# Beyond these lie unmarked nulls and skipped cycles: dry soil, and the fastest minerals.
_SLOWEST, _FASTEST = 100.0, 9000.0
_USUAL_NULLS = (999.25, 999.0, 9999.0, 9999.25, 99999.0)
# A log is averaged in blocks of this share of its greatest depth, which no model resolves.
_BLOCK = 0.02


def read_log(
    path: Path, units: str | None, options: ConstraintOptions, context: Context
) -> np.ndarray:
    """Return ``[block, (x, z, v, standard error)]``, with z down from the log's depth zero."""
    if options.well_x is None:
        raise InputError("a LAS log does not say where it lies on the line; give --well-x")
    log = _parse(path)
    curve, z = _velocity_curve(log, options.well_curve), _depths(log, units, path, context)
    values = _numbers(curve)
    given = np.isfinite(values) & np.isfinite(z) & ~np.isin(-values, _USUAL_NULLS)
    if not curve.unit:
        raise InputError(f"the curve {curve.mnemonic} has no unit; add one, as in DT.US/F")
    v = as_velocity(f"curve {curve.mnemonic}", curve.unit, values)
    live = given & (v > _SLOWEST) & (v < _FASTEST) & (z >= 0) & ~np.isin(values, _USUAL_NULLS[::3])
    if live.sum() <= given.sum() / 2:
        raise InputError(
            f"only {live.sum()} of the {values.size} samples of {curve.mnemonic} are velocities of "
            f"rock at a positive depth; check its unit, {curve.unit}"
        )
    if wild := int(given.sum() - live.sum()):
        context.warn(f"{path}: {wild} samples of {curve.mnemonic} are no rock's, and are left out.")
    context.assume(
        f"{path}: the well is {curve.mnemonic} in {curve.unit}, from {z[live].min():.1f} to "
        f"{z[live].max():.1f} m, averaged in slowness; {(~given).sum()} nulls are left out."
    )
    _note_elevation(log, options, path, context)
    z, v = blocked(z[live], v[live])
    return np.column_stack([np.full(z.size, options.well_x), z, v, options.well_error * v])


def blocked(z: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average a log in blocks, in slowness, which keeps the time that a wave takes through it."""
    order = np.argsort(z)
    z, v = z[order], v[order]
    size = max(_BLOCK * z[-1], 1e-3)
    # A sample stands for the depths halfway to its neighbours, but not across a gap.
    steps = np.diff(z) if z.size > 1 else np.ones(1)
    steps = np.where(steps > size, np.median(steps), steps)
    weight = (np.append(steps[0], steps) + np.append(steps, steps[-1]))[: z.size] + 1e-9
    block = np.unique((z - z[0]) // size, return_inverse=True)[1]
    total = np.bincount(block, weight)
    return np.bincount(block, weight * z) / total, total / np.bincount(block, weight / v)


def _parse(path: Path) -> Any:
    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    text = io.StringIO(read_text(path))  # given a string, lasio would fetch one that is a URL
    try:
        log = lasio.read(text, null_policy="strict")
    except Exception as error:  # lasio's own errors share no base class
        raise InputError(f"this LAS file is damaged: {str(error).strip()[-200:]}") from None
    if len(log.curves) < 2 or not len(log.curves[0].data):
        raise InputError("this LAS file holds no samples")
    return log


def _numbers(curve: Any) -> np.ndarray:
    try:
        return np.asarray(curve.data, float)
    except ValueError as error:
        raise InputError(f"the curve {curve.mnemonic} is not all numbers: {error}") from None


def _velocity_curve(log: Any, wanted: str | None) -> Any:
    names = [wanted.upper()] if wanted else _CURVES
    curves = [
        curve
        for name in names
        for curve in log.curves[1:]
        if name in (curve.mnemonic.upper(), curve.original_mnemonic.upper())
    ]
    for curve in curves:
        if np.isfinite(_numbers(curve)).any():
            return curve
    if curves:
        raise InputError(f"all {len(curves[0].data)} samples of {curves[0].mnemonic} are null")
    held = ", ".join(curve.mnemonic[:20] for curve in log.curves[1:40])
    raise InputError(
        f"it has no curve {wanted or 'of sonic time or velocity'} among {held}; "
        "constraints.well_curve names one"
    )


def _depths(log: Any, units: str | None, path: Path, context: Context) -> np.ndarray:
    """Return true vertical depth if the file has it, and else its index, m."""
    vertical = [curve for curve in log.curves if curve.mnemonic.upper() in _VERTICAL]
    curve = next((own for own in vertical if np.isfinite(_numbers(own)).any()), log.curves[0])
    if not vertical:
        context.assume(f"{path}: the well is taken to be vertical.")
    start = log.well["STRT"].unit if "STRT" in log.well else ""
    unit = (curve.unit or start).strip(".")
    if not unit and units is None:
        raise InputError("its depths have no unit; give --units, or add one, as in DEPT.M")
    if unit and parse_unit(curve.mnemonic, unit)[1] != (0, 1):
        raise InputError(f"its samples are listed by {curve.mnemonic} in {unit}, and not by depth")
    if (
        curve is log.curves[0]
        and start
        and unit
        and to_si("STRT", start.strip("."), (0, 1)) != to_si("depth", unit, (0, 1))
    ):
        raise InputError(f"its depths are in {unit}, but STRT is in {start}; correct one of them")
    return _numbers(curve) * (to_si(curve.mnemonic, unit, (0, 1)) if unit else length_unit(units))


def _note_elevation(log: Any, options: ConstraintOptions, path: Path, context: Context) -> None:
    if options.well_elevation is not None:
        return
    items = [*log.well, *log.params]
    heights = [own for own in items if re.fullmatch("EKB|KB|EREF|EDF", own.mnemonic) and own.value]
    hint = (
        f"; the file gives {heights[0].mnemonic} = {heights[0].value} {heights[0].unit}"
        if heights
        else ""
    )
    note = context.warn if heights else context.assume
    note(
        f"{path}: its depth zero is taken to be the model's z = 0. --well-elevation sets it{hint}."
    )
