"""Tables of picks."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from macrovel._arrays import frozen
from macrovel.data.adapted import Brief, FromTable, Plotted
from macrovel.data.grid import VelocityGrid
from macrovel.data.surface import Surface
from macrovel.errors import InputError

# With more than this share of the picks in one fold, they are dealt out in turn instead.
_CROWDED = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Picks(Brief, Plotted, FromTable):
    """Equally long, read-only columns. Index it with a mask or numbers to select picks.

    An optional column is None where it is absent, and NaN in a cell that is empty. All hold
    numbers, but for those that `text_columns` names.

    A kind of data subclasses this as a dataclass with `stations`, and with either
    `in_uniform_earth`, from which the rest follows, or both `start_model` and `places`.
    One whose picks are `reflected` can be `continued` through the water to the sea floor.

    Examples
    --------
    >>> picks = macrovel.read_picks("picks.csv")
    >>> bool(picks[picks.t0 < 1].t0.max() < 1)
    True
    """

    family: ClassVar[str]
    text_columns: ClassVar[tuple[str, ...]] = ("kind",)
    reflected: ClassVar[bool] = False

    def __post_init__(self) -> None:
        size = np.size(getattr(self, fields(self)[0].name))
        for name, values in self.columns().items():
            column = frozen(np.atleast_1d(values), str if name in self.text_columns else float)
            if column.shape == (1,):
                column = frozen(np.broadcast_to(column, size), None)
            if column.shape != (size,):
                raise InputError(f"the column {name} has shape {column.shape}, not ({size},)")
            object.__setattr__(self, name, column)

    @classmethod
    def required(cls) -> list[str]:
        """Return the names of the columns that every table has."""
        return [field.name for field in fields(cls) if field.default is MISSING]

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns that are present, by name."""
        return {name: values for name, values in vars(self).items() if values is not None}

    def _described(self) -> str:
        left_out = f", {np.sum(~self.used)} left out" if not self.used.all() else ""
        return f"{len(self)} picks{left_out}; columns {', '.join(self.columns())}"

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, selection: Any) -> Self:
        return replace(self, **{name: values[selection] for name, values in self.columns().items()})

    @property
    def used(self) -> np.ndarray:
        """False for each pick that the table itself leaves out."""
        return np.ones(len(self), bool)

    def error(self, name: str) -> np.ndarray:
        """Return the standard error of a column: its ``sigma_`` where given, else a default."""
        default = np.broadcast_to(self._default_error(name), len(self))
        given = getattr(self, f"sigma_{name}", None)
        return default.copy() if given is None else np.where(given > 0, given, default)

    @property
    def stations(self) -> np.ndarray:
        """``[pick, end]``: where each pick's rays meet the surface, m."""
        raise NotImplementedError

    def in_uniform_earth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x and z of each pick's scatter point, m, and the velocity, m/s, that explain it.

        They are NaN for a pick that no uniform earth explains.
        """
        raise NotImplementedError

    def surface(self) -> Surface | None:
        """Return the surface along which the picks were measured, if their rays start from one."""
        return None

    def standing_on(self, surface: Surface) -> Self:
        """Return the picks with the elevations of the surface along which they were measured."""
        raise InputError(f"a table of {self.family} cannot be given elevations")

    def continued(self, old: Surface, new: Surface, velocity: float) -> Self:
        """Return the picks as if the stations stood on `new`, through a uniform `velocity`."""
        raise InputError(f"{self.family} cannot be moved to another surface")

    def start_model(self, v0: float | None) -> VelocityGrid | None:
        """Return a start model as large as the picks' reach, for a surface velocity in m/s.

        With None, the driver fits ``v0 + k z`` to `in_uniform_earth`.
        """
        return None

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where each pick plots: x in m, and a time in s; by default as in a stack."""
        x, z, velocity = self.in_uniform_earth()
        middle = self.stations.mean(axis=1)
        return middle, 2 * np.hypot(x - middle, z) / velocity

    def folds(self, count: int) -> np.ndarray:
        """Return each pick's fold for cross-validation. An event is left out as a whole."""
        column, row = self._cells(across=10, down=20)
        folds = row % count
        if np.bincount(folds).max() > _CROWDED * len(self):
            return np.argsort(np.lexsort((row, column))) % count
        return folds

    def patches(self) -> np.ndarray:
        """Number the groups of picks that may share an error: what one spread has of one event."""
        cells = np.column_stack(self._cells(across=3, down=20))
        return np.unique(cells, axis=0, return_inverse=True)[1].ravel()

    def _cells(self, across: int, down: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each pick's column and row, in cells of which so many span the picks' depth."""
        middle = self.stations.mean(axis=1)
        if (start := self.start_model(None)) is None:
            _, z, velocity = self.in_uniform_earth()
            time, depth = np.nan_to_num(z / velocity), np.nanpercentile(z, 95)
        else:
            time, depth = self.places()[1], start.z[-1]
        # Counted from the line's centre, so that a shifted or mirrored line has the same cells.
        middle = middle - (middle.min() + middle.max()) / 2
        column, row = np.round(middle * across / depth), time * down / np.percentile(time, 95)
        return column.astype(np.int64), row.astype(np.int64)

    def _default_error(self, name: str) -> np.ndarray | float:
        raise NotImplementedError
