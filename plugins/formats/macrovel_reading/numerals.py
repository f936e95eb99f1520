"""Numbers with decimal commas, and with marks between their thousands."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from macrovel.hooks import RowError

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")

_PLAIN = re.compile("[-+.0-9eE]*")
_SPACED = re.compile("[-+]?[1-9]\\d{0,2}([ '\N{RIGHT SINGLE QUOTATION MARK}]\\d{3})+([.,]\\d*)?")
_OTHER = {",": ".", ".": ","}
# 1,250 may be either. 1,250.5 and 1,250,000 can only be grouped.
_EITHER = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in _OTHER}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in _OTHER.items()
}


def is_number(cell: str) -> bool:
    """Whether a cell is one number, with any marks between its thousands and its decimals."""
    if NUMBER.fullmatch(cell.lower().replace(",", ".").replace("\N{MINUS SIGN}", "-")):
        return True
    return any(pattern.fullmatch(cell) for pattern in (_SPACED, *_GROUPED.values()))


def plain_numbers(column: Sequence[str]) -> np.ndarray | None:
    """Return a column's numbers at once, if no cell needs a closer look. Else return None."""
    if not _PLAIN.fullmatch("".join(column)) or _only_groups(column, "."):
        return None
    try:
        values = np.array(column, float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def with_decimal_points(name: str, table: Mapping[str, list[str]]) -> list[str]:
    """Return a column's cells with decimal points and no grouping, as the whole table shows."""
    column = [re.sub(r"[^-+\d.,]", "", c) if _SPACED.fullmatch(c) else c for c in table[name]]
    if not any("," in cell for cell in column) and not _only_groups(column, "."):
        return column
    cells = [cell for own in table.values() for cell in own]
    decimal = {mark for mark in _OTHER if any(_shows_decimal(cell, mark) for cell in cells)}
    mark = "," if any("," in cell for cell in column) else "."
    first = next(index for index, cell in enumerate(column) if mark in cell)
    if len(decimal) > 1:
        if mark == ".":
            return column
        raise RowError(first, name, "the table mixes decimal points and commas")
    for own in _OTHER:
        if any(_GROUPED[own].fullmatch(c) and not _EITHER[own].fullmatch(c) for c in cells):
            plain = [c.replace(own, "") if _GROUPED[own].fullmatch(c) else c for c in column]
            return [cell.replace(",", ".") for cell in plain]
    if mark == "," and ("." in decimal or any(map(_EITHER["."].fullmatch, cells))):
        raise RowError(
            first, name, "the table mixes decimal points and commas; write thousands with no mark"
        )
    if mark in decimal or not _only_groups(column, mark):
        return [cell.replace(",", ".") for cell in column]
    # Round thousands, or hundreds with no decimals beside them, are what grouping looks like.
    whole = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in column)
    if mark == "." and not (
        decimal or (whole and any(c.endswith("0") for c in column if "." in c))
    ):
        return column
    raise RowError(
        first,
        name,
        f"{column[first]!r} is ambiguous: its {mark!r} may mark thousands or decimals; write "
        "thousands with no mark, or decimals with a fourth digit",
    )


def _only_groups(column: Sequence[str], mark: str) -> bool:
    """Whether `mark` is in the column, and could always be one between thousands."""
    marked = [cell for cell in column if mark in cell]
    if not marked or not all(map(_GROUPED[mark].fullmatch, marked)):
        return False
    return not any(re.fullmatch(r"[-+]?\d{4,}", cell) for cell in column)


def _shows_decimal(cell: str, mark: str) -> bool:
    if mark not in cell or _GROUPED[mark].fullmatch(cell):
        return False
    plain = cell.lower().replace(mark, ".")
    return bool(NUMBER.fullmatch(plain) or _GROUPED[_OTHER[mark]].fullmatch(cell))
