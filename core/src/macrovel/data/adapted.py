"""What values offer in a notebook. The installed adapters do the work, so core needs no more."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Self

import numpy as np

from macrovel.errors import InputError

_LONGEST_VALUE = 60


def _adapter(library: str) -> Any:
    from macrovel.registry import Registry

    try:
        return Registry().get("adapter", library)
    except InputError as error:
        raise ImportError(f"{error} The bundle macrovel has the plugin for {library}.") from None


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"array{list(value.shape)}"
    text = repr(list(value) if isinstance(value, Mapping) else value)
    if len(text) <= _LONGEST_VALUE:
        return text
    sized = isinstance(value, list | tuple | Mapping)
    return f"[{len(value)} items]" if sized else f"<{type(value).__name__}>"


def span(values: np.ndarray, unit: str) -> str:
    """Return the range of some values in words."""
    if not values.size:
        return "nowhere"
    low, high = np.round([np.nanmin(values), np.nanmax(values)], 1) + 0.0  # no negative zero
    return f"from {low:.9g} to {high:.9g} {unit}"


class Brief:
    """Gives a dataclass, and all that derive from it, a repr of a line or two."""

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        # `dataclass` writes a repr of every array, unless the class has one of its own.
        setattr(cls, "__repr__", cls.__repr__)  # noqa: B010

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._described()}>"

    def _described(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        shown = {name: _brief(value) for name, value in values.items() if value is not None}
        return ", ".join(f"{name}={text}" for name, text in shown.items() if text != "[]")


class Plotted:
    """Gives a class the method `plot`."""

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw it as the report does.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, a new pyplot figure is made.
        **style
            Such as ``cmap``, ``vmin`` and ``vmax``; also ``shot`` for a line, ``x`` for gathers,
            ``array`` for a model and ``residuals`` for picks.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return _adapter("matplotlib").export(self, ax=ax, **style)


class Tabular:
    """Gives a class the method `to_pandas`."""

    def to_pandas(self) -> Any:
        """Return a ``pandas.DataFrame`` in SI units, with a row for each pick, trace or point."""
        return _adapter("pandas").export(self)


class FromTable(Tabular):
    """Gives a class the way back from pandas too."""

    @classmethod
    def from_pandas(cls, frame: Any) -> Self:
        """Make one from a ``pandas.DataFrame`` with the columns and units of `to_pandas`."""
        return _adapter("pandas").restore(cls, frame)


class Labelled:
    """Gives a class the method `to_xarray`."""

    def to_xarray(self) -> Any:
        """Return a model as an ``xarray.Dataset``, or traces as a ``DataArray``, with units."""
        return _adapter("xarray").export(self)


class FromArray(Labelled):
    """Gives a class the way back from xarray too."""

    @classmethod
    def from_xarray(cls, array: Any) -> Self:
        """Make one from an xarray object with the dimensions of `to_xarray`, in any order."""
        return _adapter("xarray").restore(cls, array)
