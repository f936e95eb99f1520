"""Shot records before and after processing, step by step, and the statics."""

import re
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_drawing.rasters import draw_traces
from macrovel_drawing.records import shot_name, some_shots
from macrovel_drawing.sheets import Panels, sheet
from macrovel_process.statics import statics_table

# A step is shown if it changes a record by more than this share of its amplitude.
_VISIBLE = 0.01
# The display's gain follows a record's level over this many periods, and clips at this multiple.
_GAIN_PERIODS, _CLIP = 10, 4.0
# It does not follow the level down below this share of its mean.
_GAIN_FLOOR = 0.1
_TITLES = ("Before", "After", "Difference")


def panels(line: ConditionedLine) -> Panels:
    """Yield the heading, caption and figure of each panel."""
    records, ungained = some_shots(line.line), replace(line, gain_window=0.0)
    caption = (
        "The first three panels share one gain, a function of time, and have the static shifts. "
        "The last has the automatic gain too, and is what was written."
    )
    for numbers in records:
        start = line.line.t_start + line.shift[numbers]
        before = Traces(numbers, line.line.read(numbers), line.line.dt, start).resampled(line)
        figure, axes = sheet(1, 4, 4.2, same_y=True)
        _compare(axes, line, numbers, before.values.real, ungained.read(numbers).real)
        written = line.read(numbers).real
        _draw(axes[3], line, numbers, written / (written.std() or 1.0) * _CLIP / 2.5, "Written")
        yield shot_name(line.line, numbers), caption, figure
    yield from _steps(ungained, records)
    if line.shift.any():
        caption = "The time that is added at each station."
        if line.delay:
            caption += f" The wavelet's delay of {1000 * line.delay:.1f} ms is taken off besides."
        yield "Statics", caption, _statics(line)


def _steps(line: ConditionedLine, records: list[np.ndarray]) -> Panels:
    """Show each step on the record that it changes most."""
    steps = line.steps

    def through(count: int) -> list[np.ndarray]:
        own = replace(line, steps=steps[:count])
        return [own.read(numbers).real.astype(float) for numbers in records]

    after = through(0)
    for count, step in enumerate(steps, 1):
        before, after = after, through(count)
        changes = [
            np.abs(new - old).sum() / (np.abs(old).sum() or 1.0)
            for old, new in zip(before, after, strict=True)
        ]
        if changes[most := int(np.argmax(changes))] > _VISIBLE:
            figure, axes = sheet(1, 3, 4.2, same_y=True)
            _compare(axes, line, records[most], before[most], after[most])
            caption = f"On {shot_name(line.line, records[most]).lower()}."
            yield f"Step {count}: {_words(step)}", caption, figure


def _words(step: Step) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", " ", type(step).__name__).lower()


def _compare(
    axes: list[Axes],
    line: ConditionedLine,
    numbers: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    level = np.percentile(np.abs(before), 75, axis=0).astype(float)
    level = uniform_filter1d(level, max(1, round(_GAIN_PERIODS * line.period / line.dt)))
    level = np.maximum(level, _GAIN_FLOOR * level.mean()) if level.any() else level + 1
    for own, values, title in zip(axes, (before, after, before - after), _TITLES, strict=False):
        _draw(own, line, numbers, values / level, title)


def _draw(
    axes: Axes, line: ConditionedLine, numbers: np.ndarray, values: np.ndarray, title: str
) -> None:
    raw = line.line
    x = raw.receiver_x[numbers] if raw.passive else raw.offset[numbers]
    draw_traces(axes, values, x, line.dt, vmin=-_CLIP, vmax=_CLIP)
    axes.set(title=title, xlabel="x (m)" if raw.passive else "Offset (m)", ylabel="Time (s)")
    axes.locator_params(axis="x", nbins=4, prune="both")


def _statics(line: ConditionedLine) -> Figure:
    table = statics_table(line)
    figure, (axes,) = sheet(1, 1, 3)
    for place, name, marker in (("xr", "receiver", "."), ("xs", "source", "*")):
        x, first = np.unique(table[place], return_index=True)
        axes.plot(x, 1000 * table[f"{name}_static"][first], marker, ms=5, label=f"{name}s")
    axes.set(xlabel="x (m)", ylabel="Static (ms)")
    axes.legend()
    return figure
