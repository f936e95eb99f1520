"""Where the traces of a SEG-Y or SU file lie, checked against the file's size.

segyio trusts the binary header and detects no byte order, so the layout is settled here first.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from macrovel.errors import InputError
from macrovel.io.files import leading_bytes

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240

SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
"""The size of a sample, by SEG-Y format code."""

_FIXED_POINT = 4
_MOST_TEXT_HEADERS = 1000


@dataclass(frozen=True)
class Layout:
    """A file's traces: `traces` records of `stride` bytes from byte `first`.

    `order` is ``">"`` or ``"<"``. `interval` is the binary header's, in microseconds.
    """

    kind: str
    order: str
    sample_format: int
    samples: int
    first: int
    traces: int
    interval: float = 0.0
    feet: bool = False
    header_bytes: int = TRACE_HEADER

    @property
    def stride(self) -> int:
        return self.header_bytes + self.samples * SAMPLE_BYTES[self.sample_format]


def find_layout(path: Path) -> Layout:
    """Work out a file's layout from its content, whatever its name."""
    head = leading_bytes(path, FILE_HEADER)
    size = path.stat().st_size
    with path.open("rb") as file:
        orders = [order for order in "><" if _format_code(head, order) in SAMPLE_BYTES]
        segy = list(_segy_layouts(file, head, orders[0], size)) if orders else []
        unix = _su_layouts(file, size)
        for layout in [*segy, *unix]:
            if layout.traces and layout.first + layout.traces * layout.stride == size:
                return layout
    if segy and segy[0].first < size:
        layout = segy[0]
        raise InputError(
            f"{path}: the file is cut off, or its traces differ in length: it holds "
            f"{layout.traces} traces of {layout.samples} samples and "
            f"{size - layout.first - layout.traces * layout.stride} bytes more"
        )
    if orders:
        cause = "holds no traces" if size < FILE_HEADER + TRACE_HEADER or segy else None
        raise InputError(f"{path}: this SEG-Y file {cause or 'gives no sample count'}")
    if unix and unix[0].traces > 1:
        raise InputError(f"{path}: this SU file is cut off after {unix[0].traces} traces")
    if _FIXED_POINT in (_format_code(head, order) for order in "><"):
        raise InputError(f"{path}: sample format 4, fixed point with gain, is not supported")
    raise InputError(
        f"{path}: not a SEG-Y or SU file: no known sample format or trace length fits it"
    )


def _format_code(head: bytes, order: str) -> int:
    return struct.unpack_from(f"{order}H", head, 3224)[0] if len(head) == FILE_HEADER else 0


def _trace_samples(file: BinaryIO, start: int, order: str) -> int:
    file.seek(start + 114)
    count = file.read(2)
    return struct.unpack(f"{order}H", count)[0] if len(count) == 2 else 0


def _segy_layouts(file: BinaryIO, head: bytes, order: str, size: int) -> Iterator[Layout]:
    """Yield the layouts that the headers allow, the likeliest first."""

    def field(code: str, byte: int) -> float:
        return struct.unpack_from(order + code, head, byte - 1)[0]

    revision_2 = 2 in head[3500:3502]
    code, samples, interval = int(field("H", 3225)), int(field("H", 3221)), field("h", 3217)
    extensions = 0
    if revision_2:
        samples = max(int(field("i", 3269)), 0) or samples
        interval = field("d", 3273) if 1e-3 < field("d", 3273) < 1e9 else interval
        # Writers disagree on whether this count has two bytes or four.
        counts = [int(field(code, 3507)) for code in "Hi"]
        extensions = next((count for count in counts if 0 < count < 100), 0)
    stated = int(field("h", 3505))
    texts = _count_text_headers(file, size) if stated < 0 else stated
    candidates: list[tuple[bool, int, Layout]] = []
    # Before revision 1 these bytes were free, so a count there may be rubbish.
    for first in dict.fromkeys([FILE_HEADER + TEXT * texts, FILE_HEADER]):
        in_trace = _trace_samples(file, first, order)
        for count in dict.fromkeys([samples, in_trace]):
            if count and first <= size:
                header = TRACE_HEADER * (1 + extensions)
                stride = header + count * SAMPLE_BYTES[code]
                traces, feet = (size - first) // stride, field("h", 3255) == 2
                layout = Layout("SEG-Y", order, code, count, first, traces, interval, feet, header)
                # The right stride finds the same sample count in the last header.
                last = _trace_samples(file, first + max(traces - 1, 0) * stride, order)
                candidates.append((last != in_trace, len(candidates), layout))
    yield from (layout for *_, layout in sorted(candidates))


def _count_text_headers(file: BinaryIO, size: int) -> int:
    for count in range(1, min(_MOST_TEXT_HEADERS, size // TEXT)):
        file.seek(FILE_HEADER + TEXT * (count - 1))
        block = file.read(TEXT)
        if any("endtext" in block.decode(code).lower() for code in ("cp037", "latin-1")):
            return count
    return 0


def _su_layouts(file: BinaryIO, size: int) -> list[Layout]:
    layouts = []
    for order in "<>":
        samples = _trace_samples(file, 0, order)
        stride = TRACE_HEADER + 4 * samples
        traces = size // stride
        repeats = [
            _trace_samples(file, k * stride, order) for k in (traces // 2, traces - 1) if k > 0
        ]
        if samples and traces and all(count == samples for count in repeats):
            layouts.append(Layout("SU", order, 5, samples, 0, traces))
    # A sample count such as 1028 reads the same in both orders: then the smaller words win.
    file.seek(0)
    header = file.read(TRACE_HEADER)
    return sorted(layouts, key=lambda layout: (-layout.traces, _digits(header, layout.order)))


def _digits(header: bytes, order: str) -> int:
    words = struct.unpack_from(f"{order}7i4h8i2h4i16h", header)
    return sum(abs(word).bit_length() for word in words)
