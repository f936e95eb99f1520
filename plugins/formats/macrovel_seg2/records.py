"""SEG-2 files as the records of a line."""

import re
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, InputOptions
from macrovel_reading.headers import GIVE_DT, WORDS_OF_A_SOURCE, judge
from macrovel_seg2.blocks import read_traces

_FEET = ("FEET", "FOOT", "FT")
# In metres, but for feet, which `assemble` converts.
_UNITS = dict.fromkeys(["METERS", "METRES", "METER", "METRE", "M", "NONE", "", *_FEET], 1.0)
_UNITS |= {"INCHES": 0.0254, "CENTIMETERS": 0.01, "CENTIMETRES": 0.01, "CM": 0.01}
# SEG-Y's codes for the kinds of trace.
_TRACE_TYPES = {"DEAD": 2, "TEST_DATA": 3, "UPHOLE": 5, "RADAR_DATA": 3, "AUX": 3, "AUXILIARY": 3}
_SEISMIC, _HORIZONTAL = 1, 13
# The standard names a geophone's kind in RECEIVER. Recorders of three components add a direction.
_HORIZONTAL_KINDS = re.compile(r"HORIZONTAL|RADIAL|TRANSVERSE|^S[HV]?(_|\b)")
_HORIZONTAL_AXES = re.compile(r"([XYNERTL]|H\d?|NORTH|EAST|IN.?LINE|CROSS.?LINE)\b")
# A recorder's file holds some millions of samples, and is read whole.
_MOST_SAMPLES = 100_000_000


class Record:
    """One file, as a `TraceSource`. Its samples are decoded again when they are asked for."""

    unit_doubt = ""

    def __init__(self, path: Path, options: InputOptions) -> None:
        self.path, self._place = path, path.absolute()
        self._traces = read_traces(path)
        unit = self._traces[0].strings.get("UNITS", "").upper()
        if unit not in _UNITS:
            raise InputError(f"{path}: its unit of length, {unit[:40]!r}, is not known")
        self.samples, self.feet = max(trace.samples for trace in self._traces), unit in _FEET
        self.metres = unit not in ("", "NONE", *_FEET)
        if not 0 < self.samples * len(self) <= _MOST_SAMPLES:
            raise InputError(
                f"{path}: it has {self.samples * len(self)} samples; a SEG-2 file may have 1 to "
                f"{_MOST_SAMPLES}"
            )
        self.headers = self._headers(_UNITS[unit])
        self.locates_sources = bool(np.isfinite(self._numbers("SOURCE_LOCATION")[:, 0]).any())
        self.delay = self._number("DELAY")
        factor = self._number("DESCALING_FACTOR")
        polarity = np.where(self._number("POLARITY") < 0, -1.0, 1.0)
        self._factor = polarity * np.where(factor == 0, 1.0, factor)
        self.dt, self.doubt = options.dt, ""
        if self.dt is None:
            intervals = np.unique(self._number("SAMPLE_INTERVAL"))
            intervals = intervals[intervals > 0]
            self.dt = float(intervals[0]) if intervals.size else None
            if intervals.size > 1:
                self.doubt = f"its traces differ in their sample interval; {GIVE_DT}"
        values = self.read(np.arange(len(self)))
        self.quality = judge(values)[0]
        self.power = float(np.mean(np.where(np.isfinite(values), values, 0) ** 2))

    def __len__(self) -> int:
        return len(self._traces)

    def _headers(self, unit: float) -> np.ndarray:
        headers = np.zeros(len(self), [(word, "f8") for word in WORDS_OF_A_SOURCE])
        headers["shot"] = self._number("SHOT_SEQUENCE_NUMBER")
        channel = self._number("CHANNEL_NUMBER")
        distinct = np.unique(channel).size == len(self) and channel.all()
        headers["channel"] = channel if distinct else 1 + np.arange(len(self))
        headers["identification"] = [_identification(trace.strings) for trace in self._traces]
        for station in ("source", "receiver"):
            place = unit * self._numbers(f"{station.upper()}_LOCATION")
            headers[f"{station}_x"], headers[f"{station}_y"] = np.nan_to_num(place[:, :2]).T
            headers[f"{station}_elevation"] = place[:, 2]
        return headers

    def _numbers(self, key: str) -> np.ndarray:
        """Return ``[trace, 3]`` of a string's first numbers, with NaN for those that it lacks."""
        values = np.full((len(self), 3), np.nan)
        for row, trace in zip(values, self._traces, strict=True):
            text = trace.strings.get(key, "")
            try:
                numbers = [float(word) for word in _words(text)[:3]]
            except ValueError:
                numbers = [np.nan]
            if not np.isfinite(numbers).all():
                raise InputError(f"{self.path}: {key} {text[:40]!r} is not a number")
            row[: len(numbers)] = numbers
        return values

    def _number(self, key: str) -> np.ndarray:
        """Return each trace's number, or zero."""
        return np.nan_to_num(self._numbers(key)[:, 0])

    def seconds(self, word: str) -> np.ndarray:
        """Return each trace's delay in s. The format's statics are not used."""
        return self.delay if word == "delay" else np.zeros(len(self))

    def read(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, sample]`` in millivolts. Zeros fill up a trace that is shorter."""
        values = np.zeros((len(traces), self.samples))
        try:
            with self._place.open("rb") as file, np.errstate(invalid="ignore"):
                for row, number in zip(values, traces, strict=True):
                    trace = self._traces[number]
                    row[: trace.samples] = trace.read(file)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        return values * self._factor[traces, None]


def _words(text: str) -> list[str]:
    """Split numbers. A comma is a decimal one, unless the text shows that it parts them."""
    if "." in text or re.search(r",\s|,[^\s;]*,", text):
        return re.findall(r"[^\s,;]+", text)
    return re.findall(r"[^\s;]+", text.replace(",", "."))


def _identification(strings: dict[str, str]) -> int:
    """Return SEG-Y's code for the kind of a trace."""
    kind = strings.get("TRACE_TYPE", "").upper()
    if kind in _TRACE_TYPES:
        return _TRACE_TYPES[kind]
    axis = strings.get("REGISTRATION_DIRECTION", strings.get("COMPONENT", "")).upper()
    receiver = strings.get("RECEIVER", "").upper()
    named = _HORIZONTAL_KINDS.search(receiver) or _HORIZONTAL_KINDS.search(axis)
    return _HORIZONTAL if named or _HORIZONTAL_AXES.match(axis) else _SEISMIC


def _natural(path: Path) -> list[str | int]:
    """Sort 9.dat before 10.dat."""
    parts = re.split(r"([0-9]+)", str(path).lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def open_records(paths: list[Path], options: InputOptions, context: Context) -> list[Record]:
    """Open a line's files in natural order, and settle their shot numbers."""
    if options.headers:
        raise InputError(f"{paths[0]}: --header names bytes of SEG-Y, but this file is SEG-2")
    records = [Record(path, options) for path in sorted(paths, key=_natural)]
    _number_shots(records, context)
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
