"""What a result's folder holds. Nothing is read but its own files and the inputs that it lists."""

import csv
import json
import re
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import macrovel
from macrovel import InputError, Registry
from macrovel.data import Picks, VelocityGrid
from macrovel.hooks import Context, InputOptions
from macrovel.io import format_of, has, naming, read_text
from macrovel_selection.picks import FIRST_ARRIVALS
from macrovel_viewer.state import Curve

# No gather has more offsets.
_MOST_OFFSETS = 512


@dataclass(frozen=True, eq=False)
class Table:
    """Picks, and the further `columns` that the inversion has written beside them."""

    picks: Picks
    columns: dict[str, np.ndarray]

    def column(self, name: str) -> np.ndarray:
        """Return a further column, or NaN if there is none."""
        return self.columns.get(name, np.full(len(self.picks), np.nan))


class Columns:
    """A section, an image or gathers in a file, of which only what is shown is read.

    `step` is in s or in m, and each of the places `x` has `fold` traces.
    """

    def __init__(self, stored: Any, scale: float) -> None:
        self._stored, self.step = stored, scale * stored.step
        x = stored.places(np.arange(min(len(stored), _MOST_OFFSETS)))[0]
        self.fold = int(np.sum(x == x[0]))
        last = stored.places(np.array([len(stored) - 1]))[0][0]
        self.x = np.linspace(x[0], last, len(stored) // self.fold)

    def between(self, left: float, right: float, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return x and ``values[x, sample]`` of at most so many columns that span a range."""
        first, last = np.clip(
            np.searchsorted(self.x, [left, right]) + np.array([-1, 0]), 0, self.x.size - 1
        )
        traces = self.fold * np.arange(first, last + 1, 1 + (last - first) // most)
        return self._stored.places(traces)[0], self._stored.read(traces)

    def gather(self, x: float) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the place, the offsets and ``values[offset, sample]`` of the nearest gather."""
        traces = self.fold * np.abs(self.x - x).argmin() + np.arange(self.fold)
        places, offsets = self._stored.places(traces)
        return float(places[0]), offsets, self._stored.read(traces)


class Folder:
    """The result of a run. `notes` tell of the parts that cannot be shown."""

    def __init__(self, path: Path, registry: Registry) -> None:
        self.path = (path.parent if path.name == "run.json" else path).resolve()
        self.registry, self.notes = registry, list[str]()
        if not (self.path / "run.json").is_file():
            raise InputError(f"{path}: holds no finished run; view needs a folder with run.json")
        self.finished = (self.path / "run.json").stat().st_mtime
        try:
            self.record = json.loads(read_text(self.path / "run.json"))
            self._names = [name for name in self.record["files"] if Path(name).name == name]
            self._inputs = {Path(own["path"]): own["bytes"] for own in self.record["inputs"]}
            self.selection = dict(self.record["options"].get("selection", {}))
            drawn = self.record["options"].get("interpretation", {}).get("drawn", ())
            self.drawn = {"horizons": drawn}
        except (json.JSONDecodeError, LookupError, TypeError, AttributeError):
            raise InputError(f"{self.path / 'run.json'}: not the record of a run") from None
        if (model := self.file("velocity", ".npz")) is None:
            raise InputError(f"{path}: has no velocity.npz")
        self.model: VelocityGrid = macrovel.read_model(model, context=Context(registry=registry))

    def file(self, stem: str, suffix: str) -> Path | None:
        """Return one of the result's own files. It has a number if its name was taken."""
        pattern = re.compile(rf"{re.escape(stem)}(-\d+)?{re.escape(suffix)}")
        paths = (self.path / name for name in self._names if pattern.fullmatch(name))
        return next(
            (own for own in paths if own.is_file() and own.resolve().parent == self.path), None
        )

    def input_file(self, path: Path) -> Path:
        """Return where an input of the run now lies. It is sought where `repeat` seeks it."""
        if str(path) in self._names and (own := self.file(path.stem, path.suffix)) is not None:
            return own
        if path not in self._inputs:
            raise InputError(f"{path.name} is no input of this result")
        places = [path, *(place / path.name for place in (self.path, self.path.parent, Path.cwd()))]
        present = [place for place in places if place.is_file()]
        for place in present:
            if place.stat().st_size == self._inputs[path]:
                return place
        raise InputError(f"the input {path} {'has changed since' if present else 'is gone'}")

    def open_traces(self, path: Path, options: InputOptions) -> Any:
        """Return the traces of a file, as `Format.open_traces` does."""
        for format in self.registry.all("format"):
            if has(format, "open_traces") and format.holds(path):
                return format.open_traces(path, options, Context(registry=self.registry))
        raise InputError(f"{path}: no installed format can read single traces of it")

    def columns(self, stem: str, *, in_depth: bool) -> Columns | None:
        """Return a section, the image or the gathers, if the result has them."""
        if (path := self.file(stem, ".sgy")) is None:
            return None
        try:
            return Columns(self.open_traces(path, InputOptions()), 1000 if in_depth else 1)
        except InputError as error:
            self.notes.append(f"The {stem} is not shown: {error}.")
            return None

    @cached_property
    def tables(self) -> list[Table]:
        """The picks that were inverted last, and then those of other kinds."""
        kinds = self.registry.all("data")
        paths = [self.file(stem, ".csv") for stem in ("picks", *(kind.name for kind in kinds))]
        tables = []
        for path in filter(None, paths):
            try:
                tables.append(_table(path, kinds))
            except InputError as error:  # as when a spreadsheet has saved it anew
                self.notes.append(f"Picks are not shown: {error}.")
        return tables

    @cached_property
    def horizons(self) -> dict[str, Curve]:
        """Those of the model, by name."""
        if (path := self.file("horizons", ".csv")) is None:
            return {}
        try:
            with naming(path):
                format = format_of(path, self.registry, "read_horizons")
                table = format.read_horizons(path, None, Context(registry=self.registry))
                rows = zip(table["horizon"].tolist(), table["x"], table["z"], strict=True)
        except (InputError, KeyError) as error:  # as when a spreadsheet has saved it anew
            self.notes.append(f"The horizons are not shown: {error}.")
            return {}
        curves: dict[str, list[tuple[float, float]]] = {}
        for name, x, z in rows:
            curves.setdefault(name, []).append((float(x), float(z)))
        return {name: tuple(points) for name, points in curves.items()}

    @property
    def first_arrivals(self) -> Table | None:
        """The table of first arrivals, if there is one."""
        return next((own for own in self.tables if own.picks.family == FIRST_ARRIVALS), None)

    @property
    def reflections(self) -> list[Table]:
        """The other tables."""
        return [own for own in self.tables if own.picks.family != FIRST_ARRIVALS]


def _table(path: Path, kinds: list[Any]) -> Table:
    """Read a table as a run has written it, which is far quicker than reading any user's."""
    with naming(path):
        try:
            headings, *rows = filter(None, csv.reader(read_text(path).splitlines()))
            cells = dict(zip(headings, zip(*rows, strict=True), strict=True))
            fitting = [kind.table for kind in kinds if set(kind.table.required()) <= set(cells)]
            table = max(fitting, key=lambda own: len(own.required()))
            for name in [name for name in cells if f"{name}_name" in table.text_columns]:
                if "".join(cells[name]).strip("0123456789.e+-"):  # names, and not numbers
                    cells[f"{name}_name"] = cells.pop(name)
            columns = {
                name: np.array(
                    own if name in table.text_columns else [float(c or "nan") for c in own]
                )
                for name, own in cells.items()
            }
        except (ValueError, csv.Error):
            raise InputError("not a table of picks as a run writes it") from None
        names = [field.name for field in fields(table) if field.name in columns]
        return Table(table(**{name: columns.pop(name) for name in names}), columns)
