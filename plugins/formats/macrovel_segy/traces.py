"""Headers and samples of one SEG-Y or SU file.

segyio misreads several formats and layouts silently, so the bytes are decoded here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, InputOptions
from macrovel.io import leading_bytes
from macrovel_reading.headers import (
    CLIPPED,
    GIVE_DT,
    GOOD,
    MOST_TRACES,
    NOT_FINITE,
    apply_scalar,
    judge,
)
from macrovel_segy import samples
from macrovel_segy.layout import FILE_HEADER, SAMPLE_BYTES, find_layout
from macrovel_segy.text import doubt_of_feet, read_cards
from macrovel_segy.words import Words, fill_sweep, moved_words, read_words

_BLOCK_BYTES = 1 << 23
_SCALARS = (1, 10, 100, 1000, 10000)
# A weight of 2**-N beyond this is rubbish in the word, and no recorder's.
_LARGEST_WEIGHT = 64


class TraceFile:
    """A `TraceSource`. It holds no open handle, so it can be pickled and shared between threads.

    Its `headers` hold the words that macrovel uses, and `more`, as they are stored.
    """

    locates_sources = False

    def __init__(
        self, path: Path, context: Context, options: InputOptions, more: Words | None = None
    ) -> None:
        self._open(path, context, options)
        self._moved |= more or {}
        self.headers, self.quality, peaks = self._scan()
        if self.layout.kind == "SEG-Y":
            fill_sweep(self.headers, leading_bytes(self.path, FILE_HEADER), self.layout.order)
        self._settle_weights(peaks, context)
        self._static_sign = self._settle_statics(options.static_sign, context)
        self._scaled_times = self._settle_times(context)
        self.dt = options.dt or self._interval(context)
        self._check_sample_counts(context)

    def _open(self, path: Path, context: Context, options: InputOptions) -> None:
        self.path, self._place = Path(path), Path(path).absolute()
        self.layout = find_layout(self.path, options, context)
        self._moved = moved_words(options.headers, self.layout.header_bytes)
        self._order, self._weights = self.layout.order, np.ones(0)
        self.doubt = ""
        self._settle_order(context)
        self.samples, self.feet = self.layout.samples, self.layout.feet
        self._settle_floats(options.sample_format, context)
        self.cards = read_cards(self.path) if self.layout.kind == "SEG-Y" else []
        self.metres = self.layout.metres
        self.unit_doubt = "" if self.feet else doubt_of_feet(self.cards)

    def __len__(self) -> int:
        return self.layout.traces

    def __getstate__(self) -> dict[str, object]:
        """A worker only reads samples."""
        return vars(self) | {"headers": None, "quality": None}

    def seconds(self, word: str) -> np.ndarray:
        """Return a header word that holds milliseconds, with its scalar, in s."""
        scalar = self.headers["time_scalar"]
        usable = np.isin(np.abs(scalar), _SCALARS) & self._scaled_times
        sign = self._static_sign if word.endswith("static") else 1
        return sign * apply_scalar(self.headers[word], np.where(usable, scalar, 1)) / 1000

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the trace numbers of the whole file, in runs small enough to hold in memory."""
        step = max(1, _BLOCK_BYTES // self.layout.stride)
        for first in range(0, len(self), step):
            yield np.arange(first, min(first + step, len(self)))

    def read(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, sample]`` with their weights. Zeros fill up a trace that is shorter."""
        order = np.argsort(traces, kind="stable")
        values = self._decoded(self._records(traces[order]))[np.argsort(order)]
        return values * self._weights[traces, None] if self._weights.size else values

    def _decoded(self, records: np.ndarray) -> np.ndarray:
        layout = self.layout
        return samples.decode(records[:, layout.header_bytes :], layout.sample_format, self._order)

    def _records(self, traces: np.ndarray) -> np.ndarray:
        try:
            return self.layout.records(self._place, traces)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None

    def _some_samples(self) -> np.ndarray:
        return self._records(self.layout.spread(32))[:, self.layout.header_bytes :]

    def _settle_order(self, context: Context) -> None:
        if samples.are_swapped(self._some_samples(), self.layout.sample_format, self._order):
            self._order = "<" if self._order == ">" else ">"
            context.warn(
                f"{self.path}: the samples have another byte order than the headers, and are read "
                f"as {'little' if self._order == '<' else 'big'}-endian.",
                harmless=True,
            )

    def _settle_weights(self, peaks: np.ndarray, context: Context) -> None:
        """The weight is that of an integer's last bit. Floats have often had it applied."""
        power, live = self.headers["weighting"].astype(float), np.isfinite(peaks) & (peaks > 0)
        if not (power.any() and live.any()) or np.abs(power).max() > _LARGEST_WEIGHT:
            return
        sizes = np.log2(peaks[live])
        if self.layout.sample_format in samples.FLOATS and (sizes - power[live]).std() > (
            0.9 * sizes.std() - 1e-9
        ):
            return
        self._weights = 2.0**-power
        context.assume(f"{self.path}: the traces are scaled by the weights of bytes 169-170.")

    def _settle_statics(self, given: str | None, context: Context) -> int:
        headers, su = self.headers, self.layout.kind == "SU"
        subtract = given == "subtract" or (su and given is None)
        stated = (headers["source_static"] != 0) | (headers["receiver_static"] != 0)
        if (stated & (headers["applied_static"] == 0)).any():
            how = (
                "subtracted from the times, as sustatic does" if subtract else "added to the times"
            )
            context.assume(
                f"{self.path}: the headers' statics are {how}; input.static_sign sets their sign."
            )
        return -1 if subtract else 1

    def _settle_times(self, context: Context) -> bool:
        """Tell of time words that are not used, and return whether their scalar is."""
        headers, layout = self.headers, self.layout
        if any(lags := [np.abs(headers[word]).max() for word in ("lag_a", "lag_b")]):
            context.assume(
                f"{self.path}: the lag times of bytes 105-108, up to {lags[0]} and {lags[1]} ms, "
                "are not used, as recorders differ on them; "
                "input.t_start sets the time of the first sample."
            )
        # SU, and SEG-Y before revision 1, keep other things in the scalar's place.
        if layout.revised or "time_scalar" in self._moved:
            return True
        timed = any(headers[word].any() for word in ("delay", "source_static", "receiver_static"))
        scalar = np.isin(np.abs(headers["time_scalar"]), _SCALARS[1:]).any()
        if layout.kind == "SEG-Y" and timed and scalar:
            context.warn(
                f"{self.path}: revision 0 has no time scalar, so bytes 215-216 are not used; "
                "--header time_scalar=215 uses them."
            )
        return False

    def _settle_floats(self, given: str | None, context: Context) -> None:
        layout, codes = self.layout, {"ibm": samples.IBM, "ieee": samples.IEEE}
        if given is not None:
            self.layout = replace(layout, sample_format=codes[given])
        elif layout.sample_format in codes.values():
            words = self._some_samples().view(self._order + "u4")
            found = samples.kind_of_floats(words.ravel())
            if (found, layout.sample_format) == (samples.IBM, samples.IEEE):
                context.warn(
                    f"{self.path}: the samples are read as IBM floats, as their bits show, "
                    "against the header; input.sample_format overrides that.",
                    harmless=True,
                )
                self.layout = replace(layout, sample_format=samples.IBM)
            elif (found, layout.sample_format) == (samples.IEEE, samples.IBM):
                self.doubt = (
                    "the header says IBM floats, but their bits look like IEEE floats; "
                    "--set input.sample_format=ieee or ibm settles it"
                )

    def _scan(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        parts = []
        quality, peaks = np.empty(len(self), np.int8), np.empty(len(self))
        for block in self.blocks():
            records = self._records(block)
            parts.append(read_words(records, self.layout, self._moved))
            quality[block], peaks[block] = judge(self._decoded(records))
        # Flat tops show where the recorder's range ends, which other traces may only touch.
        rail = peaks[quality == CLIPPED].max(initial=0.0)
        quality[(quality == GOOD) & (np.abs(peaks - rail) < 1e-3 * rail)] = CLIPPED
        return np.concatenate(parts), quality, peaks

    def _interval(self, context: Context) -> float | None:
        given, counts = np.unique(self.headers["interval"], return_counts=True)
        given, counts, binary = given[given > 0], counts[given > 0], self.layout.interval
        if not given.size:
            if binary > 0:
                context.warn(
                    f"{self.path}: the trace headers give no usable sample interval; "
                    f"the binary header's {binary / 1000:g} ms is used.",
                    harmless=True,
                )
            return binary / 1e6 if binary > 0 else None
        usual = float(given[counts.argmax()])
        if given.size > 1:
            self.doubt = (
                f"the traces' intervals run from {given[0]} to {given[-1]} microseconds; {GIVE_DT}"
            )
        elif binary > 0 and abs(binary - usual) >= 1:
            self.doubt = (
                f"the trace headers give a sample interval of {usual / 1000:g} ms, but the binary "
                f"header gives {binary / 1000:g} ms; {GIVE_DT}"
            )
        elif self.layout.kind == "SEG-Y" and binary <= 0:
            context.warn(
                f"{self.path}: the trace headers' sample interval of {usual / 1000:g} ms is "
                "used; the binary header gives no usable interval.",
                harmless=True,
            )
        return (binary if abs(binary - usual) < 1 else usual) / 1e6

    def _check_sample_counts(self, context: Context) -> None:
        layout = self.layout
        counts, traces = np.unique(self.headers["samples"], return_counts=True)
        if layout.starts is not None:
            context.warn(
                f"{self.path}: the traces have from {counts[0]} to {counts[-1]} samples; zeros "
                "fill up the shorter ones.",
                harmless=True,
            )
        elif traces.max() < 0.5 * len(self) and counts.size > 2:
            raise InputError(
                f"{self.path}: the file is damaged: its traces claim from {counts[0]} to "
                f"{counts[-1]} samples, which do not add up to its size"
            )
        elif (wrong := counts[(counts != layout.samples % 65536) & (counts > 0)]).size:
            context.warn(
                f"{self.path}: trace headers claim {wrong[0]} samples, but the file's size "
                f"fits {layout.samples}, which is used.",
                harmless=True,
            )


def open_files(paths: list[Path], context: Context, options: InputOptions) -> list[TraceFile]:
    """Open the files of a line, unless their sizes show that it has too many traces."""
    traces = sum(find_layout(path, options, context).traces for path in paths)
    if traces > MOST_TRACES:
        raise InputError(f"{paths[0]}: the line has {traces} traces; the limit is {MOST_TRACES}")
    return [TraceFile(path, context, options) for path in paths]


def rms_amplitude(files: Sequence[TraceFile]) -> float:
    """Return the RMS of the stored samples that are finite."""
    squares, count = 0.0, 0
    for file in files:
        layout = file.layout
        stored = layout.end - layout.first - layout.traces * layout.header_bytes
        count += stored // SAMPLE_BYTES[layout.sample_format]
        for block in file.blocks():
            with np.errstate(invalid="ignore"):
                values = file.read(block).astype(float)
            if (file.quality[block] == NOT_FINITE).any():
                bad = ~(np.abs(values) < 1e100)
                count -= int(bad.sum())
                values[bad] = 0.0
            squares += float(np.einsum("ij,ij->", values, values))
    return float((squares / max(count, 1)) ** 0.5)
