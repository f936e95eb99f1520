"""The index of a run's traces, from which one shot is read whatever the size of the line.

The file holds three NumPy arrays, one after the other: a description in JSON, a row for each shot,
and a row for each trace, shot by shot.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Line
from macrovel.io import atomic
from macrovel_drawing.records import shot_records
from macrovel_reading.samples import stored_reader

_VERSION = 1
_SHOT = np.dtype([("first", "<i8"), ("count", "<i8"), ("x", "<f8"), ("number", "<f8")])
_TRACE = np.dtype(
    [("stored", "<i8"), ("source_x", "<f8"), ("receiver_x", "<f8")]
    + [(name, "<f4") for name in ("lag", "shift", "mute", "first_break")]
)


def tables_of(line: Line) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """Return the three parts of a line's index. ``stored`` holds the line's own trace numbers."""
    records = shot_records(line)
    order, shots = np.concatenate(records), np.zeros(len(records), _SHOT)
    shots["count"] = [own.size for own in records]
    shots["first"] = np.cumsum(shots["count"]) - shots["count"]
    shots["x"], shots["number"] = (own[order[shots["first"]]] for own in (line.shot_x, line.shot))
    traces = np.zeros(order.size, _TRACE)
    traces["stored"] = order
    traces["source_x"], traces["receiver_x"] = line.source_x[order], line.receiver_x[order]
    facts = {name: getattr(line, name) for name in ("dt", "t_start", "samples", "passive")}
    return facts | {"band": None}, shots, traces


def write_index(path: Path, line: ConditionedLine) -> None:
    """Write the index of a line, if it is read from files."""
    reader = stored_reader(line.line)
    if reader is None:
        return
    facts, shots, traces = tables_of(line.line)
    order = traces["stored"].copy()
    traces["stored"], traces["lag"] = reader.live[order], reader.lag[order]
    traces["shift"], traces["mute"] = line.shift[order], line.mute[order]
    if (picks := line.facts.get("first-arrivals")) is not None and picks.used.any():
        known, rows = np.unique((picks.xs + 1j * picks.xr)[picks.used], return_index=True)
        wanted = traces["source_x"] + 1j * traces["receiver_x"]
        found = np.minimum(np.searchsorted(known, wanted), known.size - 1)
        traces["first_break"] = picks.t[picks.used][rows][found] * (known[found] == wanted)
    # A line that is written with its result, as the demo's is, moves with it.
    places = [
        own.path.name if own.path.parent == path.parent else own.path.absolute()
        for own in reader.files
    ]
    files = [[str(place), len(own)] for place, own in zip(places, reader.files, strict=True)]
    facts |= {"format_version": _VERSION, "band": line.band, "files": files}
    with atomic(path) as scratch, scratch.open("wb") as file:
        for part in (np.array(json.dumps(facts, default=np.generic.item)), shots, traces):
            np.lib.format.write_array(file, part, (1, 0), allow_pickle=False)


def read_index(path: Path) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """Return the three parts. The traces' rows stay on the disk until they are used."""
    try:
        with path.open("rb") as file:
            facts = json.loads(str(np.lib.format.read_array(file, allow_pickle=False)))
            if facts["format_version"] > _VERSION:
                raise InputError(f"{path}: its format version needs a newer macrovel")
            shots = np.lib.format.read_array(file, allow_pickle=False)
            np.lib.format.read_magic(file)
            shape = np.lib.format.read_array_header_1_0(file)[0]
            return facts, shots, np.memmap(path, _TRACE, "r", file.tell(), shape)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, EOFError) as error:
        raise InputError(f"{path}: not a readable index of traces: {error}") from None
