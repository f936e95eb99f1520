"""From a NetCDF file or an xarray dataset, of any program, to a model."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from macrovel import InputError
from macrovel.io import leading_bytes
from macrovel_netcdf.datasets import FIELDS, FORMAT_VERSION, MEANINGS, SOURCE
from macrovel_reading.stored import (
    NUMBERED,
    TIME,
    UPWARD,
    Stored,
    from_western_end,
    is_other_quantity,
    require_size,
    words,
)
from macrovel_reading.units import as_velocity, parse_unit, to_si

_VELOCITY_NAMES = ("v", "vp", "vel", "velocity")
_VELOCITY = re.compile(r"\b(v|v ?p[0v]?|p?vel\w*|v ?int|speed|slowness)\b")
# GMT, GDAL, segysak and xarray give these names to any grid.
_UNNAMED = ("z", "band1", "data", "values", "xarray dataarray variable")
_DOWNWARD = re.compile(r"depth|\btvd")
_LENGTH = re.compile(r"\b(x|y|dist\w*|offset|position|easting|northing|chainage|midpoint)\b")
_ON_THE_MAP = (("cdp_x", "cdp_y"), ("cmp_x", "cmp_y"), ("easting", "northing"), ("map_x", "map_y"))


def read(path: Path) -> Stored:
    """Read the velocity, with all that lies beside it."""
    classic = leading_bytes(path, 4) in (b"CDF\x01", b"CDF\x02")
    if not classic and find_spec("netCDF4") is None:
        raise InputError("NetCDF-4, HDF5 and CDF-5 files need a package: pip install netCDF4")
    settings: Any = {"decode_times": False, "decode_timedelta": False}
    engine = "scipy" if classic else "netcdf4"
    try:
        with xarray.open_dataset(path.absolute(), engine=engine, **settings) as dataset:
            require_size(max((own.size for own in dataset.variables.values()), default=0))
            dataset.load()
    except InputError:
        raise
    except (ValueError, TypeError, OSError, LookupError) as error:
        raise InputError(f"xarray cannot read this NetCDF file: {error}") from None
    return stored(dataset)


def stored(dataset: Any) -> Stored:
    """Return the model that a dataset holds, with the units that it states converted."""
    ours = str(dataset.attrs.get("source")) == SOURCE
    if ours and dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError("its format version needs a newer macrovel")
    name = _velocity_name(dataset)
    dataset = dataset.squeeze([own for own in dataset[name].dims if dataset.sizes[own] == 1])
    down, positive = _vertical_axis(dataset, name)
    across = next(own for own in dataset[name].dims if own != down)
    dataset = dataset.transpose(across, down, ...)
    arrays = {str(k): _values(k, own) for k, own in dataset.data_vars.items() if k != name}
    x, x_unit, place = _horizontal_axis(dataset, across)
    z = _lengths(dataset[down]) if down in dataset.coords else None
    v, unit = dataset[name].values.astype(float), _unit(dataset[name])
    if not unit and "slow" in _label(dataset[name]):
        raise InputError(f"{name} holds slownesses with no unit; give it the attribute 'units'")
    v = as_velocity(name, unit, v) if unit else v
    others = {own: arrays.pop(own) for own in FIELDS if own in arrays}
    arrays = {k: own for k, own in (place | arrays).items() if k not in ("x", "z", "v")}
    units = {"x": x_unit, "z": _unit(dataset[down]), "v": unit}
    return Stored(v, x, z, units, positive=positive, others=others, arrays=arrays)


def _label(variable: Any) -> str:
    return words(
        variable.name, *(variable.attrs.get(k, "") for k in ("long_name", "standard_name"))
    )


def _unit(variable: Any) -> str:
    return str(variable.attrs.get("units", variable.attrs.get("unit", ""))).strip()


def _lengths(variable: Any) -> np.ndarray:
    if variable.dtype.kind not in "fiu":
        raise InputError(f"its axis {variable.name} holds no lengths")
    return to_si(variable.name, _unit(variable) or "m", (0, 1)) * variable.values.astype(float)


def _velocity_name(dataset: Any) -> str:
    """Return the variable that the file calls the velocity of P waves, or its one unnamed grid."""
    planes = {
        name: own
        for name, own in dataset.data_vars.items()
        if own.squeeze().ndim == 2 and own.dtype.kind in "fiu"
    }
    able = [name for name, own in planes.items() if not is_other_quantity(_label(own))]
    names = [name for name in able if words(name) in _VELOCITY_NAMES]
    names = names or [name for name in able if _VELOCITY.search(_label(planes[name]))]
    if not names and len(planes) == 1:
        names = [name for name in able if words(name) in _UNNAMED]
    if len(names) == 1:
        return names[0]
    held = [_label(own) for own in planes.values()]
    raise InputError(
        "a model needs one variable v or vp of two dimensions, with the interval velocity of P "
        f"waves in depth; it has {', '.join(held)[:200] or 'none'}"
    )


def _vertical_axis(dataset: Any, name: str) -> tuple[str, str]:
    """Return the dimension, and ``"up"`` or ``"down"`` if the file shows where it points."""
    axes = [dataset[own] for own in dataset[name].dims]
    vertical = []
    for axis in axes:
        label, positive = _label(axis), words(axis.attrs.get("positive", ""))
        if TIME.search(label):
            raise InputError(f"its axis {axis.name} is time, and a model's must be depth")
        if positive in ("up", "down"):
            vertical.append((axis.name, positive))
        elif _DOWNWARD.search(label):
            # Some programs count depths below zero, so those do not show the direction.
            vertical.append((axis.name, "down" if axis.values.max() > 0 else "up"))
        elif UPWARD.search(label):
            vertical.append((axis.name, "up"))
        elif words(axis.name) == "z" or words(axis.attrs.get("axis", "")) == "z":
            vertical.append((axis.name, ""))
    if not vertical and {axis.name for axis in axes} == {"x", "y"}:
        return "y", _direction_of_y(dataset[name])
    if len(vertical) != 1:
        names = " and ".join(str(axis.name) for axis in axes)
        raise InputError(f"one axis must be z, depth or elevation, but they are {names}")
    return vertical[0]


def _direction_of_y(velocity: Any) -> str:
    """GMT calls any second axis y. It is depth, or below zero elevation, if v grows downwards."""
    if "y" not in velocity.coords:
        return ""
    positive = "down" if velocity["y"].values.max() > 0 else "up"
    rows = velocity.sortby("y", ascending=positive == "down").mean("x").dropna("y").values
    if rows.size and rows[0] > rows[-1]:
        raise InputError(
            "its axis y may be depth or elevation; give it the attribute positive: down or up"
        )
    return positive


def _horizontal_axis(
    dataset: Any, across: str
) -> tuple[np.ndarray | None, str, dict[str, np.ndarray]]:
    """Return x if the file gives lengths, their stated unit, and the arrays that place them."""
    along = {
        str(k).lower(): dataset[k] for k, own in dataset.variables.items() if own.dims == (across,)
    }
    axis, place = dataset[across], {}
    numbered = bool(NUMBERED.search(words(across)))
    if across in dataset.coords and words(across) in ("cdp", "cmp") and not _unit(axis):
        place["cdp"] = axis.values
    pair = next((pair for pair in _ON_THE_MAP if set(pair) <= set(along)), None)
    if pair is not None:
        place["map_x"], place["map_y"] = (_lengths(along[name]) for name in pair)
    if across in dataset.coords and _unit(axis) not in ("", "1"):
        return _lengths(axis), _unit(axis), place
    if across in dataset.coords and _LENGTH.search(_label(axis)) and not numbered:
        return _lengths(axis), "", place
    if pair is not None and np.ptp(place["map_y"]):
        return from_western_end(place["map_x"], place["map_y"]), _unit(along[pair[0]]), place
    for name in ("x", "distance", *(east for east, _ in _ON_THE_MAP)):
        if name in along:
            return _lengths(along[name]), _unit(along[name]), place
    return None, "", place


def _values(name: str, variable: Any) -> np.ndarray:
    values, unit = variable.values, _unit(variable)
    if values.dtype == object:
        return values.astype(str)
    if unit and name in MEANINGS and name not in ("v", "t"):
        values = values * to_si(name, unit, parse_unit(name, MEANINGS[name][1])[1])
    return np.asarray(values.T if name == "interfaces" else values)
