"""One figure of a model, for a report or a slide. It is drawn as a run's report draws it."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel.data import VelocityGrid, time_columns
from macrovel.hooks import OutputOptions
from macrovel_drawing.conventions import is_of_refraction, lit_depths, surveyed_range, trusted
from macrovel_drawing.models import draw_model, draw_values, veil
from macrovel_drawing.scales import cdp_axis, round_exaggeration, state_scale
from macrovel_drawing.sheets import PANEL_WIDTH, WIDTH, sections
from macrovel_reading.times import in_time, in_unit

# In inches: the heights between which a section is kept, that of one in time, and the margins.
_LOWEST, _HIGHEST, _IN_TIME = 2.0, 8.0, 4.8
_TOP, _BOTTOM, _NOTE = 0.75, 0.52, 0.17
# Whatever exaggeration is asked for. The figure states the one that it has.
_FLATTEST, _TALLEST = 0.5, 40.0
_NOTE_LETTERS = 150


def draw(grid: VelocityGrid, options: OutputOptions) -> Figure:
    """Draw the velocity against elevation, or against depth if there is no datum, or in time."""
    grid, unit, in_depth = in_unit(grid, options), options.symbol, options.velocity == "depth"
    shown, title = (grid, "") if in_depth else _in_time(grid, options)
    fields = vars(grid.medium) if in_depth and not grid.medium.isotropic else {}
    across = grid.x[[0, -1]] if options.crop_x or options.crop_cdp else surveyed_range(grid)
    down = shown.z[[0, -1]] if options.crop_z else lit_depths(shown)
    height = _IN_TIME
    if in_depth:
        height = PANEL_WIDTH * np.ptp(down) / np.ptp(across)
        height *= options.exaggeration or round_exaggeration(height, _LOWEST, _HIGHEST)
    notes, rows = textwrap.wrap(_notes(grid, shown, unit), _NOTE_LETTERS), 1 + len(fields)
    bottom = _BOTTOM + _NOTE * (len(notes) + 1)
    figure, panels = sections(rows, float(np.clip(height, _FLATTEST, _TALLEST)), _TOP, bottom)

    label = f"{'Vertical velocity' if fields else 'Velocity'} ({unit}/s)"
    colours: dict[str, Any] = dict(zip(("vmin", "vmax"), options.colour_range or (), strict=False))
    draw_model(panels[0], shown, blank=is_of_refraction(grid), label=label, **colours)
    for axes, (name, values) in zip(panels[1:], fields.items(), strict=True):
        draw_values(axes, grid, np.broadcast_to(values, grid.v.shape), name.title())
        veil(axes, grid)
    for axes in panels:
        axes.set(xlim=across, ylim=down[::-1], xlabel=f"Distance along the line ({unit})")
        axes.set_ylabel(
            axes.get_ylabel().replace("(m)", f"({unit})") if in_depth else "Two-way time (s)"
        )
        for own in (axes, *axes.child_axes) if options.feet else ():
            own.tick_params(axis="y", labelsize=8)  # the margins have no room for a fifth digit
    if in_depth:
        state_scale(panels[-1])
    if "cdp" in grid.arrays:
        cdp_axis(
            panels[0], *grid.arrays.get("cdps", np.column_stack([grid.x, grid.arrays["cdp"]])).T
        )
    _headings(figure, panels[0], grid, title, notes)
    return figure


def _in_time(grid: VelocityGrid, options: OutputOptions) -> tuple[VelocityGrid, str]:
    """Return velocities in time as a model whose z is time, with what is trusted; and a title."""
    times = in_time(grid, options)
    z = np.array([column.depth_at(times.t) for column in time_columns(grid, times.zero)])

    def stretched(mask: np.ndarray) -> np.ndarray:
        return (VelocityGrid(grid.x, grid.z, mask)(grid.x[:, None], z) > 0.5) & (z <= grid.z[-1])

    shown = VelocityGrid(grid.x, times.t, times.v)
    if grid.coverage is not None:
        shown = replace(shown, coverage=stretched(grid.seen))
    if "trusted" in grid.arrays:
        shown = replace(shown, arrays={"trusted": stretched(trusted(grid))})
    return shown, times.title


def _notes(grid: VelocityGrid, shown: VelocityGrid, unit: str) -> str:
    arrays, notes = grid.arrays, []
    if not trusted(shown).all():
        cause = "the data do not fix the model" if "trusted" in arrays else "no ray passes"
        notes.append(f"Pale where {cause}" + ", blank where no ray passes" * is_of_refraction(grid))
    if "datum" in arrays:
        notes.append(f"Datum at {float(arrays['datum']):.1f} {unit}")
    if {"map_x", "map_y"} <= set(arrays):
        east, north = (
            np.interp(surveyed_range(grid), grid.x, arrays[n]) for n in ("map_x", "map_y")
        )
        notes.append(f"From ({east[0]:.0f}, {north[0]:.0f}) to ({east[1]:.0f}, {north[1]:.0f})")
    if "crs" in arrays:
        notes.append(f"Coordinates in {str(arrays['crs'])[:80]}")
    return "".join(f"{note}. " for note in notes)


def _headings(figure: Figure, axes: Axes, grid: VelocityGrid, title: str, notes: list[str]) -> None:
    """Write the line's name and the verdict above the panels, and the notes below them."""
    box, height = axes.get_position(), figure.get_figheight()
    name = str(grid.arrays.get("line_name", ""))[:60]
    heading = ": ".join(filter(None, [name, title or "Velocity model"]))
    top = 1 - 0.14 / height
    figure.text(box.x0, top, heading, va="top", size=12, parse_math=False)
    if grid.verdict is not None:
        colour = "black" if grid.verdict == "good" else "firebrick"
        verdict, right = f"Verdict: {grid.verdict}", 1 - 0.2 / WIDTH
        figure.suptitle(verdict, x=right, y=top, ha="right", color=colour, weight="bold")
    figure.text(box.x0, 0.1 / height, "\n".join(notes), va="bottom", size=8.5, parse_math=False)
