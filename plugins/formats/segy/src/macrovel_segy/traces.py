"""Headers and samples of one SEG-Y or SU file.

segyio misreads several formats and layouts silently, so the bytes are decoded here.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.errors import suggest
from macrovel.hooks import Context, InputOptions
from macrovel_reading.headers import ALIASES, CLIPPED, GOOD, apply_scalar, judge
from macrovel_segy import samples
from macrovel_segy.layout import SAMPLE_BYTES, TRACE_HEADER, find_layout

_HEADER_WORDS = {
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "cmp": (21, "i4"),
    "identification": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "source_static": (99, "i2"),
    "receiver_static": (101, "i2"),
    "applied_static": (103, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "i2"),
    "cmp_x": (181, "i4"),
    "cmp_y": (185, "i4"),
    "time_scalar": (215, "i2"),
}
_BLOCK_BYTES = 1 << 23
_SCALARS = (1, 10, 100, 1000, 10000)


def _header_words(moved: Sequence[str], more: Sequence[str]) -> dict[str, tuple[int, str]]:
    words = dict(_HEADER_WORDS)
    for text in moved:
        match = re.fullmatch(
            r"(\w+)=(\d{1,3})(?::(i2|i4|u2|u4|f4|f8))?", text.lower().replace(" ", "")
        )
        if match is None:
            raise InputError(
                f"--header {text}: write WORD=BYTE, or WORD=BYTE:TYPE with i2, i4 or f4"
            )
        name = ALIASES.get(match[1], match[1])
        if name not in words and name not in more:
            raise InputError(f"--header {text}: there is no such word. {suggest(name, words)}")
        words[name] = int(match[2]), match[3] or words[name][1]
        if not 1 <= words[name][0] <= TRACE_HEADER + 1 - int(words[name][1][1]):
            raise InputError(f"--header {text}: the word must lie in bytes 1 to {TRACE_HEADER}")
    return words


class TraceFile:
    """A `TraceSource`. It holds no open handle, so it can be pickled and shared between threads.

    Its `headers` hold the words that macrovel uses, and `more`, as they are stored.
    """

    def __init__(
        self,
        path: Path,
        context: Context,
        options: InputOptions | None = None,
        *,
        more: Sequence[str] = (),
    ) -> None:
        options = options or InputOptions()
        self.path, self._place = Path(path), Path(path).absolute()
        words = _header_words(options.headers, more)
        self.layout = find_layout(self.path, options, context)
        self.samples, self.feet = self.layout.samples, self.layout.feet
        self._settle_floats(options.sample_format, context)
        self.headers, self.quality = self._scan(words)
        self.doubt = ""
        self.dt = options.dt or self._interval(context)
        self._check_sample_counts(context)

    def __len__(self) -> int:
        return self.layout.traces

    def __getstate__(self) -> dict[str, object]:
        """A worker only reads samples."""
        return vars(self) | {"headers": None, "quality": None}

    def seconds(self, word: str) -> np.ndarray:
        """Return a header word that holds milliseconds, with its scalar, in s."""
        scalar = self.headers["time_scalar"]
        # SU, and SEG-Y before revision 1, keep other things in the scalar's place.
        usable = np.isin(np.abs(scalar), _SCALARS) & (self.layout.kind == "SEG-Y")
        return apply_scalar(self.headers[word], np.where(usable, scalar, 1)) / 1000

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the trace numbers of the whole file, in runs small enough to hold in memory."""
        step = max(1, _BLOCK_BYTES // self.layout.stride)
        for first in range(0, len(self), step):
            yield np.arange(first, min(first + step, len(self)))

    def read(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, sample]`` as stored. Zeros fill up a trace that is shorter."""
        order = np.argsort(traces, kind="stable")
        return self._decoded(self._records(traces[order]))[np.argsort(order)]

    def _decoded(self, records: np.ndarray) -> np.ndarray:
        layout = self.layout
        return samples.decode(records[:, layout.header_bytes :], layout.sample_format, layout.order)

    def _records(self, traces: np.ndarray) -> np.ndarray:
        layout = self.layout
        records = np.zeros((len(traces), layout.stride), np.uint8)
        if layout.starts is None:
            firsts = np.flatnonzero(np.diff(traces, prepend=-2) != 1)
            places = layout.first + layout.stride * traces[firsts].astype(np.int64)
            sizes = layout.stride * np.diff(firsts, append=len(traces))
        else:
            firsts, places = np.arange(len(traces)), layout.starts[traces]
            sizes = layout.starts[traces + 1] - places
        memory = records.reshape(-1).data
        try:
            with self._place.open("rb") as file:
                for row, place, size in zip(
                    (layout.stride * firsts).tolist(), places.tolist(), sizes.tolist(), strict=True
                ):
                    file.seek(place)
                    if file.readinto(memory[row : row + size]) != size:
                        raise InputError(f"{self.path}: the file became shorter while in use")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        return records

    def _settle_floats(self, given: str | None, context: Context) -> None:
        layout, codes = self.layout, {"ibm": samples.IBM, "ieee": samples.IEEE}
        if given is not None and SAMPLE_BYTES[layout.sample_format] != 4:
            raise InputError(f"{self.path}: its samples do not have four bytes, as floats do")
        if given is not None:
            self.layout = replace(layout, sample_format=codes[given])
        elif layout.sample_format in codes.values():
            spread = np.unique(np.linspace(0, len(self) - 1, 32).astype(np.int64))
            words = self._records(spread)[:, layout.header_bytes :].view(layout.order + "u4")
            found = samples.kind_of_floats(words.ravel())
            if (found, layout.sample_format) == (samples.IBM, samples.IEEE):
                context.warn(
                    f"{self.path}: the samples are read as IBM floats, as their bits show, "
                    "against the header; input.sample_format overrides that."
                )
                self.layout = replace(layout, sample_format=samples.IBM)
            elif (found, layout.sample_format) == (samples.IEEE, samples.IBM):
                context.warn(
                    f"{self.path}: the samples are read as IBM floats, as the header says, but are "
                    "not normalised. If they are IEEE floats, set input.sample_format=ieee."
                )

    def _scan(self, words: dict[str, tuple[int, str]]) -> tuple[np.ndarray, np.ndarray]:
        stored = np.dtype(
            {
                "names": list(words),
                "formats": [self.layout.order + kind for _, kind in words.values()],
                "offsets": [byte - 1 for byte, _ in words.values()],
                "itemsize": self.layout.stride,
            }
        )
        headers = np.empty(len(self), [(name, kind) for name, (_, kind) in words.items()])
        quality, peaks = np.empty(len(self), np.int8), np.empty(len(self))
        for block in self.blocks():
            records = self._records(block)
            headers[block] = records.view(stored)[:, 0]
            quality[block], peaks[block] = judge(self._decoded(records))
        # Flat tops show where the recorder's range ends, which other traces may only touch.
        rail = peaks[quality == CLIPPED].max(initial=0.0)
        quality[(quality == GOOD) & (np.abs(peaks - rail) < 1e-3 * rail)] = CLIPPED
        return headers, quality

    def _interval(self, context: Context) -> float | None:
        given, counts = np.unique(self.headers["interval"], return_counts=True)
        given, counts, binary = given[given > 0], counts[given > 0], self.layout.interval
        if not given.size:
            if binary > 0:
                context.warn(f"{self.path}: the trace headers give no usable sample interval; "
                             f"the binary header's {binary / 1000:g} ms is used.")  # fmt: skip
            return binary / 1e6 if binary > 0 else None
        usual = float(given[counts.argmax()])
        if given.size > 1:
            self.doubt = f"the traces' intervals run from {given[0]} to {given[-1]} microseconds"
        elif binary > 0 and abs(binary - usual) >= 1:
            self.doubt = (
                f"the trace headers give a sample interval of {usual / 1000:g} ms, but the binary "
                f"header gives {binary / 1000:g} ms"
            )
        elif self.layout.kind == "SEG-Y" and binary <= 0:
            context.warn(
                f"{self.path}: the trace headers' sample interval of {usual / 1000:g} ms is "
                "used; the binary header gives no usable interval."
            )
        return (binary if abs(binary - usual) < 1 else usual) / 1e6

    def _check_sample_counts(self, context: Context) -> None:
        layout = self.layout
        counts, traces = np.unique(self.headers["samples"], return_counts=True)
        if layout.starts is not None:
            context.warn(
                f"{self.path}: the traces have from {counts[0]} to {counts[-1]} samples; zeros "
                "fill up the shorter ones."
            )
        elif traces.max() < 0.5 * len(self) and counts.size > 2:
            raise InputError(
                f"{self.path}: the file is damaged: its traces claim from {counts[0]} to "
                f"{counts[-1]} samples, which do not add up to its size"
            )
        elif (wrong := counts[(counts != layout.samples % 65536) & (counts > 0)]).size:
            context.warn(
                f"{self.path}: trace headers claim {wrong[0]} samples, but the file's size "
                f"fits {layout.samples}, which is used."
            )
