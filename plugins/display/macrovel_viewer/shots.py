"""The shots of a result's line, one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import macrovel
from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context, InputOptions
from macrovel_reading.samples import Reader
from macrovel_viewer.folder import Folder
from macrovel_viewer.index import read_index, tables_of


@dataclass(frozen=True, eq=False)
class Shots:
    """The three parts of an index, and what reads the samples of some of its rows of traces.

    `facts` has a ``band`` only if the rows hold the run's shifts and mute.
    """

    facts: dict[str, Any]
    shots: np.ndarray
    traces: np.ndarray
    read: Callable[[np.ndarray], np.ndarray] | None

    def __len__(self) -> int:
        return self.shots.size

    def shot(self, number: int) -> tuple[Line, np.ndarray]:
        """Return the `number`-th shot in order of x, as a line of its own and as its rows."""
        first, count, x, called = self.shots[number].item()
        rows, read = np.array(self.traces[first : first + count]), self.read
        line = Line(
            source_x=rows["source_x"],
            receiver_x=rows["receiver_x"],
            shot_x=x,
            shot=called,
            reader=lambda traces: read(rows[traces]) if read else np.zeros((len(traces), 1)),
            **{name: self.facts[name] for name in ("dt", "t_start", "samples", "passive")},
        )
        return line, rows


@dataclass(eq=False)
class _File:
    """An input that is opened when a trace of it is first read."""

    folder: Folder
    path: Path
    count: int

    def __len__(self) -> int:
        return self.count

    @cached_property
    def _stored(self) -> Any:
        options = InputOptions.parse("input", self.folder.record["options"].get("input", {}))
        return self.folder.open_traces(self.folder.input_file(self.path), options)

    def read(self, traces: np.ndarray) -> np.ndarray:
        return self._stored.read(traces)


def open_shots(folder: Folder) -> Shots | None:
    """Return the shots of a result's line, or those of its first arrivals; or None."""
    if (path := folder.file("traces", ".index")) is not None:
        facts, shots, traces = read_index(path)
        files = [_File(folder, Path(name), count) for name, count in facts["files"]]

        def read(rows: np.ndarray) -> np.ndarray:
            return Reader(files, rows["stored"], rows["lag"], facts["samples"])(
                np.arange(rows.size)
            )

        return Shots(facts, shots, traces, read)
    if (whole := _whole_line(folder)) is not None:
        return Shots(*tables_of(whole), lambda rows: whole.read(rows["stored"]))
    if (arrivals := folder.first_arrivals) is None:
        return None
    picks: Any = arrivals.picks
    shot = 0 if picks.shot is None else np.nan_to_num(picks.shot)
    line = Line.from_array(np.zeros((len(picks), 2)), picks.xs, picks.xr, picks.t.max(), shot=shot)
    return Shots(*tables_of(line), None)


def _whole_line(folder: Folder) -> Line | None:
    """Read the headers of a line that has no index, such as one of an earlier release."""
    given, formats = folder.record.get("arguments", {}), folder.registry.all("format")
    if not isinstance(sources := given.get("source"), list):
        return None
    try:
        paths = [folder.input_file(Path(given["folder"], name)) for name in sources]
        paths = [
            own
            for own in paths
            if next(filter(None, (f.holds(own) for f in formats)), "") == "line"
        ]
        if not paths:
            return None
        options = dict(folder.record["options"].get("input", {}))
        for name, file in InputOptions(**options).tables().items():
            options[name] = folder.input_file(Path(given["folder"], file))
        context = Context(registry=folder.registry)
        return macrovel.read_line(paths, units=given["units"], context=context, **options)
    except InputError as error:
        folder.notes.append(f"No traces are shown: {error}.")
        return None
