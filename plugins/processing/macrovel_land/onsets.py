"""Traces about their first breaks, which another plugin has picked."""

from dataclasses import replace

import numpy as np

from macrovel.data import ConditionedLine, Traces
from macrovel_land.bursts import Erase
from macrovel_land.hum import SubtractHum
from macrovel_land.scaling import Scale


def onsets_of(line: ConditionedLine) -> np.ndarray:
    """Return the first break of each trace, s; NaN where there is none."""
    raw, picks = line.line, line.facts.get("first-arrivals")
    if picks is None or not picks.used.any():
        return np.full(len(raw), np.nan)
    places, rows = np.unique((picks.xs + 1j * picks.xr)[picks.used], return_index=True)
    wanted = raw.source_x + 1j * raw.receiver_x
    found = np.minimum(np.searchsorted(places, wanted), places.size - 1)
    return np.where(places[found] == wanted, picks.t[picks.used][rows][found], np.nan)


def only_edited(line: ConditionedLine) -> ConditionedLine:
    """Return the line with only the editing steps, which keep the first arrivals as they are."""
    editing = (step for step in line.steps if isinstance(step, Erase | SubtractHum | Scale))
    return replace(line, steps=tuple(editing))


def aligned(
    traces: Traces, times: np.ndarray, line: ConditionedLine, dt: float, samples: int
) -> np.ndarray:
    """Return analytic traces in the line's band, from `times` on; zeros where that is NaN."""
    picked = np.isfinite(times[traces.numbers])
    windows = np.zeros((picked.size, samples), complex)
    if picked.any():
        numbers, values = traces.numbers[picked], traces.values[picked]
        own = Traces(numbers, values, traces.dt, traces.start[picked] - times[numbers])
        part = own.resampled(replace(line, dt=dt, samples=samples), line.response).values
        windows[picked, : part.shape[1]] = part
    return windows
