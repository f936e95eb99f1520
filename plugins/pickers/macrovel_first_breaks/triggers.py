"""Shots whose recording did not start with the blow."""

import numpy as np
from scipy.ndimage import median_filter

from macrovel.hooks import Context
from macrovel.solvers import robust_spread
from macrovel_first_breaks.records import Records

# A trigger is off if it departs from the others by this many periods, and standard deviations.
_LEAST_PERIODS, _LEAST_DEVIATIONS = 0.25, 4.0
# Fewer shots cannot outvote a wrong one.
_FEWEST_SHOTS = 4
_MOST_NAMED = 10
_RUN = 5


def faulty_triggers(
    records: Records, terms: np.ndarray, correct: bool, context: Context
) -> np.ndarray:
    """Warn of the shots whose `terms`, in samples, stand out. Return what to subtract, s."""
    line, late = records.line, records.dt * (terms - np.median(terms))
    if line.offset.min() >= 0 or line.offset.max() <= 0:
        # No wave runs the other way, so structure delays runs of shots, as triggers might.
        late = late - median_filter(late, _RUN, mode="mirror")
    limit = max(_LEAST_PERIODS * records.period, _LEAST_DEVIATIONS * robust_spread(late))
    faulty = (np.abs(late) > limit) & (late.size >= _FEWEST_SHOTS)
    if not faulty.any():
        return np.zeros(len(line))
    names = []
    for shot in np.flatnonzero(faulty)[:_MOST_NAMED]:
        trace = records.members[shot][0]
        number = f"{line.shot[trace]:.0f} " if line.shot.any() else ""
        names.append(
            f"shot {number}at x = {line.shot_x[trace]:.1f} m ({1000 * late[shot]:+.1f} ms)"
        )
    more = f" and {faulty.sum() - _MOST_NAMED} more" if faulty.sum() > _MOST_NAMED else ""
    found = f"The trigger seems to be off in {', '.join(names)}{more}."
    if not correct:
        context.warn(f"{found} first-breaks.correct_triggers takes that off the picks.")
        return np.zeros(len(line))
    context.assume(f"{found} That is taken off the picks.")
    return (late * faulty)[records.shot]
