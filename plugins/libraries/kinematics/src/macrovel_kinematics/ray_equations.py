"""The kinematic and dynamic ray equations at one point, and their adjoint.

The state is (x, z, angle, Q1, P1, Q2, P2), with time as the running variable. The ray points
along (sin angle, cos angle), and q = (cos angle, -sin angle) is normal to it::

    dx/dt = v sin angle     dz/dt = v cos angle     d angle/dt = -v_q
    dQ/dt = v^2 P           dP/dt = -v_qq Q / v

`frame` is (x origin, z origin, x spacing, z spacing) of the spline cells.
"""

import math

import numpy as np

from macrovel.kernels import kernel
from macrovel.models.basis import SUPPORT, basis, locate

STATE = 7
RECORD = 19
"""A record is the state, v with its nine derivatives, and the angle's sine and cosine."""

Frame = tuple[float, float, float, float]


@kernel(inline=True)
def _cell(coefficients: np.ndarray, frame: Frame, x: float, z: float) -> tuple:
    column, across = locate(x, frame[0], frame[2], coefficients.shape[0] - SUPPORT + 1)
    row, down = locate(z, frame[1], frame[3], coefficients.shape[1] - SUPPORT + 1)
    return column, row, basis(across, frame[2]), basis(down, frame[3])


@kernel(inline=True)
def derivatives(coefficients: np.ndarray, frame: Frame, x: float, z: float) -> tuple[float, ...]:
    """Return a spline and its nine derivatives up to the third, by x before z."""
    column, row, across, down = _cell(coefficients, frame, x, z)
    v = vx = vz = vxx = vxz = vzz = vxxx = vxxz = vxzz = vzzz = 0.0
    for i in range(SUPPORT):
        s0 = s1 = s2 = s3 = 0.0
        for j in range(SUPPORT):
            value = coefficients[np.uint64(column + i), np.uint64(row + j)]
            s0 += value * down[0][j]
            s1 += value * down[1][j]
            s2 += value * down[2][j]
            s3 += value * down[3][j]
        v += across[0][i] * s0
        vx += across[1][i] * s0
        vz += across[0][i] * s1
        vxx += across[2][i] * s0
        vxz += across[1][i] * s1
        vzz += across[0][i] * s2
        vxxx += across[3][i] * s0
        vxxz += across[2][i] * s1
        vxzz += across[1][i] * s2
        vzzz += across[0][i] * s3
    return v, vx, vz, vxx, vxz, vzz, vxxx, vxxz, vxzz, vzzz


@kernel(inline=True)
def spread(gradient: np.ndarray, frame: Frame, x: float, z: float, by: tuple[float, ...]) -> None:
    """Add to `gradient` the transpose of the first six `derivatives`, applied to `by`."""
    column, row, across, down = _cell(gradient, frame, x, z)
    for i in range(SUPPORT):
        s0 = by[0] * across[0][i] + by[1] * across[1][i] + by[3] * across[2][i]
        s1 = by[2] * across[0][i] + by[4] * across[1][i]
        s2 = by[5] * across[0][i]
        for j in range(SUPPORT):
            change = s0 * down[0][j] + s1 * down[1][j] + s2 * down[2][j]
            gradient[np.uint64(column + i), np.uint64(row + j)] += change


@kernel(inline=True)
def evaluate(coefficients: np.ndarray, frame: Frame, records: np.ndarray, n: int) -> None:
    """Complete record `n`, whose state is set."""
    angle = records[n, 2]
    local = derivatives(coefficients, frame, records[n, 0], records[n, 1])
    rest = (*local, math.sin(angle), math.cos(angle))
    for k in range(RECORD - STATE):
        records[n, STATE + k] = rest[k]


@kernel(inline=True)
def _bending(records: np.ndarray, n: int) -> float:
    """Return v_qq / v."""
    sine, cosine = records[n, 17], records[n, 18]
    vxx, vxz, vzz = records[n, 10], records[n, 11], records[n, 12]
    return (vxx * cosine * cosine - 2.0 * vxz * sine * cosine + vzz * sine * sine) / records[n, 7]


@kernel(inline=True)
def rates(records: np.ndarray, n: int) -> tuple[float, ...]:
    """Return the time derivative of the state at record `n`."""
    v, sine, cosine = records[n, 7], records[n, 17], records[n, 18]
    bending = _bending(records, n)
    return (
        v * sine,
        v * cosine,
        records[n, 9] * sine - records[n, 8] * cosine,
        v * v * records[n, 4],
        -bending * records[n, 3],
        v * v * records[n, 6],
        -bending * records[n, 5],
    )


@kernel(inline=True)
def pull_back(
    frame: Frame, records: np.ndarray, n: int, w: np.ndarray, gradient: np.ndarray
) -> tuple[float, ...]:
    """Differentiate ``w . rates`` at record `n`.

    Add its derivative by the coefficients to `gradient`, and return that by the state.
    """
    v, vx, vz = records[n, 7], records[n, 8], records[n, 9]
    vxx, vxz, vzz = records[n, 10], records[n, 11], records[n, 12]
    vxxx, vxxz, vxzz, vzzz = records[n, 13], records[n, 14], records[n, 15], records[n, 16]
    sine, cosine = records[n, 17], records[n, 18]
    bending = _bending(records, n)

    by_vqq = -(w[4] * records[n, 3] + w[6] * records[n, 5]) / v
    by_v = (
        w[0] * sine
        + w[1] * cosine
        + 2.0 * v * (w[3] * records[n, 4] + w[5] * records[n, 6])
        - by_vqq * bending
    )
    by_vx, by_vz = -w[2] * cosine, w[2] * sine
    by_vxx, by_vzz = by_vqq * cosine * cosine, by_vqq * sine * sine
    by_vxz = -2.0 * by_vqq * sine * cosine

    by = (by_v, by_vx, by_vz, by_vxx, by_vxz, by_vzz)
    spread(gradient, frame, records[n, 0], records[n, 1], by)

    turning = sine * cosine * (vzz - vxx) - vxz * (cosine * cosine - sine * sine)
    return (
        by_v * vx + by_vx * vxx + by_vz * vxz + by_vxx * vxxx + by_vxz * vxxz + by_vzz * vxzz,
        by_v * vz + by_vx * vxz + by_vz * vzz + by_vxx * vxxz + by_vxz * vxzz + by_vzz * vzzz,
        v * (w[0] * cosine - w[1] * sine) + w[2] * (vx * sine + vz * cosine) + 2 * by_vqq * turning,
        -bending * w[4],
        v * v * w[3],
        -bending * w[6],
        v * v * w[5],
    )
