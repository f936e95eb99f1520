"""A line from one or more SEG-Y or SU files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrovel.context import Context
from macrovel.data import Line
from macrovel.errors import InputError
from macrovel.io.files import FOOT, PathLike, Units, length_unit
from macrovel.io.geometry import read_geometry
from macrovel.io.traces import TraceFile, apply_scalar

# Trace identification codes of dead, dummy and auxiliary traces.
_NOT_SEISMIC = (2, 3, 4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21)


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    """Return one path or several as a list that is not empty."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("no input file was given")
    return listed


def read_line(
    paths: PathLike | Sequence[PathLike],
    *,
    units: Units | None = None,
    context: Context | None = None,
) -> Line:
    """Read a line's headers; its samples are read on demand.

    Parameters
    ----------
    paths : path or list of paths
        SEG-Y or SU files, with traces in any order.
    units : "metres" or "feet", optional
        The unit of the lengths in the headers. By default the binary header decides.
    context : Context, optional
        Receives warnings and assumptions. Without one, warnings go to `warnings.warn`.
    """
    with Context.or_warnings(context) as log:
        return assemble([TraceFile(path, log) for path in as_paths(paths)], units, log)


def assemble(files: list[TraceFile], units: Units | None, context: Context) -> Line:
    """Join open files into a line."""
    first = files[0]
    name = str(first.path) + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    if first.dt is None:
        raise InputError(f"{first.path}: no header gives the sample interval")
    for number, file in enumerate(files[1:], 1):
        if any(file.path.samefile(earlier.path) for earlier in files[:number]):
            raise InputError(f"{file.path}: the file is given twice")
        if (file.dt, file.layout.feet) != (first.dt, first.layout.feet):
            raise InputError(f"{file.path}: its sample interval or units differ from {first.path}")
    headers = np.concatenate([file.headers for file in files])
    live = np.flatnonzero(~np.isin(headers["identification"], _NOT_SEISMIC))
    if not live.size:
        raise InputError(f"{name}: every trace is marked as dead or auxiliary")
    if dropped := len(headers) - live.size:
        context.assume(f"{name}: {dropped} traces marked as dead or auxiliary are left out.")
    headers = headers[live]
    unit = _length_unit(first, units, context)
    geometry = read_geometry(headers, unit, name, context)

    def seconds(word: str) -> np.ndarray:
        return np.concatenate([file.seconds(word) for file in files])[live]

    def height(word: str) -> np.ndarray:
        return unit * apply_scalar(headers[word], headers["elevation_scalar"])

    delay = seconds("delay")
    lag = np.round((delay - delay.min()) / first.dt).astype(np.int64)
    longest = max(file.layout.samples for file in files)
    if lag.max() > 4 * longest:
        raise InputError(f"{name}: the recording delays span {np.ptp(delay):g} s, many records")
    samples = longest + int(lag.max())
    static = seconds("source_static") + seconds("receiver_static")
    static[seconds("applied_static") != 0] = 0.0
    return Line(
        source_x=geometry.source_x,
        receiver_x=geometry.receiver_x,
        frame=geometry.frame,
        passive=geometry.passive,
        shot=headers["shot"],
        source_elevation=height("source_elevation"),
        receiver_elevation=height("receiver_elevation"),
        source_depth=height("source_depth"),
        # What a delay has beyond whole samples is left to the static shift.
        static=static + np.round(delay - delay.min() - lag * first.dt, 9),
        dt=first.dt,
        t_start=float(delay.min()),
        samples=samples,
        reader=_Reader(files, live, lag, samples),
        name=name,
    )


def _length_unit(file: TraceFile, units: Units | None, context: Context) -> float:
    if units is None:
        called = "feet, as the binary header says" if file.layout.feet else "metres"
        context.assume(f"{file.path}: lengths are taken to be in {called}; --units overrides that.")
        return FOOT if file.layout.feet else 1.0
    unit = length_unit(units)
    if file.layout.feet and unit != FOOT:
        context.warn(f"{file.path}: the binary header says feet, but metres were asked for.")
    elif unit == FOOT:
        context.assume(f"{file.path}: lengths were converted from feet.")
    return unit


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads the `live` traces of several files onto one time axis, `lag` samples late."""

    files: list[TraceFile]
    live: np.ndarray
    lag: np.ndarray
    samples: int

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        values = np.zeros((len(traces), self.samples), np.float32)
        starts = np.cumsum([0, *map(len, self.files)])
        stored, lags = self.live[traces], self.lag[traces]
        owner = np.searchsorted(starts, stored, side="right") - 1
        for number, lag in np.unique(np.column_stack([owner, lags]), axis=0):
            rows = np.flatnonzero((owner == number) & (lags == lag))
            part = self.files[number].read(stored[rows] - starts[number])
            with np.errstate(over="ignore"):
                values[rows, lag : lag + part.shape[1]] = part
        return values
