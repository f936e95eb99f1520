"""The grid on which a model is written: the line's CDPs, a part of it, or new steps."""

import math

import numpy as np

from macrovel.data import VelocityGrid
from macrovel.errors import InputError
from macrovel.hooks import Format
from macrovel.options import OutputOptions, Span

# Depth steps in feet that other programs are used to. SEG-Y holds none above 32.767.
_STEPS_IN_FEET = (25, 20, 10, 5, 2, 1, 0.5, 0.25, 0.1, 0.05)
_MOST_POINTS = 200_000_000
# In steps: a point that rounding has put just beyond the end of a range is kept.
_ROUNDING = 1e-6


def shaped(grid: VelocityGrid, format: Format, options: OutputOptions) -> VelocityGrid:
    """Return a model on the grid that the options ask for, or else on that which suits a format."""
    if options.feet and not format.in_feet:
        raise InputError(f"the format {format.name} is always in metres; choose another for feet")
    across, down = (step and options.unit * step for step in options.resample or (None, None))
    x, z = _columns(grid, format, options), grid.z
    if options.crop_cdp is not None:
        if "cdp" not in grid.arrays:
            raise InputError("the model has no CDP numbers to crop by; give --crop-x")
        numbers = grid.resampled(x, z[:2]).arrays["cdp"]
        x = x[_within(numbers, options.crop_cdp, "--crop-cdp")]
    x = _axis(x, options.crop_x, across, "--crop-x")
    if options.velocity != "depth" and options.crop_z and options.crop_z[0]:
        raise InputError("times need the velocities from the top down; give --crop-z :TO")
    if options.feet and not down:
        fine = (step for step in _STEPS_IN_FEET if options.unit * step <= grid.spacing[1])
        down = options.unit * next(fine, _STEPS_IN_FEET[-1])
    z = _axis(z, options.crop_z, down, "--crop-z")
    if x.size * z.size > _MOST_POINTS:
        raise InputError(f"the grid would have {x.size} by {z.size} points; --resample it coarser")
    unchanged = np.array_equal(x, grid.x) and np.array_equal(z, grid.z)
    return grid if unchanged else grid.resampled(x, z)


def _columns(grid: VelocityGrid, format: Format, options: OutputOptions) -> np.ndarray:
    if "cdps" not in grid.arrays:
        if options.columns == "cdps":
            raise InputError("the model does not list its line's CDPs, as the .npz of a run does")
        return grid.x
    x = grid.arrays["cdps"][:, 0]
    if options.columns is None:
        even = np.allclose(np.diff(x), np.diff(x).mean(), rtol=1e-3)
        suited = format.on_cdps and (even or not format.even)
    else:
        suited = options.columns == "cdps"
    # The model may have been cropped since, or be narrower than its line.
    inside = (x > grid.x[0] - grid.spacing[0]) & (x < grid.x[-1] + grid.spacing[0])
    return x[inside] if suited and inside.sum() > 1 else grid.x


def _axis(own: np.ndarray, span: Span | None, step: float | None, flag: str) -> np.ndarray:
    """Return the points of an axis within a span, or the whole multiples of a new `step` there."""
    if step:
        first = math.ceil(own[0] / step - _ROUNDING)
        count = math.floor(own[-1] / step + _ROUNDING) + 1 - first
        if not 2 <= count <= _MOST_POINTS:
            raise InputError(f"--resample gives {count} points from {own[0]:g} to {own[-1]:g} m")
        own = step * (first + np.arange(count))
    return own if span is None else own[_within(own, span, flag)]


def _within(values: np.ndarray, span: Span, flag: str) -> np.ndarray:
    low = -math.inf if span[0] is None else span[0] - _ROUNDING
    high = math.inf if span[1] is None else span[1] + _ROUNDING
    inside = (values >= low) & (values <= high)
    if inside.sum() < 2:
        raise InputError(
            f"{flag} leaves fewer than two of the model's points, which run from "
            f"{values.min():g} to {values.max():g}"
        )
    return inside
