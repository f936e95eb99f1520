"""Between macrovel's tables and pandas."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas

from macrovel import InputError, Registry
from macrovel.data import Line, Picks, Result, VelocityGrid
from macrovel.hooks import Context, Kind, RowError
from macrovel_notebook.grids import OWN_ARRAYS, point_arrays


def to_frame(value: Any) -> pandas.DataFrame:
    """Return a row for each pick, each trace's header, or each point of a model."""
    match value:
        case list():  # the trials of a study
            return pandas.DataFrame(list(value))
        case Result(picks=None):
            raise InputError("this result has no picks; result.velocity.to_pandas() is its model")
        case Result(picks=Picks() as picks):
            columns = picks.columns() | value.inversion.pick_columns()
        case Line():
            names = [*(field.name for field in fields(value)), "midpoint", "offset"]
            columns = {k: own for k in names if isinstance(own := getattr(value, k), np.ndarray)}
        case VelocityGrid():
            x, z = np.meshgrid(value.x, value.z, indexing="ij")
            arrays = {"x": x, "z": z} | point_arrays(value)
            columns = {name: own.ravel() for name, own in arrays.items()}
        case _:
            columns = {name: own for name, own in vars(value).items() if own is not None}
    frame = pandas.DataFrame(columns, copy=True)
    if isinstance(value, VelocityGrid):
        _add_profiles(frame, value)
    return frame


def _add_profiles(frame: pandas.DataFrame, grid: VelocityGrid) -> None:
    """Add what holds for a whole column or the whole model, such as ``surface`` and ``datum``."""
    whole = {name: own for name, own in grid.arrays.items() if own.shape in ((), grid.x.shape)}
    for name, values in whole.items():
        frame[name] = np.repeat(np.broadcast_to(values, grid.x.shape), grid.z.size)
    frame.attrs["dimensions"] = {name: values.ndim for name, values in whole.items()}


def from_frame(cls: type, frame: Any) -> Any:
    """Return the picks or the model that a frame holds."""
    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"from_pandas takes a DataFrame, not a {type(frame).__name__}")
    if any(frame.index.names):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"the frame has two columns {twice}")
    return _picks(cls, frame) if issubclass(cls, Picks) else _model(frame)


def _numbers(frame: pandas.DataFrame, name: str, required: bool) -> np.ndarray:
    column = frame[name]
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    values = pandas.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = ~np.isfinite(values) & (required | column.notna().to_numpy())
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(f"row {frame.index[row]}, column {name}: {column.iloc[row]} is no number")
    return values


def _picks(cls: type[Picks], frame: pandas.DataFrame) -> Picks:
    kind = _kind(cls, frame)
    table = cls if kind is None else kind.table
    names = [field.name for field in fields(table)] + list(kind.units if kind else ())
    columns = {
        name: frame[name].astype(object).fillna("").to_numpy(str)
        if name in table.text_columns
        else _numbers(frame, name, name in table.required())
        for name in names
        if name in frame
    }
    if kind is None:
        if missing := [name for name in table.required() if name not in columns]:
            raise InputError(f"the frame has no column {', '.join(missing)}")
        return table(**columns)
    try:
        with Context.or_warnings(None) as context:
            return kind.from_columns(columns, kind.units, context)
    except RowError as error:
        row = frame.index[error.index]
        raise InputError(f"row {row}, column {error.column}: {error.cause}") from None


def _kind(cls: type[Picks], frame: pandas.DataFrame) -> Kind | None:
    """Return the installed kind of a class or, for `Picks` itself, that which the columns tell."""
    kinds = Registry().all("data")
    if cls is not Picks:
        return next((kind for kind in kinds if kind.table is cls), None)

    def match(kind: Kind) -> tuple[int, int]:
        required = set(kind.table.required())
        return len(required & set(frame)), -len(required)

    kind = max(kinds, key=match, default=None)
    if kind is None or not match(kind)[0]:
        needs = " or ".join(", ".join(kind.table.required()) for kind in kinds)
        raise InputError(f"the frame has no column of picks; picks need {needs or 'a plugin'}")
    return kind


def _model(frame: pandas.DataFrame) -> VelocityGrid:
    if missing := [name for name in "xzv" if name not in frame]:
        raise InputError(f"the frame has no column {', '.join(missing)}; a model needs x, z and v")
    across, down, v = (_numbers(frame, name, True) for name in "xzv")
    (x, i), (z, j) = (np.unique(axis, return_inverse=True) for axis in (across, down))
    if not len(frame) == x.size * z.size == np.unique(i * z.size + j).size:
        raise InputError(f"a model needs one row for each of its {x.size} by {z.size} points")
    if not (v > 0).all():
        raise InputError("v must be positive everywhere")
    order = np.lexsort((j, i))
    arrays = {str(name): frame[name].to_numpy() for name in frame if name not in ("x", "z")}
    arrays = {name: own[order].reshape(x.size, -1) for name, own in (arrays | {"v": v}).items()}
    # pandas drops `attrs` in some operations, so the arrays that place a model are known by name.
    dimensions = dict.fromkeys(["surface", "sea_floor", "map_x", "map_y", "cdp"], 1)
    dimensions |= {"datum": 0, "replacement_velocity": 0} | frame.attrs.get("dimensions", {})
    for name in set(dimensions) & set(arrays):
        arrays[name] = arrays[name][:, 0] if dimensions[name] else arrays[name][0, 0]
    own = {name: arrays.pop(name) for name in OWN_ARRAYS if name in arrays}
    return VelocityGrid(x, z, **own, arrays=arrays)
