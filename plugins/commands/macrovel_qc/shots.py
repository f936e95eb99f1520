"""Shots as they were recorded and as the pickers see them, and their spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Line, Picks, Report
from macrovel_drawing.conventions import BLUE, LEFT_OUT, MUTE, USED
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.records import gained, on_shot, shot_name, some_shots
from macrovel_drawing.sheets import Panels, sheet

_FIRST_BREAK = "#00a550"
# A record with fewer traces shows nothing, and the whole line is then drawn as one.
_FEWEST_CHANNELS, _MOST_TRACES = 3, 600
# A reflection's pick is a dash of this share of the spread.
_DASH = 1 / 50
# Spectra reach down to this level, dB, and up to this multiple of the band's high corner.
_QUIETEST, _BEYOND_BAND = -60, 3


def panels(line: ConditionedLine, report: Report) -> Panels:
    """Yield the heading, caption and figure of each panel."""
    raw, records = line.line, _some_records(line.line)
    recorded = [raw.read(traces) for traces in records]
    processed = [line.read(traces).real for traces in records] if line.steps != () else []
    tables = {own.family: own for own in line.facts.values() if isinstance(own, Picks)}
    if report.result is not None and report.result.picks is not None:
        tables[report.result.picks.family] = report.result.picks
    figure, axes = sheet(
        1 + bool(processed), len(records), 7.4 if processed else 5, same_x=True, same_y=True
    )
    for column, traces in enumerate(records):
        one_shot = not np.ptp(raw.geometry.shot[traces]) and "unplaced" not in line.facts
        x, own = raw.receiver_x[traces], axes[column :: len(records)]
        draw_traces(own[0], gained(recorded[column]), x, raw.dt, raw.t_start)
        own[0].set_title(shot_name(raw, traces) if one_shot else "Traces", loc="left")
        if processed:
            draw_traces(own[1], gained(processed[column]), x, line.dt)
            own[1].set_title("Processed", loc="left")
            _mute(own, line, traces)
        for picks in tables.values() if one_shot else ():
            _picks(own[0 if picks.family == "first-arrivals" else -1], picks, raw, traces)
        for panel in own:
            panel.set(xlabel="Trace" if "unplaced" in line.facts else "Receiver x (m)")
            panel.set_ylabel("Time (s)")
            panel.locator_params(axis="x", nbins=4, prune="both")
    _legend(figure, axes)
    caption = "As recorded, with a gain for display."
    if processed:
        caption = (
            "Above, as recorded, with a gain for display. Below, as the pickers see them, with "
            "the static shifts. The mute should end just before the reflections begin."
        )
    yield "Shots", caption, figure
    caption = "The mean amplitude spectrum of those traces, each scaled to the same power."
    caption += " The shaded band is what the filter passes." if processed else ""
    yield "Spectra", caption, _spectra(line, recorded, processed)


def _some_records(line: Line) -> list[np.ndarray]:
    if len(line) < _FEWEST_CHANNELS * (line.geometry.shot.max() + 1):
        return [np.argsort(line.receiver_x, kind="stable")[:: 1 + len(line) // (_MOST_TRACES + 1)]]
    return some_shots(line)


def _mute(panels: list[Axes], line: ConditionedLine, traces: np.ndarray) -> None:
    mute = np.where(line.mute[traces] > 0, line.mute[traces], np.nan)
    if np.isfinite(mute).any():
        for axes, time in zip(panels, (mute - line.shift[traces], mute), strict=True):
            axes.plot(line.line.receiver_x[traces], time, color=MUTE, linewidth=1.2, label="Mute")


def _picks(axes: Axes, picks: Picks, line: Line, traces: np.ndarray) -> None:
    rows, x, time, slope = on_shot(picks, line, traces, line.geometry.shot_spacing or 0.0)
    breaks = picks.family == "first-arrivals"
    kept = (_FIRST_BREAK, "First breaks") if breaks else (USED, "Picked reflections")
    arm = _DASH / 2 * np.ptp(line.receiver_x[traces]) * np.array([-1, 1, np.nan])
    for own, (colour, label) in (
        (picks.used[rows], kept),
        (~picks.used[rows], (LEFT_OUT, "Left out")),
    ):
        if own.any() and breaks:
            axes.plot(x[own], time[own], ".", color=colour, markersize=3, label=label)
        elif own.any():
            dashes = x[own, None] + arm, time[own, None] + slope[own, None] * arm
            axes.plot(*map(np.ravel, dashes), color=colour, linewidth=1, label=label, snap=False)


def _legend(figure: Figure, panels: list[Axes]) -> None:
    marks = {mark.get_label(): mark for axes in panels for mark in axes.lines}
    if marks:
        labels = [str(label).replace(" r", "\nr").replace(" b", "\nb") for label in marks]
        style = {"frameon": False, "fontsize": 8, "handlelength": 1, "markerscale": 2}
        figure.legend(marks.values(), labels, loc="center right", borderaxespad=0, **style)


def spectrum(records: list[np.ndarray], dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies in Hz, and the mean amplitude of balanced traces in dB below its peak."""
    values = np.concatenate(records).astype(float)
    sizes = np.abs(fft.rfft(values - values.mean(axis=1, keepdims=True)))
    norms = np.linalg.norm(sizes, axis=1, keepdims=True)
    mean = uniform_filter1d((sizes / np.where(norms > 0, norms, 1)).mean(axis=0), 3)
    level = np.maximum(mean / (mean.max() or 1.0), np.finfo(float).tiny)
    return fft.rfftfreq(values.shape[1], dt), 20 * np.log10(level)


def _spectra(line: ConditionedLine, raw: list[np.ndarray], processed: list[np.ndarray]) -> Figure:
    figure, (axes,) = sheet(1, 1, 2.8)
    axes.plot(*spectrum(raw, line.line.dt), color="0.45", linewidth=1, label="As recorded")
    if processed:
        axes.plot(*spectrum(processed, line.dt), color=BLUE, linewidth=1, label="Processed")
        axes.axvspan(*line.band, color=BLUE, alpha=0.1, linewidth=0)
        axes.legend(loc="upper right")
    highest = min(0.5 / line.line.dt, _BEYOND_BAND * line.band[1])
    axes.set(
        xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", xlim=(0, highest), ylim=(_QUIETEST, 3)
    )
    return figure
