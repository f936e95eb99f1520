"""Single receivers and shots that stand elsewhere than their headers say."""

import numpy as np

from macrovel.data import Line
from macrovel.hooks import Context
from macrovel_geometry.arrivals import Arrivals, cable_order, energy_onsets, listed, shot_name
from macrovel_picking.measures import groups_of

# If more of the channels than this are out of sequence, their numbers do not follow the cable.
_MOST_ASTRAY = 0.1
_TRIAL_SHOTS = 12
# A shot is compared with so many on either side, over at least so many traces.
_NEIGHBOURS, _FEWEST_TRACES = 2, 8
# The traces within so many stations of the source, or of the nearest, are compared.
_NEAR = 16
# A shot is suspect if it misses its neighbours by this many periods, and times the usual miss.
_LEAST_MISFIT, _UNUSUAL = 0.25, 1.5
# A move must leave less than this share of the misfit.
_BETTER = 0.5
# Or this share, if it puts the shot back into the survey's pattern.
_CONFIRMS = 0.7
# In periods. A greater misfit is a pick on another wave, and counts no more.
_BLUNDER = 1.0
# Moves are tried in steps of this share of the receivers' spacing. Less than one spacing is none.
_STEP = 0.25


def with_receivers_in_place(arrivals: Arrivals, context: Context) -> Arrivals:
    """Put a station that is out of the cable's sequence between its neighbours, if it sounds so."""
    line = arrivals.line
    order = np.concatenate(cable_order(line))
    before, trace, after = order[:-2], order[1:-1], order[2:]
    x, shot, spacing = line.receiver_x, line.geometry.shot, line.geometry.station_spacing
    in_row = (shot[before] == shot[after]) & (line.channel[after] - line.channel[before] == 2)
    between = (x[before] + x[after]) / 2
    astray = in_row & (np.abs(x[trace] - between) >= spacing)
    if astray.sum() > _MOST_ASTRAY * in_row.sum():
        return arrivals
    astray &= np.abs(np.abs(x[after] - x[before]) - 2 * spacing) < spacing / 2
    rows = np.flatnonzero(astray)
    if not rows.size:
        return arrivals
    places = x.copy()
    names = []
    for own in groups_of(np.round(between[rows] / spacing), rows):
        own = rows[own]
        if not _sounds_between(arrivals, before[own], trace[own], after[own]):
            continue
        given, place = x[trace[own[0]]], between[own[0]]
        places[_also_at(line, order, given, place)] = place
        places[trace[own]] = between[own]
        names.append(f"x = {given:g} m to {place:g} m")
    if not names:
        return arrivals
    context.warn(
        "The channels' order and the first arrivals show receivers elsewhere than their headers "
        f"say. They are moved from {listed(names)}.",
        harmless=True,
    )
    return arrivals.changed(places != x, receiver_x=places)


def _also_at(line: Line, order: np.ndarray, given: float, place: float) -> np.ndarray:
    """Return the traces at x = `given` that the next channel on either side puts at `place`."""
    spacing, found = line.geometry.station_spacing, []
    for own, beside in ((order[1:], order[:-1]), (order[:-1], order[1:])):
        apart = spacing * np.abs(line.channel[own] - line.channel[beside])
        here, there = (np.abs(np.abs(line.receiver_x[beside] - x) - apart) for x in (given, place))
        fits = (there < spacing / 2) & (here > spacing / 2) & (line.receiver_x[own] == given)
        found.append(own[fits & (line.geometry.shot[own] == line.geometry.shot[beside])])
    return np.concatenate(found)


def _sounds_between(
    arrivals: Arrivals, before: np.ndarray, traces: np.ndarray, after: np.ndarray
) -> bool:
    """Whether the traces' times lie nearer to their neighbours' than to those at their places."""
    line, gains = arrivals.line, []
    step = 1 + traces.size // _TRIAL_SHOTS
    for three in np.column_stack([before, traces, after])[::step]:
        first, own, last = energy_onsets(line, three, arrivals.period)
        others = arrivals.records[line.geometry.shot_rank[three[1]]]
        others = others[others != three[1]]
        if others.size:
            there = np.interp(
                line.receiver_x[three[1]], line.receiver_x[others], arrivals.time[others]
            )
            gains.append(abs(own - there) - abs(own - (first + last) / 2))
    return bool(np.nansum(np.sign(gains)) > 0)


def with_shots_in_place(arrivals: Arrivals, context: Context) -> Arrivals:
    """Move each shot whose first arrivals match those of its neighbours only from elsewhere."""
    line, records = arrivals.line, arrivals.records
    if len(records) <= 2 * _NEIGHBOURS:
        return arrivals
    misfits = np.array([_misfit(arrivals, shot, np.zeros(1))[0] for shot in range(len(records))])
    if not np.isfinite(misfits).any():
        return arrivals
    limit = max(
        _LEAST_MISFIT * arrivals.period, _UNUSUAL * np.median(misfits[np.isfinite(misfits)])
    )
    moves = np.zeros(len(records))
    for shot, regular in enumerate(_moves_into_pattern(line)):
        # The headers and the times are two witnesses, so less is asked of the times.
        moves[shot] = _confirmed(arrivals, shot, regular, min(limit, _CONFIRMS * misfits[shot]))
        if not moves[shot] and misfits[shot] > limit and records[shot].size >= _FEWEST_TRACES:
            moves[shot] = _best_move(arrivals, shot, min(limit, _BETTER * misfits[shot]))
    if not moves.any():
        return arrivals
    names = [
        f"{shot_name(line, records[shot][0])} by {moves[shot]:+.4g} m"
        for shot in np.flatnonzero(moves)
    ]
    context.warn(
        "The first arrivals show sources elsewhere than their headers say. They are moved: "
        f"{listed(names)}.",
        harmless=True,
    )
    move = moves[line.geometry.shot_rank]
    return arrivals.changed(move != 0, source_x=line.source_x + move, shot_x=line.shot_x + move)


def _best_move(arrivals: Arrivals, shot: int, limit: float) -> float:
    """Return the move in m that leaves a misfit under `limit` s, or zero."""
    line, own = arrivals.line, arrivals.records[shot]
    spacing, offset = line.geometry.station_spacing, line.offset[own]
    reach = round(np.abs(offset).max() / spacing / _STEP)
    moves = _STEP * spacing * np.arange(-reach, reach + 1)
    # Only times that fall towards the source from both sides tell a move from a late trigger.
    inside = np.searchsorted(offset, moves)
    moves = np.append(0.0, moves[np.minimum(inside, own.size - inside) >= _FEWEST_TRACES / 2])
    misfits = _misfit(arrivals, shot, moves)
    if misfits.min() >= min(limit, _BETTER * _misfit(arrivals, shot, np.zeros(1), True)[0]):
        return 0.0
    move = float(moves[misfits.argmin()])
    return move if abs(move) >= spacing else 0.0


def _moves_into_pattern(line: Line) -> np.ndarray:
    """Return ``[shot, 2]``: the moves in m to where the survey's pattern has each shot, or NaN.

    Shots are numbered along the line, and a spread that rolls along keeps its offsets.
    """
    records = line.geometry.records
    firsts = [own[0] for own in records]
    numbers, x = line.shot[firsts], line.shot_x[firsts]
    places = dict(zip(numbers.tolist(), x.tolist(), strict=True))
    moves = np.full((len(records), 2), np.nan)
    for shot, number in enumerate(numbers.tolist()):
        second_last, last, following, second = (
            places.get(number + step, np.nan) for step in (-2, -1, 1, 2)
        )
        guesses = [(last + following) / 2, 2 * last - second_last, 2 * following - second]
        moves[shot, 0] = next(filter(np.isfinite, guesses), np.nan) - x[shot]
    side = np.sign(np.median(line.offset))
    nearest = np.array([side * (side * line.offset[own]).min() for own in records])
    moves[:, 1] = nearest - np.median(nearest)
    return np.where(np.abs(moves) >= line.geometry.station_spacing, moves, np.nan)


def _confirmed(arrivals: Arrivals, shot: int, moves: np.ndarray, limit: float) -> float:
    """Return that of a few `moves`, m, which leaves a misfit under `limit` s; or zero."""
    moves = moves[np.isfinite(moves)]
    if not moves.size:
        return 0.0
    misfits = np.concatenate([_misfit(arrivals, shot, np.array([move])) for move in moves])
    return float(moves[misfits.argmin()]) if misfits.min() < limit else 0.0


def _misfit(arrivals: Arrivals, shot: int, moves: np.ndarray, late: bool = False) -> np.ndarray:
    """Return how far a shot's times lie from its neighbours' at equal offsets after each move, s.

    The neighbours are those of the place to which the first move leads. With `late`, any delay
    that all its traces share is forgiven.
    """
    line, records = arrivals.line, arrivals.records
    own = records[shot]
    offsets = line.offset[own] - moves[:, None]
    others, rank = [*records[:shot], *records[shot + 1 :]], shot
    if moves[0]:
        places = [line.shot_x[other[0]] for other in line.geometry.records]
        rank = int(np.searchsorted(np.delete(places, shot), places[shot] + moves[0]))
    beside = others[max(rank - _NEIGHBOURS, 0) : rank + _NEIGHBOURS]
    # Far away, the picks waver between waves, and a move shows least.
    distance = np.abs(offsets)
    far = distance > distance.min(axis=1, keepdims=True) + _NEAR * line.geometry.station_spacing
    offsets[far] = np.nan
    expected = [
        np.interp(offsets, line.offset[other], arrivals.time[other], np.nan, np.nan)
        for other in beside
        if other.size
    ]
    if not expected or own.size < _FEWEST_TRACES:
        return np.full(moves.size, np.inf)
    residuals = np.hstack(list(arrivals.time[own] - np.array(expected)))
    count = np.isfinite(residuals).sum(axis=1)
    if late and count.all():
        residuals -= np.nanmedian(residuals, axis=1, keepdims=True)
    # A mean, since a median would hide that one side of the spread is off.
    misses = np.minimum(np.abs(residuals), _BLUNDER * arrivals.period)
    mean = np.nansum(misses, axis=1) / np.maximum(count, 1)
    return np.where(count >= len(expected) * _FEWEST_TRACES / 2, mean, np.inf)
