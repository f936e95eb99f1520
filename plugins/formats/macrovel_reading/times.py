"""A depth model as velocities in two-way vertical time, or in feet."""

import math
from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import TimeZero, VelocityGrid, time_columns, usual_interval
from macrovel.hooks import OutputOptions
from macrovel_reading.stored import require_size

_ENOUGH_SAMPLES = 100
_KINDS = {"rms": "RMS", "interval": "Interval", "average": "Average"}
# The arrays of a model that hold lengths or velocities.
_WITH_LENGTH = (
    *("datum", "replacement_velocity", "surface", "sea_floor", "map_x", "map_y"),
    *("floating_datum", "weathering_base", "depth_std", "trusted_depth", "resolution"),
    *("bedrock", "bedrock_std", "bedrock_contour", "shots", "geophones"),
)
ZEROS = {"datum": "datum", "floating": "floating datum", "ground": "ground"}
"""Where times start, in words."""


@dataclass(frozen=True, eq=False)
class TimeVelocities:
    """``v[x, t]`` in m/s, `dt` s apart from time `zero`. `title` says what they are, in words.

    `arrays` place them. ``time_datum[x]`` is the elevation of time zero, if that is not the datum.
    """

    x: np.ndarray
    dt: float
    v: np.ndarray
    title: str
    arrays: dict[str, np.ndarray]
    zero: TimeZero

    @property
    def t(self) -> np.ndarray:
        """Two-way times, s."""
        return self.dt * np.arange(self.v.shape[1])


def in_time(grid: VelocityGrid, options: OutputOptions, zero: TimeZero = "datum") -> TimeVelocities:
    """Return the kind of velocity that the options ask for, and else the RMS velocity.

    Times start at `zero`, unless the options say otherwise. Of a VTI model, interval and RMS
    velocities are those of NMO, which is what stacking and time migration need.
    """
    zero = options.time_zero or zero
    zero = "datum" if zero == "floating" and "floating_datum" not in grid.arrays else zero
    columns = time_columns(grid, zero)
    latest = max(column.time[-1] for column in columns)
    dt = options.time_step or usual_interval(latest / _ENOUGH_SAMPLES)
    count = max(math.ceil(latest / dt), 1) + 1
    require_size(count * grid.x.size)
    t, kind = dt * np.arange(count), "rms" if options.velocity == "depth" else options.velocity
    v = np.array([getattr(column, kind)(t) for column in columns])
    arrays = {name: own for name, own in grid.arrays.items() if own.shape in ((), grid.x.shape)}
    level = {"ground": "surface", "floating": "floating_datum"}.get(zero, "")
    if level in arrays:
        arrays["time_datum"] = arrays.get("datum", 0.0) - arrays[level]
    nmo = "" if grid.medium.isotropic or kind == "average" else " NMO"
    title = f"{_KINDS[kind]}{nmo} velocity against two-way time from the {ZEROS[zero]}"
    return TimeVelocities(grid.x, dt, v, title, arrays, zero)


def in_unit(grid: VelocityGrid, options: OutputOptions) -> VelocityGrid:
    """Return a model with all its lengths and velocities in the unit that is to be written."""
    if not options.feet:
        return grid
    names = ("x", "z", "v", "std", "interfaces", "sources")
    scaled = {
        name: own / options.unit for name in names if (own := getattr(grid, name)) is not None
    }
    # Steps that were asked for in feet come back as they were typed.
    scaled |= {name: scaled[name].round(8) for name in "xz"}
    arrays = dict(grid.arrays)
    arrays |= {name: arrays[name] / options.unit for name in _WITH_LENGTH if name in arrays}
    if "cdps" in arrays:
        arrays["cdps"] = arrays["cdps"] / [options.unit, 1]
    return replace(grid, **scaled, arrays=arrays)
