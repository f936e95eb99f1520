"""Taylor polynomials of second order in two variables, as tuples that kernels keep in registers.

A jet ``(c, q, a, qq, qa, aa)`` stands for ``c + q Q + a A + qq Q^2 + qa Q A + aa A^2``. Arithmetic
on jets carries the derivatives of a formula along with its value, exactly.
"""

import math

from macrovel.kernels import kernel

Jet = tuple[float, float, float, float, float, float]


@kernel(inline=True)
def linear(a: float, f: Jet, b: float, g: Jet, c: float) -> Jet:
    """Return ``a f + b g + c``."""
    return (
        a * f[0] + b * g[0] + c,
        a * f[1] + b * g[1],
        a * f[2] + b * g[2],
        a * f[3] + b * g[3],
        a * f[4] + b * g[4],
        a * f[5] + b * g[5],
    )


@kernel(inline=True)
def affine(a: float, f: Jet, c: float) -> Jet:
    """Return ``a f + c``."""
    return a * f[0] + c, a * f[1], a * f[2], a * f[3], a * f[4], a * f[5]


@kernel(inline=True)
def times(f: Jet, g: Jet) -> Jet:
    """Return ``f g``."""
    return (
        f[0] * g[0],
        f[0] * g[1] + f[1] * g[0],
        f[0] * g[2] + f[2] * g[0],
        f[0] * g[3] + f[1] * g[1] + f[3] * g[0],
        f[0] * g[4] + f[1] * g[2] + f[2] * g[1] + f[4] * g[0],
        f[0] * g[5] + f[2] * g[2] + f[5] * g[0],
    )


@kernel(inline=True)
def times_transposed(f: Jet, w: Jet) -> Jet:
    """Return the derivative of ``w . times(f, g)`` by g."""
    return (
        f[0] * w[0] + f[1] * w[1] + f[2] * w[2] + f[3] * w[3] + f[4] * w[4] + f[5] * w[5],
        f[0] * w[1] + f[1] * w[3] + f[2] * w[4],
        f[0] * w[2] + f[1] * w[4] + f[2] * w[5],
        f[0] * w[3],
        f[0] * w[4],
        f[0] * w[5],
    )


@kernel(inline=True)
def _composed(f: Jet, value: float, slope: float, half_bend: float) -> Jet:
    return (
        value,
        slope * f[1],
        slope * f[2],
        slope * f[3] + half_bend * f[1] * f[1],
        slope * f[4] + 2.0 * half_bend * f[1] * f[2],
        slope * f[5] + half_bend * f[2] * f[2],
    )


@kernel(inline=True)
def reciprocal(f: Jet) -> Jet:
    """Return ``1 / f``."""
    value = 1.0 / f[0]
    return _composed(f, value, -value * value, value * value * value)


@kernel(inline=True)
def root(f: Jet) -> Jet:
    """Return the square root of f."""
    value = math.sqrt(f[0])
    slope = 0.5 / value
    return _composed(f, value, slope, -slope * slope * slope)
