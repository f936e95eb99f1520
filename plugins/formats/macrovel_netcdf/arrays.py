"""Between macrovel's values and xarray's, in memory."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from macrovel import InputError, Model
from macrovel.data import ConditionedLine, DepthImage, Line, MapFrame, Result, Section, VelocityGrid
from macrovel.hooks import Context, ModelFileOptions, OutputOptions
from macrovel_netcdf.datasets import as_dataset
from macrovel_netcdf.reading import stored
from macrovel_reading.models import in_si
from macrovel_reading.units import to_si

_UNITS = {"x": "m", "z": "m", "offset": "m", "t": "s"}
# Samples count as evenly spaced if they lie within this share of a step.
_EVEN = 1e-3


def to_xarray(value: Any) -> Any:
    """Return a model as a Dataset, and anything else as a DataArray. Time or depth comes first."""
    match value:
        case Result():
            return to_xarray(value.velocity)
        case Model():
            return to_xarray(value.grid)
        case VelocityGrid():
            return as_dataset(value, OutputOptions(), "The model").copy(deep=True)
        case Section():
            return _array(value.values, {"x": value.x}, "t", value.dt)
        case DepthImage():
            offsets = {} if value.offsets is None else {"offset": value.offsets}
            return _array(value.values, {"x": value.x, **offsets}, "z", value.dz)
        case ConditionedLine():
            return _traces(value.line, value.read(np.arange(len(value.line))).real, value.dt, 0.0)
    return _traces(value, value.read(np.arange(len(value))), value.dt, value.t_start)


def _array(
    values: np.ndarray, across: dict[str, Any], down: str, step: float, start: float = 0
) -> Any:
    coordinates = {**across, down: start + step * np.arange(values.shape[-1])}
    array = xarray.DataArray(np.array(values), coordinates, list(coordinates), name="amplitude")
    for name in set(coordinates) & set(_UNITS):
        array[name].attrs["units"] = _UNITS[name]
    array[down].attrs["positive"] = "down"
    return array.transpose(down, ...)


def _traces(line: Line, values: np.ndarray, dt: float, start: float) -> Any:
    array = _array(values, {"trace": np.arange(len(line))}, "t", dt, start)
    names = [*(field.name for field in fields(line)), "midpoint", "offset"]
    headers = {name: getattr(line, name) for name in names}
    headers = {k: ("trace", v.copy()) for k, v in headers.items() if isinstance(v, np.ndarray)}
    # Attributes are flat and never None, so that the array can be saved as NetCDF.
    known = {k: own for k, own in asdict(line.frame).items() if own not in (None, (), "")}
    place = {k: own if isinstance(own, str) else 1 * np.ravel(own) for k, own in known.items()}
    flags = {"passive": int(line.passive), "at_datum": int(line.at_datum)}
    return array.assign_coords(headers).assign_attrs(line=line.name, **flags, **place)


def from_xarray(cls: type, array: Any) -> Any:
    """Return the model, section, image or line that an xarray object holds."""
    if not isinstance(array, xarray.Dataset | xarray.DataArray):
        raise InputError(f"from_xarray takes a Dataset or DataArray, not a {type(array).__name__}")
    if issubclass(cls, VelocityGrid):
        dataset = array.to_dataset(name="v") if isinstance(array, xarray.DataArray) else array
        if bare := [name for name in ("x", "z") if name in dataset.dims and name not in dataset]:
            raise InputError(f"the dimension {bare[0]} has no coordinates")
        with Context.or_warnings(None) as context:
            return in_si(stored(dataset), ModelFileOptions(), Path("the dataset"), context)
    if isinstance(array, xarray.Dataset):
        if len(array.data_vars) != 1:
            raise InputError(f"choose one of the variables {', '.join(map(str, array.data_vars))}")
        (array,) = array.data_vars.values()
    if issubclass(cls, Line):
        return _line(_ordered(array, "trace", "t"))
    if issubclass(cls, Section):
        array = _ordered(array, "x", "t")
        return Section(_axis(array, "x"), *_from_zero(array, "t"))
    gathers = "offset" in array.dims
    array = _ordered(array, "x", *["offset"] * gathers, "z")
    offsets = _axis(array, "offset") if gathers else None
    return DepthImage(_axis(array, "x"), *_from_zero(array, "z"), offsets)


def _ordered(array: Any, *dimensions: str) -> Any:
    if set(array.dims) != set(dimensions):
        raise InputError(f"the dimensions must be {dimensions}, but they are {array.dims}")
    return array.transpose(*dimensions)


def _axis(array: Any, name: str) -> np.ndarray:
    """Return a coordinate in m or s, from any unit that it states."""
    if name not in array.coords:
        raise InputError(f"the array has no coordinate {name}")
    if array[name].dtype.kind == "m":
        return array[name].values / np.timedelta64(1, "s")
    dimension = (1, 0) if name == "t" else (0, 1)
    unit = array[name].attrs.get("units", _UNITS.get(name, "m"))
    return to_si(name, unit, dimension) * array[name].values.astype(float)


def _sampling(array: Any, name: str) -> tuple[float, float]:
    """Return the first value and the step of an even axis."""
    axis = _axis(array, name)
    step = float(f"{(axis[-1] - axis[0]) / (axis.size - 1):.12g}") if axis.size > 1 else 0.0
    if not step > 0 or np.abs(np.diff(axis) - step).max() > _EVEN * step:
        raise InputError(f"{name} must rise in even steps")
    return float(axis[0]), step


def _from_zero(array: Any, name: str) -> tuple[float, np.ndarray]:
    """Return the step and the samples, with zeros in the place of any that were cut off above."""
    start, step = _sampling(array, name)
    if (missing := round(start / step)) < 0 or abs(start / step - missing) > _EVEN:
        raise InputError(f"{name} must start at zero, or a whole number of steps after it")
    return step, np.pad(array.values, [(0, 0)] * (array.ndim - 1) + [(missing, 0)])


def _line(array: Any) -> Line:
    start, dt = _sampling(array, "t")
    ends = {name: _axis(array, name) for name in ("source_x", "receiver_x")}
    names = {field.name for field in fields(Line)} & set(array.coords)
    headers = {name: array[name].values for name in names} | ends
    attributes = array.attrs
    return Line.from_array(
        array.values,
        dt=dt,
        t_start=start,
        name=attributes.get("line", "the line"),
        passive=bool(attributes.get("passive")),
        at_datum=bool(attributes.get("at_datum")),
        frame=_frame(attributes),
        **headers,
    )


def _frame(attributes: dict[str, Any]) -> MapFrame:
    place: dict[str, Any] = {}
    for field in (field for field in fields(MapFrame) if field.name in attributes):
        values = np.ravel(attributes[field.name]).tolist()
        if field.default is None or isinstance(field.default, str | bool):
            place[field.name] = values[0]
        elif field.default == ():
            place[field.name] = tuple(zip(values[::2], values[1::2], strict=True))
        else:
            place[field.name] = tuple(values)
    return MapFrame(**place)
