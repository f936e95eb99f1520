"""Headers and samples of SEG-2 files (Pullan, 1990), which seisio decodes."""

import logging
import re
import struct
from functools import lru_cache
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, InputOptions
from macrovel_reading.headers import GOOD, WORDS_OF_A_SOURCE, judge

# In metres, but for feet, which `assemble` converts.
_UNITS = {"METERS": 1.0, "METRES": 1.0, "METER": 1.0, "M": 1.0, "NONE": 1.0, "": 1.0}
_UNITS |= {"FEET": 1.0, "FT": 1.0, "INCHES": 0.0254, "CENTIMETERS": 0.01}
# SEG-Y's codes for the kinds of trace.
_TRACE_TYPES = {"DEAD": 2, "TEST_DATA": 3, "UPHOLE": 5, "RADAR_DATA": 3}
_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
# A trace has begun where it first reaches this share of its peak.
_ONSET = 0.05

Strings = list[dict[str, str]]


@lru_cache(maxsize=64)
def _decode(path: Path, stamp: int) -> tuple[np.ndarray, Strings, str]:
    """Return ``[trace, sample]``, each trace's strings and the unit. `stamp` keys the cache."""
    import seisio.seg2

    # It would print a line for each string that a recorder adds to the standard's.
    logging.getLogger("seisio").setLevel(logging.CRITICAL)
    try:
        _require_whole(path)
        reader = seisio.seg2.Reader(str(path))
        values, table = reader.read_all_traces(silent=True)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, RuntimeError, TypeError, struct.error) as error:
        raise InputError(f"{path}: this SEG-2 file is damaged: {error}") from None
    strings = [
        {key: value for key, value in row.items() if isinstance(value, str) and value}
        for row in table.to_dict("records")
    ]
    return values, strings, str(reader.fheader.get("UNITS", "")).upper()


def _require_whole(path: Path) -> None:
    """Check each trace's claims against the file's size, before memory is taken for them."""
    size, codes = path.stat().st_size, set()
    with path.open("rb") as file:
        head = file.read(32)
        order = "<" if head[0] == 0x55 else ">"
        if not (count := struct.unpack_from(f"{order}H", head, 6)[0]):
            raise InputError(f"{path}: this SEG-2 file holds no traces")
        for number, start in enumerate(struct.unpack(f"{order}{count}I", file.read(4 * count))):
            file.seek(start)
            block = file.read(13).ljust(13, b"\0")
            _, header, _, samples, code = struct.unpack(f"{order}HHIIB", block)
            if start + max(header, 32) + samples * _SAMPLE_BYTES.get(code, 0) > size:
                raise InputError(f"{path}: the file is cut off in trace {number + 1} of {count}")
            codes.add(code)
    if len(codes) > 1:
        raise InputError(f"{path}: its traces differ in their sample format")


class Record:
    """One file, as a `TraceSource`. Its samples are decoded again when they are asked for."""

    def __init__(self, path: Path, options: InputOptions) -> None:
        self.path, self._place = path, path.absolute()
        values, strings, unit = _decode(self._place, path.stat().st_mtime_ns)
        if unit not in _UNITS:
            raise InputError(f"{path}: its unit of length, {unit[:40]!r}, is not known")
        self.samples, self.feet = values.shape[1], unit in ("FEET", "FT")
        self.headers = np.zeros(len(values), [(word, "f8") for word in WORDS_OF_A_SOURCE])
        self.headers["shot"] = self._numbers(strings, "SHOT_SEQUENCE_NUMBER")[:, 0]
        channel = self._numbers(strings, "CHANNEL_NUMBER")[:, 0]
        distinct = np.unique(channel).size == len(values) and channel.all()
        self.headers["channel"] = channel if distinct else 1 + np.arange(len(values))
        self.headers["identification"] = [
            _TRACE_TYPES.get(own.get("TRACE_TYPE", "").upper(), 1) for own in strings
        ]
        for station in ("source", "receiver"):
            place = _UNITS[unit] * self._numbers(strings, f"{station.upper()}_LOCATION")
            for word, column in zip(("x", "y", "elevation"), place.T, strict=True):
                self.headers[f"{station}_{word}"] = column
        self.locates_sources = all("SOURCE_LOCATION" in own for own in strings)
        self.delay = self._numbers(strings, "DELAY")[:, 0]
        factor = self._numbers(strings, "DESCALING_FACTOR")[:, 0]
        self._factor = np.where(factor == 0, 1.0, factor)
        intervals = np.unique(self._numbers(strings, "SAMPLE_INTERVAL")[:, 0])
        self.dt = options.dt or (float(intervals[0]) if intervals[0] > 0 else None)
        mixed = intervals.size > 1 and not options.dt
        self.doubt = "its traces differ in their sample interval" if mixed else ""
        self.quality = judge(values)[0]
        self.power = float(np.mean(np.nan_to_num(self.read(np.arange(len(values)))) ** 2))

    def __len__(self) -> int:
        return len(self.headers)

    def _numbers(self, strings: Strings, key: str) -> np.ndarray:
        """Return ``[trace, 3]`` of a string's first numbers, with zeros for those that it lacks."""
        values = np.zeros((len(strings), 3))
        for row, own in zip(values, strings, strict=True):
            try:
                words = own.get(key, "").replace(",", ".").split()[:3]
                row[: len(words)] = [float(word) for word in words]
            except ValueError:
                row[:] = np.nan
            if not np.isfinite(row).all():
                raise InputError(f"{self.path}: {key} {own[key][:40]!r} is not a number")
        return values

    def seconds(self, word: str) -> np.ndarray:
        """Return each trace's delay in s. The format's statics are not used."""
        return self.delay if word == "delay" else np.zeros(len(self))

    def read(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, sample]`` in millivolts."""
        values = _decode(self._place, self._place.stat().st_mtime_ns)[0]
        return values[traces] * self._factor[traces, None]

    def shot_instant(self) -> float:
        """Return when the shot was fired, in s after the first sample, by the nearest traces."""
        words, good = self.headers, np.flatnonzero(self.quality == GOOD)
        distance = np.hypot(*(words[f"receiver_{a}"] - words[f"source_{a}"] for a in "xy"))
        near = good[np.argsort(distance[good])[:4]]
        if not near.size or self.dt is None:
            return 0.0
        values = self.read(near)
        size = np.abs(values - np.median(values, axis=1, keepdims=True))
        onset = self.dt * np.argmax(size > _ONSET * size.max(axis=1, keepdims=True), axis=1)
        if not np.ptp(distance[near]):
            return float(onset.min())
        return float(min(np.polyfit(distance[near], onset, 1)[1], onset.min()))


def _natural(path: Path) -> list[str | int]:
    """Sort 9.dat before 10.dat."""
    parts = re.split(r"([0-9]+)", str(path).lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def open_records(paths: list[Path], options: InputOptions, context: Context) -> list[Record]:
    """Open a line's files in natural order, and settle their shot numbers and delays."""
    if options.headers:
        raise InputError(f"{paths[0]}: --header names bytes of SEG-Y, but this file is SEG-2")
    records = [Record(path, options) for path in sorted(paths, key=_natural)]
    _number_shots(records, context)
    delayed = [record for record in records if record.delay.min() > 0]
    if delayed and options.t_start is None:
        share = np.median([record.shot_instant() / record.delay.min() for record in delayed])
        # After a true delay the shot lies before the record; after a pre-trigger, one DELAY in.
        if share > 0.5:
            for record in delayed:
                record.delay = -record.delay
            context.warn(
                f"{delayed[0].path}: DELAY is positive, but the nearest traces are quiet for as "
                "long, so it is taken as time before the shot; input.t_start overrides that."
            )
    return records


def _number_shots(records: list[Record], context: Context) -> None:
    """Where the headers do not tell the files apart, their names or else their order do."""
    stated = {record.headers["shot"][0] for record in records}
    if len(stated) == len(records) and 0 not in stated:
        return
    digits = [re.findall(r"[0-9]{1,9}", record.path.stem) for record in records]
    numbers, origin = [int(own[-1]) for own in digits if own], "the files' names"
    if len(set(numbers)) < len(records):
        numbers, origin = list(range(1, len(records) + 1)), "the order of the files"
    for record, number in zip(records, numbers, strict=True):
        record.headers["shot"] = number
    context.assume(f"{records[0].path}: the shots are numbered by {origin}.")
