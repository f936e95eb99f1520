"""The sections of a LAS file. lasio parses the headers.

The samples are split here, since lasio counts a file's columns by the blanks of its first rows,
whatever its curves, its WRAP and its DLM say.
"""

import csv
import io
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lasio
import numpy as np

from macrovel import InputError
from macrovel_reading.tables import read_lines

Lines = list[tuple[int, str]]

_TITLES = {
    "~Version": r"~v",
    "~Well": r"~w",
    "~Parameter": r"~(p[^_]*$|log_parameter|parameter[_ ]info)",
    "~Curve": r"~(c[^_]*$|log_definition|curve[_ ]info)",
    "~ASCII": r"~(a(scii)?\b|log_data|ascii_)",
}
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}
_USUAL_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, 999.25, 9999.25)


@dataclass(frozen=True)
class Curve:
    """A column of samples: its mnemonic in upper case, its unit, its cells and their rows."""

    name: str
    unit: str
    cells: list[str]
    rows: list[int]
    null: float

    def numbers(self) -> np.ndarray:
        """Return the samples, with NaN for nulls."""
        values = np.empty(len(self.cells))
        for index, cell in enumerate(self.cells):
            try:
                values[index] = float(cell.replace(",", ".") or "nan")
            except ValueError:
                place = f"row {self.rows[index]}, curve {self.name}"
                raise InputError(f"{place}: {cell[:40]!r} is not a number") from None
        is_null = ~np.isfinite(values) | np.isin(values, [self.null, *_USUAL_NULLS])
        return np.where(is_null, np.nan, values)


@dataclass(frozen=True)
class Run:
    """One section of samples, with lasio's items of the well and its parameters by mnemonic."""

    curves: list[Curve]
    items: dict[str, Any]


def read_runs(path: Path) -> list[Run]:
    """Return each section of log samples, under the headers that come before it."""
    sections: list[tuple[str, Lines]] = [("", [])]
    for number, line in enumerate(read_lines(path), 1):
        if line.lstrip().startswith("~"):
            sections.append((line.strip(), []))
        elif line.strip() and not line.lstrip().startswith("#"):
            sections[-1][1].append((number, line))
    headers: dict[str, Lines] = {}
    runs = []
    for title, lines in sections:
        kinds = (kind for kind, start in _TITLES.items() if re.match(start, title, re.IGNORECASE))
        kind = next(kinds, None)
        if kind == "~ASCII" and lines:
            runs.append(_run(_parsed(headers), title, lines))
        elif kind not in (None, "~ASCII"):
            headers[str(kind)] = lines
    if not runs:
        raise InputError("this LAS file holds no samples")
    return runs


def _parsed(headers: dict[str, Lines]) -> Any:
    text = ""
    for title in list(_TITLES)[:-1]:
        text += f"{title}\n" + "".join(f"{line}\n" for _, line in headers.get(title, []))
    # Of headers, lasio warns only of depth units that differ, which `logs` refuses.
    logging.getLogger("lasio").setLevel(logging.ERROR)
    try:
        # Given a string, lasio would fetch one that is a URL.
        return lasio.read(io.StringIO(text), ignore_data=True, mnemonic_case="upper")
    except Exception as error:  # lasio's own errors share no base class
        raise InputError(f"its headers cannot be read: {str(error).strip()[-200:]}") from None


def _run(log: Any, title: str, lines: Lines) -> Run:
    items = {item.original_mnemonic: item for item in (*log.version, *log.params, *log.well)}
    stated = {name: str(item.value).strip().upper() for name, item in items.items()}
    listed = [(curve.original_mnemonic, curve.unit.rstrip(".")) for curve in log.curves]
    if len(listed) < 2:
        raise InputError("this LAS file lists no curve besides its depth")
    delimiter = _DELIMITERS.get(stated.get("DLM", ""))
    records = [(number, _cells(line, delimiter)) for number, line in lines]
    if stated.get("WRAP") == "YES":
        records = _unwrapped(records, len(listed))
    elif len(records[0][1]) != len(listed):
        listed = _as_titled(listed, title, len(records[0][1]))
    for number, cells in records:
        if len(cells) != len(listed):
            raise InputError(f"row {number} has {len(cells)} values for {len(listed)} curves")
    null = number_in(stated.get("NULL", ""))
    rows = [number for number, _ in records]
    curves = [
        Curve(name, unit, [cells[column] for _, cells in records], rows, null)
        for column, (name, unit) in enumerate(listed)
    ]
    return Run(curves, items)


def number_in(value: object) -> float:
    """Return the number with which a header's value begins, or NaN."""
    match = re.match(r"\s*[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", str(value))
    return float(match[0].replace(",", ".")) if match else np.nan


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is not None:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    # In columns of a fixed width, a null may touch the number before it.
    return re.findall(r'"[^"]*"|\S+', re.sub(r"(\.\d+)(?=-\d+\.)", r"\1 ", line))


def _unwrapped(lines: list[tuple[int, list[str]]], curves: int) -> list[tuple[int, list[str]]]:
    """Join the rows of each depth. A depth must begin a row."""
    records: list[tuple[int, list[str]]] = []
    for number, cells in lines:
        if records and len(records[-1][1]) < curves:
            records[-1][1].extend(cells)
        else:
            records.append((number, cells))
    depths = np.array([number_in(cells[0]) for _, cells in records])
    steps = np.diff(depths)
    if (turns := steps[1:] * steps[:-1] < 0).any():
        number = records[int(turns.argmax()) + 1][0]
        raise InputError(f"near row {number}, the wrapped values do not fit the {curves} curves")
    return records


def _as_titled(listed: list[tuple[str, str]], title: str, columns: int) -> list[tuple[str, str]]:
    """Return the curves that the title of the samples names, where they are not those listed."""
    names, units = title.upper().split()[1:], dict(listed)
    if len(names) != columns or not set(names) <= set(units):
        raise InputError(
            f"it lists {len(listed)} curves, but its samples have {columns} columns, so nothing "
            "says which is which; correct its ~Curve section"
        )
    return [(name, units[name]) for name in names]
