"""The ray equations of `ray_equations` in an acoustic VTI medium, and their adjoint.

With v the NMO velocity, ``C = 1 / (1 + 2 delta)`` and ``s = sin(angle)^2``, the phase velocity is
``V = v sqrt(G)``, where G is the greater root of (Alkhalifah, 1998)::

    G^2 - S G + 2 eta C s (1 - s) = 0,      S = (1 + 2 eta) s + C (1 - s)

The angle is that of the wavefront's normal n, and q lies along the wavefront. With a subscript a
for the derivative by the angle::

    d(x, z)/dt = V n + V_a q      d angle/dt = -V_q
    dQ/dt = V_qa Q + V (V + V_aa) P      dP/dt = -V_qq Q / V - V_qa P

so the rates need V as a jet in q and the angle. `medium` is the coefficients of eta and of delta,
the four numbers of their frame, and how many of the two are unknowns. A record holds the state, and
then its rates.
"""

import math

import numpy as np

from macrovel.kernels import kernel
from macrovel.models.lattice import VELOCITY_UNIT
from macrovel_kinematics.jets import Jet, affine, linear, reciprocal, root, times, times_transposed
from macrovel_kinematics.ray_equations import RECORD, STATE, Frame, derivatives, spread

Medium = tuple[np.ndarray, np.ndarray, float, float, float, float, int]


@kernel(inline=True)
def _along(f: tuple[float, ...], sine: float, cosine: float) -> Jet:
    """Return a field along the wavefront, from its `derivatives`."""
    bend = f[3] * cosine * cosine - 2.0 * f[4] * sine * cosine + f[5] * sine * sine
    return f[0], f[1] * cosine - f[2] * sine, 0.0, 0.5 * bend, 0.0, 0.0


@kernel(inline=True)
def _phase(eta: Jet, delta: Jet, sine: float, cosine: float) -> tuple[Jet, ...]:
    """Return sqrt(G), G, the root of its discriminant, C, s, ``C (1 - s)`` and ``eta s``."""
    s = (sine * sine, 0.0, 2.0 * sine * cosine, 0.0, 0.0, cosine * cosine - sine * sine)
    c = reciprocal(affine(2.0, delta, 1.0))
    upright, excess = times(c, affine(-1.0, s, 1.0)), times(eta, s)
    total = linear(1.0, linear(1.0, s, 2.0, excess, 0.0), 1.0, upright, 0.0)
    gap = root(linear(1.0, times(total, total), -8.0, times(excess, upright), 0.0))
    g = linear(0.5, total, 0.5, gap, 0.0)
    return root(g), g, gap, c, s, upright, excess


@kernel(inline=True)
def evaluate(
    coefficients: np.ndarray, frame: Frame, medium: Medium, records: np.ndarray, n: int
) -> None:
    """Complete record `n`, whose state is set."""
    x, z = records[n, 0], records[n, 1]
    sine, cosine = math.sin(records[n, 2]), math.cos(records[n, 2])
    nmo = _along(derivatives(coefficients, frame, x, z), sine, cosine)
    eta = _along(derivatives(medium[0], medium[2:6], x, z), sine, cosine)
    delta = _along(derivatives(medium[1], medium[2:6], x, z), sine, cosine)
    v, vq, va, half_vqq, vqa, half_vaa = times(nmo, _phase(eta, delta, sine, cosine)[0])
    records[n, STATE] = v * sine + va * cosine
    records[n, STATE + 1] = v * cosine - va * sine
    records[n, STATE + 2] = -vq
    spreading, bending = v * (v + 2.0 * half_vaa), 2.0 * half_vqq / v
    for k in (3, 5):
        q, p = records[n, k], records[n, k + 1]
        records[n, STATE + k] = vqa * q + spreading * p
        records[n, STATE + k + 1] = -bending * q - vqa * p
    records[n, RECORD - 2], records[n, RECORD - 1] = sine, cosine


@kernel(inline=True)
def rates(records: np.ndarray, n: int) -> tuple[float, ...]:
    """Return the time derivative of the state at record `n`."""
    r = records
    return r[n, 7], r[n, 8], r[n, 9], r[n, 10], r[n, 11], r[n, 12], r[n, 13]


@kernel(inline=True)
def _hand_back(f: tuple[float, ...], by: Jet, sine: float, cosine: float) -> tuple:
    """Take the derivative by `_along`'s jet to those by six `derivatives`, and by x, z, angle."""
    b, bx, bz = by[0], by[1] * cosine, -by[1] * sine
    bxx, bxz, bzz = 0.5 * by[3] * cosine * cosine, -by[3] * sine * cosine, 0.5 * by[3] * sine * sine
    turning = sine * cosine * (f[5] - f[3]) - f[4] * (cosine * cosine - sine * sine)
    return (b, bx, bz, bxx, bxz, bzz), (
        b * f[1] + bx * f[3] + bz * f[4] + bxx * f[6] + bxz * f[7] + bzz * f[8],
        b * f[2] + bx * f[4] + bz * f[5] + bxx * f[7] + bxz * f[8] + bzz * f[9],
        by[3] * turning - by[1] * (f[1] * sine + f[2] * cosine),
    )


@kernel(inline=True)
def pull_back(
    coefficients: np.ndarray,
    frame: Frame,
    medium: Medium,
    records: np.ndarray,
    n: int,
    w: np.ndarray,
    gradient: np.ndarray,
    by_fields: np.ndarray,
) -> tuple[float, ...]:
    """Differentiate ``w . rates`` at record `n`, and return the derivative by the state.

    That by the coefficients is added to `gradient`, and those by the unknown fields to `by_fields`.
    The latter are over `VELOCITY_UNIT`, so that one factor turns them all into parameters.
    """
    x, z = records[n, 0], records[n, 1]
    sine, cosine = records[n, RECORD - 2], records[n, RECORD - 1]
    local_nmo = derivatives(coefficients, frame, x, z)
    local_eta = derivatives(medium[0], medium[2:6], x, z)
    local_delta = derivatives(medium[1], medium[2:6], x, z)
    nmo, eta = _along(local_nmo, sine, cosine), _along(local_eta, sine, cosine)
    ratio, g, gap, c, s, upright, excess = _phase(
        eta, _along(local_delta, sine, cosine), sine, cosine
    )
    v, _, va, half_vqq, vqa, half_vaa = times(nmo, ratio)

    q1, p1, q2, p2 = records[n, 3], records[n, 4], records[n, 5], records[n, 6]
    by_spreading, by_bending = w[3] * p1 + w[5] * p2, -(w[4] * q1 + w[6] * q2)
    spreading, bending = v * (v + 2.0 * half_vaa), 2.0 * half_vqq / v
    normal, across = w[0] * sine + w[1] * cosine, w[0] * cosine - w[1] * sine
    by_phase = (
        normal + 2.0 * by_spreading * (v + half_vaa) - by_bending * bending / v,
        -w[2],
        across,
        2.0 * by_bending / v,
        w[3] * q1 - w[4] * p1 + w[5] * q2 - w[6] * p2,
        2.0 * by_spreading * v,
    )
    # G depends on the fields through S and W = 2 excess upright, as dG = (G dS - dW) / gap.
    by_g = times_transposed(times(nmo, reciprocal(affine(2.0, times(ratio, gap), 0.0))), by_phase)
    by_excess = times_transposed(linear(2.0, g, -2.0, upright, 0.0), by_g)
    by_upright = times_transposed(linear(1.0, g, -2.0, excess, 0.0), by_g)
    by_s = linear(1.0, times_transposed(g, by_g), 1.0, times_transposed(eta, by_excess), 0.0)
    by_s = linear(1.0, by_s, -1.0, times_transposed(c, by_upright), 0.0)
    by_delta = times_transposed(affine(-2.0, times(upright, c), 0.0), by_upright)

    to_nmo, from_nmo = _hand_back(local_nmo, times_transposed(ratio, by_phase), sine, cosine)
    to_eta, from_eta = _hand_back(local_eta, times_transposed(s, by_excess), sine, cosine)
    to_delta, from_delta = _hand_back(local_delta, by_delta, sine, cosine)
    spread(gradient, frame, x, z, to_nmo)
    if medium[6] > 0:
        spread(by_fields[0], medium[2:6], x, z, affine(1.0 / VELOCITY_UNIT, to_eta, 0.0))
    if medium[6] > 1:
        spread(by_fields[1], medium[2:6], x, z, affine(1.0 / VELOCITY_UNIT, to_delta, 0.0))
    by_angle = v * across - va * normal + (by_s[0] - 2.0 * by_s[5]) * s[2] + 2.0 * by_s[2] * s[5]
    return (
        from_nmo[0] + from_eta[0] + from_delta[0],
        from_nmo[1] + from_eta[1] + from_delta[1],
        from_nmo[2] + from_eta[2] + from_delta[2] + by_angle,
        vqa * w[3] - bending * w[4],
        spreading * w[3] - vqa * w[4],
        vqa * w[5] - bending * w[6],
        spreading * w[5] - vqa * w[6],
    )
