"""Shots whose recording did not start with the blow.

Slow ground under a shot delays the receivers beside it too, and leaves the shortest offsets almost
alone. A trigger delays all of the shot's times by the same amount, and nothing else.
"""

from dataclasses import replace

import numpy as np
from macrovel.kinematics.first_arrivals.consistency import SurfaceConsistentFit
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks
from scipy.ndimage import median, median_filter

from macrovel.data import Geometry
from macrovel.hooks import Context
from macrovel.solvers import robust_spread

# A trigger is off if it departs from the others by this many periods, and standard deviations.
# Less than that is a shot's own static.
_LEAST_PERIODS, _LEAST_DEVIATIONS = 0.25, 4.0
# With no receiver within so many spacings, the ground under a shot is unknown, and may delay it by
# this factor more.
_BESIDE, _OFF_THE_SPREAD = 2.0, 1.5
# A table has no period. A pick's time is good to a few per cent, as with a period of this share of
# the median time.
_PERIOD_PER_TIME = 0.25
# The fit takes a shot that is far off for bad picks, so it is moved and fitted again, this often.
_ROUNDS = 4
# On an end-on line, a shot is compared with the run of so many around it.
_RUN = 5
# So many of a shot's shortest offsets are compared with those of other shots that are as long,
# to within this share. So many shots must take part, since one of them may be off too.
_NEAREST, _ALIKE, _VOTERS = 3, 0.2, 3
# Those, the very shortest and the shot as a whole must each show this share of the error.
_AGREEING = 0.4
# Those and the whole shot clash beyond this many standard deviations.
_CLASHING = 2.5
# A shot's delay is at best known to this share of the scatter of single picks.
_SHOT_PER_PICK = 0.7
# A shot with fewer picks has no time of its own to tell from theirs.
_FEWEST_PICKS = 4
_MOST_NAMED = 10


def trigger_errors(fit: SurfaceConsistentFit, times: np.ndarray) -> np.ndarray:
    """Return by how much each shot's `times` are late, or zero. NaN is no pick."""
    geometry = fit.geometry
    live, place = _live_shots(geometry, times)
    errors = np.zeros(geometry.shot.max() + 1)
    if live.size < 2:
        return errors
    whole, scatter = _shot_delays(fit, times, live)
    offset = geometry.receiver_x - geometry.source_x
    beside = _near_delays(fit, times, live)
    near = np.median(beside, axis=1)
    if live.size == 2:
        right = _more_punctual(fit, times, live)
        near[right] = 0.0
        whole -= whole[right]
    else:
        # On an end-on line no wave runs the other way, so structure delays runs of shots.
        end_on = offset.min() >= 0 or offset.max() <= 0
        whole -= median_filter(whole, _RUN, mode="mirror") if end_on else np.median(whole)
    gaps = np.abs(place[:, None] - geometry.station_x).min(axis=1)
    alone = gaps > _BESIDE * geometry.station_spacing
    # Each estimate counts by how well the shots agree on it.
    variances = [_spread(own, scatter) ** 2 for own in (whole, near)]
    share = np.where(alone, 0.0, variances[0] / sum(variances))
    # Structure can mislead the fit of the whole shot, and hardly its direct wave.
    share[~alone & ((whole - near) ** 2 > _CLASHING**2 * sum(variances))] = 1.0
    late = (1 - share) * whole + share * near
    limit = max(_LEAST_PERIODS * fit.period, _LEAST_DEVIATIONS * _spread(late, scatter))
    least = np.minimum(np.abs(whole), np.abs(near))
    faulty = np.where(alone, np.abs(whole) > _OFF_THE_SPREAD * limit, least > limit)
    for estimate in (whole, near, beside[:, 0]):
        faulty &= estimate * late > _AGREEING * late**2
    errors[live[faulty]] = late[faulty]
    return errors


def suspected_triggers(fit: SurfaceConsistentFit, times: np.ndarray) -> np.ndarray:
    """Return the errors that the shortest offsets alone suggest, for rough `times`."""
    live = _live_shots(fit.geometry, times)[0]
    errors = np.zeros(fit.geometry.shot.max() + 1)
    if live.size < 2:
        return errors
    near = np.median(_near_delays(fit, times, live), axis=1)
    if live.size == 2:
        near[_more_punctual(fit, times, live)] = 0.0
    limit = max(_LEAST_PERIODS * fit.period, _LEAST_DEVIATIONS * _spread(near, 0.0))
    errors[live] = near * (np.abs(near) > limit)
    return errors


def _live_shots(geometry: Geometry, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the shots with enough picks, and their x in m, in order of that."""
    live = np.flatnonzero(np.bincount(geometry.shot, np.isfinite(times)) >= _FEWEST_PICKS)
    place = (np.bincount(geometry.shot, geometry.shot_x) / np.bincount(geometry.shot))[live]
    order = np.argsort(place, kind="stable")
    return live[order], place[order]


def _more_punctual(fit: SurfaceConsistentFit, times: np.ndarray, pair: np.ndarray) -> int:
    """Two shots cannot outvote each other. That whose direct wave starts nearer to zero wins."""
    return int(np.argmin([abs(_intercept(fit, times, shot)) for shot in pair]))


def _spread(delays: np.ndarray, scatter: float) -> float:
    """Return the standard deviation of sound shots, with a floor: a few may agree by chance."""
    spread = robust_spread(delays) if delays.size > 2 else 0.0
    return max(spread, _SHOT_PER_PICK * scatter, float(np.finfo(np.float32).tiny))


def _shot_delays(
    fit: SurfaceConsistentFit, times: np.ndarray, shots: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the delay of these shots that no receiver shares, and the scatter of the picks."""
    shot, known = fit.geometry.shot, np.isfinite(times)
    delays = np.zeros(shot.max() + 1)
    for _ in range(_ROUNDS):
        moved = times - delays[shot]
        expected, terms = fit(moved)
        misses = (moved - expected)[known]
        left = np.asarray(median(misses, shot[known], shots))
        delays[shots] += terms[shots] + left
        if np.abs(terms[shots] + left).max() < _LEAST_PERIODS * fit.period:
            break
    return delays[shots], robust_spread(misses)


def _nearest(fit: SurfaceConsistentFit, times: np.ndarray, shot: int, count: int) -> np.ndarray:
    """Return the rows of a shot's picks at its shortest offsets."""
    rows = np.flatnonzero((fit.geometry.shot == shot) & np.isfinite(times))
    return rows[np.argsort(fit.distance[rows], kind="stable")[:count]]


def _intercept(fit: SurfaceConsistentFit, times: np.ndarray, shot: int) -> float:
    """Return the time at which the line through a shot's nearest picks meets the source."""
    rows = _nearest(fit, times, shot, _NEAREST)
    line = np.column_stack([np.ones(rows.size), fit.distance[rows]])
    return float(np.linalg.lstsq(line, times[rows])[0][0])


def _near_delays(fit: SurfaceConsistentFit, times: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """Return ``[shot, pick]``: how much later its shortest offsets are than other shots' are."""
    known = np.flatnonzero(np.isfinite(times))
    delays = np.zeros((shots.size, _NEAREST))
    for number, shot in enumerate(shots):
        others = known[fit.geometry.shot[known] != shot]
        for rank, row in enumerate(_nearest(fit, times, shot, _NEAREST)):
            gaps = np.abs(np.log(fit.distance[others] / fit.distance[row]))
            closest = np.full(fit.geometry.shot.max() + 1, np.inf)
            np.minimum.at(closest, fit.geometry.shot[others], gaps)
            enough = np.sort(closest[np.isfinite(closest)])[:_VOTERS][-1]
            alike = others[gaps <= max(_ALIKE, enough)]
            # Each shot has one vote, and this one's own settles a tie between two others.
            voter = np.unique(fit.geometry.shot[alike], return_inverse=True)[1]
            votes = np.bincount(voter, times[alike] / fit.distance[alike]) / np.bincount(voter)
            votes *= fit.distance[row]
            usual = np.median(np.append(votes, times[row]) if votes.size == 2 else votes)
            delays[number, rank] = times[row] - usual
    return delays


def report_triggers(geometry: Geometry, errors: np.ndarray, mended: bool, context: Context) -> None:
    """Name the shots whose `errors`, in s, are not zero."""
    faulty, names = np.flatnonzero(errors), []
    if not faulty.size:
        return
    for shot in faulty[:_MOST_NAMED]:
        row = np.argmax(geometry.shot == shot)
        name = f"shot {geometry.record[row]:.0f}" if geometry.record.any() else "the shot"
        names.append(f"{name} at x = {geometry.shot_x[row]:.1f} m ({1000 * errors[shot]:+.1f} ms)")
    more = f" and {faulty.size - _MOST_NAMED} more" if faulty.size > _MOST_NAMED else ""
    found = f"The trigger is off in {', '.join(names)}{more}."
    if mended:
        context.warn(f"{found} That is taken off the times.", harmless=True)
    else:
        context.warn(f"{found} That is left in, because correct_triggers is false.")


def with_true_triggers(
    picks: FirstArrivalPicks, correct: bool, context: Context
) -> FirstArrivalPicks:
    """Name the shots of a table whose trigger is off, and take that off their times."""
    usable = picks.used & (picks.distance > 0)
    period = _PERIOD_PER_TIME * float(np.median(picks.t[usable]))
    geometry = picks.geometry
    fit = SurfaceConsistentFit(geometry, picks.distance, period)
    errors = trigger_errors(fit, np.where(usable, picks.t, np.nan))
    report_triggers(geometry, errors, correct, context)
    if not (correct and errors.any()):
        return picks
    return replace(picks, t=np.where(picks.t > 0, picks.t - errors[geometry.shot], picks.t))
