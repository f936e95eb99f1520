"""Rows of numbers in the files of refraction programs, whose layout says what each one is."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from macrovel import InputError
from macrovel_reading.columns import Table
from macrovel_reading.numerals import is_number
from macrovel_reading.tables import read_lines

# As in a title with a line's number and a date.
_MOST_NUMBERS_IN_TITLE = 4


class Row(NamedTuple):
    """A line's number in its file, its cells, and what follows its ``#``."""

    number: int
    cells: list[str]
    comment: str


def read_rows(path: Path) -> list[Row]:
    """Return the lines that hold cells or a comment, without any title above the first number."""
    rows = []
    is_title = True
    for number, line in enumerate(read_lines(path), 1):
        content, _, comment = line.replace('"', "").partition("#")
        cells = split_cells(content)
        is_title = is_title and not _is_data(cells)
        if not is_title and (cells or comment):
            rows.append(Row(number, cells, comment))
    return rows


def _is_data(cells: list[str]) -> bool:
    """A row with one spoilt cell is data too, so that it is named and not passed over."""
    numbers = sum(map(is_number, cells))
    return numbers > 0 and (numbers == len(cells) or numbers > _MOST_NUMBERS_IN_TITLE)


def split_cells(text: str) -> list[str]:
    """Split at blanks or semicolons, between which commas are decimal; or else at commas."""
    cells = re.findall(r"[^\s;|]+", text)
    if len(cells) == 1 or any(cell.endswith(",") for cell in cells):
        return re.findall(r"[^\s;|,]+", text)
    return [cell.replace(",", ".") for cell in cells]


def table_of(rows: Sequence[Row], headings: Sequence[tuple[str, str]]) -> Table:
    """Return rows as a table with these names and units. Further cells must be zero."""
    for row in rows:
        surplus = [cell for cell in row.cells[len(headings) :] if cell.strip("0.")]
        if len(row.cells) < len(headings) or surplus:
            names = " ".join(name for name, _ in headings)
            raise InputError(f"row {row.number} has {len(row.cells)} values for '{names}'")
    # These programs write no marks between thousands, and a fourth decimal says so.
    cells = {
        name: [re.sub(r"(\.\d{3})$", r"\g<1>0", row.cells[column]) for row in rows]
        for column, (name, _) in enumerate(headings)
    }
    return Table(cells, dict(headings), [row.number for row in rows])
