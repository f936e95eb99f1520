"""The ray equations of `ray_equations` in an acoustic VTI medium, and their adjoint.

With v the NMO velocity, ``C = 1 / (1 + 2 delta)`` and ``s = sin(angle)^2``, the phase velocity is
``V = v sqrt(G)``, where G is the greater root of (Alkhalifah, 1998)::

    G^2 - S G + 2 eta C s (1 - s) = 0,      S = (1 + 2 eta) s + C (1 - s)

The angle is that of the wavefront's normal n, and q lies along the wavefront. With a subscript a
for the derivative by the angle::

    d(x, z)/dt = V n + V_a q      d angle/dt = -V_q
    dQ/dt = V_qa Q + V (V + V_aa) P      dP/dt = -V_qq Q / V - V_qa P

so the rates need V as a jet in q and the angle. `medium` is the coefficients of eta and of delta,
the four numbers of their frame, and how many of the two are unknowns.
"""

from typing import Any

from macrovel.kinematics.jets import Jet, affine, linear, reciprocal, root, times, times_transposed
from macrovel.kinematics.packets import LANES, derivatives, set_pull, sine_and_cosine

from macrovel.kernels import kernel
from macrovel.models.lattice import VELOCITY_UNIT


@kernel(inline=True, allocates=False)
def _along(f: tuple[float, ...], sine: float, cosine: float) -> Jet:
    """Return a field along the wavefront, from its `derivatives`."""
    bend = f[3] * cosine * cosine - 2.0 * f[4] * sine * cosine + f[5] * sine * sine
    return f[0], f[1] * cosine - f[2] * sine, 0.0, 0.5 * bend, 0.0, 0.0


@kernel(inline=True, allocates=False)
def _phase(eta: Jet, delta: Jet, sine: float, cosine: float) -> tuple[Jet, ...]:
    """Return sqrt(G), G, the root of its discriminant, C, s, ``C (1 - s)`` and ``eta s``."""
    s = (sine * sine, 0.0, 2.0 * sine * cosine, 0.0, 0.0, cosine * cosine - sine * sine)
    c = reciprocal(affine(2.0, delta, 1.0))
    upright, excess = times(c, affine(-1.0, s, 1.0)), times(eta, s)
    total = linear(1.0, linear(1.0, s, 2.0, excess, 0.0), 1.0, upright, 0.0)
    gap = root(linear(1.0, times(total, total), -8.0, times(excess, upright), 0.0))
    g = linear(0.5, total, 0.5, gap, 0.0)
    return root(g), g, gap, c, s, upright, excess


@kernel(inline=True, allocates=False)
def _locals(packet: Any, lane: int) -> tuple:
    """Return the `derivatives` of the NMO velocity, eta and delta."""
    nmo, eta, delta = packet.velocity, packet.eta, packet.delta
    return derivatives(nmo, lane), derivatives(eta, lane), derivatives(delta, lane)


@kernel(inline=True, allocates=False)
def _set_rates(packet: Any, lane: int, velocity: Jet, sine: float, cosine: float) -> None:
    state, rates = packet.state, packet.rates
    v, vq, va, half_vqq, vqa, half_vaa = velocity
    rates[0, lane], rates[1, lane] = v * sine + va * cosine, v * cosine - va * sine
    rates[2, lane], packet.cosine[lane] = -vq, cosine
    spreading, bending = v * (v + 2.0 * half_vaa), 2.0 * half_vqq / v
    q1, p1, q2, p2 = state[3, lane], state[4, lane], state[5, lane], state[6, lane]
    rates[3, lane], rates[4, lane] = vqa * q1 + spreading * p1, -bending * q1 - vqa * p1
    rates[5, lane], rates[6, lane] = vqa * q2 + spreading * p2, -bending * q2 - vqa * p2


@kernel(allocates=False)
def evaluate(packet: Any) -> None:
    """Fill the rates of the packet's state."""
    for lane in range(LANES):
        sine, cosine = sine_and_cosine(packet.state[2, lane])
        nmo, eta, delta = _locals(packet, lane)
        ratio = _phase(_along(eta, sine, cosine), _along(delta, sine, cosine), sine, cosine)[0]
        _set_rates(packet, lane, times(_along(nmo, sine, cosine), ratio), sine, cosine)


@kernel(inline=True, allocates=False)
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


@kernel(allocates=False)
def pull_back(packet: Any) -> None:
    """Fill the rates, and differentiate ``weights . rates`` into `pulled` and `by_local`.

    The pulls on eta and delta are over `VELOCITY_UNIT`, so that one factor turns them all into
    derivatives by the parameters.
    """
    for lane in range(LANES):
        _pull_lane(packet, lane)


@kernel(inline=True, allocates=False)
def _pull_lane(packet: Any, lane: int) -> None:
    state, weights, pulled = packet.state, packet.weights, packet.pulled
    sine, cosine = sine_and_cosine(state[2, lane])
    local_nmo, local_eta, local_delta = _locals(packet, lane)
    w = weights[:, lane]
    nmo, eta = _along(local_nmo, sine, cosine), _along(local_eta, sine, cosine)
    ratio, g, gap, c, s, upright, excess = _phase(
        eta, _along(local_delta, sine, cosine), sine, cosine
    )
    velocity = times(nmo, ratio)
    v, _, va, half_vqq, vqa, half_vaa = velocity
    _set_rates(packet, lane, velocity, sine, cosine)

    q1, p1, q2, p2 = state[3, lane], state[4, lane], state[5, lane], state[6, lane]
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
    to_eta = affine(1.0 / VELOCITY_UNIT, to_eta, 0.0)
    to_delta = affine(1.0 / VELOCITY_UNIT, to_delta, 0.0)
    set_pull(packet.velocity, lane, to_nmo)
    set_pull(packet.eta, lane, to_eta)
    set_pull(packet.delta, lane, to_delta)
    by_angle = v * across - va * normal + (by_s[0] - 2.0 * by_s[5]) * s[2] + 2.0 * by_s[2] * s[5]
    pulled[0, lane] = from_nmo[0] + from_eta[0] + from_delta[0]
    pulled[1, lane] = from_nmo[1] + from_eta[1] + from_delta[1]
    pulled[2, lane] = from_nmo[2] + from_eta[2] + from_delta[2] + by_angle
    pulled[3, lane], pulled[4, lane] = vqa * w[3] - bending * w[4], spreading * w[3] - vqa * w[4]
    pulled[5, lane], pulled[6, lane] = vqa * w[5] - bending * w[6], spreading * w[5] - vqa * w[6]
