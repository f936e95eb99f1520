"""Writing shot records and sections as SEG-Y, in IEEE floats and metres."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from segyio import BinField, TraceField

from macrovel import InputError
from macrovel.data import DepthImage, Geometry, MapFrame, Section, Survey
from macrovel.io import atomic
from macrovel_segy import place
from macrovel_segy.layout import FILE_HEADER, TEXT, TRACE_HEADER
from macrovel_segy.samples import IEEE

LARGEST_WORD = 32_767
_SHOT_ORDER, _CMP_ORDER, _STACKED = 1, 2, 4
_BLOCK_TRACES = 2048
# Revision 1, which more programs read, serves if its whole number is within this share of the step.
_WHOLE_STEP = 1e-3
# The first bytes of two words of revision 2.
_EXACT_INTERVAL, _BYTE_ORDER = 3273, 3297
_FIRST_BYTES = sorted(segyio.tracefield.keys.values())
_WORD_BYTES = dict(zip(_FIRST_BYTES, np.diff(_FIRST_BYTES, append=TRACE_HEADER + 1), strict=True))


def write_traces(
    path: Path,
    shape: tuple[int, int],
    interval: float,
    sorting: int,
    fold: int,
    text: Sequence[str],
    words: Mapping[int, Any],
    blocks: Iterable[np.ndarray],
) -> None:
    """Write the blocks ``[trace, sample]`` of an array of this `shape`, as each arrives.

    `words` holds the header words by their first byte: one value, or one for each trace.
    `interval`, `sorting` and `fold` are the words of the binary header.
    """
    traces, samples = shape
    step = round(interval)
    if not 0 < step <= LARGEST_WORD:
        raise InputError(
            f"{path}: SEG-Y holds a step of 1 to {LARGEST_WORD} microseconds or millimetres, "
            f"not {interval:g}"
        )
    if samples > LARGEST_WORD:
        raise InputError(f"{path}: SEG-Y holds {LARGEST_WORD} samples a trace, not {samples}")
    words = {
        TraceField.TRACE_SEQUENCE_LINE: np.arange(traces) + 1,
        TraceField.TRACE_SEQUENCE_FILE: np.arange(traces) + 1,
        TraceField.TraceIdentificationCode: 1,
        TraceField.CoordinateUnits: 1,
        TraceField.TRACE_SAMPLE_COUNT: samples,
        TraceField.TRACE_SAMPLE_INTERVAL: step,
        **words,
    }
    columns = {byte: np.broadcast_to(word, traces) for byte, word in words.items()}
    with atomic(path) as scratch:
        with scratch.open("wb") as stream:
            stream.write(_file_header(text, samples, interval, sorting, fold))
            first = 0
            for block in blocks:
                header = {byte: own[first : first + len(block)] for byte, own in columns.items()}
                stream.write(packed(path, header, block, ">").data)
                first += len(block)
        if scratch.stat().st_size != FILE_HEADER + traces * (TRACE_HEADER + 4 * samples):
            raise ValueError(f"{path}: the records are not {traces} traces of {samples} samples")


def _file_header(
    text: Sequence[str], samples: int, interval: float, sorting: int, fold: int
) -> bytes:
    """Return the text and binary headers: of revision 2 only if the interval needs its double."""
    step = round(interval)
    revision = 1 if abs(step - interval) < _WHOLE_STEP * interval else 2
    lines = dict(enumerate(["WRITTEN BY MACROVEL, FORMAT VERSION 1", *text], 1))
    lines |= {39: "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", 40: "END TEXTUAL HEADER"}
    cards = segyio.tools.create_text_header(lines).encode("cp037", "replace")
    header = bytearray(cards[:TEXT].ljust(FILE_HEADER, b"\0"))
    words = {
        BinField.Traces: min(fold, LARGEST_WORD),
        BinField.Interval: step,
        BinField.IntervalOriginal: step,
        BinField.Samples: samples,
        BinField.SamplesOriginal: samples,
        BinField.Format: IEEE,
        BinField.SortingCode: sorting,
        BinField.MeasurementSystem: 1,
        BinField.SEGYRevision: revision << 8,
        BinField.TraceFlag: 1,
    }
    for byte, word in words.items():
        struct.pack_into(">h", header, byte - 1, word)
    if revision == 2:
        struct.pack_into(">d", header, _EXACT_INTERVAL - 1, interval)
        struct.pack_into(">i", header, _BYTE_ORDER - 1, 0x01020304)
    return bytes(header)


def packed(path: Path, words: Mapping[int, Any], values: np.ndarray, order: str) -> np.ndarray:
    """Return ``[trace, byte]`` for ``values[trace, sample]``, with their `words` rounded."""
    records = np.zeros((len(values), TRACE_HEADER + 4 * values.shape[1]), np.uint8)
    for byte, word in words.items():
        size = _WORD_BYTES[byte]
        stored = records[:, byte - 1 : byte - 1 + size].view(f"{order}i{size}")[:, 0]
        stored[:] = np.round(word).astype(np.int64)
        if (stored != np.round(word)).any():
            raise InputError(f"{path}: {np.abs(word).max():g} does not fit header byte {byte}")
    records[:, TRACE_HEADER:].view(order + "f4")[:] = values
    return records


def precision(largest: float) -> int:
    """Return how many stored units to the metre fit in a 32-bit word."""
    return next((scale for scale in (100, 10) if largest * scale < 2**31), 1)


def write_shots(path: Path, survey: Survey, records: Iterable[np.ndarray]) -> None:
    """Write one ``[receiver, sample]`` record for each shot, as each arrives."""
    shots = survey.shots
    channels = [shot.receiver_x.size for shot in shots]
    number = np.repeat(np.arange(len(shots)) + 1, channels)
    x, z, ground = np.repeat([(shot.x, shot.z, shot.ground) for shot in shots], channels, axis=0).T
    receiver_x = np.concatenate([shot.receiver_x for shot in shots])
    depth = np.concatenate([np.broadcast_to(s.receiver_z, s.receiver_x.shape) for s in shots])
    scale = precision(np.abs([x, receiver_x]).max())
    words = {
        TraceField.FieldRecord: number,
        TraceField.TraceNumber: np.concatenate([np.arange(count) + 1 for count in channels]),
        TraceField.EnergySourcePoint: number,
        TraceField.ReceiverGroupElevation: 100 * (survey.datum - depth),
        TraceField.ElevationScalar: -100,
        TraceField.SourceGroupScalar: -scale,
        TraceField.GroupX: scale * receiver_x,
    }
    if not survey.passive:
        words |= {
            TraceField.CDP: Geometry(x, receiver_x, x, number).midpoint_bins[1] + 1,
            TraceField.offset: receiver_x - x,
            TraceField.SourceSurfaceElevation: 100 * (survey.datum - ground),
            TraceField.SourceDepth: 100 * (z - ground),
            TraceField.SourceX: scale * x,
            TraceField.CDP_X: scale * (x + receiver_x) / 2,
        }
    text = [f"SYNTHETIC SHOT RECORDS, {survey.wavelet.upper()} WAVELET, {survey.frequency:g} HZ"]
    shape, blocks = (x.size, survey.samples), map(np.asarray, records)
    write_traces(path, shape, 1e6 * survey.dt, _SHOT_ORDER, max(channels), text, words, blocks)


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
    words = {byte: np.repeat(own, fold) for byte, own in words.items()}
    words[TraceField.CDP_TRACE] = np.arange(len(values)) % fold + 1
    if offsets is not None:
        words[TraceField.offset] = np.tile(offsets, x.size)
    text = [*text, *place.text_of(arrays)]
    blocks = np.array_split(values, len(values) // _BLOCK_TRACES + 1)
    write_traces(path, values.shape, interval, sorting, fold, text, words, blocks)


def write_image(path: Path, image: DepthImage, frame: MapFrame | None) -> None:
    """Write a depth image, or its gathers."""
    text = [image.title.upper(), f"THE SAMPLE INTERVAL IS IN MM: {image.dz:g} M"]
    arrays = (frame or MapFrame()).arrays(image.x)
    write_columns(path, image.x, image.values, 1000 * image.dz, text, arrays, image.offsets)


def write_section(path: Path, section: Section, frame: MapFrame | None) -> None:
    """Write a time section; `frame` puts it on the map."""
    frame = frame or MapFrame()
    arrays = frame.arrays(section.x)
    if frame.floating_datum:
        arrays["time_datum"] = np.interp(section.x, *np.transpose(frame.floating_datum))
    text = ["TIME SECTION IN SI UNITS"]
    write_columns(path, section.x, section.values, 1e6 * section.dt, text, arrays)
