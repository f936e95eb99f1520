"""A vibrator's raw records, correlated with their sweep as they are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context, InputOptions
from macrovel.io import format_of, has, naming
from macrovel_reading.tables import read_named

PILOT = 6
"""The trace identification code of a sweep."""

# Bytes 125-126 of a trace header, and its sweep's type.
_UNCORRELATED, _CORRELATED, _LINEAR = 1, 2, 1
# A pilot has ended where its amplitude has fallen to this share of its peak for good.
_ENDED = 0.02
# In s. An auxiliary trace whose energy is shorter is the sweep's own correlation.
_SHORTEST_SWEEP = 0.5
# A record must outlast its sweep by so many samples.
_FEWEST_SAMPLES = 32

Read = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Correlated:
    """Reads the first `samples` lags of each trace's correlation with the `pilot`."""

    reader: Read
    pilot: np.ndarray
    samples: int

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        from scipy.signal import fftconvolve  # slow to import, and most lines never need it

        values = self.reader(traces)[:, : self.pilot.size + self.samples - 1]
        return fftconvolve(values, self.pilot[None, ::-1], "valid", axes=1)


def with_sweep(
    line: Line,
    headers: np.ndarray,
    auxiliary: np.ndarray | None,
    options: InputOptions,
    context: Context,
) -> Line:
    """Return the line correlated, if it is a vibrator's and still needs that.

    `headers` are those of its traces, and `auxiliary` is the first trace that is marked as a sweep.
    """
    asked, words = options.sweep, _sweep_words(headers)
    if asked == "none":
        return line
    swept = words.get("sweep_start", 0) != words.get("sweep_end", 0)
    if asked == "correlated" or (asked is None and words.get("correlated") == _CORRELATED):
        return replace(line, correlated=asked is not None or swept)
    recorded = None if auxiliary is None else _trimmed(auxiliary)
    if recorded is not None and _duration(recorded, line.dt) < _SHORTEST_SWEEP:
        recorded = None
    if asked is None:
        if recorded is not None and recorded.size + _FEWEST_SAMPLES <= line.samples:
            asked = "auxiliary"
        elif swept and words["sweep_length"] / 1000 >= line.samples * line.dt:
            return replace(line, correlated=True)  # a raw record is longer than its sweep
        elif swept and words["correlated"] == _UNCORRELATED and words["sweep_length"] > 0:
            asked = "headers"
        else:
            return line
    if asked == "auxiliary":
        if recorded is None:
            raise InputError(f"{line.name}: no trace with the code {PILOT} holds a raw sweep")
        pilot, origin = recorded, "its auxiliary trace"
    elif asked == "headers":
        pilot, origin = _from_headers(words, line), "its headers"
    else:
        pilot, origin = _trimmed(_from_file(Path(asked), line.dt, context)), asked
    samples = line.samples - pilot.size + 1
    if samples < _FEWEST_SAMPLES:
        raise InputError(
            f"{line.name}: the sweep lasts {pilot.size * line.dt:g} s, and the records only "
            f"{line.samples * line.dt:g} s; if they are correlated already, give --sweep correlated"
        )
    context.assume(
        f"{line.name}: the records are correlated with the sweep of {origin}, which leaves "
        f"{samples * line.dt:.3g} s; --sweep overrides that."
    )
    reader = Correlated(line.reader, (pilot / (pilot @ pilot)).astype(np.float32), samples)
    return replace(line, reader=reader, samples=samples, correlated=True)


def _sweep_words(headers: np.ndarray) -> dict[str, float]:
    names = [name for name in headers.dtype.names or () if name.startswith(("sweep", "correlated"))]
    return {name: float(np.median(headers[name])) for name in names}


def _trimmed(pilot: np.ndarray) -> np.ndarray:
    size = np.abs(pilot.astype(float))
    return pilot[: np.flatnonzero(size >= _ENDED * size.max())[-1] + 1].astype(float)


def _duration(pilot: np.ndarray, dt: float) -> float:
    """Return the time in s that holds the middle four fifths of the energy."""
    energy = np.cumsum(pilot**2)
    return dt * float(np.ptp(np.searchsorted(energy, np.array([0.1, 0.9]) * energy[-1])))


def _from_headers(words: dict[str, float], line: Line) -> np.ndarray:
    """Return ``sin(2 pi (f0 t + (f1 - f0) t**2 / (2 T)))``, with its tapers."""
    start, end = words.get("sweep_start", 0), words.get("sweep_end", 0)
    length = words.get("sweep_length", 0) / 1000
    if start == end or length <= 0:
        raise InputError(f"{line.name}: bytes 127-132 give no sweep; give its file with --sweep")
    if words["sweep_type"] not in (0, _LINEAR):
        raise InputError(
            f"{line.name}: the sweep is not linear, so the headers do not fix it; give its file "
            "with --sweep"
        )
    time = np.arange(0, length, line.dt)
    rise, fall = (max(words[f"sweep_taper_{end}"] / 1000, line.dt) for end in ("start", "end"))
    taper = np.clip(np.minimum(time / rise, (length - time) / fall), 0, 1)
    return taper * np.sin(2 * np.pi * time * (start + (end - start) * time / (2 * length)))


def _from_file(path: Path, dt: float, context: Context) -> np.ndarray:
    """Read the first trace of a seismic file, or a column of samples at the line's interval."""
    format = format_of(path, context.registry)
    if has(format, "open_traces"):
        stored = format.open_traces(path, InputOptions(), context)
        interval, pilot = stored.layout.interval / 1e6, stored.read(np.zeros(1, int))[0]
    else:
        with naming(path):
            table = read_named(path, ("amplitude",), ("amplitude",))
            interval, pilot = dt, table.numbers("amplitude", required=True)
    if interval and not np.isclose(interval, dt):
        raise InputError(f"{path}: the sweep is sampled at {interval:g} s, the line at {dt:g} s")
    if not (np.isfinite(pilot).all() and pilot.any()):
        raise InputError(f"{path}: the sweep holds no signal")
    return pilot
