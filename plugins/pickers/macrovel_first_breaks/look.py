"""One look at the records: the first lobes are tracked, and measured where all picks agree."""

from typing import NamedTuple

import numpy as np
from macrovel.kinematics.first_arrivals.consistency import SurfaceConsistentFit

from macrovel_first_breaks.air import AirWave, on_air_wave
from macrovel_first_breaks.onsets import Onsets, measure
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.polarity import track_line
from macrovel_first_breaks.records import Records
from macrovel_first_breaks.wavelet import Wavelet, first_wavelet

_PASSES = 3
# Noise alone yields chains on a few per cent of the traces.
_LEAST_SHARE, _FEWEST_PICKS = 0.1, 6
# A reflection starts more than this many periods after the shot, and its slope near the source
# is less than this share of that far away. First arrivals flatten instead.
LATE_START, _CONVEX = 2.0, 0.7


class Look(NamedTuple):
    """The onsets `found` on some records, the `signs` of their lobes, and any `air` wave ahead."""

    records: Records
    found: Onsets
    signs: np.ndarray
    shape: Wavelet
    zero_phase: bool
    air: AirWave | None

    @property
    def picked(self) -> np.ndarray:
        """True for each trace with an onset."""
        return np.isfinite(self.found.onset)


def look_at(
    records: Records, polarity: float, fit: SurfaceConsistentFit, options: FirstBreaksOptions
) -> Look | None:
    """Return the onsets of the first lobes of this `polarity`; None if there are none."""
    peaks, signs = track_line(records, polarity)
    if not _are_first_arrivals(records, peaks):
        return None
    shape = first_wavelet(records, signs, peaks)
    zero_phase = shape.zero_phase if options.wavelet == "auto" else options.wavelet == "zero-phase"
    for _ in range(_PASSES):
        found = measure(records, signs, fit(peaks)[0], peaks, zero_phase)
        found = without_air_picks(records, found, records.air)
        peaks = found.peak
        if not _are_first_arrivals(records, peaks):
            return None
    return Look(records, found, signs, shape, zero_phase, records.air)


def without_air_picks(records: Records, found: Onsets, air: AirWave | None) -> Onsets:
    """Drop the picks on the air wave, or on what is left of it."""
    if air is None:
        return found
    on_it = on_air_wave(air, records.distance, records.time_at(found.onset), records.period)
    return Onsets(*np.where(on_it, np.nan, found))


def _are_first_arrivals(records: Records, peaks: np.ndarray) -> bool:
    """Whether the peaks are more than noise, and no reflection on a line without first arrivals."""
    found = np.isfinite(peaks)
    if found.sum() < max(_FEWEST_PICKS, _LEAST_SHARE * found.size):
        return False
    distance, time = records.distance[found], records.time_at(peaks[found])
    groups = np.array_split(np.argsort(distance), 4)
    x, t = (np.array([np.median(part[own]) for own in groups]) for part in (distance, time))
    if not (x[0] < x[1] < x[3] and t[0] < t[3]):
        return False
    near, far = (t[1] - t[0]) / (x[1] - x[0]), (t[3] - t[1]) / (x[3] - x[1])
    return bool(t[0] - near * x[0] < LATE_START * records.period or near > _CONVEX * far)
