"""Where the traces of a SEG-Y or SU file lie, checked against the file's size."""

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, InputOptions
from macrovel.io import leading_bytes
from macrovel_reading.headers import MOST_TRACES

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240

SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
"""The size of a sample, by SEG-Y format code."""

_MOST_SAMPLES = 1_000_000
_FIXED_POINT = 4
_MOST_TEXT_HEADERS = 1000
_SEG_D = (
    r"[0-9f]{4}[089]0(15|22|24|36|38|42|44|48|58|80).{12}\d\d.(?P<day>\d{3})[0-2]\d([0-5]\d){2}"
)
_PACKED = {b"\x1f\x8b\x08": "gzip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}


class UnknownFormatError(InputError):
    """The file is neither SEG-Y nor SU."""


class TooLargeError(InputError):
    """The file has more traces than a line or a model may."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A file's traces: `traces` records of `stride` bytes from byte `first`.

    `order` is ``">"`` or ``"<"``. `interval` is the binary header's, in microseconds. If the traces
    differ in length, `starts` has the first byte of each and the end, and `samples` is the most.
    `revised` says that the file is SEG-Y of revision 1 or later.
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
    starts: np.ndarray | None = None
    revised: bool = False
    metres: bool = False

    @property
    def stride(self) -> int:
        return self.header_bytes + self.samples * SAMPLE_BYTES[self.sample_format]

    @property
    def end(self) -> int:
        return (
            self.first + self.traces * self.stride if self.starts is None else int(self.starts[-1])
        )

    def records(self, path: Path, traces: np.ndarray) -> np.ndarray:
        """Read ``[trace, byte]`` with the headers. Traces that follow each other take one read."""
        records = np.zeros((len(traces), self.stride), np.uint8)
        if self.starts is None:
            firsts = np.flatnonzero(np.diff(traces, prepend=-2) != 1)
            places = self.first + self.stride * traces[firsts].astype(np.int64)
            sizes = self.stride * np.diff(firsts, append=len(traces))
        else:
            firsts, places = np.arange(len(traces)), self.starts[traces]
            sizes = self.starts[traces + 1] - places
        memory, rows = records.reshape(-1).data, self.stride * firsts
        with path.open("rb") as file:
            for row, place, size in np.column_stack([rows, places, sizes]).tolist():
                file.seek(place)
                if file.readinto(memory[row : row + size]) != size:
                    raise InputError(f"{path}: the file became shorter while in use")
        return records

    def spread(self, count: int) -> np.ndarray:
        """Return the numbers of at most so many traces from all over the file."""
        return np.unique(np.linspace(0, self.traces - 1, count).astype(np.int64))


def find_layout(path: Path, options: InputOptions, context: Context) -> Layout:
    """Work out a file's layout from its content, whatever its name."""
    head = leading_bytes(path, FILE_HEADER)
    if _is_seg_d(head):
        raise InputError(f"{path}: is SEG-D, which is not supported; convert it to SEG-Y first")
    order = next((order for order in "><" if _format_code(head, order) in SAMPLE_BYTES), "")
    if not order and options.sample_format and len(head) == FILE_HEADER:
        # With no format code to show the byte order, the sample count is the smaller reading.
        order = min("><", key=lambda own: struct.unpack_from(f"{own}HHH", head, 3216)[2])
    if order and options.sample_format:
        head = head[:3224] + struct.pack(f"{order}H", 5) + head[3226:]
    size, stated, samples = path.stat().st_size, 0, 0
    if order:
        samples = struct.unpack_from(f"{order}H", head, 3220)[0]
    if order and 2 in head[3500:3502]:
        stated, _, trailers = struct.unpack_from(f"{order}QQi", head, 3512)
        size -= TEXT * trailers * (0 < trailers < size // TEXT)
    with path.open("rb") as file:
        layouts = list(_segy_layouts(file, head, order, size)) if order else []
        layouts = _with_true_sample_size(file, layouts, size, path, context)
        layout = _best(file, layouts + _su_layouts(file, size), size, path)
    if layout is None:
        raise _refusal(path, head, order, size)
    if layout.samples > _MOST_SAMPLES:
        raise InputError(f"{path}: {layout.samples} samples a trace; the limit is {_MOST_SAMPLES}")
    if layout.end != size or layout.traces < stated < MOST_TRACES:
        held = f"it holds {layout.traces} whole traces of {layout.samples} samples"
        held += f" and {size - layout.end} bytes more" if layout.end != size else f", not {stated}"
        if not options.whole_traces:
            raise InputError(f"{path}: the file is cut off: {held}; --whole-traces uses those")
        context.warn(
            f"{path}: the file is cut off: {held}. The whole traces are used.", harmless=True
        )
    if layout.kind == "SEG-Y" and layout.starts is None and samples != layout.samples % 65536:
        context.warn(
            f"{path}: the binary header claims {samples} samples, but the file fits "
            f"{layout.samples}, which is used.",
            harmless=True,
        )
    return replace(layout, revised=layout.kind == "SEG-Y" and any(head[3500:3502]))


def _is_seg_d(head: bytes) -> bool:
    """By its label, or by the format code and the date that its first block has in decimals."""
    if re.match(rb"[ 0-9]{4}SD[0-9]\.[0-9]", head):
        return True
    match = re.fullmatch(_SEG_D, head[:16].hex())
    return bool(match and 1 <= int(match["day"]) <= 366)


def _with_true_sample_size(
    file: BinaryIO, layouts: list[Layout], size: int, path: Path, context: Context
) -> list[Layout]:
    """Blame the format code where only samples of another size lead from header to header."""

    def fits(layout: Layout) -> bool:
        stated = _trace_samples(file, layout.first, layout.order) == layout.samples
        return layout.traces > 2 and layout.end == size and stated and _is_steady(file, layout)

    if not layouts or any(
        one.traces > 1 and _is_steady(file, one) and one.end == size for one in layouts
    ):
        return layouts
    stated = layouts[0]
    for code in (8, 3, 7, 5, 6):  # one of each size
        other = replace(stated, sample_format=code)
        if not fits(other := replace(other, traces=(size - other.first) // other.stride)):
            continue
        cause = (
            f"{path}: the format code {stated.sample_format} is wrong: the traces have samples of "
            f"{SAMPLE_BYTES[code]} bytes, not {SAMPLE_BYTES[stated.sample_format]}"
        )
        if code != 8 or stated.sample_format != 6:
            raise InputError(cause + "; set input.sample_format" * (code == 5))
        # Before revision 2 took the code for doubles, several programs gave it to bytes.
        context.warn(f"{cause}. They are read as signed bytes.", harmless=True)
        return [other]
    return layouts


def _best(file: BinaryIO, layouts: list[Layout], size: int, path: Path) -> Layout | None:
    """Prefer a layout that fills the file, and whose headers all turn up where it expects them."""
    layouts = [layout for layout in layouts if layout.traces]
    steady = [layout for layout in layouts if _is_steady(file, layout)]
    likeliest = next(iter(steady or layouts), None)
    if likeliest is not None and likeliest.traces > MOST_TRACES:
        raise TooLargeError(f"{path}: it has {likeliest.traces} traces; the limit is {MOST_TRACES}")
    # Twice the right stride would find the headers too.
    if fitting := [layout for layout in steady if layout.end == size]:
        return max(fitting, key=lambda layout: (layout.kind == "SEG-Y", layout.traces))
    walks = [walk for layout in layouts if (walk := _walked(file, layout, size))]
    believable = [one for one in layouts if one.kind == "SEG-Y"]
    for layout in [*walks, *believable]:
        if layout.end == size:
            return layout
    # The rest are cut off. Any bytes pass for one SU trace and a part.
    cut = [one for one in [*walks, *steady] if one.kind == "SEG-Y" or one.traces > 2]
    return max(cut, key=lambda layout: layout.traces, default=believable[0] if believable else None)


def _is_steady(file: BinaryIO, layout: Layout) -> bool:
    numbers = layout.spread(16).tolist()
    counts = {_trace_samples(file, layout.first + k * layout.stride, layout.order) for k in numbers}
    return len(counts) == 1


def _walked(file: BinaryIO, layout: Layout, size: int) -> Layout | None:
    """Follow each trace's own sample count, while the headers repeat the first one's interval."""
    starts, counts, interval = array("q", [layout.first]), set(), None
    while starts[-1] + TRACE_HEADER <= size and len(starts) <= MOST_TRACES:
        file.seek(starts[-1] + 114)
        count, own = struct.unpack(f"{layout.order}HH", file.read(4))
        if not count or own != (interval := own if interval is None else interval):
            return None
        end = starts[-1] + layout.header_bytes + count * SAMPLE_BYTES[layout.sample_format]
        if end > size:
            break
        starts.append(end)
        counts.add(count)
    if len(counts) < 2:
        return None
    return replace(layout, samples=max(counts), traces=len(starts) - 1, starts=np.array(starts))


def _refusal(path: Path, head: bytes, order: str, size: int) -> InputError:
    if order:
        cause = (
            "holds no traces"
            if size < FILE_HEADER + TRACE_HEADER
            else "holds no whole trace, or gives no sample count"
        )
        return InputError(f"{path}: this SEG-Y file {cause}")
    for magic, name in _PACKED.items():
        if head.startswith(magic):
            return InputError(f"{path}: is packed with {name}; unpack it first")
    if _FIXED_POINT in (_format_code(head, order) for order in "><"):
        return InputError(f"{path}: sample format 4, fixed point with gain, is not supported")
    if len(head) == FILE_HEADER and head[:1] in (b"C", b"\xc3") and head[80] == head[0]:
        return InputError(f"{path}: its sample format code is unknown; set input.sample_format")
    return UnknownFormatError(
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
    extensions, firsts = 0, []
    if revision_2:
        samples = max(int(field("i", 3269)), 0) or samples
        interval = field("d", 3273) if 1e-3 < field("d", 3273) < 1e9 else interval
        # Writers disagree on whether this count has two bytes or four.
        counts = [int(field(code, 3507)) for code in "Hi"]
        extensions = next((count for count in counts if 0 < count < 100), 0)
        firsts = [int(field("Q", 3521))] * (FILE_HEADER < field("Q", 3521) < size)
    stated = int(field("h", 3505))
    texts = _count_text_headers(file, size) if stated < 0 else stated
    firsts += [FILE_HEADER + TEXT * texts, FILE_HEADER]
    # Before revision 1 these bytes were free, so a count there may be rubbish.
    for first in dict.fromkeys(firsts):
        for count in dict.fromkeys([samples, _trace_samples(file, first, order)]):
            if count and first <= size:
                header = TRACE_HEADER * (1 + extensions)
                stride = header + count * SAMPLE_BYTES[code]
                traces, feet = (size - first) // stride, field("h", 3255) == 2
                layout = Layout("SEG-Y", order, code, count, first, traces, interval, feet, header)
                yield replace(layout, metres=field("h", 3255) == 1)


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
        if samples and traces:
            layouts.append(Layout("SU", order, 5, samples, 0, traces))
    # A sample count such as 1028 reads the same in both orders: then the smaller words win.
    file.seek(0)
    header = file.read(TRACE_HEADER).ljust(TRACE_HEADER)
    return sorted(layouts, key=lambda layout: _digits(header, layout.order))


def _digits(header: bytes, order: str) -> int:
    words = struct.unpack_from(f"{order}7i4h8i2h4i16h", header)
    return sum(abs(word).bit_length() for word in words)
