"""Rays in packets, which take their steps side by side in the processor's vector registers.

A packet is one NumPy record, and the last axis of each of its fields runs over the rays. As its
layout is known when a kernel is compiled, a plain loop over the lanes is vectorised. For that, such
a loop must not look anything up: each lane keeps a copy of the spline coefficients of its cell,
which `enter` renews when the ray has moved to another.

`frame` is (x origin, z origin, x spacing, z spacing) of a spline's cells.
"""

import math
from typing import Any

import numpy as np

from macrovel.kernels import kernel
from macrovel.models.basis import SUPPORT, basis

LANES = 16
STATE = 7

Frame = tuple[float, float, float, float]

_STATES = (float, (STATE, LANES))
PATCH = np.dtype(
    [
        ("coefficients", float, (SUPPORT, SUPPORT, LANES)),
        ("pulls", float, (SUPPORT, SUPPORT, LANES)),  # the derivative by them, within this cell
        ("local", float, (10, LANES)),  # the spline and its derivatives, up to the third
        ("by_local", float, (6, LANES)),  # the derivative by those up to the second
        ("place", float, (2, LANES)),  # within the cell, from 0 to 1 in x and z
        ("cell", float, (2, LANES)),  # its column and row
        ("held", float, (2, LANES)),  # those of the cell that the coefficients belong to
    ],
    align=True,
)
"""One spline around the rays of a packet."""

PACKET = np.dtype(
    [
        ("state", *_STATES),  # at the present Runge-Kutta stage
        ("rates", *_STATES),  # its derivative by time
        ("before", *_STATES),  # the state, or its adjoint, with which the step began
        ("after", *_STATES),  # and that with which it will end
        ("weights", *_STATES),  # of the rates, in what is differentiated
        ("shares", *_STATES),  # those for each second of the step
        ("pulled", *_STATES),  # the derivative of that by the state
        ("velocity", PATCH),
        ("eta", PATCH),
        ("delta", PATCH),
        ("step", float, (LANES,)),  # in s; zero for a ray that has ended
        ("heading", float, (LANES,)),  # the cosine of the angle at the start
        ("cosine", float, (LANES,)),  # and that of the present one
        ("by_step", float, (LANES,)),
        ("status", np.int64, (LANES,)),
        ("taken", np.int64, (LANES,)),  # the number of steps
        ("lanes", np.int64),  # LANES, for loops that are better not unrolled
    ],
    align=True,
)


def new_packet() -> Any:
    """Return a packet that holds no cell's coefficients yet."""
    packet = np.zeros(1, PACKET)[0]
    packet["lanes"] = LANES
    for name in ("velocity", "eta", "delta"):
        packet[name]["held"][:] = -1
    return packet


@kernel(allocates=False)
def enter(
    packet: Any, patch: Any, coefficients: np.ndarray, frame: Frame, gradients: np.ndarray
) -> None:
    """Evaluate one spline at the packet's state. The edge cells continue outwards.

    A lane that leaves a cell hands its pulls on it to `gradients`, unless that is empty.
    """
    for axis in range(2):
        origin, spacing = frame[axis], frame[2 + axis]
        last = float(coefficients.shape[axis] - SUPPORT)
        for lane in range(packet.lanes):
            scaled = (packet.state[axis, lane] - origin) / spacing
            cell = np.floor(min(scaled, last)) if scaled > 0.0 else 0.0
            patch.cell[axis, lane], patch.place[axis, lane] = cell, scaled - cell
    for lane in range(packet.lanes):
        column, row = patch.cell[0, lane], patch.cell[1, lane]
        if column == patch.held[0, lane] and row == patch.held[1, lane]:
            continue
        hand_over(patch, lane, gradients)
        patch.held[0, lane], patch.held[1, lane] = column, row
        for i in range(SUPPORT):
            for j in range(SUPPORT):
                value = coefficients[np.uint64(int(column) + i), np.uint64(int(row) + j)]
                patch.coefficients[i, j, lane] = value
    _differentiate(patch, frame)


@kernel(allocates=False)
def hand_over(patch: Any, lane: int, gradients: np.ndarray) -> None:
    """Move a lane's pulls to ``gradients[lane]``, or to the first if there is only one."""
    column, row = int(patch.held[0, lane]), int(patch.held[1, lane])
    if not len(gradients) or column < 0:
        return
    owner = min(lane, len(gradients) - 1)
    for i in range(SUPPORT):
        for j in range(SUPPORT):
            pull = patch.pulls[i, j, lane]
            gradients[owner, np.uint64(column + i), np.uint64(row + j)] += pull
            patch.pulls[i, j, lane] = 0.0


@kernel(inline=True, allocates=False)
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@kernel(inline=True, allocates=False)
def _column(patch: np.ndarray, lane: int) -> tuple[float, ...]:
    return patch[0, lane], patch[1, lane], patch[2, lane], patch[3, lane], patch[4, lane]


@kernel(inline=True, allocates=False)
def _downwards(patch: np.ndarray, lane: int, weights: tuple[float, ...]) -> tuple[float, ...]:
    """Return each column's sum with these weights."""
    return (
        _dot(_column(patch[0], lane), weights),
        _dot(_column(patch[1], lane), weights),
        _dot(_column(patch[2], lane), weights),
        _dot(_column(patch[3], lane), weights),
        _dot(_column(patch[4], lane), weights),
    )


@kernel(allocates=False)
def _differentiate(patch: Any, frame: Frame) -> None:
    for lane in range(LANES):
        across, down = basis(patch.place[0, lane], frame[2]), basis(patch.place[1, lane], frame[3])
        own, local = patch.coefficients, patch.local
        value, slope = _downwards(own, lane, down[0]), _downwards(own, lane, down[1])
        bend, third = _downwards(own, lane, down[2]), _downwards(own, lane, down[3])
        local[0, lane] = _dot(across[0], value)
        local[1, lane], local[2, lane] = _dot(across[1], value), _dot(across[0], slope)
        local[3, lane], local[4, lane] = _dot(across[2], value), _dot(across[1], slope)
        local[5, lane] = _dot(across[0], bend)
        local[6, lane], local[7, lane] = _dot(across[3], value), _dot(across[2], slope)
        local[8, lane], local[9, lane] = _dot(across[1], bend), _dot(across[0], third)


@kernel(inline=True, allocates=False)
def derivatives(patch: Any, lane: int) -> tuple[float, ...]:
    """Return a lane's `local`: v, vx, vz, vxx, vxz, vzz, vxxx, vxxz, vxzz and vzzz."""
    own = patch.local
    lower = own[0, lane], own[1, lane], own[2, lane], own[3, lane], own[4, lane], own[5, lane]
    return (*lower, own[6, lane], own[7, lane], own[8, lane], own[9, lane])


@kernel(inline=True, allocates=False)
def set_pull(patch: Any, lane: int, by: tuple[float, ...]) -> None:
    """Set the derivative by the first six of a lane's `derivatives`."""
    for k in range(6):
        patch.by_local[k, lane] = by[k]


@kernel(allocates=False)
def spread(patch: Any, frame: Frame) -> None:
    """Add to `pulls` what `by_local` means for the coefficients."""
    by = patch.by_local
    for lane in range(LANES):
        across, down = basis(patch.place[0, lane], frame[2]), basis(patch.place[1, lane], frame[3])
        b, bx, bz, bxx, bxz, bzz = (
            by[0, lane],
            by[1, lane],
            by[2, lane],
            by[3, lane],
            by[4, lane],
            by[5, lane],
        )
        for i in range(SUPPORT):
            value = b * across[0][i] + bx * across[1][i] + bxx * across[2][i]
            slope, bend = bz * across[0][i] + bxz * across[1][i], bzz * across[0][i]
            for j in range(SUPPORT):
                change = value * down[0][j] + slope * down[1][j] + bend * down[2][j]
                patch.pulls[i, j, lane] += change


@kernel(inline=True, allocates=False)
def sine_and_cosine(angle: float) -> tuple[float, float]:
    """Return both to 1e-14, from the Taylor series of a quarter of the angle.

    A call to the library's functions would keep a loop from being vectorised.
    """
    a = 0.25 * (angle - math.tau * np.rint(angle / math.tau))
    s = a * a
    tail = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800 - s / 1307674368000))
    sine = a * (1.0 + s * (-1 / 6 + s * (1 / 120 - s / 5040)) + s * s * s * s * tail)
    tail = 1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600 - s / 87178291200))
    cosine = 1.0 + s * (-1 / 2 + s * (1 / 24 - s / 720)) + s * s * s * s * tail
    sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
