"""The blocks of a SEG-2 file (Pullan, 1990): its strings, and the samples of its traces.

The libraries for it fail on big-endian files, tabs, decimal commas and missing strings.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from macrovel import InputError

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
# The fixed part of the file's block, and of each trace's.
_FIXED_BYTES = 32
_PACKED = 3
_TYPES = {1: "i2", 2: "i4", _PACKED: "i2", 4: "f4", 5: "f8"}
# No block of strings is longer than its size word of sixteen bits allows.
_MOST_STRING_BYTES = 1 << 16


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace's `strings`, over those of its file, and where its samples lie."""

    strings: dict[str, str]
    start: int
    samples: int
    code: int
    order: str

    @property
    def size(self) -> int:
        """The bytes of its samples. Packed ones take five words for every four."""
        words = 5 * -(-self.samples // 4) if self.code == _PACKED else self.samples
        return words * np.dtype(_TYPES[self.code]).itemsize

    def read(self, file: BinaryIO) -> np.ndarray:
        """Return its samples."""
        file.seek(self.start)
        raw = file.read(self.size)
        if len(raw) != self.size:
            raise InputError(f"{file.name}: the file became shorter while in use")
        words = np.frombuffer(raw, self.order + _TYPES[self.code])
        return _unpacked(words)[: self.samples] if self.code == _PACKED else words


def _unpacked(words: np.ndarray) -> np.ndarray:
    """Decode SEG-D's 20-bit floats: four exponents in one word, then four one's complements."""
    groups = words.reshape(-1, 5).astype(np.int64)
    exponents = (groups[:, :1] >> np.array([0, 4, 8, 12])) & 15
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)
    return (mantissas << exponents).ravel()


def is_seg2(path: Path) -> bool:
    """Whether the file's mark is followed by revision 1, or by a pointer to a trace's mark."""
    with path.open("rb") as file:
        head = file.read(_FIXED_BYTES + 4).ljust(_FIXED_BYTES + 4, b"\0")
        if head[:2] not in _ORDERS:
            return False
        order = _ORDERS[head[:2]]
        revision, first = struct.unpack(f"{order}2xH28xI", head)
        file.seek(first)
        return revision == 1 or file.read(2) == struct.pack(f"{order}H", _TRACE_MARK)


def read_traces(path: Path) -> list[Trace]:
    """Return the traces, each checked against the file's size. No samples are read."""
    size, traces = path.stat().st_size, []
    with path.open("rb") as file:
        head = file.read(_FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
        order = _ORDERS[head[:2]]
        pointer_bytes, count, end_bytes = struct.unpack_from(f"{order}HHB", head, 4)
        if not count:
            raise InputError(f"{path}: this SEG-2 file holds no traces")
        if size < _FIXED_BYTES + 4 * count:
            raise InputError(f"{path}: the file is cut off before its first trace")
        starts = struct.unpack(f"{order}{count}I", file.read(4 * count))
        terminator = head[9 : 9 + min(end_bytes, 2)] or b"\0"
        file.seek(_FIXED_BYTES + pointer_bytes)
        length = int(np.clip(min(starts) - file.tell(), 0, _MOST_STRING_BYTES))
        common = _strings(file.read(length), order, terminator)
        for number, start in enumerate(starts, 1):
            cut_off = InputError(f"{path}: the file is cut off in trace {number} of {count}")
            if start + _FIXED_BYTES > size:
                raise cut_off
            file.seek(start)
            mark, length, samples, code = struct.unpack(f"{order}HH4xIB19x", file.read(32))
            if mark != _TRACE_MARK or length < _FIXED_BYTES:
                raise InputError(f"{path}: the file is damaged: trace {number} has no header")
            if code not in _TYPES:
                raise InputError(f"{path}: trace {number} has the unknown sample format {code}")
            own = _strings(file.read(length - _FIXED_BYTES), order, terminator)
            trace = Trace(common | own, start + length, samples, code, order)
            if trace.start + trace.size > size:
                raise cut_off
            traces.append(trace)
    return traces


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Return the values that are not empty, by their keywords in capitals."""
    strings, start = {}, 0
    while start + 2 < len(block):
        (length,) = struct.unpack_from(f"{order}H", block, start)
        if length < 2:
            break
        text = block[start + 2 : start + length].partition(terminator)[0].decode("latin-1")
        if match := re.fullmatch(r"(?s)(\w+)[\s=:]+(.+)", text.replace("\0", " ").strip()):
            strings[match[1].upper()] = match[2]
        start += length
    return strings
