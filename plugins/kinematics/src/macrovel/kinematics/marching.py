"""Fast marching on the factored eikonal equation, and the linearisation of that very scheme.

The time is T = r tau, with r the distance to the source, so tau is smooth even there. A node
solves ``g_x**2 + g_z**2 = s**2`` with ``g = tau dr/dx + r D tau``, where D is an upwind difference
of second order where two nodes are known, and else of first.

Maps are laid out as in `front`, and lengths are in grid steps. A `scheme` is the number of rows
and, for each map, its first node on the grid, the order of its nodes, their weights and stencils.

`medium` is None where the model is isotropic, and numba then compiles none of the VTI code. Else it
is ``[node, (epsilon, delta)]``, and each node has two more weights, for those.
"""

import math
from typing import Any

import numpy as np
from macrovel.kinematics import vti_marching
from macrovel.kinematics.front import CLOSED, FAR, PAD, drop_first, new_front, rise
from numba import prange

from macrovel.kernels import kernel

START_RADIUS = 1.6
"""Nodes this near the source take the mean of its slowness and their own."""

LANES = 8


@kernel(inline=True, allocates=False)
def _axis(
    time: np.ndarray,
    tau: np.ndarray,
    node: int,
    stride: int,
    offset: float,
    r: float,
    cosine: float,
) -> tuple[float, float, int]:
    """Return alpha and beta of ``g = alpha tau - beta``, and the stencil's signed order."""
    before, after = time[np.uint64(node - stride)], time[np.uint64(node + stride)]
    side = 1 if before < after else -1
    first = min(before, after)
    if first == np.inf:
        # Beside the source's own row or column, the minimum lies between two nodes.
        return (cosine if abs(offset) < 1.0 else 0.0), 0.0, 0
    near, far = np.uint64(node - side * stride), np.uint64(node - 2 * side * stride)
    if time[far] <= first:
        return side * cosine + 1.5 * r, r * (2.0 * tau[near] - 0.5 * tau[far]), 2 * side
    return side * cosine + r, r * tau[near], side


@kernel(inline=True, allocates=False)
def _solve(
    time: np.ndarray, tau: np.ndarray, node: int, rows: int, x: float, z: float, s: float
) -> tuple[float, float, float, float, float, int, int]:
    """Return tau and r; tau's derivatives by each axis's upwind sum and by s; and the stencils."""
    r = math.sqrt(x * x + z * z)
    inverse = 1.0 / r
    ax, bx, cx = _axis(time, tau, node, rows, x, r, x * inverse)
    az, bz, cz = _axis(time, tau, node, 1, z, r, z * inverse)
    a = ax * ax + az * az
    root = a * s * s - (ax * bz - az * bx) ** 2
    value = (ax * bx + az * bz + math.sqrt(max(root, 0.0))) / a
    if root <= 0.0 or (cx != 0 and ax * value < bx) or (cz != 0 and az * value < bz):
        # No wave comes through both stencils, so the quicker one alone counts.
        if cz == 0 or (cx != 0 and (s + bx) / ax < (s + bz) / az):
            return (s + bx) / ax, r, r / ax, 0.0, 1.0 / ax, cx, 0
        return (s + bz) / az, r, 0.0, r / az, 1.0 / az, 0, cz
    scale = 1.0 / math.sqrt(root)
    return value, r, (ax * value - bx) * r * scale, (az * value - bz) * r * scale, s * scale, cx, cz


@kernel(inline=True, allocates=False)
def _upwind(values: np.ndarray, node: int, stride: int, stencil: int) -> float:
    """Return beta over r, for any `values` in the place of tau."""
    side, near, far = _taps(stencil)
    first, second = np.uint64(node - side * stride), np.uint64(node - 2 * side * stride)
    return near * values[first] + far * values[second]


@kernel(inline=True, allocates=False)
def _solve_vti(
    time: np.ndarray,
    tau: np.ndarray,
    node: int,
    rows: int,
    x: float,
    z: float,
    s: float,
    medium: np.ndarray,
    uniform: np.ndarray,
) -> tuple:
    """Return what `_solve` does, and tau's derivatives by epsilon and delta.

    Here tau depends on direction even at the source. So alpha is chosen to make the differences
    exact for `uniform`, the solution in the source's own medium.
    """
    r = math.sqrt(x * x + z * z)
    _, bx, cx = _axis(time, tau, node, rows, x, r, 0.0)
    _, bz, cz = _axis(time, tau, node, 1, z, r, 0.0)
    own, gx, gz = uniform[0, node], uniform[1, node], uniform[2, node]
    ax = (
        np.sign(cx) * gx + r * _upwind(uniform[0], node, rows, cx) if cx else abs(gx) * (abs(x) < 1)
    )
    az = np.sign(cz) * gz + r * _upwind(uniform[0], node, 1, cz) if cz else abs(gz) * (abs(z) < 1)
    local = medium[node, 0], medium[node, 1], 0.0, 1.0
    found = vti_marching.solve(ax / own, bx, az / own, bz, s, local)
    return (found[0], r, r * found[1], r * found[2], found[3], cx, cz), found[4:]


@kernel()
def march(
    k: int, padded: np.ndarray, medium: Any, sources: np.ndarray, scheme: tuple, maps: np.ndarray
) -> None:
    """Fill map k with tau for the `padded` slowness, and its scheme unless that is empty.

    A source is (column, row, slowness).
    """
    rows, first = scheme[0], scheme[1][k]
    order, weights, stencils = scheme[2][k], scheme[3][k], scheme[4][k]
    source, tau, record = sources[k], maps[k], order.size > 0
    slowness, count = padded[first : first + tau.size], 0
    time = np.full(tau.size, np.inf)
    keys, heap, place = new_front(tau.size, rows)
    if medium is not None:
        nearest = first + round(source[0]) * rows + round(source[1])
        uniform = vti_marching.uniform_map(tau.size // rows, rows, source, medium[nearest])
    for column in range(int(source[0]) - 1, int(source[0]) + 3):
        for row in range(int(source[1]) - 1, int(source[1]) + 3):
            node, x, z = column * rows + row, column - source[0], row - source[1]
            if x * x + z * z >= START_RADIUS**2 or place[node] != FAR:
                continue
            mean, ratio = (source[2] + slowness[node]) / 2, 1.0
            if medium is not None:
                local = medium[first + node, 0], medium[first + node, 1], 0.0, 1.0
                ratio, by_epsilon, by_delta = vti_marching.ray_slowness(x, z, local)
                if record:
                    weights[node, 3], weights[node, 4] = mean * by_epsilon, mean * by_delta
            tau[node] = mean * ratio
            if record:
                weights[node, 2] = ratio / 2
            rise(keys, heap, place, count, node, math.hypot(x, z) * tau[node])
            count += 1
    done, per_row = 0, 1.0 / rows
    while count:
        node = heap[0]
        time[node], place[node] = keys[0], CLOSED
        count -= 1
        drop_first(keys, heap, place, count)
        if record:
            order[done] = node
            done += 1
        column = int((node + 0.5) * per_row)
        x, z = column - source[0], node - column * rows - source[1]
        for step, dx, dz in ((-rows, -1.0, 0.0), (rows, 1.0, 0.0), (-1, 0.0, -1.0), (1, 0.0, 1.0)):
            other = node + step
            at = place[np.uint64(other)]
            if at == CLOSED or (x + dx) ** 2 + (z + dz) ** 2 < START_RADIUS**2:
                continue
            s = slowness[np.uint64(other)]
            if medium is None:
                found = _solve(time, tau, other, rows, x + dx, z + dz, s)
            else:
                found, by_fields = _solve_vti(
                    time, tau, other, rows, x + dx, z + dz, s, medium[first:], uniform
                )
                if record:
                    weights[other, 3], weights[other, 4] = by_fields
            value, r, by_x, by_z, by_s, cx, cz = found
            if at == FAR:
                at = count
                count += 1
            elif r * value > keys[np.uint64(at)]:
                # The better stencil's value counts, but the node keeps its place in the queue.
                r = keys[np.uint64(at)] / value
            tau[np.uint64(other)] = value
            rise(keys, heap, place, at, other, r * value)
            if record:
                weights[other, 0], weights[other, 1], weights[other, 2] = by_x, by_z, by_s
                stencils[other, 0], stencils[other, 1] = cx, cz


@kernel(inline=True, allocates=False)
def _taps(stencil: int) -> tuple[int, float, float]:
    second = abs(stencil) == 2
    return (1 if stencil > 0 else -1), (2.0 if second else 1.0 * (stencil != 0)), -0.5 * second


@kernel(parallel=True)
def perturb(change: np.ndarray, at_sources: np.ndarray, scheme: tuple, result: np.ndarray) -> None:
    """Fill the change of tau for a change of slowness, on the grid and at the sources."""
    rows, firsts, order, weights, stencils = scheme
    for k in prange(len(result)):
        own = result[k]
        for node in order[k]:
            local = change[firsts[k] + node]
            if stencils[k, node, 0] == 0 and stencils[k, node, 1] == 0:
                own[node] = weights[k, node, 2] * (at_sources[k] + local)
                continue
            total = weights[k, node, 2] * local
            for axis, stride in enumerate((rows, 1)):
                upwind = _upwind(own, node, stride, stencils[k, node, axis])
                total += weights[k, node, axis] * upwind
            own[node] = total


@kernel(parallel=True)
def pull_back(
    change: np.ndarray, at_sources: np.ndarray, scheme: tuple, adjoint: np.ndarray
) -> None:
    """The transpose of `perturb`. It uses up `adjoint`, and adds to ``change[lane]``."""
    rows, firsts, order, weights, stencils = scheme
    for lane in prange(LANES):
        for k in range(lane, len(adjoint), LANES):
            own = adjoint[k]
            for node in order[k, ::-1]:
                value = own[node]
                if value == 0.0:
                    continue
                change[lane, firsts[k] + node] += weights[k, node, 2] * value
                if stencils[k, node, 0] == 0 and stencils[k, node, 1] == 0:
                    at_sources[k] += weights[k, node, 2] * value
                    continue
                for axis, stride in enumerate((rows, 1)):
                    side, near, far = _taps(stencils[k, node, axis])
                    share = weights[k, node, axis] * value
                    own[np.uint64(node - side * stride)] += near * share
                    own[np.uint64(node - 2 * side * stride)] += far * share


@kernel()
def pull_back_many(k: int, scheme: tuple, adjoint: np.ndarray) -> None:
    """Turn ``adjoint[node, datum]`` of map k from what each datum samples into its adjoint field.

    A node's local change counts for the datum by its weight times that field.
    """
    rows, order, weights, stencils = scheme[0], scheme[2][k], scheme[3][k], scheme[4][k]
    for node in order[::-1]:
        own = adjoint[node]
        for axis, stride in enumerate((rows, 1)):
            if stencils[node, axis] == 0:
                continue
            side, near, far = _taps(stencils[node, axis])
            first, second = adjoint[node - side * stride], adjoint[node - 2 * side * stride]
            near, far = near * weights[node, axis], far * weights[node, axis]
            for datum in range(own.size):
                first[datum] += near * own[datum]
            for datum in range(own.size):
                second[datum] += far * own[datum]


@kernel(parallel=True)
def to_times(tau: np.ndarray, sources: np.ndarray, step: float, times: np.ndarray) -> None:
    """Fill ``r tau`` for maps without their padding."""
    for k in prange(len(tau)):
        for column in range(tau.shape[1]):
            across, depth = (column + PAD - sources[k, 0]) ** 2, sources[k, 1] - PAD
            for row in range(tau.shape[2]):
                times[k, column, row] = (
                    step * tau[k, column, row] * math.sqrt(across + (row - depth) ** 2)
                )
