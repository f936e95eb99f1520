"""Fourth-order Runge-Kutta integration of rays, and its exact reverse sweep.

`starts` holds (x, z, angle, time) for each ray. A ray takes `steps` equal steps whatever the
model, so that its end state is a smooth function of the model and of its start. Each row of `rays`
numbers those that share a packet; a row that is not full is filled up with -1.

`medium` is None in an isotropic model, and numba then compiles none of the VTI code. Else it is
that of `vti_equations`, and ``coefficients`` are those of the NMO velocity.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from macrovel.kinematics import ray_equations, vti_equations
from macrovel.kinematics.packets import LANES, STATE, Frame, enter, hand_over, spread

from macrovel.kernels import kernel
from macrovel.models.basis import SUPPORT, locate

OK, TURNED, LEFT = 0, 1, 2

_ADVANCE = (0.5, 0.5, 1.0, 0.0)
_WEIGHT = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)
# In cells. Rays that end on an edge must be free to cross it a little while they are iterated.
_SLACK = 0.25
# numba would compile a function once more for a literal 0.
_ZERO: Any = np.int64(0)


class Room(NamedTuple):
    """What one thread works in."""

    packet: Any
    history: np.ndarray
    """``[stage, state, lane]``: four states for each step, and one for the end."""
    reach: np.ndarray
    """``[column, 2]``: the rows of a spline's column that a ray touches."""
    by_velocity: np.ndarray
    """``[lane, column, row]``: the derivative by the coefficients, or ``[1, ...]`` their sum."""
    by_fields: np.ndarray
    """The same as ``[field, lane, column, row]``, for eta and delta in a VTI model."""


@kernel(allocates=False)
def _enter(coefficients: np.ndarray, frame: Frame, medium: Any, room: Room, lanes: int) -> None:
    """Evaluate the splines. The pulls go to the gradients' first `lanes`, if any."""
    packet = room.packet
    enter(packet, packet.velocity, coefficients, frame, room.by_velocity[:lanes])
    if medium is not None:
        enter(packet, packet.eta, medium[0], medium[2:6], room.by_fields[0][:lanes])
        enter(packet, packet.delta, medium[1], medium[2:6], room.by_fields[1][:lanes])


@kernel(allocates=False)
def _launch(packet: Any, starts: np.ndarray, steps: np.ndarray, rays: np.ndarray) -> None:
    for lane in range(packet.lanes):
        ray = rays[lane] if rays[lane] >= 0 else rays[0]
        initial = (starts[ray, 0], starts[ray, 1], starts[ray, 2], 1.0, 0.0, 0.0, 1.0)
        for k in range(STATE):
            packet.after[k, lane] = initial[k]
        packet.heading[lane] = math.cos(starts[ray, 2])
        packet.step[lane] = starts[ray, 3] / steps[ray]
        packet.status[lane], packet.taken[lane] = OK, steps[ray]


@kernel(allocates=False)
def _stop_ended(packet: Any, cells: tuple[int, int], frame: Frame, taken: int) -> bool:
    """Stop the rays that have turned, left the model or used their time. Say if any goes on."""
    left, top = frame[0] - _SLACK * frame[2], frame[1] - _SLACK * frame[3]
    right = frame[0] + frame[2] * (cells[0] + _SLACK)
    bottom = frame[1] + frame[3] * (cells[1] + _SLACK)
    running = False
    for lane in range(packet.lanes):
        if taken <= packet.taken[lane]:
            if not (
                left <= packet.state[0, lane] <= right and top <= packet.state[1, lane] <= bottom
            ):
                packet.status[lane], packet.taken[lane] = LEFT, taken
            elif not packet.cosine[lane] * packet.heading[lane] > 0.0:
                packet.status[lane], packet.taken[lane] = TURNED, taken
        if taken < packet.taken[lane]:
            running = True
        else:
            packet.step[lane] = 0.0
    return running


@kernel(allocates=False)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(source.size):
        target.flat[k] = source.flat[k]


@kernel(allocates=False)
def _integrate(coefficients: np.ndarray, frame: Frame, medium: Any, room: Room) -> int:
    """Fill the history, and the packet's status and steps taken; return the most of those.

    A ray that has ended stands still, so the packet is left with the end states and their rates.
    """
    packet, taken = room.packet, _ZERO
    cells = coefficients.shape[0] - SUPPORT + 1, coefficients.shape[1] - SUPPORT + 1
    while True:
        _copy(packet.after, packet.state)
        _copy(packet.after, packet.before)
        for stage in range(4):
            _enter(coefficients, frame, medium, room, _ZERO)
            if medium is None:
                ray_equations.evaluate(packet)
            else:
                vti_equations.evaluate(packet)
            _copy(packet.state, room.history[4 * taken + stage])
            if stage == 0 and not _stop_ended(packet, cells, frame, taken):
                return taken
            weight, advance = _WEIGHT[stage], _ADVANCE[stage]
            for lane in range(LANES):
                step = packet.step[lane]
                for k in range(STATE):
                    rate = packet.rates[k, lane]
                    change = step * rate if step else 0.0
                    packet.after[k, lane] += weight * change
                    packet.state[k, lane] = packet.before[k, lane] + advance * change
        taken += 1


@kernel(allocates=False)
def _sweep_back(
    coefficients: np.ndarray, frame: Frame, medium: Any, room: Room, steps: int
) -> None:
    """Take the packet's `after`, the adjoint of the end state, back to the start.

    The derivative by the length of a step goes to `by_step`, and those by the coefficients are
    added to the room's.
    """
    packet = room.packet
    for taken in range(steps - 1, -1, -1):
        _copy(packet.after, packet.before)
        for stage in range(3, -1, -1):
            _copy(room.history[4 * taken + stage], packet.state)
            _enter(coefficients, frame, medium, room, len(room.by_velocity))
            weight, advance = _WEIGHT[stage], _ADVANCE[stage]
            for lane in range(LANES):
                running = taken < packet.taken[lane]
                for k in range(STATE):
                    share = weight * packet.before[k, lane] + advance * packet.pulled[k, lane]
                    packet.weights[k, lane] = running * packet.step[lane] * share
                    packet.shares[k, lane] = running * share
            if medium is None:
                ray_equations.pull_back(packet)
            else:
                vti_equations.pull_back(packet)
                spread(packet.eta, medium[2:6])
                spread(packet.delta, medium[2:6])
            spread(packet.velocity, frame)
            for lane in range(LANES):
                for k in range(STATE):
                    packet.after[k, lane] += packet.pulled[k, lane]
                    packet.by_step[lane] += packet.shares[k, lane] * packet.rates[k, lane]
    for lane in range(packet.lanes):
        hand_over(packet.velocity, lane, room.by_velocity)
        if medium is not None:
            hand_over(packet.eta, lane, room.by_fields[0])
            hand_over(packet.delta, lane, room.by_fields[1])


@kernel(allocates=False)
def _footprint(
    coefficients: np.ndarray, frame: Frame, room: Room, lane: int
) -> tuple[int, int, int]:
    """Find the coefficients that a ray touches: rows ``reach[i]`` of columns first to last.

    Return first, last and their number.
    """
    (columns, rows), history, reach = coefficients.shape, room.history, room.reach
    first, last, last_column, last_row = 0, 0, -1, -1
    for n in range(4 * room.packet.taken[lane]):
        column = locate(history[n, 0, lane], frame[0], frame[2], columns - SUPPORT + 1)[0]
        row = locate(history[n, 1, lane], frame[1], frame[3], rows - SUPPORT + 1)[0]
        if column == last_column and row == last_row:
            continue
        if n == 0:
            first = last = column
        while first > column:
            first -= 1
            reach[first, 0], reach[first, 1] = rows, 0
        while last < column + SUPPORT:
            reach[last, 0], reach[last, 1] = rows, 0
            last += 1
        for i in range(column, column + SUPPORT):
            reach[i, 0], reach[i, 1] = min(reach[i, 0], row), max(reach[i, 1], row + SUPPORT)
        last_column, last_row = column, row
    count = 0
    for i in range(first, last):
        count += max(0, reach[i, 1] - reach[i, 0])
    return first, last, count


@kernel(allocates=False)
def trace(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    starts: np.ndarray,
    steps: np.ndarray,
    rays: np.ndarray,
    room: Room,
    ends: np.ndarray,
    end_rates: np.ndarray,
    status: np.ndarray,
    touched: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Trace the rays; fill each one's end state, rates and status.

    `touched` gets its count of coefficients, unless it is empty. `paths[ray, point]` gets (x, z)
    at equal times, unless it has no points.
    """
    points, packet, history = paths.shape[1], room.packet, room.history
    for row in range(len(rays)):
        _launch(packet, starts, steps, rays[row])
        _integrate(coefficients, frame, medium, room)
        for lane in range(packet.lanes):
            ray, taken = rays[row, lane], packet.taken[lane]
            if ray < 0:
                break
            status[ray] = packet.status[lane]
            for k in range(STATE):
                ends[ray, k], end_rates[ray, k] = packet.state[k, lane], packet.rates[k, lane]
            if touched.size and status[ray] == OK:
                touched[ray] = _footprint(coefficients, frame, room, lane)[2]
                if medium is not None:
                    touched[ray] += medium[6] * _footprint(medium[0], medium[2:6], room, lane)[2]
            for point in range(points):
                place = taken * point / (points - 1)
                before = int(place)
                after = min(before + 1, taken)
                for k in range(2):
                    change = history[4 * after, k, lane] - history[4 * before, k, lane]
                    paths[ray, point, k] = history[4 * before, k, lane] + (place - before) * change


@kernel(allocates=False)
def _store(
    gradient: np.ndarray,
    frame: Frame,
    room: Room,
    lane: int,
    offset: int,
    entry: int,
    columns: np.ndarray,
    values: np.ndarray,
) -> int:
    """Move a ray's `gradient` into a sparse row from `entry` on; return the next entry."""
    first, last, _ = _footprint(gradient, frame, room, lane)
    for i in range(first, last):
        for j in range(room.reach[i, 0], room.reach[i, 1]):
            columns[entry], values[entry] = offset + i * gradient.shape[1] + j, gradient[i, j]
            gradient[i, j] = 0.0
            entry += 1
    return entry


@kernel(allocates=False)
def _store_row(
    frame: Frame,
    medium: Any,
    room: Room,
    lane: int,
    entry: int,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    velocity = room.by_velocity[lane]
    entry = _store(velocity, frame, room, lane, _ZERO, entry, columns, values)
    if medium is not None:
        for field in range(medium[6]):
            own, offset = room.by_fields[field, lane], velocity.size + field * medium[0].size
            entry = _store(own, medium[2:6], room, lane, offset, entry, columns, values)


@kernel(allocates=False)
def differentiate(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    starts: np.ndarray,
    steps: np.ndarray,
    rays: np.ndarray,
    room: Room,
    seeds: np.ndarray,
    by_start: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """Sweep back along the rays, none of which may fail, once for each of their seeds.

    With `row_starts`, each sweep is stored as one sparse row: the Frechet derivatives. With
    none, they are summed in the room's gradients: the adjoint state.
    """
    outputs, packet = seeds.shape[1], room.packet
    for row in range(len(rays)):
        _launch(packet, starts, steps, rays[row])
        most = _integrate(coefficients, frame, medium, room)
        filled = LANES
        while rays[row, filled - 1] < 0:
            filled -= 1
        for output in range(outputs):
            for lane in range(packet.lanes):
                packet.by_step[lane] = 0.0
                for k in range(STATE):
                    packet.after[k, lane] = packet.pulled[k, lane] = 0.0
            for lane in range(filled):
                ray = rays[row, lane]
                packet.step[lane] = starts[ray, 3] / steps[ray]
                for k in range(STATE):
                    packet.after[k, lane] = seeds[ray, output, k]
            _sweep_back(coefficients, frame, medium, room, most)
            for lane in range(filled):
                ray = rays[row, lane]
                for k in range(3):
                    by_start[ray, output, k] = packet.after[k, lane]
                by_start[ray, output, 3] = packet.by_step[lane] / steps[ray]
                if row_starts.size:
                    entry = row_starts[ray * outputs + output]
                    _store_row(frame, medium, room, lane, entry, columns, values)
