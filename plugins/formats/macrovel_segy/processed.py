"""Writing a processed line as SEG-Y, with its geometry and the statics that were applied."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from segyio import TraceField

from macrovel.data import ConditionedLine
from macrovel_segy.output import LARGEST_WORD, precision, write_traces

_AS_RECORDED = 1
_CENTIMETRES = 100


def write_line(path: Path, line: ConditionedLine, blocks: Iterable[np.ndarray]) -> None:
    """Write the blocks ``[trace, sample]`` of all the line's traces, in order, as each arrives."""
    raw, words = line.line, _header_words(line)
    text = ["PROCESSED LINE. BYTE 103 HOLDS THE STATIC APPLIED, BYTES 53 AND 57 ITS DATUM"]
    shape, channels = (len(raw), line.samples), int(np.bincount(raw.geometry.shot).max())
    write_traces(path, shape, 1e6 * line.dt, _AS_RECORDED, channels, text, words, blocks)


def _header_words(line: ConditionedLine) -> dict[int, np.ndarray | int]:
    raw = line.line
    places = np.array([raw.frame.to_map(x) for x in (raw.source_x, raw.receiver_x, raw.midpoint)])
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
        TraceField.CDP: raw.gather_of["midpoints"] + 1,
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
