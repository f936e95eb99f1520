"""Tables of text, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, RowError
from macrovel.io import FOOT, read_text
from macrovel_reading.numerals import NUMBER, plain_numbers, with_decimal_points
from macrovel_reading.units import Dimension, to_si

LENGTH_UNIT = "length_unit_in_m"
"""The column in which a table states the unit of all its lengths."""

_COMMENTS = ("#", "%", "//")
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 200
_MOST_ROWS = 5_000_000
_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[\[(](?P<unit>.*)[\])])?")
_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sums?|summe|gesamt|mean|average|avg|median|count|std|stdev"
    r"|min|max|minimum|maximum)\s*:?|.* total",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^-+.,\deE]")
# What a spreadsheet writes for a failed formula begins as a comment does.
_FAILED_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


@dataclass(frozen=True)
class Table:
    """Cells of text by lower-case column name, with each row's line number and each unit.

    `notes` tell of rows that look like data, but were left out.
    """

    cells: dict[str, list[str]]
    units: dict[str, str]
    rows: list[int]
    notes: list[str] = field(default_factory=list)

    def numbers(self, name: str, *, required: bool) -> np.ndarray:
        """Parse a column. An empty cell is NaN, or an error if the column is `required`."""
        if (values := plain_numbers(self.cells[name])) is not None:
            return values
        values = np.full(len(self.rows), np.nan)
        try:
            cells = with_decimal_points(name, self.cells)
        except RowError as error:
            raise self.error(error.index, name, error.cause) from None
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

    def factor(self, name: str, dimension: Dimension, unit: float) -> float:
        """Return what takes a column to SI: by its heading, or else with lengths in `unit` m."""
        stated = self.units.get(name)
        return to_si(name, stated, dimension) if stated else unit ** dimension[1]

    def error(self, index: int, name: str, cause: str) -> InputError:
        """Return the error for one cell."""
        return InputError(f"row {self.rows[index]}, column {name}: {cause}")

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
        """Tell of rows left out, and of the columns of `lengths` that the run's unit converts."""
        for note in self.notes:
            context.warn(f"{path}: {note}")
        open_ = [name for name in lengths if name in self.cells and not self.units.get(name)]
        if open_ and given == FOOT == self.length_unit(given):
            context.assume(
                f"{path}: no unit is stated for {', '.join(open_)}, so lengths are taken as feet; "
                f"a heading such as '{open_[0]} [m]' overrides that."
            )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", line.replace('"', ""))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _headings(line: str, separator: str) -> list[tuple[str, str]]:
    matches = (_HEADING.fullmatch(cell) for cell in _split(line.lstrip("#%/"), separator))
    return [
        (re.sub(r"[\s-]+", "_", m["name"].lower()), m["unit"] or "") if m else ("", "")
        for m in matches
    ]


def read_table(path: Path, score: Callable[[set[str]], int], bare: Sequence[str] = ()) -> Table:
    """Read the table under the row whose lower-case cells `score` highest.

    That row may itself be a comment. Rows above it, comments and empty rows are passed over.
    A table that begins with a row of as many numbers as there are `bare` names has those columns.
    """
    text = unicodedata.normalize("NFKC", read_text(path))
    lines = re.sub("[\u200b-\u200f\ufeff]", "", text).split("\n")
    if len(lines) > _MOST_ROWS:
        raise InputError(f"the table has {len(lines)} rows, and the limit is {_MOST_ROWS}")
    try:
        if bare and (found := _bare_start(lines, len(bare), score)):
            return _read_rows(lines, found[0] - 1, found[1], [(name, "") for name in bare], False)
        ranked = [
            # Of equal rows the last is the header: comments above it may quote its names.
            (score({name for name, _ in _headings(line, separator)}), row, -rank)
            for row, line in enumerate(lines[:_HEADER_SEARCH_ROWS])
            for rank, separator in enumerate(_SEPARATORS)
        ]
        best = max(ranked)[0]
        plain = [
            r for r in ranked if r[0] == best and not lines[r[1]].lstrip().startswith(_COMMENTS)
        ]
        _, row, rank = min(plain, key=lambda r: (r[1], -r[2])) if plain else max(ranked)
        separator = _SEPARATORS[-rank]
        headings = _headings(lines[row], separator)
        labelled = bool(headings) and not score({headings[0][0]})
        return _read_rows(lines, row, separator, headings, labelled)
    except csv.Error as error:
        raise InputError(f"not a readable table: {error}") from None


def _bare_start(
    lines: list[str], columns: int, score: Callable[[set[str]], int]
) -> tuple[int, str] | None:
    """Return the first row and the separator of a table of numbers with no header."""
    for row, line in enumerate(lines[:_HEADER_SEARCH_ROWS]):
        if any(score({name for name, _ in _headings(line, own)}) >= columns for own in _SEPARATORS):
            return None
        if not line.strip() or line.lstrip().startswith(_COMMENTS):
            continue
        for separator in (";", "\t", ",", "|", " "):
            cells = _split(line, separator)
            if len(cells) == columns and all(map(_is_number, cells)):
                return row, separator
        return None
    return None


def _read_rows(
    lines: list[str], header: int, separator: str, headings: list[tuple[str, str]], labelled: bool
) -> Table:
    """Read the rows under `header`. `labelled` says that the first column may hold names."""
    names = [name for name, _ in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the column {twice[0][:40]} is there twice")
    units = dict(headings)
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    records: list[list[str]] = []
    rows: list[int] = []
    marked: set[int] = set()
    for row, line in enumerate(lines[header + 1 :], header + 2):
        start = line.lstrip(' "')
        if start.startswith(_COMMENTS) and not _FAILED_CELL.match(start):
            cells = _split(line, separator)
            if not (labelled and len(cells) >= named and any(map(_is_number, cells[1:]))):
                continue
            if len(cells) > len(names) and any(cells[len(names) :]):
                continue
            marked.add(row)
        if header >= 0 and line == lines[header]:
            continue
        cells = _split(line, separator)
        if not any(cells):
            continue
        if not rows and all(re.fullmatch(r"[\[(].*[\])]|-|", cell) for cell in cells):
            units = {name: cell[1:-1] for name, cell in zip(names, cells, strict=False)}
            continue
        if any(cells[len(names) :]) or (separator == " " and len(cells) < named):
            raise InputError(f"row {row} has {len(cells)} cells, but the header has {len(names)}")
        records.append(cells + [""] * (len(names) - len(cells)))
        rows.append(row)
    left_out = _comments(records, rows, marked)
    left_out |= _summaries(
        {r: own for r, own in zip(rows, records, strict=True) if r not in left_out}
    )
    records = [record for row, record in zip(rows, records, strict=True) if row not in left_out]
    cells_by_name = {
        name: [record[k] for record in records] for k, name in enumerate(names) if name
    }
    notes = []
    for cause in dict.fromkeys(left_out.values()):
        own = [str(row) for row in left_out if left_out[row] == cause]
        listed = ", ".join(own[:8]) + " and more" * (len(own) > 8)
        notes.append(f"left out as {cause}: row{'s' * (len(own) > 1)} {listed}.")
    return Table(cells_by_name, units, [row for row in rows if row not in left_out], notes)


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.lower().replace(",", ".")))


def _comments(records: list[list[str]], rows: list[int], marked: set[int]) -> dict[int, str]:
    """Of whole rows that begin as comments do, those named like ``#1 Smith`` are data."""
    if not marked:
        return {}
    labels = dict(zip(rows, (record[0] for record in records), strict=True))
    plain = [label for row, label in labels.items() if row not in marked]
    numbered = bool(plain) and all(map(_is_number, plain))
    return {
        row: "a comment"
        for row in sorted(marked)
        if plain and (numbered or not re.match(r"#\d", labels[row]))
    }


def _summaries(records: dict[int, list[str]]) -> dict[int, str]:
    """Find a spreadsheet's rows of totals: by their label, or as the sum of the rows above."""
    found = [
        row
        for row, record in records.items()
        if _WORD.search("".join(record))
        and any(cell[-1:] > "9" and _SUMMARY.fullmatch(cell) for cell in record)
    ]
    if len(found) == len(records):
        return {}
    if not found and len(records) > 3:
        sums = []
        for column in zip(*records.values(), strict=True):
            if plain_numbers(column) is not None or all(map(_is_number, column)):
                *above, last = (float(cell.replace(",", ".")) for cell in column)
                sums += [abs(sum(above) - last) < 1e-5 * abs(last)] if last else []
        found = [max(records)] if sum(sums) >= max(2, len(sums) - 1) else []
    return dict.fromkeys(found, "a total or a statistic of other rows")
