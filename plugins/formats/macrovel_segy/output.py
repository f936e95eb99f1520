"""Writing shot records and sections as SEG-Y, in IEEE floats."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from segyio import BinField, TraceField

from macrovel import InputError
from macrovel.data import DepthImage, Geometry, MapFrame, Section, Survey, TimeZero
from macrovel.io import FOOT, atomic
from macrovel_segy import cards, place
from macrovel_segy.layout import FILE_HEADER, TEXT, TRACE_HEADER
from macrovel_segy.samples import IEEE

LARGEST_WORD = 32_767
IN_TIME, IN_DEPTH = "TIME SECTION", "THE SAMPLE INTERVAL IS IN MM"
FROM_DATUM: dict[TimeZero, str] = {
    "datum": "TIMES START AT THE FLAT DATUM",
    "floating": "TIMES START AT THE FLOATING DATUM",
    "ground": "TIMES START AT THE GROUND",
}
# The binary header's codes: lengths, and no recovery of amplitudes, spreading or automatic gain.
_METRES, _FEET = 1, 2
_RECOVERY = {"none": 1, "spreading": 2, "automatic": 3}
_OTHER_RECOVERY = 4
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
    binary: Mapping[int, int] = {},
) -> None:
    """Write the blocks ``[trace, sample]`` of an array of this `shape`, as each arrives.

    `words` holds the header words by their first byte: one value, or one for each trace.
    `interval`, `sorting` and `fold` are words of the binary header, and `binary` holds any others.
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
            stream.write(_file_header(text, samples, interval, sorting, fold, binary))
            first = 0
            for block in blocks:
                header = {byte: own[first : first + len(block)] for byte, own in columns.items()}
                stream.write(packed(path, header, block, ">").data)
                first += len(block)
        if scratch.stat().st_size != FILE_HEADER + traces * (TRACE_HEADER + 4 * samples):
            raise ValueError(f"{path}: the records are not {traces} traces of {samples} samples")


def _file_header(
    text: Sequence[str],
    samples: int,
    interval: float,
    sorting: int,
    fold: int,
    binary: Mapping[int, int],
) -> bytes:
    """Return the text and binary headers: of revision 2 only if the interval needs its double."""
    step = round(interval)
    revision = 1 if abs(step - interval) < _WHOLE_STEP * interval else 2
    lines = segyio.tools.create_text_header(cards.numbered(text, revision))
    header = bytearray(lines.encode("cp037", "replace")[:TEXT].ljust(FILE_HEADER, b"\0"))
    words = {
        BinField.Traces: min(fold, LARGEST_WORD),
        BinField.Interval: step,
        BinField.IntervalOriginal: step,
        BinField.Samples: samples,
        BinField.SamplesOriginal: samples,
        BinField.Format: IEEE,
        BinField.EnsembleFold: min(fold, LARGEST_WORD),
        BinField.SortingCode: sorting,
        BinField.VerticalSum: 1,
        BinField.MeasurementSystem: _METRES,
        BinField.SEGYRevision: revision << 8,
        BinField.TraceFlag: 1,
        **binary,
    }
    for byte in (BinField.JobID, BinField.LineNumber, BinField.ReelNumber):
        struct.pack_into(">i", header, byte - 1, 1)
    for byte, word in words.items():
        struct.pack_into(">h", header, byte - 1, word)
    if revision == 2:
        struct.pack_into(">d", header, _EXACT_INTERVAL - 1, interval)
        struct.pack_into(">i", header, _BYTE_ORDER - 1, 0x01020304)
    return bytes(header)


def recovery(notes: Mapping[str, str]) -> dict[int, int]:
    """Return the binary header's word for the gain that the notes describe, if they do."""
    if "gain" not in notes:
        return {}
    codes = (code for word, code in _RECOVERY.items() if notes["gain"].lower().startswith(word))
    return {BinField.AmplitudeRecovery: next(codes, _OTHER_RECOVERY)}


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
    *,
    notes: Mapping[str, str] = {},
    feet: bool = False,
    first: int = 0,
) -> None:
    """Write ``values[x, sample]``, which `arrays` place; `interval` is the header's word.

    With `offsets` in m, it is ``values[x, offset, sample]``. `first` is the depth of the first
    sample. With `feet`, the trace headers give lengths in feet; the text header keeps to metres.
    """
    fold, sorting = (1, _STACKED) if offsets is None else (len(offsets), _CMP_ORDER)
    values = values.reshape(-1, values.shape[-1])
    words = place.words_of(x, arrays, FOOT if feet else 1.0) | place.exact_x(x)
    # Programs that expect a volume find a line of one inline. Its crosslines must all differ.
    numbers = words[TraceField.CDP]
    distinct = np.unique(numbers).size == x.size
    words[TraceField.CROSSLINE_3D] = numbers if distinct else 1 + np.arange(x.size)
    words[TraceField.INLINE_3D] = np.ones(x.size)
    words[TraceField.DelayRecordingTime] = np.full(x.size, first)
    words = {byte: np.repeat(own, fold) for byte, own in words.items()}
    words[TraceField.CDP_TRACE] = np.arange(len(values)) % fold + 1
    if offsets is not None:
        words[TraceField.offset] = np.tile(offsets, x.size)
    # If there are too many cards, it is free text that is cut off.
    text = [*text, *place.text_of(arrays), *cards.described(arrays, notes)]
    binary = recovery(notes) | ({BinField.MeasurementSystem: _FEET} if feet else {})
    blocks = np.array_split(values, len(values) // _BLOCK_TRACES + 1)
    write_traces(path, values.shape, interval, sorting, fold, text, words, blocks, binary)


def write_image(path: Path, image: DepthImage, frame: MapFrame | None) -> None:
    """Write a depth image, or its gathers."""
    text = [image.title.upper(), f"{IN_DEPTH}: {image.dz:g} M OF DEPTH BELOW THE DATUM"]
    text.append(f"{place.STEP}: {float(image.dz)!r}")
    if image.offsets is not None:
        text.append(f"BYTES 37-40: {'THE ANGLE IN DEGREES' if image.angles else 'THE OFFSET'}")
    arrays, interval = (frame or MapFrame()).arrays(image.x), 1000 * image.dz
    write_columns(
        path, image.x, image.values, interval, text, arrays, image.offsets, notes=image.notes
    )


def write_section(path: Path, section: Section, frame: MapFrame | None) -> None:
    """Write a time section; `frame` puts it on the map."""
    frame = frame or MapFrame()
    arrays = frame.arrays(section.x)
    zero = section.time_zero
    if zero == "floating" and frame.floating_datum:
        arrays["time_datum"] = np.interp(section.x, *np.transpose(frame.floating_datum))
    elif zero == "floating":
        zero = "datum"
    text = [section.title.upper(), f"{IN_TIME} IN SI UNITS. {FROM_DATUM[zero]}"]
    interval = 1e6 * section.dt
    write_columns(path, section.x, section.values, interval, text, arrays, notes=section.notes)
