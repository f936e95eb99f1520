"""The picks on some shot records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from macrovel.kinematics import FirstArrivalPicks
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from macrovel.data import Line, Report
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.records import shot_name
from macrovel_drawing.sheets import sheet

_SHOTS = 4
# With more traces than this, wiggles merge, and the record is drawn in grey.
_MOST_WIGGLES = 64
# Amplitudes are clipped at this multiple of their RMS around the first arrival.
_CLIP = 1.5


def shot_records(report: Report) -> Iterator[tuple[str, str, Figure]]:
    """Yield the panel, if the run had a line and first-arrival picks."""
    if (result := report.result) is None or result.line is None:
        return
    line, picks, predicted = result.line.line, result.line.facts.get("first-arrivals"), None
    if isinstance(result.picks, FirstArrivalPicks):
        predicted = result.inversion.columns.get("t_model")
        picks, predicted = _as_recorded(result.picks, predicted, picks)
    if picks is None:
        return
    gather = _gathers_of(picks, line)
    shots = np.unique(gather[picks.used & (gather >= 0)])
    if not shots.size:
        return
    shots = shots[np.argsort([picks.xs[gather == shot][0] for shot in shots], kind="stable")]
    shots = shots[np.unique(((np.arange(_SHOTS) + 0.5) * shots.size / _SHOTS).astype(int))]
    rows = (shots.size + 1) // 2
    figure, panels = sheet(rows, min(shots.size, 2), 3.6 * rows)
    for axes in panels[shots.size :]:
        axes.remove()
    for place, (axes, shot) in enumerate(zip(panels, shots, strict=False)):
        own = np.flatnonzero((gather == shot) & picks.used)
        own = own[np.argsort(picks.xr[own])]
        numbers = np.flatnonzero(line.geometry.shot == shot)
        _draw_record(axes, line, numbers, picks[own], result.line.period)
        if predicted is not None:
            axes.plot(
                picks.xr[own], 1000 * predicted[own], "c.", markersize=3, label="Model's time"
            )
        if place == 0:
            axes.legend(loc="upper right")
    caption = (
        "Unfiltered traces, each scaled to its first arrival and clipped. The bars are the picks "
        "with one standard error. A trace without a bar shows no arrival that could be trusted."
    )
    yield "First breaks on shot records", caption, figure


def _as_recorded(
    inverted: FirstArrivalPicks, predicted: np.ndarray | None, recorded: FirstArrivalPicks | None
) -> tuple[FirstArrivalPicks, np.ndarray | None]:
    """Put back any trigger's error that the inversion took off the picks, as the traces have it."""
    if recorded is None or not np.array_equal(recorded.xr, inverted.xr):
        return inverted, predicted
    late = recorded.t - inverted.t
    return replace(inverted, t=recorded.t), None if predicted is None else predicted + late


def _gathers_of(picks: FirstArrivalPicks, line: Line) -> np.ndarray:
    """Return the line's number for each pick's shot, or -1 where it has no such shot."""
    gathers = np.full(len(picks), -1)
    reach = picks.spacing / 2
    for shot, trace in zip(*np.unique(line.geometry.shot, return_index=True), strict=True):
        same = np.abs(picks.xs - line.shot_x[trace]) <= reach
        if picks.shot is not None and line.shot[trace] in picks.shot[same]:
            gathers[same & (picks.shot == line.shot[trace])] = shot
        elif picks.shot is None:
            gathers[same] = shot
    return gathers


def _draw_record(
    axes: Axes, line: Line, numbers: np.ndarray, picks: FirstArrivalPicks, period: float
) -> None:
    numbers = numbers[np.argsort(line.receiver_x[numbers])]
    x, time = line.receiver_x[numbers], line.t_start + line.dt * np.arange(line.samples)
    shown = (time >= -period) & (time <= 1.15 * picks.t.max() + 2 * period)
    values, time = line.read(numbers)[:, shown].astype(float), time[shown]
    values -= np.median(values, axis=1, keepdims=True)
    near = np.abs(time - np.interp(x, picks.xr, picks.t)[:, None]) < 0.6 * period
    level = np.sqrt(np.sum(near * values**2, axis=1) / np.maximum(near.sum(axis=1), 1))
    values = np.clip(values / (_CLIP * level[:, None] + 1e-30), -1, 1)
    time = 1000 * time
    if numbers.size > _MOST_WIGGLES:
        draw_traces(axes, values, x, 1000 * line.dt, time[0])
    else:
        # All traces make one line and one polygon, which is drawn far sooner than one for each.
        swing = np.pad(0.55 * picks.spacing * values, ((0, 0), (1, 1)), constant_values=np.nan)
        down = np.tile(np.pad(time, 1, "edge"), x.size)
        lobes = np.column_stack([(x[:, None] + np.fmax(swing, 0)).ravel(), down])
        outlines = [Path(own) for own in np.split(lobes, x.size)]
        axes.add_artist(PathPatch(Path.make_compound_path(*outlines), color="0.6", linewidth=0))
        axes.plot((x[:, None] + swing).ravel(), down, color="0.15", linewidth=0.4)
    bars = 1000 * (picks.t[:, None] + picks.error("t")[:, None] * [-1, 1, np.nan])
    axes.plot(picks.xr.repeat(3), bars.ravel(), color="red", linewidth=0.7)
    axes.plot(picks.xr, 1000 * picks.t, "r_", markersize=4, label="Pick")
    axes.set(xlabel="Receiver x (m)", ylabel="Time (ms)", ylim=time[[-1, 0]])
    axes.set_title(shot_name(line, numbers), loc="left")
