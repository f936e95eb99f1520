"""From a model to an xarray dataset, and to a NetCDF file."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel.io import atomic
from macrovel_reading.times import in_time

SOURCE = "macrovel"
FORMAT_VERSION = 1
FIELDS = ("coverage", "std", "interfaces", "sources", "scored")
MEANINGS = {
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


def write(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write classic NetCDF, which needs no C library."""
    dataset = as_dataset(grid, options, path)
    for name, variable in list(dataset.data_vars.items()):
        dataset[name] = variable.astype(_classic_type(variable.values))
    # In memory first: on a full disk, SciPy fails again as it closes its file.
    content = dataset.to_netcdf(engine="scipy")
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def _classic_type(values: np.ndarray) -> np.dtype:
    """Return the type that holds the values. Classic NetCDF has no unsigned or long integers."""
    if values.dtype.kind == "f":
        return np.dtype("f4" if values.itemsize <= 4 else "f8")
    if values.dtype.kind == "u" or values.dtype == np.int64:
        limits = np.iinfo(np.int32)
        return np.dtype("i4" if limits.min <= values.min() and values.max() <= limits.max else "f8")
    return values.dtype


def as_dataset(grid: VelocityGrid, options: OutputOptions, called: object) -> Any:
    """Return a model with its arrays and units. Fields are ``(z, x)``, as viewers expect."""
    title, down, axis = "Velocity against depth", "z", grid.z
    fields = {name: own for name in FIELDS if (own := getattr(grid, name)) is not None}
    arrays = {"v": grid.v, **fields, **grid.arrays}
    if options.velocity != "depth":
        times = in_time(grid, options)
        title, down, axis, arrays = times.title, "t", times.t, {"v": times.v, **times.arrays}
    dataset = xarray.Dataset(
        coords={"x": grid.x, down: axis},
        attrs={"title": title, "source": SOURCE, "format_version": FORMAT_VERSION},
    )
    for name, values in arrays.items():
        named = name.isidentifier() and name.isascii()
        if values.dtype.kind not in "fiubU" or not values.size or not named:
            warnings.warn(f"{called}: NetCDF cannot hold {name[:40]!r}.", stacklevel=2)
        elif name != "sources" and name != "interfaces" and values.shape == arrays["v"].shape:
            dataset[name] = (down, "x"), values.T
        elif values.shape == grid.x.shape:
            dataset[name] = "x", values
        else:
            own = [f"{name}_{number}" for number in range(values.ndim)]
            dataset[name] = (own[0], "x") if name == "interfaces" else own, values
    for name in set(MEANINGS) & set(dataset.variables):
        dataset[name].attrs["long_name"], dataset[name].attrs["units"] = MEANINGS[name]
    dataset[down].attrs["positive"] = "down"
    return dataset
