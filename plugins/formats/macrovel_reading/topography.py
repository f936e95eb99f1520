"""The stations' elevations from a table of the ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Line, MapFrame
from macrovel.hooks import Context
from macrovel.io import naming
from macrovel_reading.columns import Table
from macrovel_reading.positions import POSITIONS, in_order, positions
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH
from macrovel_reading.wild import refuse_wild_heights

# Shots often stand a little beyond the last surveyed geophone; this share of the line is no slip.
_OVERHANG = 0.05


def read_topography(
    path: Path, unit: float, context: Context, frame: MapFrame | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return x in order and the elevation, m. Lengths with no stated unit are in `unit` m.

    Points on the map are projected onto the line that has the `frame`.
    """
    with naming(path):
        table = _with_elevation(read_named(path, (*POSITIONS, "elevation"), ("map_x", "elevation")))
        x = positions(table, ["elevation"], unit, frame)
        table.report(path, context, unit, table.headings)
        elevation = table.in_si("elevation", LENGTH, unit)
        factor = table.factor("elevation", LENGTH, table.length_unit(unit))
        with table.naming_rows():
            refuse_wild_heights(elevation, "elevation", x, factor)
        if np.unique(x).size < 2:
            raise InputError("topography needs two or more places")
        return in_order(table, x, elevation, "elevations")


def _with_elevation(table: Table) -> Table:
    """A profile of nothing but x and y has its elevation in y, as pyGIMLi's has."""
    numbers = {*table.headings, *table.numbers_left_over()}
    if len(numbers) > 2 or "elevation" in numbers or table.headings.get("y", "")[:1] != "y":
        return table
    return table.renamed("y", "elevation")


def elevations_at(
    stations: np.ndarray, path: Path, unit: float, context: Context, frame: MapFrame | None = None
) -> np.ndarray:
    """Return the elevation of the table's ground at a line's stations, m."""
    x, elevation = read_topography(path, unit, context, frame)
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
    sources, receivers = elevations_at(stations, path, unit, context, line.frame)
    context.assume(f"{line.name}: the elevations are those of {path}.")
    return replace(line, source_elevation=sources, receiver_elevation=receivers)
