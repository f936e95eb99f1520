"""Writing a processed line as SEG-Y, with its geometry and the statics that were applied."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from segyio import TraceField

from macrovel.data import ConditionedLine, Line, nearest
from macrovel_segy import cards, place
from macrovel_segy.output import LARGEST_WORD, precision, recovery, write_traces

_AS_RECORDED = 1
_CENTIMETRES = 100


def write_line(path: Path, line: ConditionedLine, blocks: Iterable[np.ndarray]) -> None:
    """Write the blocks ``[trace, sample]`` of all the line's traces, in order, as each arrives."""
    raw, words = line.line, _header_words(line)
    text = ["PROCESSED LINE. BYTE 103 HOLDS THE STATIC APPLIED, BYTES 53 AND 57 ITS DATUM"]
    text.append("BYTES 21-24: THE CDP, AND 181-188: ITS COORDINATES; 61-68: THE WATER DEPTH")
    arrays = raw.frame.arrays(np.array([raw.midpoint.min(), raw.midpoint.max()]))
    text += [*place.datum_text(arrays), *cards.described(arrays, line.notes())]
    shape, channels = (len(raw), line.samples), int(np.bincount(raw.geometry.shot).max())
    write_traces(
        path,
        shape,
        1e6 * line.dt,
        _AS_RECORDED,
        channels,
        text,
        words,
        blocks,
        recovery(line.notes()),
    )


def _header_words(line: ConditionedLine) -> dict[int, np.ndarray | int]:
    raw = line.line
    centre, number = raw.midpoint, raw.gather_of["midpoints"] + 1
    if raw.frame.cdp:
        cdps = np.array(raw.frame.cdp)
        centre, number = cdps[nearest(cdps[:, 0], raw.midpoint)].T
    places = np.array([raw.frame.to_map(x) for x in (raw.source_x, raw.receiver_x, centre)])
    scale = precision(np.abs(places).max())
    source, receiver, midpoint = scale * places
    # Times are in tenths of a millisecond, if those fit.
    tenths = 10_000 * np.abs([line.shift, raw.uphole_time]).max() < LARGEST_WORD
    ends = np.array([raw.source_x, raw.receiver_x])
    if line.surface is None:
        datum = np.full(ends.shape, line.facts.get("datum", 0.0))
    else:
        datum = line.surface.datum - line.surface.depth(ends)
    words: dict[int, np.ndarray | int] = {
        TraceField.FieldRecord: raw.shot,
        TraceField.TraceNumber: raw.channel,
        TraceField.ReceiverGroupElevation: _CENTIMETRES * raw.receiver_elevation,
        TraceField.ReceiverDatumElevation: _CENTIMETRES * datum[1],
        TraceField.ElevationScalar: -_CENTIMETRES,
        TraceField.SourceGroupScalar: -scale,
        TraceField.GroupX: receiver[0],
        TraceField.GroupY: receiver[1],
        TraceField.TotalStaticApplied: (10_000 if tenths else 1000) * line.shift,
        TraceField.ScalarTraceHeader: -10 if tenths else 1,
    }
    if raw.passive:
        return words
    return words | {
        TraceField.CDP: number,
        TraceField.CDP_TRACE: _ranks(number, np.abs(raw.offset)),
        TraceField.SourceWaterDepth: _CENTIMETRES * raw.water_depth,
        TraceField.GroupWaterDepth: _CENTIMETRES * _under_receivers(raw),
        TraceField.offset: raw.offset,
        TraceField.SourceSurfaceElevation: _CENTIMETRES * raw.source_elevation,
        TraceField.SourceDepth: _CENTIMETRES * raw.source_depth,
        TraceField.SourceUpholeTime: (10_000 if tenths else 1000) * raw.uphole_time,
        TraceField.SourceDatumElevation: _CENTIMETRES * datum[0],
        TraceField.SourceX: source[0],
        TraceField.SourceY: source[1],
        TraceField.CDP_X: midpoint[0],
        TraceField.CDP_Y: midpoint[1],
    }


def _ranks(gather: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return each trace's number in its gather, from 1 at the nearest offset."""
    order = np.lexsort((distance, gather))
    ranks = np.empty(order.size, np.int64)
    ranks[order] = 1 + np.arange(order.size) - np.searchsorted(gather[order], gather[order])
    return ranks


def _under_receivers(line: Line) -> np.ndarray:
    """Return the water's depth at the receivers, from that at the shots which have passed there."""
    sounded = line.water_depth > 0
    if not sounded.any():
        return line.water_depth
    x, first = np.unique(line.shot_x[sounded], return_index=True)
    return np.interp(line.receiver_x, x, line.water_depth[sounded][first])
