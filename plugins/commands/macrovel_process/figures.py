"""Shot records before and after processing, step by step, and the statics."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_process.statics import statics_table

_SHOTS = 3
# A step is shown if it changes a record by more than this share of its amplitude.
_VISIBLE = 0.01
# The display's gain follows a record's level over this many periods, and clips at this multiple.
_GAIN_PERIODS, _CLIP = 10, 4.0
# It does not follow the level down below this share of its mean.
_GAIN_FLOOR = 0.1
_TITLES = ("Before", "After", "Difference")


def panels(line: ConditionedLine) -> Iterator[tuple[str, str, Figure]]:
    """Yield the heading, caption and figure of each panel."""
    records, ungained = _some_records(line), replace(line, gain_window=0.0)
    caption = (
        "The first three panels share one gain, a function of time, and have the static shifts. "
        "The last has the automatic gain too, and is what was written."
    )
    for numbers in records:
        start = line.line.t_start + line.shift[numbers]
        before = Traces(numbers, line.line.read(numbers), line.line.dt, start).resampled(line)
        figure, axes = _row(4)
        _compare(axes, line, numbers, before.values.real, ungained.read(numbers).real)
        written = line.read(numbers).real
        _draw(axes[3], line, numbers, written / (written.std() or 1.0) * _CLIP / 2.5, "Written")
        yield _name(line, numbers).capitalize(), caption, figure
    yield from _steps(ungained, records)
    if line.shift.any():
        caption = "The time that is added at each station."
        if line.delay:
            caption += f" The wavelet's delay of {1000 * line.delay:.1f} ms is taken off besides."
        yield "Statics", caption, _statics(line)


def _some_records(line: ConditionedLine) -> list[np.ndarray]:
    raw, shots = line.line, line.line.gather_of["shots"]
    along = np.argsort(np.bincount(shots, raw.shot_x) / np.bincount(shots), kind="stable")
    chosen = along[np.unique(((np.arange(_SHOTS) + 0.5) * along.size / _SHOTS).astype(int))]
    records = [np.flatnonzero(shots == shot) for shot in chosen]
    return [numbers[np.argsort(raw.receiver_x[numbers], kind="stable")] for numbers in records]


def _steps(line: ConditionedLine, records: list[np.ndarray]) -> Iterator[tuple[str, str, Figure]]:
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
            figure, axes = _row(3)
            _compare(axes, line, records[most], before[most], after[most])
            yield f"Step {count}: {_words(step)}", f"On {_name(line, records[most])}.", figure


def _words(step: Step) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", " ", type(step).__name__).lower()


def _name(line: ConditionedLine, numbers: np.ndarray) -> str:
    raw = line.line
    called = f"shot {raw.shot[numbers[0]]:.0f}" if raw.shot.any() else "the shot"
    return called if raw.passive else f"{called} at x = {raw.shot_x[numbers[0]]:.0f} m"


def _row(columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    axes = figure.subplots(1, columns, sharex=True, sharey=True, squeeze=False)[0]
    axes[0].set_ylabel("Time (s)")
    return figure, axes


def _compare(
    axes: np.ndarray,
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
    """Traces stand side by side, evenly, and the ticks give their offsets."""
    extent = (-0.5, numbers.size - 0.5, (line.samples - 0.5) * line.dt, -line.dt / 2)
    axes.imshow(values.T, cmap="gray_r", vmin=-_CLIP, vmax=_CLIP, aspect="auto", extent=extent)
    ticks = np.unique((np.array([0.1, 0.5, 0.9]) * numbers.size).astype(int))
    places = line.line.receiver_x if line.line.passive else line.line.offset
    axes.set_xticks(ticks, [f"{place:.0f}" for place in places[numbers[ticks]]])
    axes.set(title=title, xlabel="x (m)" if line.line.passive else "Offset (m)")


def _statics(line: ConditionedLine) -> Figure:
    table, figure = statics_table(line), Figure(figsize=(11, 3), layout="constrained")
    axes = figure.subplots()
    for place, name, marker in (("xr", "receiver", "."), ("xs", "source", "*")):
        x, first = np.unique(table[place], return_index=True)
        axes.plot(x, 1000 * table[f"{name}_static"][first], marker, ms=5, label=f"{name}s")
    axes.set(xlabel="x (m)", ylabel="Static (ms)")
    axes.legend()
    return figure
