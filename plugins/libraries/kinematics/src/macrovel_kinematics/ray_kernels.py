"""Fourth-order Runge-Kutta integration of rays, and its exact reverse sweep.

`starts` holds (x, z, angle, time) for each ray. A ray takes `steps` equal steps whatever the
model, so that its end state is a smooth function of the model and of its start.

`medium` is None in an isotropic model, and numba then compiles none of the VTI code. Else it is
that of `vti_equations`, and ``coefficients`` are those of the NMO velocity.
"""

import math
from typing import Any

import numpy as np
from numba import prange

from macrovel.kernels import kernel
from macrovel.models.basis import SUPPORT, locate
from macrovel_kinematics import ray_equations, vti_equations
from macrovel_kinematics.ray_equations import RECORD, STATE, Frame

OK, TURNED, LEFT = 0, 1, 2

# Rays are split in a fixed number of chunks, so sums do not depend on the number of threads.
CHUNKS = 64

_ADVANCE = (0.5, 0.5, 1.0, 0.0)
_WEIGHT = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


@kernel(inline=True)
def _evaluate(
    coefficients: np.ndarray, frame: Frame, medium: Any, records: np.ndarray, n: int
) -> None:
    if medium is None:
        ray_equations.evaluate(coefficients, frame, records, n)
    else:
        vti_equations.evaluate(coefficients, frame, medium, records, n)


@kernel(inline=True)
def _rates(medium: Any, records: np.ndarray, n: int) -> tuple[float, ...]:
    if medium is None:
        return ray_equations.rates(records, n)
    return vti_equations.rates(records, n)


@kernel()
def _integrate(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    start: np.ndarray,
    steps: int,
    records: np.ndarray,
) -> tuple[int, int]:
    """Fill four records for each step and one for the end; return the status and steps taken."""
    right = frame[0] + frame[2] * (coefficients.shape[0] - SUPPORT + 1)
    bottom = frame[1] + frame[3] * (coefficients.shape[1] - SUPPORT + 1)
    # Rays that end on an edge must be free to cross it a little while they are iterated.
    slack_x, slack_z = 0.25 * frame[2], 0.25 * frame[3]
    step = start[3] / steps
    initial = (start[0], start[1], start[2], 1.0, 0.0, 0.0, 1.0)
    for k in range(STATE):
        records[0, k] = initial[k]
    heading = math.cos(start[2])
    for taken in range(steps + 1):
        n = 4 * taken
        _evaluate(coefficients, frame, medium, records, n)
        x, z = records[n, 0], records[n, 1]
        inside = frame[0] - slack_x <= x <= right + slack_x
        if not (inside and frame[1] - slack_z <= z <= bottom + slack_z):
            return LEFT, taken
        if not records[n, 18] * heading > 0.0:
            return TURNED, taken
        if taken == steps:
            break
        for k in range(STATE):
            records[n + 4, k] = records[n, k]
        for stage in range(4):
            rate = _rates(medium, records, n + stage)
            for k in range(STATE):
                records[n + 4, k] += step * _WEIGHT[stage] * rate[k]
            if stage < 3:
                for k in range(STATE):
                    records[n + stage + 1, k] = records[n, k] + step * _ADVANCE[stage] * rate[k]
                _evaluate(coefficients, frame, medium, records, n + stage + 1)
    return OK, steps


@kernel()
def _sweep_back(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    records: np.ndarray,
    steps: int,
    time: float,
    seed: np.ndarray,
    gradient: np.ndarray,
    by_fields: np.ndarray,
    by_start: np.ndarray,
    work: np.ndarray,
) -> None:
    """Differentiate ``seed . end state`` by the coefficients (added) and by the start."""
    step = time / steps
    adjoint, after, weights, pulled = work[0], work[1], work[2], work[3]
    for k in range(STATE):
        adjoint[k] = seed[k]
        pulled[k] = 0.0
    by_time = 0.0
    for taken in range(steps - 1, -1, -1):
        for k in range(STATE):
            after[k] = adjoint[k]
        for stage in range(3, -1, -1):
            n = 4 * taken + stage
            rate = _rates(medium, records, n)
            for k in range(STATE):
                share = _WEIGHT[stage] * after[k] + _ADVANCE[stage] * pulled[k]
                weights[k] = step * share
                by_time += share * rate[k]
            if medium is None:
                by_state = ray_equations.pull_back(frame, records, n, weights, gradient)
            else:
                by_state = vti_equations.pull_back(
                    coefficients, frame, medium, records, n, weights, gradient, by_fields
                )
            for k in range(STATE):
                pulled[k] = by_state[k]
                adjoint[k] += by_state[k]
    for k in range(3):
        by_start[k] = adjoint[k]
    by_start[3] = by_time / steps


@kernel()
def _footprint(
    coefficients: np.ndarray, frame: Frame, records: np.ndarray, steps: int, reach: np.ndarray
) -> tuple[int, int, int]:
    """Find the coefficients that a ray touches: rows ``reach[i]`` of columns first to last."""
    columns, rows = coefficients.shape
    first, last = columns, 0
    for n in range(4 * steps):
        column = locate(records[n, 0], frame[0], frame[2], columns - SUPPORT + 1)[0]
        first, last = min(first, column), max(last, column + SUPPORT)
    for i in range(first, last):
        reach[i, 0], reach[i, 1] = rows, 0
    for n in range(4 * steps):
        column = locate(records[n, 0], frame[0], frame[2], columns - SUPPORT + 1)[0]
        row = locate(records[n, 1], frame[1], frame[3], rows - SUPPORT + 1)[0]
        for i in range(column, column + SUPPORT):
            reach[i, 0], reach[i, 1] = min(reach[i, 0], row), max(reach[i, 1], row + SUPPORT)
    count = 0
    for i in range(first, last):
        count += max(0, reach[i, 1] - reach[i, 0])
    return first, last, count


@kernel(inline=True)
def _store(
    gradient: np.ndarray,
    footprint: tuple[int, int, int],
    reach: np.ndarray,
    offset: int,
    entry: int,
    columns: np.ndarray,
    values: np.ndarray,
) -> int:
    """Move a footprint of `gradient` into a sparse row from `entry` on; return the next entry."""
    for i in range(footprint[0], footprint[1]):
        for j in range(reach[i, 0], reach[i, 1]):
            columns[entry], values[entry] = offset + i * gradient.shape[1] + j, gradient[i, j]
            gradient[i, j] = 0.0
            entry += 1
    return entry


@kernel(parallel=True)
def trace(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    starts: np.ndarray,
    steps: np.ndarray,
    longest: int,
    widest: int,
    ends: np.ndarray,
    end_rates: np.ndarray,
    status: np.ndarray,
    touched: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Trace every ray; fill its end state and rates, status and count of coefficients touched.

    `paths[ray, point]` is filled with (x, z) at equal times, unless it has no points. `longest` is
    the most steps of a ray, and `widest` the most columns of a lattice.
    """
    points = paths.shape[1]
    for chunk in prange(CHUNKS):
        records = np.empty((4 * longest + 1, RECORD))
        reach = np.empty((widest, 2), np.int64)
        for ray in range(chunk, len(starts), CHUNKS):
            status[ray], taken = _integrate(
                coefficients, frame, medium, starts[ray], steps[ray], records
            )
            rate = _rates(medium, records, 4 * taken)
            for k in range(STATE):
                ends[ray, k], end_rates[ray, k] = records[4 * taken, k], rate[k]
            if status[ray] == OK:
                touched[ray] = _touched(coefficients, frame, medium, records, taken, reach)
            for point in range(points):
                place = taken * point / (points - 1)
                before = int(place)
                after = min(before + 1, taken)
                for k in range(2):
                    change = records[4 * after, k] - records[4 * before, k]
                    paths[ray, point, k] = records[4 * before, k] + (place - before) * change


@kernel(inline=True)
def _touched(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    records: np.ndarray,
    steps: int,
    reach: np.ndarray,
) -> int:
    count = _footprint(coefficients, frame, records, steps, reach)[2]
    if medium is not None:
        count += medium[6] * _footprint(medium[0], medium[2:6], records, steps, reach)[2]
    return count


@kernel(inline=True)
def _store_row(
    frame: Frame,
    medium: Any,
    records: np.ndarray,
    steps: int,
    reach: np.ndarray,
    gradient: np.ndarray,
    by_fields: np.ndarray,
    entry: int,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    footprint = _footprint(gradient, frame, records, steps, reach)
    entry = _store(gradient, footprint, reach, 0, entry, columns, values)
    if medium is not None:
        footprint = _footprint(medium[0], medium[2:6], records, steps, reach)
        for field in range(len(by_fields)):
            offset = gradient.size + field * medium[0].size
            entry = _store(by_fields[field], footprint, reach, offset, entry, columns, values)


@kernel(parallel=True)
def differentiate(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Any,
    starts: np.ndarray,
    steps: np.ndarray,
    longest: int,
    widest: int,
    live: np.ndarray,
    seeds: np.ndarray,
    gradients: np.ndarray,
    by_fields: np.ndarray,
    by_start: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """Sweep back along each live ray, once for each of its seeds.

    With `row_starts`, each sweep is stored as one sparse row: the Frechet derivatives. With
    none, they are summed in the chunk's `gradients` and `by_fields`: the adjoint state.
    """
    outputs = seeds.shape[1]
    for chunk in prange(CHUNKS):
        records = np.empty((4 * longest + 1, RECORD))
        reach = np.empty((widest, 2), np.int64)
        work = np.empty((4, STATE))
        gradient, fields = gradients[chunk], by_fields[chunk]
        for ray in range(chunk, len(starts), CHUNKS):
            if not live[ray]:
                continue
            count, time = steps[ray], starts[ray, 3]
            _integrate(coefficients, frame, medium, starts[ray], count, records)
            for output in range(outputs):
                _sweep_back(
                    coefficients,
                    frame,
                    medium,
                    records,
                    count,
                    time,
                    seeds[ray, output],
                    gradient,
                    fields,
                    by_start[ray, output],
                    work,
                )
                if row_starts.size:
                    at = row_starts[ray * outputs + output]
                    _store_row(
                        frame, medium, records, count, reach, gradient, fields, at, columns, values
                    )
