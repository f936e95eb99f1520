"""First arrivals in the .vs files of SeisImager's Pickwin and Plotrefa.

The rows are ``1996 0 3.0``; then ``0``, the number of shots and the geophones' spacing; then for
each shot its x and its number of picks, followed by each pick's x and its time in ms.
"""

import re
from pathlib import Path

from macrovel import InputError
from macrovel.data import Picks
from macrovel.hooks import Context, Kind
from macrovel.io import is_text, leading_bytes
from macrovel_reading.picks import picks_from
from macrovel_reading.plain_rows import Row, read_rows, table_of
from macrovel_reading.units import LENGTH, TIME

_SIGNATURE = re.compile(rb"(^|[\r\n])\W*1996[\s,;|]+0[\s,;|]+3([.,]0*)?[ \t,;|]*[\r\n]")
_OPENING_BYTES = 512


def is_seisimager(path: Path) -> bool:
    """Whether a file has the suffix or the first row of a .vs file."""
    start = leading_bytes(path, _OPENING_BYTES).replace(b"\0", b"")
    return is_text(path) and (path.suffix.lower() == ".vs" or bool(_SIGNATURE.search(start)))


def read_picks(path: Path, kind: Kind, unit: float, context: Context) -> Picks:
    """Read the picks, with positions in `unit` m. The shots are numbered from 1 as they come."""
    rows = [row for row in read_rows(path) if row.cells]
    shots = _count(rows, 1, "shots")
    picks, place = [], 2
    for shot in range(1, shots + 1):
        count = _count(rows, place, f"picks of shot {shot}")
        own = rows[place + 1 : place + 1 + count]
        for row in own:
            if len(row.cells) != 3:
                raise InputError(
                    f"row {row.number} should hold a pick of shot {shot}: x, t, a flag"
                )
            cells = [str(shot), rows[place].cells[0], *row.cells[:2]]
            picks.append(row._replace(cells=cells))
        if len(own) < count:
            raise InputError(f"the file ends after {len(own)} of the {count} picks of shot {shot}")
        place += 1 + count
    _check_end(rows[place:], shots, path, context)
    table = table_of(picks, [("shot", ""), ("xs", ""), ("xr", ""), ("t", "ms")])
    table.require(["xs", "xr", "t"])
    table.report(path, context, unit, ())
    columns = {name: table.in_si(name, LENGTH, unit) for name in ("xs", "xr")}
    columns["t"] = table.in_si("t", TIME, unit, required=False)
    columns["shot"] = table.numbers("shot", required=True)
    with table.naming_rows():
        return picks_from(columns, table.units, kind, path, context)


def _count(rows: list[Row], place: int, what: str) -> int:
    """Return the whole number in the second cell of a row."""
    if place >= len(rows):
        raise InputError(f"the file ends before the number of {what}")
    cells = rows[place].cells
    if len(cells) != 3 or not re.fullmatch(r"\d{1,9}", cells[1]):
        raise InputError(f"row {rows[place].number} should hold the number of {what}")
    return int(cells[1])


def _check_end(rows: list[Row], shots: int, path: Path, context: Context) -> None:
    """After the picks come rows of zeros, unless Plotrefa has added an interpretation."""
    if rows and len(rows[0].cells) == 3:
        raise InputError(f"row {rows[0].number} is more than the file's {shots} shots should hold")
    if any(cell.strip("0.") for row in rows for cell in row.cells):
        context.assume(
            f"{path}: what follows the picks, from row {rows[0].number}, is not read. "
            "--topography gives elevations."
        )
