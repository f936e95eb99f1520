"""A line whose shots all start with the blow."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics.first_arrivals.consistency import SurfaceConsistentFit
from macrovel.kinematics.first_arrivals.triggers import suspected_triggers, trigger_errors

from macrovel.data import Line
from macrovel_first_breaks.look import Look, look_at
from macrovel_first_breaks.options import FirstBreaksOptions
from macrovel_first_breaks.records import Records
from macrovel_reading.samples import Retimed

# Beside the source, the first wave soon reaches this share of the trace's peak.
_LOUD = 0.1


def retimed(line: Line, errors: np.ndarray) -> Line:
    """Return the line without each shot's trigger error, which is in s and positive if late."""
    if not errors.any():
        return line
    return replace(line, reader=Retimed(line, errors[line.geometry.shot]))


def look_with_true_triggers(
    records: Records, polarity: float, fit: SurfaceConsistentFit, options: FirstBreaksOptions
) -> tuple[Look | None, np.ndarray]:
    """Return a look at the records without the errors of their triggers, and those errors, s."""

    def look_without(errors: np.ndarray) -> Look | None:
        if not errors.any():
            return look_at(records, polarity, fit, options)
        moved = Records(retimed(records.line, records.dt * errors), records.period, records.steep)
        return look_at(moved, polarity, fit, options)

    # A shot that is far off would not be picked at all, so it is first moved by a rough measure.
    suspected = suspected_triggers(fit, _loud_from(records))
    look = look_without(suspected)
    if look is None and suspected.any():
        suspected = np.zeros(suspected.size)
        look = look_without(suspected)
    if look is None:
        return None, np.zeros(suspected.size)
    peaks = records.time_at(look.found.peak) / records.dt
    errors = trigger_errors(fit, peaks + suspected[records.shot])
    if (errors != suspected).any():
        look = look_without(errors)
    return look, records.dt * errors


def _loud_from(records: Records) -> np.ndarray:
    """Return the time after the shot, in samples, at which each live trace first becomes loud."""
    times = np.full(len(records.line), np.nan)
    for spread in records.spreads():
        times[spread.numbers] = (np.abs(spread.values) > _LOUD).argmax(axis=1)
    return times + records.line.t_start / records.dt
