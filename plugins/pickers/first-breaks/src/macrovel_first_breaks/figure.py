"""The picks on some shot records."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrovel.data import Line, Report
from macrovel_first_arrivals.picks import FirstArrivalPicks

_SHOTS = 4
# With more traces than this, wiggles merge, and the record is drawn in grey.
_MOST_WIGGLES = 130
# Amplitudes are clipped at this multiple of their RMS around the first arrival.
_CLIP = 1.5


def shot_records(report: Report) -> Iterator[tuple[str, str, Figure]]:
    """Yield the panel, if the run had a line and first-arrival picks."""
    if (result := report.result) is None or result.line is None:
        return
    line, picks, predicted = result.line.line, result.line.facts.get("first-arrivals"), None
    if isinstance(result.picks, FirstArrivalPicks):
        picks, predicted = result.picks, result.inversion.columns.get("t_model")
    if picks is None:
        return
    gather = _gathers_of(picks, line)
    shots = np.unique(gather[picks.used & (gather >= 0)])
    if not shots.size:
        return
    shots = shots[np.argsort([picks.xs[gather == shot][0] for shot in shots], kind="stable")]
    shots = shots[np.unique(((np.arange(_SHOTS) + 0.5) * shots.size / _SHOTS).astype(int))]
    rows = (shots.size + 1) // 2
    figure = Figure(figsize=(12, 4 * rows), layout="constrained")
    for place, shot in enumerate(shots):
        axes = figure.add_subplot(rows, min(shots.size, 2), place + 1)
        own = np.flatnonzero((gather == shot) & picks.used)
        own = own[np.argsort(picks.xr[own])]
        numbers = np.flatnonzero(line.gather_of["shots"] == shot)
        _draw_record(axes, line, numbers, picks[own], result.line.period)
        if predicted is not None:
            axes.plot(picks.xr[own], 1000 * predicted[own], "c.", markersize=3, label="model")
        if place == 0:
            axes.legend(loc="upper right")
    caption = (
        "Unfiltered traces, each scaled to its first arrival and clipped. The bars are the picks "
        "with one standard error. A trace without a bar shows no arrival that could be trusted."
    )
    yield "First breaks on shot records", caption, figure


def _gathers_of(picks: FirstArrivalPicks, line: Line) -> np.ndarray:
    """Return the line's number for each pick's shot, or -1 where it has no such shot."""
    gathers = np.full(len(picks), -1)
    reach = picks.spacing / 2
    for shot, trace in zip(*np.unique(line.gather_of["shots"], return_index=True), strict=True):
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
    if numbers.size > _MOST_WIGGLES:
        axes.pcolormesh(x, 1000 * time, values.T, cmap="Greys", shading="nearest", rasterized=True)
    else:
        for place, trace in zip(x, 0.55 * picks.spacing * values, strict=True):
            axes.fill_betweenx(1000 * time, place, place + trace.clip(0), color="0.6", linewidth=0)
            axes.plot(place + trace, 1000 * time, color="0.15", linewidth=0.4)
    errors = 1000 * picks.error("t")
    axes.errorbar(picks.xr, 1000 * picks.t, errors, fmt="r_", elinewidth=0.7, label="pick")
    title = f"Shot {line.shot[numbers[0]]:.0f} at x = {line.shot_x[numbers[0]]:.1f} m"
    axes.set(xlabel="Receiver x (m)", ylabel="Time (ms)", title=title, ylim=1000 * time[[-1, 0]])
