"""A synthetic seismogram between its log and the image."""

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import Report, Section
from macrovel_drawing.conventions import BLUE, USED
from macrovel_drawing.images import draw_section
from macrovel_drawing.sheets import Panels, sheet

# So many copies of the synthetic, and of the image's trace, make its events look like beds.
_COPIES = 4
# The image is shown over this share of the line to each side of the well.
_BESIDE = 0.08
# The traces are drawn so many of their RMS apart.
_APART = 3.5


def panels(report: Report) -> Panels:
    """Yield a panel for each well."""
    table, section = report.products["synthetics"], report.products["image-time"]
    ties = report.record["resolved"]["synthetics"]
    for number, x in enumerate(ties["x"]):
        well = {name: column[table["x"] == x] for name, column in table.items()}
        figure, (log, traces, image) = sheet(1, 3, 6.5, same_y=True)
        log.plot(well["v"], well["t"], color=BLUE, linewidth=0.9)
        log.set(xlabel="Sonic velocity (m/s)", ylabel="Two-way time (s)")
        _wiggles(traces, well["synthetic"], well["t"], 0, USED)
        _wiggles(traces, well["image"], well["t"], _COPIES + 0.5, "black")
        middles = _APART * ((_COPIES - 1) / 2 + np.array([0, _COPIES + 0.5]))
        traces.set_xticks(middles, ["Synthetic", "Image at the well"])
        _beside(image, section, x, well["t"])
        for axes in (log, traces, image):
            axes.set_ylim(well["t"][-1], well["t"][0])
        own = {name: values[number] for name, values in ties.items()}
        text = (
            "The log's reflectivity, for a constant density, with the image's own wavelet at zero "
            f"phase. Filled and dark mean a rise of impedance. It correlates with the image by "
            f"{own['correlation']:.2f}. The best tie, {own['best_correlation']:.2f}, has the image "
            f"{abs(own['shift_ms']):.0f} ms {'later' if own['shift_ms'] >= 0 else 'earlier'} and "
            f"its phase at {own['phase_degrees']:.0f} degrees."
        )
        yield f"Synthetic seismogram at x = {x:g} m", text, figure


def _wiggles(axes: Axes, trace: np.ndarray, t: np.ndarray, first: float, colour: str) -> None:
    for level in _APART * (first + np.arange(_COPIES)):
        axes.plot(level + trace, t, color=colour, linewidth=0.6)
        axes.fill_betweenx(t, level, level + np.maximum(trace, 0), color=colour, linewidth=0)


def _beside(axes: Axes, section: Section, x: float, t: np.ndarray) -> None:
    """Draw the image about the well, on a scale that suits the times of the log."""
    near = np.abs(section.x - x) <= max(_BESIDE * np.ptp(section.x), 3 * np.diff(section.x).max())
    rows = np.round(t / section.dt).astype(int)
    clip = float(np.percentile(np.abs(section.values[near][:, rows]), 98)) or 1.0
    draw_section(
        axes, Section(section.x[near], section.dt, section.values[near]), vmin=-clip, vmax=clip
    )
    axes.axvline(x, color=USED, linewidth=1)
