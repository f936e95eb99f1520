"""Pick tables as CSV."""

import csv
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from macrovel.context import Context
from macrovel.data import Picks, SlopePicks, WavefrontPicks
from macrovel.data.picks import KINDS
from macrovel.errors import InputError
from macrovel.io.files import PathLike, Units, atomic, length_unit, naming
from macrovel.io.text import Table, read_table
from macrovel.io.units import Dimension, to_si

_DIMENSIONS: dict[str, Dimension] = {
    **dict.fromkeys(["x", "xs", "xr", "r_nip", "r_n"], (0, 1)),
    **dict.fromkeys(["k_nip", "k_n"], (0, -1)),
    **dict.fromkeys(["m_nip", "m_n"], (1, -2)),
    **dict.fromkeys(["t0", "t", "excitation"], (1, 0)),
    **dict.fromkeys(["p", "ps", "pr"], (1, -1)),
}
_FOREIGN = {"beta0", "r_nip", "k_nip", "r_n", "k_n"}
_FAMILIES: list[type[Picks]] = [WavefrontPicks, SlopePicks]
FORMAT_VERSION = 1
_LONGEST_TIME = 30.0
_VELOCITIES = (100.0, 15_000.0)


def _names(family: type[Picks]) -> set[str]:
    return {field.name for field in fields(family)}


def read_picks(
    path: PathLike, *, units: Units | None = None, context: Context | None = None
) -> Picks:
    """Read a pick table; its columns tell which kind it is.

    Parameters
    ----------
    path : path
    units : "metres" or "feet", optional
        The unit of length of the columns whose heading gives none.
    context : Context, optional
        Receives warnings, which otherwise go to `warnings.warn`. Its `v0` converts tables
        with ``beta0`` and ``r_nip`` or ``k_nip``.
    """
    file, unit = Path(path), length_unit(units)
    known = _FOREIGN.union(*map(_names, _FAMILIES))
    with Context.or_warnings(context) as log, naming(file):
        table = read_table(file, lambda names: len(names & known))
        if (
            "format_version" in table.cells
            and (table.numbers("format_version", required=False) > FORMAT_VERSION).any()
        ):
            raise InputError("its format version needs a newer macrovel")
        family = max(_FAMILIES, key=lambda kind: len(set(kind.required()) & set(table.cells)))
        columns = _read_columns(table, family, unit)
        if family is WavefrontPicks and {"p", "m_nip"} - set(columns) and "beta0" in columns:
            columns |= _convert_foreign(columns, table, file, log)
        if missing := [name for name in family.required() if name not in columns]:
            needs = " or ".join(", ".join(kind.required()) for kind in _FAMILIES)
            raise InputError(f"the table has no column {', '.join(missing)}; picks need {needs}")
        if not table.rows:
            raise InputError("the table has no picks")
        if ignored := [name[:40] for name in table.cells if name not in {*known, "format_version"}]:
            log.assume(f"{file}: these columns are not used: {', '.join(ignored)}.")
        picks = family(**{name: columns[name] for name in columns if name in _names(family)})
        _check(picks, table)
        return picks


def _read_columns(table: Table, family: type[Picks], unit: float) -> dict[str, np.ndarray]:
    columns = {}
    for name in (name for name in table.cells if name in _names(family) | _FOREIGN):
        if name == "kind":
            kinds = [cell.lower() or KINDS[0] for cell in table.cells[name]]
            for index, kind in enumerate(kinds):
                if kind not in KINDS:
                    raise table.error(
                        index, name, f"{kind[:40]!r} is not one of {', '.join(KINDS)}"
                    )
            columns[name] = np.array(kinds)
            continue
        if name in ("horizon", "event"):
            columns[name] = _labels(table, name)
            continue
        dimension = _DIMENSIONS.get(name.removeprefix("sigma_"), (0, 0))
        given = table.units.get(name)
        factor = to_si(name, given, dimension) if given else unit ** dimension[1]
        required = name in [*family.required(), "beta0", "r_nip", "k_nip"]
        columns[name] = factor * table.numbers(name, required=required)
        if name.startswith(("sigma_", "weight")) and (columns[name] < 0).any():
            raise table.error(int(np.argmax(columns[name] < 0)), name, "it must not be negative")
    return columns


def _labels(table: Table, name: str) -> np.ndarray:
    """Read numbers, or number names in the order in which they come."""
    try:
        return table.numbers(name, required=False)
    except InputError:
        order = {label: number for number, label in enumerate(dict.fromkeys(table.cells[name]))}
        return np.array([order[label] if label else np.nan for label in table.cells[name]])


def _convert_foreign(
    columns: dict[str, np.ndarray], table: Table, path: Path, context: Context
) -> dict[str, np.ndarray]:
    """``p = sin(beta0) / v0`` and ``m = cos(beta0)**2 k / v0``, with ``k = 1 / r``."""
    if context.v0 is None:
        raise InputError(
            "a table with beta0 needs the surface velocity that it was made with: --v0"
        )
    angle = columns["beta0"]
    if not table.units.get("beta0") and angle.size:
        degrees = np.abs(angle).max() > np.pi / 2
        angle = np.radians(angle) if degrees else angle
        note = context.assume if degrees else context.warn
        note(
            f"{path}: beta0 is taken to be in {'degrees' if degrees else 'radians'}; "
            "a heading such as 'beta0 [deg]' settles it."
        )
    converted = {"p": np.sin(angle) / context.v0}
    for wave in ("nip", "n"):
        if f"r_{wave}" in columns and (columns[f"r_{wave}"] == 0).any():
            raise table.error(int(np.argmax(columns[f"r_{wave}"] == 0)), f"r_{wave}", "it is zero")
        if f"k_{wave}" in columns or f"r_{wave}" in columns:
            curvature = columns[f"k_{wave}"] if f"k_{wave}" in columns else 1 / columns[f"r_{wave}"]
            converted[f"m_{wave}"] = np.cos(angle) ** 2 * curvature / context.v0
    return converted


def _check(picks: Picks, table: Table) -> None:
    """Refuse values that cannot be in s and m."""
    name = "t0" if isinstance(picks, WavefrontPicks) else "t"
    time, x, velocity = picks.columns()[name], picks.stations, picks.in_uniform_earth()[2]
    if (time <= 0).any():
        raise table.error(int(np.argmax(time <= 0)), name, "a time must be positive")
    if np.median(time) > _LONGEST_TIME:
        raise InputError(
            f"{name} reaches {time.max():g}, too long for seconds; if it is in milliseconds, "
            f"head the column '{name} [ms]'"
        )
    typical = float(np.nanmedian(velocity)) if np.isfinite(velocity).mean() > 0.3 else np.inf
    if not _VELOCITIES[0] < typical < _VELOCITIES[1]:
        found = f"velocities near {typical:.3g} m/s" if np.isfinite(typical) else "no real velocity"
        raise InputError(
            f"the picks imply {found}; check their signs, and give units other than s and m in "
            "the headings, as in 'p [s/km]'"
        )
    if len(np.unique(x)) > 5 and np.ptp(x) < typical * np.median(time) / 100:
        raise InputError(
            f"the picks span only {np.ptp(x):g} m; if positions are in kilometres, say so in the "
            "heading, as in 'x [km]'"
        )


def write_picks(
    path: PathLike, picks: Picks, extra: Mapping[str, np.ndarray] | None = None
) -> None:
    """Write a pick table in SI units, with `extra` columns of numbers after the picks' own."""
    version = {"format_version": np.full(len(picks), FORMAT_VERSION)}
    write_table(path, picks.columns() | dict(extra or {}) | version)


def write_table(path: PathLike, columns: Mapping[str, np.ndarray]) -> None:
    """Write columns as CSV; a number that is not finite leaves its cell empty."""

    def text(value: float | str | None) -> str:
        if isinstance(value, str):
            # A spreadsheet would run a cell that begins so.
            return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value
        return repr(value).removesuffix(".0") if value is not None and np.isfinite(value) else ""

    with (
        atomic(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(text, columns))
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        writer.writerows(map(text, row) for row in rows)
