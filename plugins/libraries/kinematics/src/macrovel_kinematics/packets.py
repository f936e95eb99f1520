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
FIELDS = 3
"""The splines of a medium: the velocity, eta and delta."""

Frame = tuple[float, float, float, float]

_STATES = (float, (STATE, LANES))
_PATCHES = (float, (FIELDS, SUPPORT, SUPPORT, LANES))
_PLACES = (float, (FIELDS, 2, LANES))
PACKET = np.dtype(
    [
        ("state", *_STATES),  # at the present Runge-Kutta stage
        ("rates", *_STATES),  # its derivative by time
        ("before", *_STATES),  # the state, or its adjoint, with which the step began
        ("after", *_STATES),  # and that with which it will end
        ("weights", *_STATES),  # of the rates, in what is differentiated
        ("shares", *_STATES),  # those for each second of the step
        ("pulled", *_STATES),  # the derivative of that by the state
        ("coefficients", *_PATCHES),
        ("pulls", *_PATCHES),  # the derivative by the coefficients, since the cell was entered
        ("place", *_PLACES),  # within the cell, from 0 to 1 in x and z
        ("cell", *_PLACES),  # its column and row
        ("held", *_PLACES),  # those of the cell that the coefficients belong to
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
    packet["held"][:], packet["lanes"] = -1, LANES
    return packet


@kernel(allocates=False)
def enter(
    packet: Any, field: int, coefficients: np.ndarray, frame: Frame, gradients: np.ndarray
) -> None:
    """Find each lane's cell in one spline. The edge cells continue outwards.

    A lane that leaves a cell hands its pulls on it to `gradients`, unless that is empty.
    """
    for axis in range(2):
        origin, spacing = frame[axis], frame[2 + axis]
        last = float(coefficients.shape[axis] - SUPPORT)
        for lane in range(packet.lanes):
            scaled = (packet.state[axis, lane] - origin) / spacing
            cell = np.floor(min(scaled, last)) if scaled > 0.0 else 0.0
            packet.cell[field, axis, lane], packet.place[field, axis, lane] = cell, scaled - cell
    for lane in range(packet.lanes):
        column, row = packet.cell[field, 0, lane], packet.cell[field, 1, lane]
        if column == packet.held[field, 0, lane] and row == packet.held[field, 1, lane]:
            continue
        hand_over(packet, field, lane, gradients)
        packet.held[field, 0, lane], packet.held[field, 1, lane] = column, row
        for i in range(SUPPORT):
            for j in range(SUPPORT):
                value = coefficients[np.uint64(int(column) + i), np.uint64(int(row) + j)]
                packet.coefficients[field, i, j, lane] = value


@kernel(allocates=False)
def hand_over(packet: Any, field: int, lane: int, gradients: np.ndarray) -> None:
    """Move a lane's pulls to ``gradients[lane]``, or to the first if there is only one."""
    column, row = int(packet.held[field, 0, lane]), int(packet.held[field, 1, lane])
    if not len(gradients) or column < 0:
        return
    owner = min(lane, len(gradients) - 1)
    for i in range(SUPPORT):
        for j in range(SUPPORT):
            pull = packet.pulls[field, i, j, lane]
            gradients[owner, np.uint64(column + i), np.uint64(row + j)] += pull
            packet.pulls[field, i, j, lane] = 0.0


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


@kernel(inline=True, allocates=False)
def derivatives(patch: np.ndarray, place: np.ndarray, frame: Frame, lane: int) -> tuple[float, ...]:
    """Return a spline and its nine derivatives up to the third, by x before z."""
    across, down = basis(place[0, lane], frame[2]), basis(place[1, lane], frame[3])
    value, slope = _downwards(patch, lane, down[0]), _downwards(patch, lane, down[1])
    bend, third = _downwards(patch, lane, down[2]), _downwards(patch, lane, down[3])
    return (
        _dot(across[0], value),
        _dot(across[1], value),
        _dot(across[0], slope),
        _dot(across[2], value),
        _dot(across[1], slope),
        _dot(across[0], bend),
        _dot(across[3], value),
        _dot(across[2], slope),
        _dot(across[1], bend),
        _dot(across[0], third),
    )


@kernel(inline=True, allocates=False)
def spread(
    pulls: np.ndarray, place: np.ndarray, frame: Frame, lane: int, by: tuple[float, ...]
) -> None:
    """Add to `pulls` the transpose of the first six `derivatives`, applied to `by`."""
    across, down = basis(place[0, lane], frame[2]), basis(place[1, lane], frame[3])
    for i in range(SUPPORT):
        value = by[0] * across[0][i] + by[1] * across[1][i] + by[3] * across[2][i]
        slope = by[2] * across[0][i] + by[4] * across[1][i]
        bend = by[5] * across[0][i]
        for j in range(SUPPORT):
            pulls[i, j, lane] += value * down[0][j] + slope * down[1][j] + bend * down[2][j]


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
