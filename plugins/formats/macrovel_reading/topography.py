"""The stations' elevations from a table of the ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context
from macrovel.io import naming
from macrovel_reading.tables import read_table

_NAMES = {
    "x": ("x", "distance", "position", "chainage"),
    "elevation": ("elevation", "elev", "height", "altitude", "z", "y"),
}
# Shots often stand a little beyond the last surveyed geophone; this share of the line is no slip.
_OVERHANG = 0.05
# No ground lies deeper than the Dead Sea's shore or a trench's floor, or higher than Everest.
_LOWEST, _HIGHEST = -11_000.0, 9_000.0
# Surveyors' marks for a missing value.
_NULLS = (-999.0, -999.25, -9999.0, -99999.0, 9999.0)


def read_topography(path: Path, unit: float, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Return x in order and the elevation, m. Lengths with no stated unit are in `unit` m."""

    def score(names: set[str]) -> int:
        return sum(not names.isdisjoint(usual) for usual in _NAMES.values())

    with naming(path):
        table = read_table(path, score, bare=list(_NAMES))
        table.report(path, context, unit, table.cells)
        columns, unit = [], table.length_unit(unit)
        for word, usual in _NAMES.items():
            if (name := next((name for name in usual if name in table.cells), None)) is None:
                raise InputError(f"the table has no column {word}; topography needs x, elevation")
            values = table.numbers(name, required=True)
            columns.append(values * table.factor(name, (0, 1), unit))
        x, elevation = columns
        wild = np.isin(values, _NULLS) | (elevation < _LOWEST) | (elevation > _HIGHEST)
        if wild.any():
            raise table.error(int(wild.argmax()), str(name), "that is no elevation of the ground")
        if np.unique(x).size < 2:
            raise InputError("topography needs two or more places")
        order = np.argsort(x, kind="stable")
        x, elevation = x[order], elevation[order]
        if (clash := (np.diff(x) == 0) & (np.diff(elevation) != 0)).any():
            raise InputError(f"x = {x[clash.argmax()]:g} m has two elevations")
    return x, elevation


def elevations_at(stations: np.ndarray, path: Path, unit: float, context: Context) -> np.ndarray:
    """Return the elevation of the table's ground at a line's stations, m."""
    x, elevation = read_topography(path, unit, context)
    left, right = stations.min(), stations.max()
    spans = f"runs from x = {x[0]:g} to {x[-1]:g} m, but the line from {left:g} to {right:g} m"
    if x[0] > right or x[-1] < left:
        raise InputError(f"{path}: the topography {spans}")
    if max(x[0] - left, right - x[-1]) > _OVERHANG * (right - left):
        context.warn(f"{path}: the topography {spans}. Beyond its ends the ground is level.")
    return np.interp(stations, x, elevation)


def on_topography(line: Line, path: Path, unit: float, context: Context) -> Line:
    """Return the line with its sources and receivers on the table's ground."""
    stations = np.array([line.shot_x, line.receiver_x])
    sources, receivers = elevations_at(stations, path, unit, context)
    context.assume(f"{line.name}: the elevations are those of {path}.")
    return replace(line, source_elevation=sources, receiver_elevation=receivers)
