"""A section at full size, with the distance along the line as x and the elevation as y."""

import re
from typing import Any

import contourpy
import ezdxf
import numpy as np

from macrovel.data import VelocityGrid
from macrovel.hooks import OutputOptions
from macrovel_drawing.conventions import contour_levels, surveyed_range, trusted, underground

# Each layer's colour, by AutoCAD's index, and its kind of line.
_LAYERS = {
    "GROUND": (7, "CONTINUOUS"),
    "SEA_FLOOR": (4, "CONTINUOUS"),
    "BEDROCK": (1, "CONTINUOUS"),
    "BEDROCK_ERROR": (1, "DASHED"),
    "CONTOURS": (5, "CONTINUOUS"),
    "CONTOURS_UNTRUSTED": (8, "DASHED"),
    "CONTOUR_LABELS": (5, "CONTINUOUS"),
    "SHOTS": (6, "CONTINUOUS"),
    "GEOPHONES": (3, "CONTINUOUS"),
    "NOTES": (7, "CONTINUOUS"),
}
# The height of letters and the size of marks, as a share of the section's length.
_LETTER = 1 / 150
# A contour of fewer points than this has no room for a label.
_LABELLED = 12


def draw(grid: VelocityGrid, options: OutputOptions) -> Any:
    """Return the drawing of a model whose lengths are in the unit that the options name."""
    drawing = ezdxf.new(
        setup=["linetypes"], units=ezdxf.units.FT if options.feet else ezdxf.units.M
    )
    for name, (colour, kind) in _LAYERS.items():
        drawing.layers.add(name, color=colour, linetype=kind)
    space, arrays = drawing.modelspace(), grid.arrays
    datum, (left, right) = float(arrays.get("datum", 0.0)), surveyed_range(grid)
    letter, inside = _LETTER * (right - left), (grid.x >= left) & (grid.x <= right)
    drawing.header["$LTSCALE"] = letter

    def line(layer: str, depth: np.ndarray) -> None:
        """Draw a depth at each x, with a break wherever it is not known."""
        known = np.flatnonzero(np.isfinite(depth) & inside)
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if run.size > 1:
                points = np.column_stack([grid.x[run], datum - depth[run]])
                space.add_lwpolyline(points.tolist(), dxfattribs={"layer": layer})

    line("GROUND", arrays.get("surface", 0 * grid.x))
    if np.any(arrays.get("sea_floor", 0.0)):
        line("SEA_FLOOR", arrays["sea_floor"])
    if "bedrock" in arrays:
        line("BEDROCK", arrays["bedrock"])
        for side in (-2, 2):
            line("BEDROCK_ERROR", arrays["bedrock"] + side * arrays["bedrock_std"])
    _contours(space, grid, datum, inside, letter)
    for x, z in arrays.get("shots", ()):
        space.add_circle((x, datum - z), letter / 2, dxfattribs={"layer": "SHOTS"})
    for x, z in arrays.get("geophones", ()):
        corners = (x, datum - z) + letter * np.array([[0, 0], [-0.4, 0.7], [0.4, 0.7]])
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": "GEOPHONES"})
    for row, note in enumerate(reversed(_notes(grid, options.symbol))):
        place = left, datum - grid.z[0] + 2 * letter * (row + 2)
        space.add_text(note, height=letter, dxfattribs={"layer": "NOTES", "insert": place})
    drawing.set_modelspace_vport((right - left) * 0.7, ((left + right) / 2, datum - grid.z.mean()))
    return drawing


def _contours(
    space: Any, grid: VelocityGrid, datum: float, inside: np.ndarray, letter: float
) -> None:
    """Draw the velocity's contours where rays have passed; untrusted ones on their own layer."""
    lit = underground(grid) & grid.seen & inside[:, None]
    fixed = VelocityGrid(grid.x, grid.z, trusted(grid))
    contours = contourpy.contour_generator(grid.x, grid.z, np.ma.masked_array(grid.v, ~lit).T)
    for level in contour_levels(grid):
        for points in map(np.asarray, contours.lines(level)):
            # Each segment goes with its middle, so that the pieces of a contour join up.
            clear = fixed(*((points[1:] + points[:-1]) / 2).T) > 0.5
            starts = np.flatnonzero(np.diff(clear, prepend=~clear[0]))
            for first, last in zip(starts, [*starts[1:], clear.size], strict=True):
                layer = "CONTOURS" if clear[first] else "CONTOURS_UNTRUSTED"
                piece = points[first : last + 1] * [1, -1] + [0, datum]
                space.add_lwpolyline(piece.tolist(), dxfattribs={"layer": layer})
            if len(points) >= _LABELLED:
                x, z = points[len(points) // 2]
                label = {"layer": "CONTOUR_LABELS", "insert": (x, datum - z)}
                space.add_text(f"{level:g}", height=0.7 * letter, dxfattribs=label)


def _notes(grid: VelocityGrid, unit: str) -> list[str]:
    arrays = grid.arrays
    height = "elevation" if "datum" in arrays else "minus the depth"
    notes = [
        f"x is the distance along the line and y is {height}, in {unit}. Contours are in {unit}/s."
    ]
    if "line_name" in arrays:
        notes.insert(0, f"Line {arrays['line_name']}")
    if "bedrock" in arrays:
        notes.append("The dashed lines about the bedrock are two standard errors from it.")
    if {"map_x", "map_y"} <= set(arrays):
        for x in surveyed_range(grid):
            east, north = (np.interp(x, grid.x, arrays[name]) for name in ("map_x", "map_y"))
            notes.append(f"x = {x:.2f} is at {east:.2f}, {north:.2f} {arrays.get('crs', '')}")
    if grid.verdict is not None:
        notes.append(f"Verdict: {grid.verdict}")
    # A line break would end the entity, and CAD takes the other three as the start of a code.
    return [re.sub(r"[\x00-\x1f%^\\]", " ", note).strip()[:250] for note in notes]
