"""Where along the line the rows of a table of the ground, the sea floor or wells lie."""

from collections.abc import Sequence

import numpy as np

from macrovel import InputError
from macrovel.data import MapFrame
from macrovel_reading.columns import LINES, Table
from macrovel_reading.units import LENGTH
from macrovel_reading.wild import refuse_far

POSITIONS = ("distance", "map_x", "y")
"""The quantities that may place a row."""

# Points lie along x, or along a line, if they stray from it by less than this share of their
# extent. Their distances are then right to half a per cent.
_ASIDE = 0.1
# A profile may be drawn out far beyond the line, but not by so many times its own length.
_SPANS = 100.0


def positions(
    table: Table, others: Sequence[str], unit: float, frame: MapFrame | None = None
) -> np.ndarray:
    """Return x along the line in m, for a table that must have the quantities `others` too.

    That is its distance; or else its x; or its x and y, projected onto the line with the `frame`.
    Lengths with no stated unit are in `unit` m.
    """
    name = "distance" if "distance" in table.cells else "map_x"
    table.require([name, *others])
    table.refuse_lookalikes(["distance"])
    table.refuse_mixture(LINES, "lines")
    x = table.in_si(name, LENGTH, unit)
    with table.naming_rows():
        refuse_far(x, name, _SPANS)
    if name == "distance" or "y" not in table.cells:
        return x
    y = table.in_si("y", LENGTH, unit)
    if frame is not None and frame.direction != MapFrame().direction:
        east, north = x - frame.origin[0], y - frame.origin[1]
        along = east * frame.direction[0] + north * frame.direction[1]
        across = north * frame.direction[0] - east * frame.direction[1]
        if np.abs(across).max() <= _ASIDE * np.ptp(along):
            return along
    if np.ptp(y) > _ASIDE * np.ptp(x):
        raise InputError(
            f"the columns {table.headings[name]!r} and {table.headings['y']!r} are places on a "
            "map, and do not say where on the line they lie; add a column 'distance'"
        )
    return x


def in_order(
    table: Table, x: np.ndarray, values: np.ndarray, called: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return a profile in order of x. Two different values at one place are refused."""
    order = np.argsort(x, kind="stable")
    x, values = x[order], values[order]
    if (clash := (np.diff(x) == 0) & (np.diff(values) != 0)).any():
        first = int(clash.argmax())
        rows = " and ".join(str(table.rows[index]) for index in order[first : first + 2])
        raise InputError(f"x = {x[first]:g} m has two {called}, in rows {rows}")
    return x, values
