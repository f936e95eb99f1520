"""Writing shot records and sections as SEG-Y revision 1, in IEEE floats and metres."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from segyio import BinField, TraceField

from macrovel import InputError
from macrovel.data import DepthImage, MapFrame, Section, Survey
from macrovel.io import atomic
from macrovel_segy import place

LARGEST_WORD = 32_767
_SHOT_ORDER, _CMP_ORDER, _STACKED = 1, 2, 4
_FILE_HEADERS, _TRACE_HEADER, _BLOCK_TRACES = 3600, 240, 2048
_FIRST_BYTES = sorted(segyio.tracefield.keys.values())
_WORD_BYTES = dict(zip(_FIRST_BYTES, np.diff(_FIRST_BYTES, append=_TRACE_HEADER + 1), strict=True))
_SOURCE_WORDS = (
    TraceField.SourceX,
    TraceField.SourceDepth,
    TraceField.SourceSurfaceElevation,
    TraceField.offset,
    TraceField.CDP,
    TraceField.CDP_X,
)


@contextmanager
def _create(
    path: Path, traces: int, samples: int, interval: float, sorting: int, text: Sequence[str]
) -> Iterator[tuple[segyio.SegyFile, dict[int, int]]]:
    """Yield a new file, and the header words that all its traces share."""
    with (
        atomic(path) as scratch,
        _begin(path, scratch, traces, samples, interval, sorting, text) as new,
    ):
        yield new


@contextmanager
def _begin(
    path: Path,
    scratch: Path,
    traces: int,
    samples: int,
    interval: float,
    sorting: int,
    text: Sequence[str],
) -> Iterator[tuple[segyio.SegyFile, dict[int, int]]]:
    step = round(interval)
    if not (0 < step <= LARGEST_WORD and abs(step - interval) < 1e-3 * interval):
        raise InputError(
            f"{path}: SEG-Y holds a step of 1 to {LARGEST_WORD} whole microseconds or "
            f"millimetres, not {interval:g}"
        )
    if samples > LARGEST_WORD:
        raise InputError(f"{path}: SEG-Y holds {LARGEST_WORD} samples a trace, not {samples}")
    specification = segyio.spec()
    specification.format, specification.tracecount = 5, traces
    specification.samples = np.arange(samples) * step / 1000
    with segyio.create(str(scratch), specification) as file:
        lines = dict(enumerate(["WRITTEN BY MACROVEL, FORMAT VERSION 1", *text], 1))
        file.text[0] = segyio.tools.create_text_header(
            lines | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
        )
        file.bin.update(
            {
                BinField.Interval: step,
                BinField.IntervalOriginal: step,
                BinField.Traces: 1,
                BinField.AuxTraces: 0,
                BinField.SortingCode: sorting,
                BinField.MeasurementSystem: 1,
                BinField.SEGYRevision: 1,
                BinField.TraceFlag: 1,
            }
        )
        common = {
            TraceField.TraceIdentificationCode: 1,
            TraceField.CoordinateUnits: 1,
            TraceField.TRACE_SAMPLE_COUNT: samples,
            TraceField.TRACE_SAMPLE_INTERVAL: step,
        }
        yield file, common


def _precision(largest: float) -> int:
    """Return how many stored units to the metre fit in a 32-bit word."""
    return next((scale for scale in (100, 10) if largest * scale < 2**31), 1)


def write_shots(path: Path, survey: Survey, records: Iterable[np.ndarray]) -> None:
    """Write one ``[receiver, sample]`` record for each shot, as each arrives."""
    midpoints = np.concatenate([(shot.x + shot.receiver_x) / 2 for shot in survey.shots])
    steps = np.diff(np.unique(midpoints.round(2)))
    bin_size, first_bin = float(np.median(steps)) if steps.size else 1.0, midpoints.min()
    scale = _precision(max(max(abs(s.x), np.abs(s.receiver_x).max()) for s in survey.shots))
    text = [f"SYNTHETIC SHOT RECORDS, {survey.wavelet.upper()} WAVELET, {survey.frequency:g} HZ"]
    shape = (midpoints.size, survey.samples)
    with _create(path, *shape, 1e6 * survey.dt, _SHOT_ORDER, text) as (file, common):
        channels = max(shot.receiver_x.size for shot in survey.shots)
        file.bin.update({BinField.Traces: min(channels, LARGEST_WORD)})
        trace = 0
        for number, (shot, record) in enumerate(zip(survey.shots, records, strict=True), 1):
            depths = np.broadcast_to(shot.receiver_z, shot.receiver_x.shape)
            for channel, (x, z) in enumerate(zip(shot.receiver_x, depths, strict=True)):
                header = common | {
                    TraceField.TRACE_SEQUENCE_LINE: trace + 1,
                    TraceField.TRACE_SEQUENCE_FILE: trace + 1,
                    TraceField.FieldRecord: number,
                    TraceField.TraceNumber: channel + 1,
                    TraceField.EnergySourcePoint: number,
                    TraceField.CDP: round((midpoints[trace] - first_bin) / bin_size) + 1,
                    TraceField.offset: round(x - shot.x),
                    TraceField.ReceiverGroupElevation: round(100 * (survey.datum - z)),
                    TraceField.SourceSurfaceElevation: round(100 * (survey.datum - shot.ground)),
                    TraceField.SourceDepth: round(100 * (shot.z - shot.ground)),
                    TraceField.ElevationScalar: -100,
                    TraceField.SourceGroupScalar: -scale,
                    TraceField.SourceX: round(scale * shot.x),
                    TraceField.GroupX: round(scale * x),
                    TraceField.CDP_X: round(scale * midpoints[trace]),
                }
                file.header[trace] = header | dict.fromkeys(
                    _SOURCE_WORDS if survey.passive else (), 0
                )
                file.trace[trace] = np.ascontiguousarray(record[channel], dtype=np.float32)
                trace += 1


def write_columns(
    path: Path,
    x: np.ndarray,
    values: np.ndarray,
    interval: float,
    text: Sequence[str],
    arrays: place.Arrays,
    offsets: np.ndarray | None = None,
) -> None:
    """Write ``values[x, sample]``, which `arrays` place; `interval` is the header's word.

    With `offsets` in m, it is ``values[x, offset, sample]``.
    """
    fold, sorting = (1, _STACKED) if offsets is None else (len(offsets), _CMP_ORDER)
    values = values.reshape(-1, values.shape[-1])
    words = place.words_of(x, arrays) | place.exact_x(x)
    text = [*text, *place.text_of(arrays)]
    with atomic(path) as scratch:
        with _begin(path, scratch, *values.shape, interval, sorting, text) as (file, common):
            file.bin.update({BinField.Traces: fold})
        # segyio takes a third of a millisecond for each header, so the traces are packed here.
        with scratch.open("ab") as stream:
            stream.truncate(_FILE_HEADERS)
            for first in range(0, len(values), _BLOCK_TRACES):
                trace = np.arange(first, min(first + _BLOCK_TRACES, len(values)))
                header = common | {
                    TraceField.TRACE_SEQUENCE_LINE: trace + 1,
                    TraceField.TRACE_SEQUENCE_FILE: trace + 1,
                    TraceField.CDP_TRACE: trace % fold + 1,
                    TraceField.offset: 0 if offsets is None else np.round(offsets[trace % fold]),
                    **{byte: own[trace // fold] for byte, own in words.items()},
                }
                stream.write(_records(header, values[trace]).data)


def _records(header: Mapping[int, Any], values: np.ndarray) -> np.ndarray:
    """Return the bytes of traces, whose `header` holds each word by its first byte."""
    records = np.zeros((len(values), _TRACE_HEADER + 4 * values.shape[1]), np.uint8)
    for byte, word in header.items():
        size = _WORD_BYTES[byte]
        records[:, byte - 1 : byte - 1 + size].view(f">i{size}")[:, 0] = word
    records[:, _TRACE_HEADER:].view(">f4")[:] = values
    return records


def write_image(path: Path, image: DepthImage, frame: MapFrame | None) -> None:
    """Write a depth image, or its gathers."""
    text = [image.title.upper(), f"THE SAMPLE INTERVAL IS IN MM: {image.dz:g} M"]
    arrays = (frame or MapFrame()).arrays(image.x)
    write_columns(path, image.x, image.values, 1000 * image.dz, text, arrays, image.offsets)


def write_section(path: Path, section: Section, *, frame: MapFrame | None = None) -> None:
    """Write a time section; `frame` puts it on the map."""
    frame = frame or MapFrame()
    arrays = frame.arrays(section.x)
    if frame.floating_datum:
        arrays["time_datum"] = np.interp(section.x, *np.transpose(frame.floating_datum))
    text = ["TIME SECTION IN SI UNITS"]
    write_columns(path, section.x, section.values, 1e6 * section.dt, text, arrays)
