"""The columns of a table: what their headings mean, and their numbers in SI units."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, RowError
from macrovel.io import FOOT
from macrovel_reading.headings import meaning, resembles, usual_heading
from macrovel_reading.numerals import NUMBER, is_number, plain_numbers, with_decimal_points
from macrovel_reading.units import LENGTH, TIME, Dimension, is_unit, parse_unit, to_si

LINES = r"(survey_|seismic_)?(line|profile)(_?(no|nr|number|id|name))?\.?"
"""The headings of a column that says which line each row is of."""

LENGTH_UNIT = "length_unit_in_m"
"""The column in which a table states the unit of all its lengths."""

_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_ANSWERS = dict.fromkeys(["true", "yes", "y", "good", "ok"], "1")
_ANSWERS |= dict.fromkeys(["false", "no", "n", "bad", "dead"], "0")
# As in "times in ms" and "Elevation (ft)", but not in "a line of 12 km".
_UNIT_IN_TITLE = re.compile(
    r"(?:\bin\s+|\bunits?\s*[:=]?\s*|[\[(])"
    r"(ft|feet|km|kilomet(?:re|er)s|ms|msec|milliseconds)\b(?!/)",
    re.IGNORECASE,
)
# What macrovel adds to the picks that it writes.
_ADDED = (
    *(LENGTH_UNIT, "format_version", "residual", "start_residual", "t_model"),
    *("reflector_x", "reflector_z", "reflector_dip"),
)
# Columns that no one gives in different units without saying so.
_ALIKE = (
    ("xs", "xr", "ys", "yr"),
    ("source_elevation", "receiver_elevation"),
    ("ps", "pr"),
)


@dataclass(frozen=True)
class Table:
    """Cells of text by lower-case column name, with each row's line number and each unit.

    `title` is what stands above the headings. `notes` tell of rows that look like data, but were
    left out. Once the table is `named`, `headings` has the file's own heading for each quantity,
    and `left_over` the other columns.
    """

    cells: dict[str, list[str]]
    units: dict[str, str]
    rows: list[int]
    notes: list[str] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    left_over: dict[str, list[str]] = field(default_factory=dict)
    title: str = ""

    def named(self, quantities: Collection[str]) -> "Table":
        """Return the table with the columns of these quantities under their names."""
        meanings = {heading: meaning(heading, quantities) for heading in self.cells}
        known = {heading: own for heading, own in meanings.items() if own is not None}
        headings: dict[str, str] = {}
        units = {}
        for heading, own in sorted(known.items(), key=lambda item: item[1].rank):
            chosen = headings.setdefault(own.quantity, heading)
            if chosen == heading:
                units[own.quantity] = self.units.get(heading) or own.unit
            elif known[chosen].rank == own.rank:
                raise InputError(
                    f"the columns {chosen!r} and {heading!r} could both be "
                    f"{usual_heading(own.quantity)}; take one of them out"
                )
        cells = {quantity: self.cells[heading] for quantity, heading in headings.items()}
        cells |= {name: self.cells[name] for name in _ADDED[:2] if name in self.cells}
        taken = {*headings.values(), *_ADDED}
        left_over = {name: own for name, own in self.cells.items() if name not in taken}
        return replace(self, cells=cells, units=units, headings=headings, left_over=left_over)

    def renamed(self, old: str, new: str) -> "Table":
        """Return the table with the column of one quantity as that of another."""

        def moved(columns: dict[str, Any]) -> dict[str, Any]:
            return {new if name == old else name: own for name, own in columns.items()}

        return replace(
            self, cells=moved(self.cells), units=moved(self.units), headings=moved(self.headings)
        )

    def with_error_of(self, measured: Sequence[str]) -> "Table":
        """Return the table with a bare ``error`` as that of its one `measured` quantity."""
        if "only_error" not in self.cells:
            return self
        errors = [f"sigma_{name}" for name in measured]
        if len(errors) > 1 or errors[0] in self.cells:
            raise InputError(
                f"the column {self.headings['only_error']!r} could be "
                f"{' or '.join(map(usual_heading, errors))}; rename it, or take it out"
            )
        return self.renamed("only_error", errors[0])

    def require(self, quantities: Sequence[str], needed_by: str = "it") -> None:
        """Refuse a table that lacks one of these columns, or has no rows."""
        needed = ", ".join(map(usual_heading, quantities))
        if not self.cells and not self.left_over:
            raise InputError(f"the table has no headings; add a first row such as '{needed}'")
        if missing := [usual_heading(name) for name in quantities if name not in self.cells]:
            raise InputError(
                f"the table has no column {', '.join(missing)}; {needed_by} needs {needed}"
                + self.unknown_columns()
            )
        if not self.rows:
            raise InputError("the table has no rows")

    def unknown_columns(self) -> str:
        """Return the end of a message about a missing column, which names those left over."""
        names = ", ".join(repr(name[:40]) for name in list(self.left_over)[:12])
        return names and f". If one of its columns {names} is meant, rename it"

    def refuse_lookalikes(self, quantities: Iterable[str]) -> None:
        """Refuse a left-over column of numbers that could be one of these that is absent."""
        absent = [quantity for quantity in quantities if quantity not in self.cells]
        for heading in self.numbers_left_over():
            meant = [usual_heading(name) for name in absent if resembles(heading, name)]
            if meant:
                raise InputError(
                    f"the column {heading[:40]!r} could be {' or '.join(meant)}; give it that "
                    "heading, or take it out"
                )

    def refuse_mixture(self, headings: str, called: str) -> None:
        """Refuse a left-over column with such a heading that sorts the rows into groups."""
        for heading, cells in self.left_over.items():
            groups = {cell.lower() for cell in cells if cell}
            if re.fullmatch(headings, heading) and 1 < len(groups) < len(cells):
                raise InputError(
                    f"the column {heading[:40]!r} names {len(groups)} {called}; keep the rows of "
                    "one, or take the column out if they belong together"
                )

    def answers_left_over(self) -> list[str]:
        """Return the headings of left-over columns that say yes of some rows and no of others."""
        return [
            heading
            for heading, cells in self.left_over.items()
            if {_ANSWERS.get(cell.lower()) for cell in set(cells) if cell} == {"0", "1"}
        ]

    def with_answers_as_numbers(self, name: str) -> "Table":
        """Return the table with 1 for each yes in a column, and 0 for each no."""
        if name not in self.cells:
            return self
        column = [_ANSWERS.get(cell.lower(), cell) for cell in self.cells[name]]
        return replace(self, cells=self.cells | {name: column})

    def numbers_left_over(self) -> list[str]:
        """Return the headings of the columns that are left over and hold numbers."""
        return [name for name, cells in self.left_over.items() if any(map(is_number, cells))]

    def numbers(self, name: str, *, required: bool) -> np.ndarray:
        """Parse a column. An empty cell is NaN, or an error if the column is `required`."""
        if (values := plain_numbers(self.cells[name])) is not None:
            return values
        values = np.full(len(self.rows), np.nan)
        with self.naming_rows():
            cells = with_decimal_points(name, self.left_over | self.cells)
        for index, cell in enumerate(cells):
            text = cell.lower().replace("\N{MINUS SIGN}", "-")
            if text in _EMPTY and not required:
                continue
            text = text.replace("d", "e")  # Fortran's exponent
            if NUMBER.fullmatch(text):
                values[index] = float(text)
            if not np.isfinite(values[index]):
                shown = self.cells[name][index][:40]
                cause = f"{shown!r} is not a number" if cell else "the cell is empty"
                raise self.error(index, name, cause)
        return values

    def in_si(
        self, name: str, dimension: Dimension, unit: float, *, required: bool = True
    ) -> np.ndarray:
        """Return a column in SI units. Lengths whose unit the table leaves open are in `unit` m."""
        factor = self.factor(name, dimension, self.length_unit(unit))
        return factor * self.numbers(name, required=required)

    def factor(self, name: str, dimension: Dimension, unit: float) -> float:
        """Return what takes a column to SI: by its heading, or else with lengths in `unit` m.

        An error with no unit has that of its quantity.
        """
        stated = self.units.get(name) or self.units.get(name.removeprefix("sigma_"))
        if stated:
            return to_si(self.headings.get(name, name), stated, dimension)
        self._refuse_unit_of_title(name, dimension, unit)
        factor = unit ** dimension[1]
        alike = next((group for group in _ALIKE if name in group), ())
        for other, own in self.units.items():
            if not (own and dimension[1] and is_unit(own)):
                continue
            size, measures = parse_unit(other, own)
            in_feet = measures == LENGTH and size == FOOT != unit
            if in_feet or (other in alike and not np.isclose(size, factor, atol=0)):
                raise InputError(
                    f"the column {self.headings.get(other, other)} is in {own}, but "
                    f"{self.headings.get(name, name)} states no unit; add one in brackets"
                )
        return factor

    def _refuse_unit_of_title(self, name: str, dimension: Dimension, unit: float) -> None:
        """A title does not say which columns its unit is of, so each must state its own."""
        headed = [parse_unit(other, own) for other, own in self.units.items() if is_unit(own)]
        for word in _UNIT_IN_TITLE.findall(self.title):
            size, measures = parse_unit(name, word)
            assumed, power = (1.0, dimension[0]) if measures == TIME else (unit, dimension[1])
            if power and size != assumed and (size, measures) not in headed:
                raise InputError(
                    f"its title speaks of {word}, but the column {self.headings.get(name, name)} "
                    "states no unit; add one to each heading, in brackets"
                )

    def error(self, index: int, name: str, cause: str) -> InputError:
        """Return the error for one cell."""
        heading = self.headings.get(name, name)
        return InputError(f"row {self.rows[index]}, column {heading}: {cause}")

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Give any `RowError` the file's own row and heading."""
        try:
            yield
        except RowError as error:
            raise self.error(error.index, error.column, error.cause) from None

    def length_unit(self, given: float) -> float:
        """Return the metres in a length whose heading has no unit: as stated, or else `given`."""
        if LENGTH_UNIT in self.cells:
            stated = self.numbers(LENGTH_UNIT, required=False)
            stated = np.unique(stated[np.isfinite(stated)])
            if stated.size > 1 or (stated <= 0).any():
                raise InputError(f"the column {LENGTH_UNIT} must hold one positive number")
            if stated.size:
                return float(stated[0])
        # Only macrovel writes this column, and always beside SI units.
        return 1.0 if "format_version" in self.cells else given

    def report(self, path: Path, context: Context, given: float, lengths: Iterable[str]) -> None:
        """Tell of what is left out, and of those `lengths` that the run's unit converts."""
        for note in self.notes:
            context.warn(f"{path}: {note}", harmless=True)
        if self.left_over:
            unused = ", ".join(name[:40] for name in self.left_over)
            context.assume(f"{path}: these columns are not used: {unused}.")
        unstated = [
            self.headings.get(name, name)
            for name in lengths
            if name in self.cells and not self.units.get(name)
        ]
        if unstated and given == FOOT == self.length_unit(given):
            context.assume(
                f"{path}: no unit is stated for {', '.join(unstated)}, so lengths are taken as "
                f"feet; a heading such as '{unstated[0]} [m]' overrides that."
            )
