"""Headers and samples of one SEG-Y or SU file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import segyio
import segyio.su

from macrovel.context import Context
from macrovel.errors import InputError
from macrovel.io.files import PathLike
from macrovel.io.layout import TRACE_HEADER, find_layout

_Field = segyio.TraceField
_HEADER_WORDS = {
    "shot": (_Field.FieldRecord, "i4"),
    "cmp": (_Field.CDP, "i4"),
    "identification": (_Field.TraceIdentificationCode, "i2"),
    "offset": (_Field.offset, "i4"),
    "receiver_elevation": (_Field.ReceiverGroupElevation, "i4"),
    "source_elevation": (_Field.SourceSurfaceElevation, "i4"),
    "source_depth": (_Field.SourceDepth, "i4"),
    "elevation_scalar": (_Field.ElevationScalar, "i2"),
    "coordinate_scalar": (_Field.SourceGroupScalar, "i2"),
    "source_x": (_Field.SourceX, "i4"),
    "source_y": (_Field.SourceY, "i4"),
    "receiver_x": (_Field.GroupX, "i4"),
    "receiver_y": (_Field.GroupY, "i4"),
    "coordinate_units": (_Field.CoordinateUnits, "i2"),
    "source_static": (_Field.SourceStaticCorrection, "i2"),
    "receiver_static": (_Field.GroupStaticCorrection, "i2"),
    "applied_static": (_Field.TotalStaticApplied, "i2"),
    "delay": (_Field.DelayRecordingTime, "i2"),
    "samples": (_Field.TRACE_SAMPLE_COUNT, "u2"),
    "interval": (_Field.TRACE_SAMPLE_INTERVAL, "i2"),
    "cmp_x": (_Field.CDP_X, "i4"),
    "cmp_y": (_Field.CDP_Y, "i4"),
    "time_scalar": (_Field.ScalarTraceHeader, "i2"),
}
_NUMPY_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_NUMPY_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_IBM, _SIGNED_24 = 1, 7
_BLOCK_BYTES = 1 << 24
_SCALARS = (1, 10, 100, 1000, 10000)


def apply_scalar(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """Apply SEG-Y scalars: a positive one multiplies, a negative one divides, 0 means 1."""
    size = np.maximum(np.abs(scalar.astype(np.float64)), 1)
    return np.where(scalar < 0, values / size, values * size)


class TraceFile:
    """One file. It holds no open handle, so it can be pickled and shared between threads.

    Attributes
    ----------
    layout : Layout
    headers : structured array
        The header words that macrovel uses, for each trace, as stored.
    dt : float or None
        The sample interval in s, or None if no header gives one.
    """

    def __init__(self, path: PathLike, context: Context) -> None:
        self.path = Path(path)
        self.layout = find_layout(self.path)
        self.headers = self._read_headers()
        self.dt = self._interval(context)
        self._check_sample_counts(context)

    def __len__(self) -> int:
        return self.layout.traces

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
        """Return ``[trace, sample]`` as stored, in float64."""
        values = np.empty((len(traces), self.layout.samples))
        if not len(traces):
            return values
        order = np.argsort(traces, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(traces[order]) != 1) + 1)
        try:
            file = self._open_with_segyio()
            try:
                for run in runs:
                    first, count = int(traces[run[0]]), run.size
                    with np.errstate(invalid="ignore"):
                        if file is not None:
                            values[run] = file.trace.raw[first : first + count]
                        else:
                            values[run] = self._decode(self._records(first, count))
            finally:
                if file is not None:
                    file.close()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error}") from None
        return values

    def _open_with_segyio(self) -> segyio.SegyFile | None:
        """Open the file, unless segyio would misread its format or its layout."""
        layout = self.layout
        if layout.sample_format not in _NUMPY_TYPES or layout.header_bytes != TRACE_HEADER:
            return None
        opener = segyio.su.open if layout.kind == "SU" else segyio.open
        endian = "big" if layout.order == ">" else "little"
        try:
            file = opener(str(self.path), ignore_geometry=True, endian=endian)
        except (RuntimeError, ValueError, IndexError, OSError):
            return None
        if (file.tracecount, len(file.samples)) == (layout.traces, layout.samples):
            return file
        file.close()
        return None

    def _records(self, first: int, count: int) -> np.ndarray:
        stride = self.layout.stride
        start = self.layout.first + first * stride
        records = np.fromfile(self.path, np.uint8, count * stride, offset=start)
        if records.size != count * stride:
            raise InputError(f"{self.path}: the file became shorter while it was being read")
        return records.reshape(count, stride)

    def _decode(self, records: np.ndarray) -> np.ndarray:
        code, order = self.layout.sample_format, self.layout.order
        raw = np.ascontiguousarray(records[:, self.layout.header_bytes :])
        if code in _NUMPY_TYPES:
            return raw.view(order + _NUMPY_TYPES[code])
        if code == _IBM:
            # Spelt out, so that fractions with leading zeros are right too.
            words = raw.view(order + "u4")
            exponent = 4 * ((words >> 24) & 0x7F).astype(np.int32) - 280
            size = np.ldexp((words & 0xFFFFFF).astype(np.float64), exponent)
            return np.where(words >> 31, -size, size)
        places = [1 << 16, 1 << 8, 1] if order == ">" else [1, 1 << 8, 1 << 16]
        values = raw.reshape(len(raw), -1, 3).astype(np.int64) @ places
        return values - (values >> 23 << 24) if code == _SIGNED_24 else values

    def _read_headers(self) -> np.ndarray:
        stored = np.dtype(
            {
                "names": list(_HEADER_WORDS),
                "formats": [self.layout.order + kind for _, kind in _HEADER_WORDS.values()],
                "offsets": [byte - 1 for byte, _ in _HEADER_WORDS.values()],
                "itemsize": self.layout.stride,
            }
        )
        headers = np.empty(len(self), [(name, kind) for name, (_, kind) in _HEADER_WORDS.items()])
        for block in self.blocks():
            headers[block] = self._records(int(block[0]), block.size).view(stored)[:, 0]
        return headers

    def _interval(self, context: Context) -> float | None:
        given = np.unique(self.headers["interval"])
        given = given[given > 0]
        binary = self.layout.interval
        if given.size > 1:
            raise InputError(
                f"{self.path}: the traces differ in sample interval, "
                f"from {given[0]} to {given[-1]} microseconds"
            )
        if not given.size:
            if binary > 0:
                context.warn(f"{self.path}: the trace headers give no usable sample interval; "
                             f"the binary header's {binary / 1000:g} ms is used.")  # fmt: skip
            return binary / 1e6 if binary > 0 else None
        if self.layout.kind == "SEG-Y" and abs(binary - given[0]) >= 1:
            other = f"gives {binary / 1000:g} ms" if binary > 0 else "gives no usable interval"
            context.warn(
                f"{self.path}: the trace headers' sample interval of {given[0] / 1000:g} ms is "
                f"used; the binary header {other}."
            )
        return (binary if abs(binary - given[0]) < 1 else float(given[0])) / 1e6

    def _check_sample_counts(self, context: Context) -> None:
        counts = np.unique(self.headers["samples"])
        counts = counts[counts > 0]
        if counts.size > 1:
            raise InputError(
                f"{self.path}: the traces differ in length, or the headers are damaged: they "
                f"claim from {counts[0]} to {counts[-1]} samples"
            )
        if counts.size and counts[0] != self.layout.samples:
            context.warn(
                f"{self.path}: the trace headers claim {counts[0]} samples, but the file's size "
                f"fits the binary header's {self.layout.samples}, which is used."
            )
