"""Tables of text, as people and spreadsheets save them: finding the headings and the rows."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from macrovel import InputError
from macrovel.io import read_text
from macrovel_reading.columns import Table
from macrovel_reading.headings import meaning, name_and_unit, usual_heading
from macrovel_reading.numerals import is_number
from macrovel_reading.totals import labelled_totals, refuse_unlabelled_total
from macrovel_reading.units import is_unit

Score = Callable[[set[str]], int]

_COMMENTS = ("#", "%", "//")
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 200
_MOST_ROWS = 5_000_000
_MOST_MEGABYTES = 1000
_BLOCK_BYTES = 1 << 22  # no row of a table is as long
# What a spreadsheet writes for a failed formula begins as a comment does.
_FAILED_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])")
# A remark after a row's last number. The blank after its mark tells it from a name like "#1".
_REMARK = re.compile(r"(?<=\d)\s+[#!]\s.*")
# The rule under the headings of a printed table, and the word that some programs end with.
_NO_ROW = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+,;]*|\s*(end|eof)[\s,;]*", re.IGNORECASE)
# A spreadsheet quotes a cell that is broken over lines. One of more lines is a stray quote.
_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"\n]|"")*(?:\n(?:[^"\n]|"")*){1,5}"(?![^,;\t\n])')
_OTHER_UNIT = re.compile(r"\b(ft|feet|km|kilomet\w+|ms|msec|millisec\w+)\b", re.IGNORECASE)


def require_within_limits(path: Path) -> None:
    """Refuse a text file that is too large, without decoding it."""
    size = path.stat().st_size if path.is_file() else 0
    if size > 1e6 * _MOST_MEGABYTES:
        raise InputError(f"{size / 1e6:.0f} MB of text; the limit is {_MOST_MEGABYTES}")
    if size > _MOST_ROWS:
        _require_few_rows(path)


def read_lines(path: Path) -> list[str]:
    """Return the lines of a text file."""
    require_within_limits(path)
    text = unicodedata.normalize("NFKC", read_text(path))
    return re.sub("[\u200b-\u200f\ufeff]", "", text).split("\n")


def _require_few_rows(path: Path) -> None:
    rows = 0
    with path.open("rb") as file:
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            ends = block.count(b"\n") or block.count(b"\r")
            if not ends and len(block) == _BLOCK_BYTES:
                raise InputError(f"row {rows + 1} is millions of characters long")
            rows += ends
            if rows > _MOST_ROWS:
                raise InputError(f"the table has more than {_MOST_ROWS} rows, which is the limit")


def read_named(path: Path, quantities: Collection[str], bare: Sequence[str] = ()) -> Table:
    """Read a table, with the columns that hold these `quantities` under their names.

    A table with no headings has the quantities `bare`, if it has so many columns.
    """
    headings = [usual_heading(quantity) for quantity in bare]
    return read_table(path, partial(count_known, quantities), headings).named(quantities)


def count_known(quantities: Collection[str], headings: set[str]) -> int:
    """Return how many of the quantities these headings name."""
    found = (meaning(heading, quantities) for heading in headings)
    return len({own.quantity for own in found if own})


def read_table(path: Path, score: Score, bare: Sequence[str] = ()) -> Table:
    """Read the table under the row whose lower-case cells `score` highest.

    That row may itself be a comment. Rows above it, comments and empty rows are passed over.
    A table that begins with a row of as many numbers as there are `bare` names has those columns.
    With no row of headings and no such names, the table has no columns.
    """
    lines = _with_whole_cells(read_lines(path))
    try:
        if bare and (found := _bare_start(lines, len(bare), score)):
            return _read_rows(lines, found[0] - 1, found[1], [(name, "") for name in bare], False)
        if (found := _header(lines, score)) is None:
            return Table({}, {}, [])
        row, separator = found
        headings = _headings(lines[row], separator)
        table = _read_rows(lines, row, separator, headings, not score({headings[0][0]}))
        return replace(table, title="\n".join(lines[:row]))
    except csv.Error as error:
        raise InputError(f"not a readable table: {error}") from None


def _with_whole_cells(lines: list[str]) -> list[str]:
    """Join the lines of each quoted cell. Empty lines take their place, so rows keep numbers."""
    text = "\n".join(lines)
    if '"' not in text:
        return lines
    joined = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    lines = []
    for line in joined.split("\n"):
        lines += [line.replace("\0", " "), *[""] * line.count("\0")]
    return lines


def _split(line: str, separator: str) -> list[str]:
    if ("#" in line or "!" in line) and '"' not in line:
        line = _REMARK.sub("", line)
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?', line)
        return [cell.strip('"') for cell in cells]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _headings(line: str, separator: str) -> list[tuple[str, str]]:
    return [name_and_unit(cell) for cell in _split(line.lstrip().lstrip("#%/"), separator)]


def _score_of(line: str, separator: str, score: Score) -> int:
    return score({name for name, _ in _headings(line, separator)})


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENTS)


def _is_empty(line: str) -> bool:
    return not line.strip(' \t,;|"') or line.startswith("```") or bool(_NO_ROW.fullmatch(line))


def _are_units(cells: list[str]) -> bool:
    """A column that is not used may have a unit that is not known, as a gamma ray's API."""
    if any(map(is_number, cells)):
        return False
    filled = [cell for cell in cells if cell]
    known = [cell for cell in filled if re.fullmatch(r"[\[(].*[\])]", cell) or is_unit(cell)]
    return 2 * len(known) > len(filled) or not filled


def _header(lines: list[str], score: Score) -> tuple[int, str] | None:
    """Return the row of the headings and their separator; None if numbers come first."""
    candidates = []
    for row, line in enumerate(lines[:_HEADER_SEARCH_ROWS]):
        for rank, separator in enumerate(_SEPARATORS):
            cells = list(filter(None, _split(line, separator)))
            if all(map(is_number, cells)) or not any(map(str.isalpha, line)):
                continue
            known, fits = _score_of(line, separator, score), _heads_numbers(lines, row, separator)
            # A title may use the words of headings, but more besides, and stands above no numbers.
            # Comments above the headings may quote them, so of those the last counts.
            place = row if _is_comment(line) else -row
            whole = separator in line or len(cells) > 1
            merit = (bool(known) and fits, known, fits, not _is_comment(line), whole, -len(cells))
            candidates.append((merit, place, -rank, row, separator))
    if not candidates:
        return None
    merit, _, _, row, separator = max(candidates)
    return (row, separator) if any(merit[:3]) else None


def _heads_numbers(lines: list[str], row: int, separator: str) -> bool:
    """Whether the next row of data under a row holds a number, and suits it as its headings."""
    width = len(_headings(lines[row], separator))
    for line in lines[row + 1 : row + _HEADER_SEARCH_ROWS]:
        cells = _split(line, separator)
        if _is_empty(line) or _is_comment(line) or _are_units(cells) or line == lines[row]:
            continue
        suits = len(cells) == width if separator == " " else not any(cells[width:])
        return suits and any(map(is_number, cells))
    return False


def _bare_start(lines: list[str], columns: int, score: Score) -> tuple[int, str] | None:
    """Return the first row and the separator of a table of numbers with no header."""
    titles: list[str] = []
    for row, line in enumerate(lines[:_HEADER_SEARCH_ROWS]):
        if any(_score_of(line, separator, score) >= columns for separator in _SEPARATORS):
            return None
        if _is_empty(line) or _is_comment(line):
            continue
        for separator in (";", "\t", ",", "|", " "):
            cells = _split(line.rstrip(separator), separator)
            if len(cells) == columns and all(map(is_number, cells)):
                is_bare = all(_is_title(title, separator, columns, score) for title in titles)
                if is_bare and (unit := _OTHER_UNIT.search(" ".join(titles))):
                    raise InputError(
                        f"its title speaks of {unit[0]}, but its columns have no headings; add "
                        f"a row of them, each with its unit as in '[{unit[0]}]'"
                    )
                return (row, separator) if is_bare else None
        titles.append(line)
    return None


def _is_title(line: str, separator: str, columns: int, score: Score) -> bool:
    """Whether a row above bare numbers is neither data nor headings."""
    if not re.search(r"[^\W\d_]{2}", line):
        return False
    cells = list(filter(None, _split(line, separator)))
    if len(cells) != columns:
        return not all(map(is_number, cells[:columns]))
    if any(map(is_number, cells)):
        return not is_number(cells[0])
    return separator == " " and not _score_of(line, separator, score)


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
            if not (labelled and len(cells) >= named and any(map(is_number, cells[1:]))):
                continue
            if len(cells) > len(names) and any(cells[len(names) :]):
                continue
            marked.add(row)
        if _is_empty(line) or (header >= 0 and line == lines[header]):
            continue
        cells = _split(line, separator)
        if not any(cells):
            continue
        if not rows and _are_units(cells):
            stated = zip(names, cells, strict=False)
            units |= {name: cell.strip("[]()") for name, cell in stated if cell.strip("[]()-")}
            continue
        if any(cells[len(names) :]) or (separator == " " and len(cells) < named):
            raise InputError(f"row {row} has {len(cells)} cells, but the header has {len(names)}")
        records.append(cells + [""] * (len(names) - len(cells)))
        rows.append(row)
    comments = _comments(records, rows, marked)
    kept = {row: own for row, own in zip(rows, records, strict=True) if row not in comments}
    totals = labelled_totals(kept)
    for row in totals:
        del kept[row]
    refuse_unlabelled_total(kept)
    cells_by_name = {
        name: [record[k] for record in kept.values()] for k, name in enumerate(names) if name
    }
    left_out = {"a comment": comments, "a total or a statistic of other rows": totals}
    notes = [_left_out(sorted(own), cause) for cause, own in left_out.items() if own]
    return Table(cells_by_name, units, list(kept), notes)


def _left_out(rows: list[int], cause: str) -> str:
    listed = ", ".join(map(str, rows[:8])) + " and more" * (len(rows) > 8)
    return f"left out as {cause}: row{'s' * (len(rows) > 1)} {listed}."


def _comments(records: list[list[str]], rows: list[int], marked: set[int]) -> set[int]:
    """Of whole rows that begin as comments do, those named like ``#1 Smith`` are data."""
    if not marked:
        return set()
    labels = dict(zip(rows, (record[0] for record in records), strict=True))
    plain = [label for row, label in labels.items() if row not in marked]
    numbered = bool(plain) and all(map(is_number, plain))
    return {row for row in marked if plain and (numbered or not re.match(r"#\d", labels[row]))}
