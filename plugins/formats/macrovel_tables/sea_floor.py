"""A table of the sea floor's depth."""

from pathlib import Path

import numpy as np

from macrovel.hooks import Context
from macrovel_reading.positions import POSITIONS, in_order, positions
from macrovel_reading.tables import read_named
from macrovel_reading.units import LENGTH
from macrovel_reading.wild import refuse_far, refuse_impossible_heights

# One sounding that differs from all others by this share of the usual depth is a slip or a gap.
_SPIKE = 0.9
# With fewer points, one deep point is the foot of a slope as likely as a slip.
_FEWEST_SOUNDINGS = 8


def read_sea_floor(path: Path, unit: float, context: Context) -> np.ndarray:
    """Return ``[point, (x, z)]`` in m, in order of x."""
    table = read_named(path, (*POSITIONS, "water_depth"), ("map_x", "water_depth"))
    x = positions(table, ["water_depth"], unit)
    table.report(path, context, unit, table.headings)
    depth = table.in_si("water_depth", LENGTH, unit)
    if (negative := depth < 0).any():
        raise table.error(int(negative.argmax()), "water_depth", "it must not be negative")
    with table.naming_rows():
        refuse_impossible_heights(-depth, "water_depth")
        if depth.size >= _FEWEST_SOUNDINGS:
            refuse_far(depth, "water_depth", least=_SPIKE * float(np.median(depth)))
    return np.column_stack(in_order(table, x, depth, "depths"))
