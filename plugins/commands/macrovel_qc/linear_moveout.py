"""First arrivals with linear moveout taken off, to show faults of the geometry and the clock."""

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import ConditionedLine, Line, Report
from macrovel_drawing.conventions import MUTE
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.records import shot_name, some_shots
from macrovel_drawing.sheets import Panels, sheet
from macrovel_picking.nmo import sampled

# So many channels nearest to the source are shown, for these periods about the reduced time zero.
_CHANNELS, _FEWEST_CHANNELS, _WINDOW = 48, 6, (-3.0, 8.0)


def panels(line: ConditionedLine, report: Report) -> Panels:
    """Yield the panel: always for ``qc``, and for a run if the headers were mended."""
    raw, given = line.line, line.facts.get("unmended")
    if line.v0 is None or raw.passive or (given is None and report.command != "qc"):
        return
    records = _shown_records(line)
    if min(own.size for own in records) < _FEWEST_CHANNELS:
        return
    rows = 1 if given is None else 2
    figure, axes = sheet(rows, len(records), 3.2 * rows, same_y=True)
    for column, traces in enumerate(records):
        own = axes[column :: len(records)]
        _draw(own[-1], raw, traces, line)
        own[0].set_title(shot_name(raw, traces), loc="left")
        if given is not None:
            _draw(own[0], given, _same_record(given, raw, traces[0]), line)
            own[1].set_title("Mended", loc="left")
    caption = (
        f"The near traces, with the time of a wave at {line.v0.value:.0f} m/s taken off. The first "
        "arrivals should run smoothly, and meet the coloured line at zero offset."
    )
    if given is not None:
        caption += " Above, as the headers have them; below, as mended. The warnings say how."
    yield "Linear moveout", caption, figure


def _shown_records(line: ConditionedLine) -> list[np.ndarray]:
    """Return some shots from all along the line, or from those that alone were mended."""
    geometry, records = line.line.geometry, some_shots(line.line)
    mended = np.flatnonzero(np.isin(geometry.record_x, line.facts.get("mended-shots", ())))
    if not mended.size:
        return records
    chosen = (np.arange(len(records)) + 0.5) * mended.size / len(records)
    return [geometry.records[mended[place]] for place in np.unique(chosen.astype(int))]


def _same_record(given: Line, mended: Line, trace: int) -> np.ndarray:
    """Return the traces that the shot of a mended trace has in the line as it was given."""
    distance = np.abs(given.shot_x - mended.shot_x[trace])
    nearest = np.where(given.shot == mended.shot[trace], distance, np.inf).argmin()
    return given.geometry.records[given.geometry.shot_rank[nearest]]


def _draw(axes: Axes, raw: Line, traces: np.ndarray, line: ConditionedLine) -> None:
    near = np.sort(np.argsort(np.abs(raw.offset[traces]))[:_CHANNELS])
    offset, values = raw.offset[traces[near]], raw.read(traces[near])
    values -= np.median(values, axis=1, keepdims=True)
    reduced = np.arange(_WINDOW[0] * line.period, _WINDOW[1] * line.period, raw.dt)
    times = reduced + np.abs(offset)[:, None] / line.top_velocity
    values = sampled(values, times - raw.t_start, raw.dt)
    # The root lifts weak first arrivals beside the strong waves that follow them.
    values /= np.abs(values).max(axis=1, keepdims=True) + np.finfo("f4").tiny
    draw_traces(axes, np.sign(values) * np.sqrt(np.abs(values)), offset, raw.dt, reduced[0])
    axes.axhline(0, color=MUTE, linewidth=1)
    axes.set(xlabel="Offset (m)", ylabel="Reduced time (s)")
    axes.set_xlim(min(offset.min(), 0), max(offset.max(), 0))
    axes.locator_params(axis="x", nbins=4)
