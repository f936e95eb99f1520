"""Tables of logs, check shots and markers."""

import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.columns import Table
from macrovel_reading.headings import usual_heading
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH, TIME, VELOCITY, Dimension, as_velocity
from macrovel_reading.wild import NULLS, refuse_impossible_heights

# For each column of times: how often the wave passes the well, and the usual error in s. A marker's
# time is read from a section, and is only as good as the match of its wavelet.
_TIMES = {"one_way_time": (1, 0.002), "t0": (2, 0.008)}
_TWO_WAY = re.compile(r"two.way|\bTWTT?\b", re.IGNORECASE)
_MEASURED = ("v", *_TIMES)
_ERRORS = tuple(f"sigma_{name}" for name in _MEASURED)
_LENGTHS = ("x", "depth", "depth_below_sea", "well_elevation")
_VELOCITIES = (30.0, 15_000.0)
_DEEPEST_WELL = 13_000.0  # m
# A well so shallow may be in km, unless it is all soil, or too slow for the rock 2 km down.
_SHALLOWEST_WELL, _FASTEST_SOIL, _DEEP, _SLOWEST_DEEP_ROCK = 15.0, 1400.0, 2.0, 2500.0
# A time may be earlier than one above it by so many usual errors.
_SCATTER = 10.0
# No bed is so many times faster or slower than both its neighbours; a slipped digit is.
_SPIKE = 5.0
# Elevations of one well's depth zero agree to this, m.
_SAME_DATUM = 0.5


def read_wells(path: Path, options: ConstraintOptions, unit: float, context: Context) -> np.ndarray:
    """Return the rows of `Format.read_wells`, for a table of any of v, t and t0."""
    table = read_named(path, (*_LENGTHS, *_MEASURED, *_ERRORS, "only_error", "sonic"))
    if "sonic" in table.cells and "v" not in table.cells:
        table = table.renamed("sonic", "v")
        if not table.units["v"]:
            heading = table.headings["v"]
            raise InputError(f"the column {heading} has no unit; add one, as in 'DT [us/ft]'")
    depth = "depth_below_sea" if "depth_below_sea" in table.cells else "depth"
    table.require(["x", depth] if options.well_x is None else [depth])
    measured = [name for name in _MEASURED if name in table.cells]
    if not measured:
        raise InputError(
            "the table has no column v; it needs v for a log, t for check shots or t0 for markers"
            + table.unknown_columns()
        )
    if table.headings.get("one_way_time") == "t" and _TWO_WAY.search(table.title):
        raise InputError("its title speaks of two-way times; head the column t 'twt' or 'owt'")
    table = table.with_error_of(measured)
    table.refuse_lookalikes([*_MEASURED, "well_elevation", *(f"sigma_{own}" for own in measured)])
    table.report(path, context, unit, (*_LENGTHS, "v"))
    _refuse_contradiction(table, options)

    def column(name: str, dimension: Dimension) -> np.ndarray:
        if name not in table.cells:
            return np.full(len(table.rows), np.nan)
        values = table.numbers(name, required=False)
        values[np.isin(values, NULLS) & (values < 0)] = np.nan  # the tool has read nothing there
        if (negative := values < 0).any():
            raise table.error(int(negative.argmax()), name, "it must not be negative")
        if name == "v" and table.units["v"]:
            return as_velocity(f"column {table.headings[name]}", table.units["v"], values)
        return values * table.factor(name, dimension, table.length_unit(unit))

    x = np.full(len(table.rows), options.well_x)
    if "x" in table.cells:
        x = table.in_si("x", LENGTH, unit)
    z, datum = _depths(table, x, unit)
    v, missing = column("v", VELOCITY), np.full(z.size, np.nan)
    times = {name: column(name, TIME) / passes for name, (passes, _) in _TIMES.items()}
    empty = np.isnan([v, *times.values()]).all(axis=0)
    if empty.all():
        raise InputError(f"the column {table.headings[measured[0]]} holds no value")
    if empty.any():
        context.assume(f"{path}: {empty.sum()} of {empty.size} rows hold no value.")
    if np.isfinite(v).any():
        _require_velocities(table, x, z, v)
    stated = column("sigma_v", VELOCITY)
    error = np.where(stated > 0, stated, options.well_error * v)
    rows = [np.column_stack([x, z, v, error, missing, missing, datum])[np.isfinite(v)]]
    for name, (passes, usual) in _TIMES.items():
        time, stated = times[name], column(f"sigma_{name}", TIME) / passes
        _require_times(table, name, x, z, time)
        error = np.where(stated > 0, stated, usual / passes)
        rows.append(
            np.column_stack([x, z, missing, missing, time, error, datum])[np.isfinite(time)]
        )
    return np.vstack(rows)


def _refuse_contradiction(table: Table, options: ConstraintOptions) -> None:
    """With several files, the options are for those that lack the columns."""
    flags = {
        "x": ("--well-x", options.well_x),
        "well_elevation": ("--well-elevation", options.well_elevation),
        "depth_below_sea": ("--well-elevation", options.well_elevation),
    }
    for name, (flag, value) in flags.items():
        if value is not None and name in table.cells and len(options.well_files) == 1:
            heading = table.headings[name]
            raise InputError(f"the table has a column {heading}, so {flag} would contradict it")


def _depths(table: Table, x: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's depth, and the elevation from which that counts or else NaN, m."""
    name = "depth_below_sea" if "depth_below_sea" in table.cells else "depth"
    z = table.in_si(name, LENGTH, unit)
    if (too_deep := np.abs(z) > _DEEPEST_WELL).any():
        raise table.error(int(too_deep.argmax()), name, "no well is so deep")
    if name == "depth_below_sea":
        if z.max() <= 0:
            raise InputError(f"no depth in {table.headings[name]} is positive; they count down")
        return z, np.zeros(z.size)
    if (negative := z < 0).any():
        raise table.error(int(negative.argmax()), name, "it must not be negative")
    datum = np.full(z.size, np.nan)
    if "well_elevation" not in table.cells:
        return z, datum
    elevation = table.in_si("well_elevation", LENGTH, unit, required=False)
    for place in np.unique(x[np.isfinite(elevation)]):
        stated = np.flatnonzero((x == place) & np.isfinite(elevation))
        # The column holds either the elevation of the depth zero, or that of each sample.
        readings = (elevation[stated], elevation[stated] + z[stated])
        steady = [own for own in readings if np.ptp(own) <= _SAME_DATUM]
        if not steady:
            odd = stated[np.abs(readings[0] - np.median(readings[0])).argmax()]
            raise table.error(int(odd), "well_elevation", "one well has one depth zero")
        datum[x == place] = np.median(steady[0])
    with table.naming_rows():
        refuse_impossible_heights(datum, "well_elevation")
    return z, datum


def _require_velocities(table: Table, x: np.ndarray, z: np.ndarray, v: np.ndarray) -> None:
    if (odd := (v < _VELOCITIES[0]) | (v > _VELOCITIES[1])).any():
        cause = f"{v[odd][0]:g} is no velocity in m/s; give another unit as in 'v [km/s]'"
        raise table.error(int(odd.argmax()), "v", cause)
    for place in np.unique(x):
        log = np.flatnonzero((x == place) & np.isfinite(v))
        log = log[np.argsort(z[log])]
        steps = np.diff(np.log(v[log]))
        is_large = np.abs(steps) > np.log(_SPIKE)
        spikes = log[1:-1][is_large[1:] & is_large[:-1] & (steps[1:] * steps[:-1] < 0)]
        if spikes.size:
            cause = f"{v[spikes[0]]:g} m/s is far from the velocities above and below it"
            raise table.error(int(spikes[0]), "v", cause)
    soil = np.nanmax(v) < (_SLOWEST_DEEP_ROCK if z.max() >= _DEEP else _FASTEST_SOIL)
    stated = table.units.get("depth") or table.units.get("depth_below_sea")
    if 0 < z.max() < _SHALLOWEST_WELL and not (stated or soil):
        raise InputError("the depths look like kilometres; head the column 'z [km]' or 'z [m]'")


def _require_times(table: Table, name: str, x: np.ndarray, z: np.ndarray, time: np.ndarray) -> None:
    """Refuse one-way times that no mean velocity explains, or that fall down a well."""
    passes, usual = _TIMES[name]
    for place in np.unique(x[np.isfinite(time)]):
        own = np.flatnonzero((x == place) & np.isfinite(time))
        own = own[np.argsort(z[own], kind="stable")]
        top, bottom = own[0], own[-1]
        if not _VELOCITIES[0] * time[bottom] < z[bottom] < _VELOCITIES[1] * time[bottom]:
            example = f"{usual_heading(name)} [ms]"
            cause = f"no velocity fits this time and depth; give other units as in '{example}'"
            raise table.error(int(bottom), name, cause)
        if time[bottom] < time[top]:
            raise table.error(int(bottom), name, "times must grow down a well")
        if (falls := np.diff(time[own]) < -_SCATTER * usual / passes).any():
            above, below = own[falls.argmax() :][:2]
            cause = f"times must grow down a well, but that of row {table.rows[below]} is earlier"
            raise table.error(int(above), name, cause)
