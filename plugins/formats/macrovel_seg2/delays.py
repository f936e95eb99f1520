"""The sign of SEG-2's DELAY, which some recorders write for the time before the shot."""

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context
from macrovel_reading.headers import CLIPPED, GOOD
from macrovel_seg2.records import Record

_NEAREST_TRACES = 4
# A trace is quiet below this share of its peak, or below so many times the RMS of its noise.
_QUIET, _NOISE_PEAKS = 0.05, 5.0
# The shot's time after the first sample, over DELAY, is 1 after a pre-trigger and at most 0 after
# a true delay. Beyond the upper limit the arrivals are too late to tell which.
_PRE_TRIGGER = (0.5, 2.0)


def settle_delays(records: list[Record], context: Context) -> None:
    """Reverse the positive delays, if the traces show that they are times before the shot."""
    delayed = [own for own in records if own.delay.min() > 0 and own.dt and _usable(own).size]
    if not delayed:
        return
    nearest = np.array([_distances(record)[_usable(record)].min() for record in delayed])
    witnesses = [delayed[k] for k in np.flatnonzero(nearest <= np.median(nearest))]
    share = np.median([_shot_instant(record) / record.delay.min() for record in witnesses])
    if share <= _PRE_TRIGGER[0]:
        return
    path, delay = witnesses[0].path, witnesses[0].delay.min()
    if share > _PRE_TRIGGER[1]:
        raise InputError(
            f"{path}: recorders differ on the sign of DELAY, and the traces do not show it. Give "
            f"--set input.t_start={-delay:g} if the record starts before the shot, or {delay:g}"
        )
    for record in records:
        record.delay = -np.abs(record.delay)
    context.warn(
        f"{path}: DELAY is positive, but the nearest traces are quiet for as long, so it is taken "
        "as time before the shot; input.t_start overrides that.",
        harmless=True,
    )


def _usable(record: Record) -> np.ndarray:
    seismic = record.headers["identification"] == 1
    return np.flatnonzero(seismic & np.isin(record.quality, (GOOD, CLIPPED)))


def _distances(record: Record) -> np.ndarray:
    words = record.headers
    return np.hypot(*(words[f"receiver_{axis}"] - words[f"source_{axis}"] for axis in "xy"))


def _shot_instant(record: Record) -> float:
    """Return when the shot was fired, in s after the first sample, by the nearest traces."""
    assert record.dt is not None
    traces, distance = _usable(record), _distances(record)
    if np.ptp(distance[traces]):
        traces = traces[np.argsort(distance[traces])[:_NEAREST_TRACES]]
    onsets = record.dt * np.array([_onset(trace) for trace in record.read(traces)])
    if not np.ptp(distance[traces]):
        return float(onsets.min())
    return float(min(np.polyfit(distance[traces], onsets, 1)[1], onsets.min()))


def _onset(trace: np.ndarray) -> int:
    """Return the sample at which the wave train that holds the peak begins.

    Noise before the shot, such as the swing of the hammer, is parted from it by a quiet period.
    """
    trace = trace - np.median(trace)
    size = np.abs(trace)
    period = trace.size // (1 + int(np.argmax(np.abs(np.fft.rfft(trace))[1:])))
    noise = min(part.std() for part in np.array_split(trace, min(8, trace.size)))
    level = np.clip(_NOISE_PEAKS * noise, _QUIET * size.max(), size.max() / 2)
    loud = np.flatnonzero(size[: np.argmax(size) + 1] >= level)
    gaps = np.flatnonzero(np.diff(loud) > period)
    return int(loud[gaps[-1] + 1] if gaps.size else loud[0])
