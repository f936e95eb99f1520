"""A shot record, raw or processed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import ConditionedLine, Line
from macrovel_drawing.conventions import MUTE
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.records import gained, shot_name, shot_records


def draw_shot(
    axes: Axes, line: Line | ConditionedLine, shot: int | np.ndarray | None = None, **style: Any
) -> Any:
    """Draw a shot against the receivers' x. A raw one is gained, and a processed one has its mute.

    `shot` counts the shots from 0 in order of x, or holds trace numbers. It is else the middle one.
    """
    raw = line if isinstance(line, Line) else line.line
    if not isinstance(traces := shot, np.ndarray):
        records = shot_records(raw)
        traces = records[len(records) // 2 if traces is None else traces]
    x = raw.receiver_x[traces]
    if isinstance(line, Line):
        picture = draw_traces(axes, gained(line.read(traces)), x, line.dt, line.t_start, **style)
    else:
        values = line.read(traces).real
        values = values if line.gain_window else gained(values)
        picture = draw_traces(axes, values, x, line.dt, **style)
        if (line.mute[traces] > 0).any():
            axes.plot(x, line.mute[traces], color=MUTE, linewidth=1.2, label="Mute")
    axes.set(xlabel="Receiver x (m)", ylabel="Time (s)")
    axes.set_title(shot_name(raw, traces), loc="left")
    return picture
