"""The kinematic and dynamic ray equations for a packet of rays, and their adjoint.

The state is (x, z, angle, Q1, P1, Q2, P2), with time as the running variable. The ray points
along (sin angle, cos angle), and q = (cos angle, -sin angle) is normal to it::

    dx/dt = v sin angle     dz/dt = v cos angle     d angle/dt = -v_q
    dQ/dt = v^2 P           dP/dt = -v_qq Q / v
"""

from typing import Any

from macrovel.kinematics.packets import LANES, derivatives, set_pull, sine_and_cosine

from macrovel.kernels import kernel


@kernel(inline=True, allocates=False)
def _bending(local: tuple[float, ...], sine: float, cosine: float) -> float:
    """Return v_qq / v."""
    vxx, vxz, vzz = local[3], local[4], local[5]
    return (vxx * cosine * cosine - 2.0 * vxz * sine * cosine + vzz * sine * sine) / local[0]


@kernel(inline=True, allocates=False)
def _set_rates(
    packet: Any, lane: int, local: tuple[float, ...], sine: float, cosine: float
) -> None:
    state, rates = packet.state, packet.rates
    v, bending = local[0], _bending(local, sine, cosine)
    rates[0, lane], rates[1, lane] = v * sine, v * cosine
    rates[2, lane], packet.cosine[lane] = local[2] * sine - local[1] * cosine, cosine
    rates[3, lane], rates[4, lane] = v * v * state[4, lane], -bending * state[3, lane]
    rates[5, lane], rates[6, lane] = v * v * state[6, lane], -bending * state[5, lane]


@kernel(allocates=False)
def evaluate(packet: Any) -> None:
    """Fill the rates of the packet's state."""
    for lane in range(LANES):
        local = derivatives(packet.velocity, lane)
        sine, cosine = sine_and_cosine(packet.state[2, lane])
        _set_rates(packet, lane, local, sine, cosine)


@kernel(allocates=False)
def pull_back(packet: Any) -> None:
    """Fill the rates, and differentiate ``weights . rates`` into `pulled` and `by_local`."""
    state, w, pulled = packet.state, packet.weights, packet.pulled
    for lane in range(LANES):
        local = derivatives(packet.velocity, lane)
        v, vx, vz, vxx, vxz, vzz, vxxx, vxxz, vxzz, vzzz = local
        sine, cosine = sine_and_cosine(state[2, lane])
        bending = _bending(local, sine, cosine)
        _set_rates(packet, lane, local, sine, cosine)
        w_x, w_z, w_angle = w[0, lane], w[1, lane], w[2, lane]

        by_vqq = -(w[4, lane] * state[3, lane] + w[6, lane] * state[5, lane]) / v
        by_spreading = w[3, lane] * state[4, lane] + w[5, lane] * state[6, lane]
        by_v = w_x * sine + w_z * cosine + 2.0 * v * by_spreading - by_vqq * bending
        by_vx, by_vz = -w_angle * cosine, w_angle * sine
        by_vxx, by_vzz = by_vqq * cosine * cosine, by_vqq * sine * sine
        by_vxz = -2.0 * by_vqq * sine * cosine
        by = (by_v, by_vx, by_vz, by_vxx, by_vxz, by_vzz)
        set_pull(packet.velocity, lane, by)

        turning = sine * cosine * (vzz - vxx) - vxz * (cosine * cosine - sine * sine)
        pulled[0, lane] = (
            by_v * vx + by_vx * vxx + by_vz * vxz + by_vxx * vxxx + by_vxz * vxxz + by_vzz * vxzz
        )
        pulled[1, lane] = (
            by_v * vz + by_vx * vxz + by_vz * vzz + by_vxx * vxxz + by_vxz * vxzz + by_vzz * vzzz
        )
        pulled[2, lane] = (
            v * (w_x * cosine - w_z * sine)
            + w_angle * (vx * sine + vz * cosine)
            + 2.0 * by_vqq * turning
        )
        pulled[3, lane], pulled[4, lane] = -bending * w[4, lane], v * v * w[3, lane]
        pulled[5, lane], pulled[6, lane] = -bending * w[6, lane], v * v * w[5, lane]
