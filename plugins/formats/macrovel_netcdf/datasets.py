"""Between a model and an xarray dataset."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import atomic, leading_bytes
from macrovel_reading.models import Stored, require_size
from macrovel_reading.times import in_time
from macrovel_reading.units import as_velocity, parse_unit, to_si

FORMAT_VERSION = 1
_FIELDS = ("coverage", "std", "interfaces", "sources", "scored")
_MEANINGS = {
    "x": ("distance along the line", "m"),
    "z": ("depth below the datum", "m"),
    "t": ("two-way time", "s"),
    "v": ("velocity", "m/s"),
    "std": ("standard error of v", "m/s"),
    "epsilon": ("Thomsen's epsilon; v is the vertical velocity", "1"),
    "delta": ("Thomsen's delta", "1"),
    "datum": ("elevation of z = 0", "m"),
    "replacement_velocity": ("velocity of the shifts to the datum", "m/s"),
    "surface": ("depth of the ground below the datum", "m"),
    "sea_floor": ("depth of the sea floor", "m"),
    "time_datum": ("elevation of time zero", "m"),
    "map_x": ("easting", "m"),
    "map_y": ("northing", "m"),
    "interfaces": ("depths of interfaces", "m"),
    "sources": ("x and z of passive events", "m"),
}
_VELOCITY, _DEPTH = ("v", "vp", "vel", "velocity"), ("z", "depth")


def write(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write classic NetCDF, which needs no C library."""
    with atomic(path) as scratch:
        as_dataset(grid, options, path).to_netcdf(scratch, engine="scipy")


def as_dataset(grid: VelocityGrid, options: OutputOptions, called: object) -> Any:
    """Return a model with its arrays and units. Fields are ``(z, x)``, as viewers expect."""
    title, down, axis = "Velocity against depth", "z", grid.z
    fields = {name: own for name in _FIELDS if (own := getattr(grid, name)) is not None}
    arrays = {"v": grid.v, **fields, **grid.arrays}
    if options.velocity != "depth":
        times = in_time(grid, options)
        title, down, axis, arrays = times.title, "t", times.t, {"v": times.v, **times.arrays}
    dataset = xarray.Dataset(
        coords={"x": grid.x, down: axis}, attrs={"title": title, "format_version": FORMAT_VERSION}
    )
    for name, values in arrays.items():
        if values.dtype.kind not in "fiubU" or not (name.isidentifier() and name.isascii()):
            warnings.warn(f"{called}: NetCDF cannot hold {name[:40]!r}.", stacklevel=2)
        elif name != "sources" and name != "interfaces" and values.shape == arrays["v"].shape:
            dataset[name] = (down, "x"), values.T
        elif values.shape == grid.x.shape:
            dataset[name] = "x", values
        else:
            own = [f"{name}_{number}" for number in range(values.ndim)]
            dataset[name] = (own[0], "x") if name == "interfaces" else own, values
    for name in set(_MEANINGS) & set(dataset.variables):
        dataset[name].attrs["long_name"], dataset[name].attrs["units"] = _MEANINGS[name]
    dataset[down].attrs["positive"] = "down"
    return dataset


def read(path: Path) -> Stored:
    """Read the variable ``v``, or the only one of two dimensions, with all that lies beside it."""
    classic = leading_bytes(path, 4) in (b"CDF\x01", b"CDF\x02")
    settings: Any = {"decode_times": False, "decode_timedelta": False}
    try:
        with xarray.open_dataset(
            path.absolute(), engine="scipy" if classic else None, **settings
        ) as dataset:
            require_size(max((own.size for own in dataset.variables.values()), default=0))
            return stored(dataset.load())
    except InputError:
        raise
    except (ValueError, TypeError, OSError, LookupError, ImportError) as error:
        if not classic:
            raise InputError("NetCDF-4 needs the package netCDF4, or it is damaged") from None
        raise InputError(f"this NetCDF file is damaged: {error}") from None


def stored(dataset: Any) -> Stored:
    """Return the model that a dataset holds, with the units that it states converted."""
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError("its format version needs a newer macrovel")
    planes = [name for name, own in dataset.data_vars.items() if own.ndim == 2]
    names = [name for name in planes if name.lower() in _VELOCITY] or planes
    if len(names) != 1:
        raise InputError("a model needs one variable v of two dimensions")
    velocity = dataset[names[0]]
    depths = [name for name in velocity.dims if name.lower() in _DEPTH]
    if len(depths) != 1:
        raise InputError(f"one axis must be z or depth, but they are {' and '.join(velocity.dims)}")
    down, across = depths[0], next(name for name in velocity.dims if name != depths[0])
    if dataset[down].attrs.get("positive") == "up":
        raise InputError(f"its axis {down} points up, and a model's must point down")
    dataset = dataset.transpose(across, down, ...)
    units = [dataset[name].attrs.get("units", "") for name in (across, down)]
    x, z = (
        to_si(name, unit or max(units) or "m", (0, 1)) * dataset[name].values.astype(float)
        if name in dataset.coords
        else None
        for name, unit in zip((across, down), units, strict=True)
    )
    arrays = {name: _values(name, own) for name, own in dataset.data_vars.items()}
    v, unit = dataset[names[0]].values.astype(float), velocity.attrs.get("units", "")
    del arrays[names[0]]
    others = {name: arrays.pop(name) for name in _FIELDS if name in arrays}
    stated = ("axes",) * any(units) + ("v",) * bool(unit)
    v = as_velocity(names[0], unit, v) if unit else v
    return Stored(v, x, z, any(units), others, arrays, stated)


def _values(name: str, variable: Any) -> np.ndarray:
    values, unit = variable.values, variable.attrs.get("units")
    if values.dtype == object:
        return values.astype(str)
    if unit and name in _MEANINGS and name not in "vt":
        values = values * to_si(name, unit, parse_unit(name, _MEANINGS[name][1])[1])
    return np.asarray(values.T if name == "interfaces" else values)
