"""A line from the headers of one or more files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context, InputOptions
from macrovel.io import FOOT, length_unit
from macrovel_reading.geometry import WORDS, read_geometry
from macrovel_reading.headers import (
    CLIPPED,
    DEAD,
    GIVE_DT,
    NOT_FINITE,
    TraceSource,
    apply_scalar,
)
from macrovel_reading.samples import Reader
from macrovel_reading.side_table import with_table
from macrovel_reading.sweeps import PILOT, with_sweep
from macrovel_reading.topography import on_topography

# Trace identification codes.
_NOT_SEISMIC = (2, 3, 4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21, 22)
_HORIZONTAL, _PRESSURE, _VERTICAL = (13, 14, 16, 17), 11, (12, 15)
_FASTEST_WAVE = 10_000.0
_HIGHEST_DATUM = 9_000.0
# Numbers that count shots or traces scatter far more about their mean midpoints than bins do.
_CDP_SCATTER, _CDP_CORRELATION = 0.1, 0.98
# Crews repeat a few shots; a share as large as this is a second survey.
_MANY_REPEATS = 0.15


def assemble(
    files: Sequence[TraceSource], units: str | None, options: InputOptions, context: Context
) -> Line:
    """Join open files into a line."""
    first, dt = files[0], _common_interval(files)
    name = str(first.path) + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    for file in files:
        if file.unit_doubt and units is None:
            raise InputError(f"{file.path}: {file.unit_doubt}; --units feet or metres settles it")
    headers = np.concatenate([file.headers for file in files])
    unit, longest = _length_unit(first, units, context), max(file.samples for file in files)
    if options.geometry is not None:
        headers = with_table(headers, Path(options.geometry), unit, context)
        context.assume(f"{name}: the coordinates are those of {options.geometry}.")
    live = _live(headers, np.concatenate([file.quality for file in files]), name, context)
    live = _without_copies(headers, Reader(files, live, 0 * live, longest), name, context)

    def seconds(word: str) -> np.ndarray:
        return np.concatenate([file.seconds(word) for file in files])[live]

    def delays() -> np.ndarray:
        return seconds("delay") if options.t_start is None else np.full(live.size, options.t_start)

    def height(word: str) -> np.ndarray:
        return unit * apply_scalar(headers[word][live], headers["elevation_scalar"][live])

    duration = longest * dt + max(float(np.median(delays())), 0.0)
    active = all(file.locates_sources for file in files)
    geometry, placed = read_geometry(
        headers[live], unit, duration, options, name, context, active=active
    )
    live = live[placed]
    if (
        nearest := np.percentile(np.abs(geometry.receiver_x - geometry.source_x), 25)
    ) > _FASTEST_WAVE * duration:
        raise InputError(
            f"{name}: no wave crosses an offset of {nearest:.0f} m in the record's {duration:g} s; "
            "check the sample interval and the coordinates: --dt, --coordinate-scalar"
        )
    delay = delays()
    lag = np.round((delay - delay.min()) / dt).astype(np.int64)
    if lag.max() > 4 * longest:
        raise InputError(
            f"{name}: the recording delays span {np.ptp(delay):g} s, many records; if they are "
            "wrong, set input.t_start"
        )
    if delay.any() and options.t_start is None:
        span = f"{delay.min():g}" + f" to {delay.max():g}" * bool(np.ptp(delay))
        context.assume(f"{name}: the records start at {span} s; input.t_start overrides that.")
    samples, applied = longest + int(lag.max()), seconds("applied_static") != 0
    static = np.where(applied, 0.0, seconds("source_static") + seconds("receiver_static"))
    midpoint = (geometry.source_x + geometry.receiver_x) / 2
    levels = np.concatenate([height("source_datum"), height("receiver_datum")])
    elevations = _with_gaps_filled(
        np.stack([geometry.source_x, geometry.receiver_x]),
        np.stack([height("source_elevation"), height("receiver_elevation")]),
        name,
        context,
    )
    # A datum says nothing of stations whose own heights and statics are unknown.
    heights = elevations.any()
    frame = replace(
        geometry.frame,
        datum=_datum(levels, name, context) if heights or static.any() or applied.any() else None,
        cdp=_cdp_numbers(headers["cmp"][live], midpoint),
    )
    line = Line(
        **vars(replace(geometry, frame=frame)),
        shot=headers["shot"][live],
        channel=headers["channel"][live],
        source_elevation=elevations[0],
        receiver_elevation=elevations[1],
        source_depth=height("source_depth"),
        water_depth=height("water_depth"),
        uphole_time=seconds("uphole_time") if "uphole_time" in (headers.dtype.names or ()) else 0.0,
        static=static,
        unit_stated=units is not None or first.feet or first.metres,
        at_datum=bool(applied.mean() > 0.5),
        dt=dt,
        t_start=float(delay.min()),
        samples=samples,
        reader=Reader(files, live, np.round((delay - delay.min()) / dt, 6), samples),
        name=name,
    )
    _warn_of_repeats(line, context)
    line = with_sweep(line, headers[live], _pilot(files), options, context)
    if options.topography is not None:
        return on_topography(line, Path(options.topography), unit, context)
    return line


def _pilot(files: Sequence[TraceSource]) -> np.ndarray | None:
    """Return the first live trace that is marked as a sweep, if there is one."""
    for file in files:
        usable = (file.quality != DEAD) & (file.quality != NOT_FINITE)
        marked = np.flatnonzero((file.headers["identification"] == PILOT) & usable)
        if marked.size:
            return file.read(marked[:1])[0]
    return None


def described(
    files: Sequence[TraceSource],
    layout: dict[str, Any],
    rms: float,
    units: str | None,
    options: InputOptions,
    context: Context,
) -> tuple[dict[str, Any], Line | None]:
    """Return what `Format.describe_line` does. `layout` holds the format's own facts."""
    start = min(float(file.seconds("delay").min()) for file in files)
    facts = layout | {
        "traces": sum(map(len, files)),
        "samples": max(file.samples for file in files),
        "dt": files[0].dt,
        "t_start": start if options.t_start is None else options.t_start,
        "rms": rms,
        "dead_traces": sum(int((file.quality == DEAD).sum()) for file in files),
    }
    try:
        return facts, assemble(files, units, options, context)
    except InputError as error:
        context.warn(f"{error}. It cannot be picked.")
        return facts, None


def _with_gaps_filled(
    x: np.ndarray, elevations: np.ndarray, name: str, context: Context
) -> np.ndarray:
    """Give the stations whose elevation is NaN that of the ground between their neighbours."""
    missing = np.isnan(elevations)
    if not missing.any() or not elevations[~missing].any():
        return np.nan_to_num(elevations)
    places, first = np.unique(x[~missing], return_index=True)
    context.warn(
        f"{name}: {np.unique(x[missing]).size} stations have no elevation, and get that of the "
        "ground between their neighbours.",
        harmless=True,
    )
    return np.where(missing, np.interp(x, places, elevations[~missing][first]), elevations)


def _datum(levels: np.ndarray, name: str, context: Context) -> float | None:
    """Return the elevation of the headers' datum, if they give one and it is flat."""
    given = levels[levels != 0]
    if not given.size:
        return None
    if np.ptp(given) or np.abs(given).max() > _HIGHEST_DATUM:
        context.assume(
            f"{name}: the headers' datum, {given.min():g} to {given.max():g} m, is no flat one "
            "near the ground, and is not used."
        )
        return None
    context.assume(f"{name}: the headers' datum is at an elevation of {given[0]:g} m.")
    return float(given[0])


def _cdp_numbers(cmp: np.ndarray, midpoint: np.ndarray) -> tuple[tuple[float, float], ...]:
    """Return (x, number) of each CDP in order of x, if the numbers do follow the midpoints."""
    numbers, group = np.unique(cmp, return_inverse=True)
    x = np.bincount(group, midpoint) / np.bincount(group)
    if numbers.size < 2 or not x.std() or (midpoint - x[group]).std() > _CDP_SCATTER * x.std():
        return ()
    if abs(np.corrcoef(x, numbers)[0, 1]) < _CDP_CORRELATION:
        return ()
    x, first = np.unique(x, return_index=True)
    return tuple(zip(x.tolist(), numbers[first].astype(float).tolist(), strict=True))


def _warn_of_repeats(line: Line, context: Context) -> None:
    """Two lines with local coordinates would otherwise merge into one."""
    repeats = len(line) - np.unique(line.source_x + 1j * line.receiver_x).size
    if repeats and not line.passive:
        note = context.warn if repeats > _MANY_REPEATS * len(line) else context.assume
        note(
            f"{line.name}: {repeats} of {len(line)} traces have the position of another, with "
            "other data. They are all used, as repeated shots. Positions that occur twice may "
            "also mean that two lines were given as one."
        )


def _common_interval(files: Sequence[TraceSource]) -> float:
    first, seen = files[0], set()
    for file in files:
        if file.dt is None or file.doubt:
            cause = file.doubt or f"no header gives the sample interval; {GIVE_DT}"
            raise InputError(f"{file.path}: {cause}")
        if (identity := (file.path.stat().st_dev, file.path.stat().st_ino)) in seen:
            raise InputError(f"{file.path}: the file is given twice")
        seen.add(identity)
        if (file.dt, file.feet) != (first.dt, first.feet):
            raise InputError(f"{file.path}: its sample interval or units differ from {first.path}")
    assert first.dt is not None
    return first.dt


def _live(headers: np.ndarray, quality: np.ndarray, name: str, context: Context) -> np.ndarray:
    """Return the numbers of the traces that are of use, and say what the others were."""
    harmless = partial(context.warn, harmless=True)
    code, live = headers["identification"], np.ones(len(headers), bool)
    others = _HORIZONTAL + (_VERTICAL if (code == _PRESSURE).any() else ())
    for lost, note, cause in (
        (np.isin(code, _NOT_SEISMIC), context.assume, "are marked as dead or auxiliary"),
        (np.isin(code, others), context.assume, "are other components than P waves'"),
        (quality == NOT_FINITE, harmless, "have non-finite samples"),
        (quality == DEAD, context.assume, "are dead, with no signal"),
    ):
        if count := int((lost & live).sum()):
            note(f"{name}: {count} traces {cause}, and are left out.")
        if not (live := live & ~lost).any():
            raise InputError(f"{name}: no trace is of use: {count} of {live.size} {cause}")
    if clipped := int((live & (quality == CLIPPED)).sum()):
        note = harmless if clipped > 0.3 * live.sum() else context.assume
        note(f"{name}: {clipped} traces are clipped. They are used, as clipping keeps the times.")
    return np.flatnonzero(live)


def _without_copies(headers: np.ndarray, reader: Reader, name: str, context: Context) -> np.ndarray:
    """Drop each trace that has the position and the samples of an earlier one."""
    live, words = reader.live, (*WORDS, "cmp", "offset")
    keys = np.stack([headers[word][live] for word in words])
    order = np.lexsort(keys)
    repeats = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    groups = np.cumsum(np.append(True, ~repeats))
    suspects = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    seen, keep = set(), np.ones(live.size, bool)
    for part in np.array_split(suspects, suspects.size // 1000 + 1) if suspects.size else ():
        for place, trace in zip(part, reader(order[part]), strict=True):
            keep[order[place]] = (key := (groups[place], hash(trace.tobytes()))) not in seen
            seen.add(key)
    if not keep.all():
        context.assume(f"{name}: {(~keep).sum()} traces are duplicates, and are left out.")
    return live[keep]


def _length_unit(file: TraceSource, units: str | None, context: Context) -> float:
    if units is None:
        called = "feet, as the binary header says" if file.feet else "metres"
        context.assume(f"{file.path}: lengths are taken to be in {called}; --units overrides that.")
        return FOOT if file.feet else 1.0
    unit = length_unit(units)
    if file.feet and unit != FOOT:
        context.warn(
            f"{file.path}: the binary header says feet, but metres were asked for.", harmless=True
        )
    elif unit == FOOT:
        context.assume(f"{file.path}: lengths were converted from feet.")
    return unit
