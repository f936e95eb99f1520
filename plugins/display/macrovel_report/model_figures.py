"""The velocity model: alone, against the truth, and in profiles."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from macrovel import Result
from macrovel.data import Reflectors, Report, VelocityGrid
from macrovel_drawing.conventions import BLUE, GREY
from macrovel_drawing.ground import show_elevation
from macrovel_drawing.models import draw_model, draw_reflectors, draw_values
from macrovel_drawing.sheets import Panels, of_first_arrivals, sheet
from macrovel_report.window import Window, in_frame, result_of, typical_standard_error


def velocity_model(report: Report) -> Panels:
    """The velocity, and its error if the truth is known."""
    window, blank = Window(report), of_first_arrivals(report)
    grid = window.grid
    reflectors = _used(report.result) if report.result else None
    text = _legend(grid, reflectors, blank) if report.result else "The model that was checked."
    if "trusted" in grid.arrays:
        line = ", such as those below the dotted line" * ("trusted_depth" in grid.arrays)
        text += f" Do not rely on the pale parts{line}: the data do not fix them."
    elif grid.coverage is not None and not blank:
        text += " No ray has passed through the pale parts, which only continue the rest."
    figure, (axes,) = window.sheet(1)
    draw_model(axes, grid, reflectors, blank=blank)
    window.frame(axes)
    yield "Velocity model", text, figure
    if "bedrock" in report.products:
        text = "Under each geophone, with two standard errors to each side, as in bedrock.csv."
        yield "Depth to bedrock", text, _bedrock(report.products["bedrock"], window)
    if report.result and report.truth is not None:
        text = "The inversion never sees the true model. The error is shown where it is scored."
        yield "Against the truth", text, _against_truth(report.truth, reflectors, window)


def _bedrock(table: dict[str, np.ndarray], window: Window) -> Figure:
    x, depth, error = (table[f"{name} [m]"] for name in ("x", "depth", "depth_std"))
    figure, (axes,) = sheet(1, 1, 3.0)
    axes.fill_between(x, depth - 2 * error, depth + 2 * error, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, depth, ".-", color=BLUE)
    deepest = 1.1 * np.nanmax(depth + 2 * np.nan_to_num(error)) or 1.0
    axes.set(xlabel="x (m)", ylabel="Depth below the ground (m)", xlim=window.x, ylim=(deepest, 0))
    axes.grid(alpha=0.3)
    return figure


def _legend(grid: VelocityGrid, reflectors: Reflectors | None, blank: bool) -> str:
    text = "Interval velocity against depth."
    if np.any(grid.arrays.get("surface", 0.0)):
        text = "Interval velocity under the ground, which is the black line."
    if np.any(grid.arrays.get("sea_floor", 0.0)):
        text += " The white line is the sea floor."
    if reflectors is not None:
        text += " Each black dash is a piece of a reflector, found from one pick."
    if grid.sources is not None:
        text += " Stars are the sources of the passive events."
    if "bedrock" in grid.arrays:
        text += " Thin lines are contours of the velocity, and the white one is the bedrock."
    if blank:
        text += " It is blank where no ray has passed."
    return text


def _used(result: Result) -> Reflectors | None:
    """Return the reflector elements, without those of picks that were left out."""
    reflectors, picks = result.inversion.reflectors, result.picks
    if reflectors is None or picks is None or len(picks) != reflectors.x.size:
        return reflectors
    return Reflectors(*(part[picks.used] for part in (reflectors.x, reflectors.z, reflectors.dip)))


def _against_truth(truth: VelocityGrid, reflectors: Reflectors | None, window: Window) -> Figure:
    """The true and the found velocity on one scale, and the error where it is scored."""
    figure, axes = window.sheet(3)
    found = in_frame(window.grid, truth)
    scale: dict[str, Any] = {"cmap": "turbo", "vmin": truth.v.min(), "vmax": truth.v.max()}
    error = 100 * (found / truth.v - 1)
    error = error if truth.scored is None else np.where(truth.scored, error, np.nan)
    draw_values(axes[0], truth, truth.v, "Velocity (m/s)", **scale)
    draw_values(axes[1], truth, found, "Velocity (m/s)", **scale)
    draw_values(axes[2], truth, error, "Error (%)", cmap="RdBu_r", vmin=-5, vmax=5)
    if reflectors is not None:
        draw_reflectors(axes[1], reflectors, truth)
    for one, title in zip(axes, ("True model", "Found from the line alone", "Error"), strict=True):
        window.frame(one, title, truth)
    return figure


def profiles(report: Report) -> Panels:
    """The standard error, and the velocity at three places, as deep as rays reach there."""
    window, start = Window(report), result_of(report).inversion.start
    grid, seen = window.grid, window.grid.seen
    if grid.std is not None:
        text = "One standard error of the velocity, in per cent of the velocity."
        if (typical := typical_standard_error(result_of(report))) is not None:
            text += f" Outside the pale parts, the typical standard error is {typical:.1f} %."
        share = 100 * grid.std / grid.v
        yield "Uncertainty", text, window.errors(share, seen, "Standard error (%)")
    figure, panels = sheet(1, 3, 3.8, same_y=True)
    lit = np.flatnonzero(seen.any(axis=1))
    places = np.quantile(np.clip(grid.x[lit[[0, -1]]], *window.x), [0.25, 0.5, 0.75])
    columns = lit[np.abs(grid.x[lit] - places[:, None]).argmin(axis=1)]
    for axes, column in zip(panels, columns, strict=True):
        ground = grid.arrays["surface"][column] if "surface" in grid.arrays else grid.z[0]
        rows = slice(np.searchsorted(grid.z, ground), np.flatnonzero(seen[column])[-1] + 1)
        x, z = grid.x[column], grid.z[rows]
        if start is not None:
            axes.plot(start(x, z), z, color=GREY, label="Start model")
        axes.plot(grid(x, z), z, color=BLUE, label="Final model")
        if grid.std is not None:
            v, margin = grid.v[column, rows], 2 * grid.std[column, rows]
            axes.fill_betweenx(
                z, v - margin, v + margin, color=BLUE, alpha=0.2, label="± 2 standard errors"
            )
        axes.set(xlabel="Velocity (m/s)", ylabel="Depth (m)", ylim=window.z[::-1])
        axes.set_title(f"x = {x:.0f} m", loc="left")
        axes.locator_params(axis="x", nbins=5, prune="both")
        show_elevation(axes, grid)
    panels[0].legend(loc="lower left", fontsize=9)
    text = "The velocity at three places"
    text += "." if grid.coverage is None else ", down to the deepest ray."
    yield "Profiles", text, figure
