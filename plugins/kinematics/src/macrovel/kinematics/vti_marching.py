"""One node of the factored eikonal equation in an acoustic VTI medium.

The equation is ``N(g) = s``, with g the gradient of the time and s the vertical slowness::

    2 N^2 = S + sqrt(S^2 - 8 (epsilon - delta) gx^2 gz^2),      S = (1 + 2 epsilon) gx^2 + gz^2

N is convex and even in gx and in gz, so energy flows into the quadrant of g, and fast marching's
stencils stay upwind. `local` is epsilon, delta, and the sine and cosine of the axes' tilt.
"""

import math

import numpy as np

from macrovel.kernels import kernel

Local = tuple[float, float, float, float]

_MOST_STEPS = 30
# Newton's method squares its error, so a step of this share leaves none.
_SETTLED = 1e-8
# Of the secant method for the slowness along a ray, which is a minimum and so needs few.
_SECANT_STEPS = 5
# A source's medium is rounded to this for `uniform_map`, which then has no derivative by it.
_ROUNDING = 1 / 128


@kernel(inline=True)
def _norm(first: float, second: float, local: Local) -> tuple[float, ...]:
    """Return N, and its derivatives by the two parts of g, by epsilon and by delta."""
    epsilon, delta, sine, cosine = local
    x, z = cosine * first - sine * second, sine * first + cosine * second
    total, mixed = (1.0 + 2.0 * epsilon) * x * x + z * z, 2.0 * (epsilon - delta)
    gap = math.sqrt(total * total - 4.0 * mixed * x * x * z * z)
    square = 0.5 * (total + gap)
    norm = math.sqrt(square)
    scale = 1.0 / (norm * gap)
    by_x = scale * x * ((1.0 + 2.0 * epsilon) * square - mixed * z * z)
    by_z = scale * z * (square - mixed * x * x)
    by_delta = scale * x * x * z * z
    by_epsilon = scale * x * x * square - by_delta
    return norm, cosine * by_x + sine * by_z, cosine * by_z - sine * by_x, by_epsilon, by_delta


@kernel()
def _along_first(local: Local) -> tuple[float, float, float]:
    """Return the speed of a ray along the first axis over v; its derivatives by epsilon, delta.

    It is the least N(1, k) for any k.
    """
    k, earlier = 0.0, 0.0
    norm, _, by_k, by_epsilon, by_delta = _norm(1.0, k, local)
    step = -norm * by_k
    for _ in range(_SECANT_STEPS):
        if abs(step) < _SETTLED:
            break
        k, earlier = k + step, by_k
        norm, _, by_k, by_epsilon, by_delta = _norm(1.0, k, local)
        step *= by_k / (earlier - by_k)
    return norm, by_epsilon, by_delta


@kernel()
def ray_slowness(x: float, z: float, local: Local) -> tuple[float, float, float]:
    """Return the slowness along (x, z) over the vertical one; its derivatives by epsilon, delta."""
    length = math.hypot(x, z)
    if length == 0.0:
        return 1.0, 0.0, 0.0
    speed, by_epsilon, by_delta = _along_first((local[0], local[1], z / length, x / length))
    return 1.0 / speed, -by_epsilon / speed**2, -by_delta / speed**2


@kernel()
def solve(ax: float, bx: float, az: float, bz: float, s: float, local: Local) -> tuple[float, ...]:
    """Solve ``N(ax tau - bx, az tau - bz) = s``, or else let the ray run along one axis.

    Returns tau, and its derivatives by bx, bz, s, epsilon and delta.
    """
    if local[2] == 0.0:
        level = math.sqrt(1.0 + 2.0 * local[0])
        first, second = (level, 1.0 / level, 0.0), (1.0, 0.0, 0.0)
    else:
        first, second = _along_first(local), _along_first((local[0], local[1], local[3], -local[2]))
    across = (s / first[0] + bx) / ax if ax > 0.0 else np.inf
    down = (s / second[0] + bz) / az if az > 0.0 else np.inf
    tau, sideways = min(across, down), across < down
    norm, by_x, by_z, by_epsilon, by_delta = _norm(ax * tau - bx, az * tau - bz, local)
    if (az * by_z if sideways else ax * by_x) <= 0.0:
        # No energy comes in along the other axis.
        (speed, by_epsilon, by_delta), a = (first, ax) if sideways else (second, az)
        scale = -s / (a * speed * speed)
        by_s = 1.0 / (a * speed)
        return tau, sideways / a, (not sideways) / a, by_s, scale * by_epsilon, scale * by_delta
    for _ in range(_MOST_STEPS):
        scale = 1.0 / (ax * by_x + az * by_z)
        step = (norm - s) * scale
        tau -= step
        if abs(step) * (ax + az) < _SETTLED * s:
            break
        norm, by_x, by_z, by_epsilon, by_delta = _norm(ax * tau - bx, az * tau - bz, local)
    return tau, by_x * scale, by_z * scale, scale, -by_epsilon * scale, -by_delta * scale


@kernel()
def uniform_map(columns: int, rows: int, source: np.ndarray, medium: np.ndarray) -> np.ndarray:
    """Return tau and the two parts of g at each node, nearly, for a uniform medium with s = 1.

    With ``X = x^2 / (1 + 2 epsilon)`` and ``Z = z^2``, it is ``T^2 = X + Z + 2 eta X Z / (X + Z)``.
    """
    epsilon, delta = (
        round(medium[0] / _ROUNDING) * _ROUNDING,
        round(medium[1] / _ROUNDING) * _ROUNDING,
    )
    squeeze, eta = 1.0 / (1.0 + 2.0 * epsilon), (epsilon - delta) / (1.0 + 2.0 * delta)
    result = np.ones((3, columns * rows))
    for column in range(columns):
        for row in range(rows):
            x, z, node = column - source[0], row - source[1], column * rows + row
            ellipse = squeeze * x * x + z * z
            if ellipse > 0.0:
                down = z * z / ellipse
                time = math.sqrt(ellipse * (1.0 + 2.0 * eta * down * (1.0 - down)))
                result[0, node] = time / math.sqrt(x * x + z * z)
                result[1, node] = squeeze * x * (1.0 + 2.0 * eta * down * down) / time
                result[2, node] = z * (1.0 + 2.0 * eta * (1.0 - down) ** 2) / time
    return result
