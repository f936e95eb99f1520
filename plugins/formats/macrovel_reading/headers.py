"""Trace headers as any format hands them over, and a judgement of the samples."""

from pathlib import Path
from typing import Protocol

import numpy as np

# The headers of so many traces take gigabytes, and no 2-D line has as many.
MOST_TRACES = 20_000_000
GIVE_DT = "--dt SECONDS settles it"
GOOD, DEAD, NOT_FINITE, CLIPPED = range(4)
# A trace that stands at its peak for this many samples has met the end of the recorder's range.
_CLIPPED_SAMPLES = 5

ALIASES = {"sx": "source_x", "sy": "source_y", "gx": "receiver_x", "gy": "receiver_y"}
ALIASES |= {"xs": "source_x", "ys": "source_y", "xr": "receiver_x", "yr": "receiver_y"}
ALIASES |= {"selev": "source_elevation", "gelev": "receiver_elevation", "sdepth": "source_depth"}
ALIASES |= {"sdel": "source_datum", "gdel": "receiver_datum", "cdpx": "cmp_x", "cdpy": "cmp_y"}
ALIASES |= {"scalco": "coordinate_scalar", "scalel": "elevation_scalar", "delrt": "delay"}
ALIASES |= {"sstat": "source_static", "gstat": "receiver_static", "tstat": "applied_static"}
ALIASES |= {"fldr": "shot", "ffid": "shot", "tracf": "channel", "cdp": "cmp", "sut": "uphole_time"}
"""Other usual names of the header words."""


WORDS_OF_A_SOURCE = (
    *("shot", "channel", "cmp", "offset", "identification"),
    *("source_x", "source_y", "receiver_x", "receiver_y", "cmp_x", "cmp_y"),
    *("coordinate_scalar", "coordinate_units", "elevation_scalar"),
    *("source_elevation", "receiver_elevation", "source_depth", "water_depth"),
    *("source_datum", "receiver_datum"),
)


class TraceSource(Protocol):
    """One open file of a line.

    Attributes
    ----------
    headers : structured array
        For each trace: ``shot``, ``channel``, ``cmp``, ``offset`` and ``identification``;
        ``source_x``, ``source_y``, ``receiver_x``, ``receiver_y``, ``cmp_x`` and ``cmp_y`` with
        their ``coordinate_scalar`` and ``coordinate_units``; ``source_elevation``,
        ``receiver_elevation``, ``source_depth``, ``source_datum`` and ``receiver_datum`` with
        their ``elevation_scalar``. Zero stands for what is unknown, but a station's elevation
        may be NaN, and is then taken from its neighbours.
    quality : array
        What `judge` says of each trace.
    dt : float or None
        The sample interval in s, or None if the file gives none.
    doubt : str
        Why `dt` or the samples cannot be trusted, if so, and what settles it.
    samples : int
        Of the longest trace.
    feet, metres : bool
        The file says that its lengths are in feet, or in metres.
    unit_doubt : str
        Why the lengths may be in feet all the same, if so.
    locates_sources : bool
        The file tells a source at zero from one with no position, and its sources have one.
    """

    path: Path
    headers: np.ndarray
    quality: np.ndarray
    dt: float | None
    doubt: str
    samples: int
    feet: bool
    metres: bool
    unit_doubt: str
    locates_sources: bool

    def __len__(self) -> int: ...

    def seconds(self, word: str) -> np.ndarray:
        """Return each trace's ``delay``, or its source, receiver or applied static, in s.

        A static is to be added to the times. An ``uphole_time`` is asked for if `headers` has it.
        """

    def read(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, sample]``."""


def apply_scalar(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """Apply SEG-Y scalars: a positive one multiplies, a negative one divides, 0 means 1."""
    size = np.maximum(np.abs(scalar.astype(np.float64)), 1)
    return np.where(scalar < 0, values / size, values * size)


def judge(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `GOOD`, `DEAD`, `NOT_FINITE` or `CLIPPED` for each trace, and its largest size."""
    with np.errstate(invalid="ignore"):
        high, low = values.max(axis=1), values.min(axis=1)
        peak = np.where(high.astype(float) >= -low.astype(float), high, low)
        size = np.abs(peak.astype(float))
    flat = np.count_nonzero(values == peak[:, None], axis=1) >= _CLIPPED_SAMPLES
    tests = [~(size < np.finfo(np.float32).max), high == low, flat]
    return np.select(tests, [NOT_FINITE, DEAD, CLIPPED], GOOD), size
