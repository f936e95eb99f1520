"""Tables of text, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.io import read_text

_COMMENTS = ("#", "%", "//")
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 200
_MOST_ROWS = 5_000_000
_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[\[(](?P<unit>.*)[\])])?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
# What a spreadsheet writes for a failed formula begins as a comment does.
_FAILED_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


@dataclass(frozen=True)
class Table:
    """Cells of text by lower-case column name, with each row's line number and each unit."""

    cells: dict[str, list[str]]
    units: dict[str, str]
    rows: list[int]

    def numbers(self, name: str, *, required: bool) -> np.ndarray:
        """Parse a column. An empty cell is NaN, or an error if the column is `required`."""
        values = np.full(len(self.rows), np.nan)
        for index, cell in enumerate(self.cells[name]):
            text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".")
            if text in _EMPTY and not required:
                continue
            text = text.replace("d", "e")  # Fortran's exponent
            if _NUMBER.fullmatch(text):
                values[index] = float(text)
            if not np.isfinite(values[index]):
                cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                raise self.error(index, name, cause)
        self._refuse_grouped_digits(name)
        return values

    def error(self, index: int, name: str, cause: str) -> InputError:
        """Return the error for one cell."""
        return InputError(f"row {self.rows[index]}, column {name}: {cause}")

    def _refuse_grouped_digits(self, name: str) -> None:
        """1,250 is a decimal only in a table that has no decimal points."""
        commas = [index for index, cell in enumerate(self.cells[name]) if "," in cell]
        if not commas:
            return
        cells = (cell for column in self.cells.values() for cell in column)
        if any("." in cell and _NUMBER.fullmatch(cell.lower()) for cell in cells):
            raise self.error(commas[0], name, "the table mixes decimal points and commas")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", line.replace('"', ""))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator,
                                                     skipinitialspace=True))]  # fmt: skip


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
            return _read_rows(lines, found[0] - 1, found[1], [(name, "") for name in bare])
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
        return _read_rows(lines, row, separator, _headings(lines[row], separator))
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
            cells = [cell.lower().replace(",", ".") for cell in _split(line, separator)]
            if len(cells) == columns and all(map(_NUMBER.fullmatch, cells)):
                return row, separator
        return None
    return None


def _read_rows(
    lines: list[str], header: int, separator: str, headings: list[tuple[str, str]]
) -> Table:
    names = [name for name, _ in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the column {twice[0][:40]} is there twice")
    units = dict(headings)
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    records: list[list[str]] = []
    rows: list[int] = []
    for row, line in enumerate(lines[header + 1 :], header + 2):
        start = line.lstrip(' "')
        if start.startswith(_COMMENTS) and not _FAILED_CELL.match(start):
            continue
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
    cells_by_name = {
        name: [record[k] for record in records] for k, name in enumerate(names) if name
    }
    return Table(cells_by_name, units, rows)
