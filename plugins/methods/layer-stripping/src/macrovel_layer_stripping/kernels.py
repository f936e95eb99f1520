"""NIP waves sent back through layers of v = a z + b, in closed form.

Everything is complex, so that a tiny imaginary change of an input gives the exact derivative.
`parameters` holds b in km/s and a in 1/s for each layer, then each interface's cubic B-spline
coefficients in km. `layout` is (layers, knots, x of the first knot, knot spacing). A direction
is the sine and cosine of the angle from straight down.
"""

import numpy as np
from numba import prange

from macrovel.kernels import kernel

UNIT = 1000.0
OUTPUTS = 3
Layout = tuple[int, int, float, float]

_STEP = 1e-30
_SLOWEST = 100.0


@kernel()
def interface(parameters: np.ndarray, layout: Layout, number: int, x: complex) -> tuple:
    """Return the depth in m, its two derivatives, and the index of the first coefficient used."""
    layers, knots, origin, spacing = layout
    place = (x - origin) / spacing
    cell = int(min(max(place.real, 0.0), knots - 4.0))
    first = 2 * layers + number * knots + cell
    c0, c1, c2, c3 = (
        parameters[first],
        parameters[first + 1],
        parameters[first + 2],
        parameters[first + 3],
    )
    u = place - cell
    linear, square, cubic = (c2 - c0) / 2, (c0 + c2) / 2 - c1, (c3 - c0) / 6 + (c1 - c2) / 2
    return (
        UNIT * ((c0 + 4 * c1 + c2) / 6 + u * (linear + u * (square + u * cubic))),
        UNIT * (linear + u * (2 * square + 3 * u * cubic)) / spacing,
        UNIT * (2 * square + 6 * u * cubic) / spacing**2,
        first,
    )


@kernel()
def arc(v: complex, gradient: complex, sine: complex, cosine: complex, time: complex) -> tuple:
    """Follow a circular ray: return dx, dz, v, the direction, and the integral of v^2 dt.

    Series in ``(gradient time)**2`` keep it exact for a vertical ray and for no gradient.
    """
    square = (gradient * time) ** 2
    odd = even = 1.0 + 0j
    for n in range(16, 0, -2):
        odd = 1 + odd * square / (n * (n + 1))
        even = 1 + even * square / ((n + 1) * (n + 2))
    sinh, cosh = time * odd, gradient * time * time * even / 2
    ratio = 1 / (1 + gradient * (cosh - cosine * sinh))
    end = v * ratio
    turned = (cosine * (1 + gradient * cosh) - gradient * sinh) * ratio
    return (
        end * sine * sinh,
        end * (cosine * sinh - cosh),
        end,
        sine * ratio,
        turned,
        v * end * sinh,
    )


@kernel()
def along_interface(
    v: complex, gradient: complex, sine: complex, cosine: complex, slope: complex, bend: complex
) -> tuple[complex, complex]:
    """Return r and g of ``d2T/dx2 = r**2 P / Q + g``, the time's curvature along an interface."""
    across, along = cosine - slope * sine, sine + slope * cosine
    return across, gradient * along * (
        2 * across * sine - along * cosine
    ) / v**2 + cosine * bend / v


@kernel()
def descend(
    parameters: np.ndarray,
    layout: Layout,
    pick: np.ndarray,
    horizon: int,
    used: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Send a pick (x, one-way time, p, m_nip) down to its horizon. Return whether it gets there.

    `out` gets the error of its curvature in s/m^2, its miss of the interface in s, the error of
    its dip in s/m, and then its end's x, z, slope and velocity. `used` gets each interface's
    first coefficient.
    """
    x, z, time = pick[0], 0j, pick[1]
    v, gradient = UNIT * parameters[0], parameters[1]
    sine = -pick[2] * v
    if not (abs(sine.real) < 0.99 and v.real > _SLOWEST):
        return False
    cosine = np.sqrt(1 - sine * sine)
    across, rest = along_interface(v, gradient, sine, cosine, 0j, 0j)
    curvature = (pick[3] + rest) / across**2
    q1, p1, q2, p2 = 1 + 0j, 0j, 0j, 1 + 0j
    for layer in range(horizon + 1):
        spent = time if layer == horizon else 0j
        for iteration in range(30):
            dx, dz, end, new_sine, new_cosine, sigma = arc(v, gradient, sine, cosine, spent)
            depth, slope, bend, used[layer] = interface(parameters, layout, layer, x + dx)
            miss = depth - z - dz
            if layer == horizon or (abs(miss.real) < 1e-8 and iteration > 1):
                break
            spent += miss / (end * (new_cosine - slope * new_sine))
        else:
            return False
        x, z, time, v, sine, cosine = x + dx, z + dz, time - spent, end, new_sine, new_cosine
        q1, q2 = q1 + sigma * p1, q2 + sigma * p2
        if not (cosine.real > 0.05 and v.real > _SLOWEST and abs((gradient * spent).real) < 3):
            return False
        length = np.sqrt(1 + slope * slope)
        if layer == horizon:
            out[0] = q1 / q2 - curvature
            out[1] = -miss / (length * v)
            out[2] = (sine + slope * cosine) / (length * v)
            out[3], out[4], out[5], out[6] = x, z, -sine / cosine, v
            return True
        above, before = along_interface(v, gradient, sine, cosine, slope, bend)
        gradient = parameters[2 * layer + 3]
        below = UNIT * parameters[2 * layer + 2] + gradient * z
        tangential = (sine + slope * cosine) / length * below / v
        if not (abs(tangential.real) < 0.99 and below.real > _SLOWEST and time.real > 0):
            return False
        normal, v = np.sqrt(1 - tangential * tangential), below
        sine, cosine = (
            (tangential - slope * normal) / length,
            (normal + slope * tangential) / length,
        )
        across, after = along_interface(v, gradient, sine, cosine, slope, bend)
        p1 = (p1 * above**2 + (before - after) * q1) / (above * across)
        p2 = (p2 * above**2 + (before - after) * q2) / (above * across)
        q1, q2 = q1 * across / above, q2 * across / above
    return False


@kernel(parallel=True)
def predict(
    parameters: np.ndarray,
    layout: Layout,
    picks: np.ndarray,
    horizons: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill ``values[pick]`` with what `descend` gives, and leave it where a ray fails."""
    for number in prange(len(picks)):
        used, out = np.zeros(layout[0], np.int64), np.zeros(7, np.complex128)
        if descend(parameters, layout, picks[number], horizons[number], used, out):
            for k in range(7):
                values[number, k] = out[k].real


@kernel(parallel=True)
def differentiate(
    parameters: np.ndarray,
    layout: Layout,
    picks: np.ndarray,
    horizons: np.ndarray,
    columns: np.ndarray,
    by_model: np.ndarray,
    by_pick: np.ndarray,
) -> None:
    """Fill the derivatives by the six parameters of each layer on the way, and by its pick."""
    for number in prange(len(picks)):
        own, pick, horizon = parameters.copy(), picks[number].copy(), horizons[number]
        used, out = np.zeros(layout[0], np.int64), np.zeros(7, np.complex128)
        if not descend(own, layout, pick, horizon, used, out):
            continue
        for entry in range(6 * (horizon + 1)):
            layer, k = entry // 6, entry % 6
            column = 2 * layer + k if k < 2 else used[layer] + k - 2
            own[column] += _STEP * 1j
            descend(own, layout, pick, horizon, used, out)
            own[column] = parameters[column]
            columns[number, entry] = column
            for output in range(OUTPUTS):
                by_model[number, output, entry] = out[output].imag / _STEP
        for k in range(4):
            pick[k] += _STEP * 1j
            descend(own, layout, pick, horizon, used, out)
            pick[k] = picks[number, k]
            for output in range(OUTPUTS):
                by_pick[number, output, k] = out[output].imag / _STEP
