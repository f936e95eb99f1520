"""The scheme of `marching` on uneven columns and rows, for maps that keep only their receivers.

A map is laid out as in `front`, and its source lies on one of its columns.
``taps[node on the axis, side]`` holds the upwind differences: the inverse step, then the
second-order weights of the node itself, of the near node and of the far one.

A node's tau changes by ``weights[node]`` times the changes at its near and far upwind nodes across,
at those down, and of its own slowness. ``sides[node]`` says on which sides those nodes lie.

`medium` is None in an isotropic model. Else it is ``[column, row, (eta, delta, tilt's sine, tilt's
cosine)]``, the slowness is that of NMO, and two more weights are for eta and delta.
"""

import math
from typing import Any

import numpy as np
from macrovel.kinematics import vti_marching
from macrovel.kinematics.front import CLOSED, FAR, PAD, drop_first, new_front, rise
from macrovel.kinematics.marching import LANES

from macrovel.kernels import kernel

# A difference that points back at a source so near has no solution.
_LEAST_ALPHA = 1e-3


@kernel(inline=True)
def _axis(
    time: np.ndarray,
    tau: np.ndarray,
    node: int,
    stride: int,
    taps: np.ndarray,
    at: int,
    r: float,
    cosine: float,
) -> tuple[float, float, float, float, int]:
    """Return alpha and beta of ``g = alpha tau - beta``, beta's two weights, and the side."""
    before, after = time[np.uint64(node - stride)], time[np.uint64(node + stride)]
    side, k = (1, 0) if before < after else (-1, 1)
    first, here = min(before, after), np.uint64(at)
    if first == np.inf:
        return 0.0, 0.0, 0.0, 0.0, 0
    near, far = np.uint64(node - side * stride), np.uint64(node - 2 * side * stride)
    if time[far] <= first:
        own, by_near, by_far = r * taps[here, k, 1], r * taps[here, k, 2], r * taps[here, k, 3]
    else:
        own, by_near, by_far = r * taps[here, k, 0], r * taps[here, k, 0], 0.0
    alpha = max(side * cosine + own, _LEAST_ALPHA)
    return alpha, by_near * tau[near] + by_far * tau[far], by_near, by_far, side


@kernel(inline=True)
def _root(ax: float, bx: float, az: float, bz: float, s: float) -> tuple[float, ...]:
    """Return tau, and its derivatives by the two betas and by the slowness."""
    a = ax * ax + az * az
    square = a * s * s - (ax * bz - az * bx) ** 2
    root = math.sqrt(max(square, 0.0))
    value = (ax * bx + az * bz + root) / a
    if square > 0.0 and ax * value >= bx and az * value >= bz:
        return value, (ax * value - bx) / root, (az * value - bz) / root, s / root
    # No wave comes through both stencils, so the quicker one alone counts.
    if (s + bx) * az < (s + bz) * ax:
        return (s + bx) / ax, 1.0 / ax, 0.0, 1.0 / ax
    return (s + bz) / az, 0.0, 1.0 / az, 1.0 / az


@kernel()
def _vti_root(
    ax: float, bx: float, az: float, bz: float, s: float, medium: np.ndarray, handedness: float
) -> tuple[float, ...]:
    """Return what `_root` does, and the derivatives by eta and delta.

    `handedness` is -1 where just one of the upwind differences runs against its axis.
    """
    eta, delta, sine, cosine = medium[0], medium[1], handedness * medium[2], medium[3]
    square = 1.0 + 2.0 * delta
    ratio, local = math.sqrt(square), (delta + eta * square, delta, sine, cosine)
    tau, by_x, by_z, by_s, by_epsilon, by_delta = vti_marching.solve(
        ax, bx, az, bz, s * ratio, local
    )
    by_delta += by_epsilon * (1.0 + 2.0 * eta) + by_s * s / ratio
    return tau, by_x, by_z, by_s * ratio, by_epsilon * square, by_delta


@kernel()
def _march(
    slowness: np.ndarray,
    medium: Any,
    columns: np.ndarray,
    axes: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    tau: np.ndarray,
    order: np.ndarray,
    weights: np.ndarray,
    sides: np.ndarray,
) -> None:
    """Fill one map. `axes` holds u and w, counted from the source, and the taps of each."""
    u, w, across, down = axes
    rows = w.size
    time = np.full(tau.size, np.inf)
    keys, heap, place = new_front(tau.size, rows)
    source_row = PAD + np.abs(w[PAD:-PAD]).argmin()
    node = np.abs(u).argmin() * rows + source_row
    tau[node], weights[node, 4] = slowness[node], 1.0
    if medium is not None:  # most waves leave along the ground, so the source takes that slowness
        local = medium[columns[node // rows], source_row]
        found = _vti_root(1.0, 0.0, 0.0, 0.0, slowness[node], local, 1.0)
        tau[node] = found[0]
        weights[node, 4], weights[node, 5], weights[node, 6] = found[3:]
    rise(keys, heap, place, 0, node, abs(w[source_row]) * tau[node])
    count, done, per_row = 1, 0, 1.0 / rows
    while count:
        node = heap[0]
        time[node], place[node], order[done] = keys[0], CLOSED, node
        count, done = count - 1, done + 1
        drop_first(keys, heap, place, count)
        column = int((node + 0.5) * per_row)
        row = node - column * rows
        for i, j in ((column - 1, row), (column + 1, row), (column, row - 1), (column, row + 1)):
            other = i * rows + j
            here = np.uint64(other)
            at = place[here]
            if at == CLOSED:
                continue
            x, z = u[np.uint64(i)], w[np.uint64(j)]
            r = math.sqrt(x * x + z * z)
            ax, bx, near_x, far_x, side_x = _axis(time, tau, other, rows, across, i, r, x / r)
            az, bz, near_z, far_z, side_z = _axis(time, tau, other, 1, down, j, r, z / r)
            if side_z == 0 and j == source_row:
                az = abs(z) / r  # the earliest time in this column lies between two rows
            if medium is None:
                value, by_x, by_z, by_s = _root(ax, bx, az, bz, slowness[here])
            else:
                handedness = -1.0 if side_x * (side_z if side_z else z) < 0 else 1.0
                found = _vti_root(ax, bx, az, bz, slowness[here], medium[columns[i], j], handedness)
                value, by_x, by_z, by_s, weights[here, 5], weights[here, 6] = found
            key = r * value
            if at == FAR:
                at = count
                count += 1
            else:
                # The better stencil's value counts, but the node keeps its place in the queue.
                key = min(key, keys[np.uint64(at)])
            tau[here], sides[here, 0], sides[here, 1] = value, side_x, side_z
            weights[here, 0], weights[here, 1] = by_x * near_x, by_x * far_x
            weights[here, 2], weights[here, 3] = by_z * near_z, by_z * far_z
            weights[here, 4] = by_s
            rise(keys, heap, place, at, other, key)


@kernel(inline=True)
def _gather(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    own = np.empty((columns.size, values.shape[1]))
    for k in range(columns.size):
        for row in range(values.shape[1]):
            own[k, row] = values[columns[k], row]
    return own.ravel()


@kernel(inline=True)
def _read(tau: np.ndarray, k: int, receivers: tuple, times: np.ndarray) -> None:
    firsts, picks, corners, shares = receivers
    for pick in picks[firsts[k] : firsts[k + 1]]:
        for corner in range(4):
            times[pick] += shares[pick, corner] * tau[corners[pick, corner]]


@kernel()
def march(
    k: int,
    slowness: np.ndarray,
    medium: Any,
    geometry: tuple,
    maps: tuple,
    receivers: tuple,
    scheme: tuple,
    times: np.ndarray,
) -> None:
    """Fill map k's `times` and `scheme` for padded ``slowness[column, row]``; see `Stations`."""
    u, across, w, down, source_w = geometry
    starts, columns = maps
    order, weights, sides = scheme
    rows = w.size
    first, last = starts[k], starts[k + 1]
    own, tau = slice(first * rows, last * rows), np.zeros((last - first) * rows)
    axes = u[first:last], w - source_w[k], across[first:last], down
    local = _gather(slowness, columns[first:last])
    _march(local, medium, columns[first:last], axes, tau, order[own], weights[own], sides[own])
    _read(tau, k, receivers, times)


@kernel()
def perturb(
    lane: int, change: np.ndarray, maps: tuple, receivers: tuple, scheme: tuple, times: np.ndarray
) -> None:
    """Fill the change of the times in one lane's maps, for a padded change of slowness."""
    starts, columns = maps
    order, weights, sides = scheme
    rows = change.shape[1]
    for k in range(lane, starts.size - 1, LANES):
        first, last = starts[k], starts[k + 1]
        local, tau = _gather(change, columns[first:last]), np.zeros((last - first) * rows)
        for node in order[first * rows : last * rows]:
            if node == 0:
                break
            at = np.uint64(first * rows + node)
            across, down = sides[at, 0] * rows, sides[at, 1]
            tau[np.uint64(node)] = (
                weights[at, 0] * tau[np.uint64(node - across)]
                + weights[at, 1] * tau[np.uint64(node - 2 * across)]
                + weights[at, 2] * tau[np.uint64(node - down)]
                + weights[at, 3] * tau[np.uint64(node - 2 * down)]
                + weights[at, 4] * local[np.uint64(node)]
            )
        _read(tau, k, receivers, times)


@kernel(inline=True)
def _hand_back(adjoint: np.ndarray, node: int, at: int, rows: int, scheme: tuple) -> float:
    """Pass a node's adjoint to its upwind nodes; return the derivative by its own slowness."""
    _, weights, sides = scheme
    value, here = adjoint[np.uint64(node)], np.uint64(at)
    across, down = sides[here, 0] * rows, sides[here, 1]
    adjoint[np.uint64(node - across)] += weights[here, 0] * value
    adjoint[np.uint64(node - 2 * across)] += weights[here, 1] * value
    adjoint[np.uint64(node - down)] += weights[here, 2] * value
    adjoint[np.uint64(node - 2 * down)] += weights[here, 3] * value
    return weights[here, 4] * value


@kernel()
def pull_back(
    lane: int, change: np.ndarray, maps: tuple, receivers: tuple, scheme: tuple, times: np.ndarray
) -> None:
    """The transpose of `perturb`. It adds to ``change[lane]``."""
    starts, columns = maps
    firsts, picks, corners, shares = receivers
    order, weights, sides = scheme
    rows = change.shape[2]
    for k in range(lane, starts.size - 1, LANES):
        first, last = starts[k], starts[k + 1]
        adjoint = np.zeros((last - first) * rows)
        for pick in picks[firsts[k] : firsts[k + 1]]:
            for corner in range(4):
                adjoint[corners[pick, corner]] += shares[pick, corner] * times[pick]
        for node in order[first * rows : last * rows][::-1]:
            if adjoint[node] != 0.0:
                at = first * rows + node
                adjoint[node] = _hand_back(adjoint, node, at, rows, (order, weights, sides))
        for column in range(last - first):
            for row in range(rows):
                change[lane, columns[first + column], row] += adjoint[column * rows + row]


@kernel()
def jacobian_rows(
    wanted: np.ndarray,
    faint: float,
    basis: tuple,
    size: int,
    rows: int,
    maps: tuple,
    receivers: tuple,
    scheme: tuple,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the picks, parameters and values of the Jacobian's `wanted` rows.

    `basis` holds, for each padded node, the parameters that its slowness depends on and its
    derivatives by them. Shares of a pick's time below `faint` are not followed.
    """
    starts, columns = maps
    firsts, picks, corners, shares = receivers
    parameters, derivatives = basis
    found, row = [(0, 0, 0.0)][:0], np.zeros(size)
    for k in range(starts.size - 1):
        first, last = starts[k], starts[k + 1]
        adjoint, order = np.zeros((last - first) * rows), scheme[0][first * rows : last * rows]
        for pick in picks[firsts[k] : firsts[k + 1]]:
            if not wanted[pick]:
                continue
            adjoint[:] = 0.0
            for corner in range(4):
                adjoint[corners[pick, corner]] = shares[pick, corner]
            least = faint * shares[pick].sum()
            for node in order[::-1]:
                if abs(adjoint[np.uint32(node)]) > least:
                    value = _hand_back(adjoint, node, first * rows + node, rows, scheme)
                    at = columns[first + node // rows] * rows + node % rows
                    for entry in range(parameters.shape[1]):
                        row[parameters[at, entry]] += value * derivatives[at, entry]
            least = faint * np.abs(row).max()
            for parameter in range(size):
                if abs(row[parameter]) > least:
                    found.append((pick, parameter, row[parameter]))
            row[:] = 0.0
    return (
        np.array([entry[0] for entry in found], np.int32),
        np.array([entry[1] for entry in found], np.int32),
        np.array([entry[2] for entry in found]),
    )
