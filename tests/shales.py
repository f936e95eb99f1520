"""VTI earths for the tests. All but `shot_slopes` share no code with the package."""

import numpy as np
from macrovel.kinematics import SlopePicks
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from macrovel.kinematics.wavefronts.rays import rays_to_surface

import earths
from macrovel.data import Line
from macrovel.models import SplineModel, VtiSplines

V0, GRADIENT = 1800.0, 0.6
_ANGLES = np.linspace(0, np.pi / 2, 20001)


def uniform_time(x, z, v, epsilon, delta):
    """The time over (x, z): the latest of all plane waves, at Tsvankin's exact phase velocity."""
    s = np.sin(_ANGLES) ** 2
    root = np.sqrt((1 + 2 * epsilon * s) ** 2 - 2 * (epsilon - delta) * np.sin(2 * _ANGLES) ** 2)
    phase = v * np.sqrt(0.5 + epsilon * s + root / 2)
    pairs = zip(np.abs(np.ravel(x)), np.abs(np.ravel(z)), strict=True)
    times = [np.max((a * np.sin(_ANGLES) + b * np.cos(_ANGLES)) / phase) for a, b in pairs]
    return np.reshape(times, np.shape(x))


def elliptical_time(x, z, epsilon):
    """The time from the origin in v = V0 + GRADIENT z, with delta equal to epsilon."""
    square = x**2 / (1 + 2 * epsilon) + z**2
    return np.arccosh(1 + GRADIENT**2 * square / (2 * V0 * (V0 + GRADIENT * z))) / GRADIENT


def splines(nmo, eta, delta, free=0):
    """Fit three functions of x and z."""

    def field(values):
        fitted = SplineModel.fit(values, (-1500, 6500), 2500, (1600, 500), limits=(-1, 1))
        return SplineModel(fitted.coefficients, (-1500, 0), fitted.spacing, limits=(-1, 1), unit=1)

    velocity = SplineModel.fit(nmo, (-1500, 6500), 2500, (500, 250))
    return VtiSplines(velocity, field(eta), field(delta), free)


def folded(free=2):
    """A model in which every field changes in both directions."""
    return splines(
        lambda x, z: V0 + GRADIENT * z + 90 * np.sin(x / 700 + z / 500),
        lambda x, z: 0.1 + 0.05 * np.sin(x / 1500 + z / 600),
        lambda x, z: 0.06 + 0.04 * np.cos(x / 1300 - z / 700),
        free,
    )


def layered_slopes(velocity, eta, delta, count=900, seed=0, widest=0.85):
    """Picks of gently dipping elements in an earth of depth alone, by integrals over depth."""
    random = np.random.default_rng(seed)
    x, z = random.uniform(0, 5000, count), random.uniform(250, 1800, count)
    depths = z[:, None] * (np.arange(200) + 0.5) / 200
    v, anelliptic = velocity(depths), eta(depths)
    nmo = v * np.sqrt(1 + 2 * delta(depths))
    fastest = (nmo * np.sqrt(1 + 2 * anelliptic)).max(axis=1)
    opening, tilt = random.uniform(0.1, widest, count), random.uniform(-0.05, 0.05, count)

    def leg(p):
        def intercept(p):
            squares = (p[:, None] * nmo) ** 2
            return z * np.mean(np.sqrt(1 - squares / (1 - 2 * anelliptic * squares)) / v, axis=1)

        distance = (intercept(p - 1e-9) - intercept(p + 1e-9)) / 2e-9
        return x + distance, intercept(p) + p * distance

    ps, pr = (tilt - opening) / fastest, (tilt + opening) / fastest
    (xs, down), (xr, up) = leg(ps), leg(pr)
    return SlopePicks(xs=xs, xr=xr, t=down + up, ps=ps, pr=pr)


def shot_slopes(model, count, seed=0, ends=(0, 5000), dip=lambda x, z: 0 * x, widest=0.8):
    """Picks of random elements in any spline model, by shooting two rays up from each."""
    random = np.random.default_rng(seed)
    x, z = random.uniform(*ends, count), random.uniform(250, 0.8 * model.extent[3], count)
    opening, legs, arrived = random.uniform(0.1, widest, count), [], True
    for angle in np.pi - dip(x, z) + [[1], [-1]] * opening:
        guess = z / model.velocity(x, z / 2) / np.abs(np.cos(angle))
        rays, time, ok = rays_to_surface(model, x, z, angle, guess)
        slope = SurfaceWaves(model, rays.end[:, 0], rays.end[:, 2]).measured[0]
        legs, arrived = [*legs, (rays.end[:, 0], time, slope)], arrived & ok
    (xs, down, ps), (xr, up, pr) = legs
    return SlopePicks(xs=xs, xr=xr, t=down + up, ps=ps, pr=pr)[arrived]


def layered_line(eta, depths=(400, 550, 700, 850, 1000, 1150, 1300), far=3000):
    """A line over flat reflectors in the gradient, with this eta and no delta."""
    source, offset = np.meshgrid(np.arange(0, 1501, 50.0), np.arange(100, far + 1, 25.0))
    time = 0.004 * np.arange(520)
    traces = 5 * earths.ricker(time - elliptical_time(offset.reshape(-1, 1), 0.0, eta))
    for depth in depths:
        v = V0 + GRADIENT * depth * (np.arange(200) + 0.5) / 200
        p = np.linspace(0, 0.995, 400) / (v[-1] * np.sqrt(1 + 2 * eta))
        squares = (p[:, None] * v) ** 2
        tau = 2 * depth * np.mean(np.sqrt(1 - squares / (1 - 2 * eta * squares)) / v, axis=1)
        distance = -np.gradient(tau, p)
        arrival = np.interp(offset.ravel(), distance, tau + p * distance, right=9.0)
        traces = traces + earths.ricker(time - arrival[:, None])
    traces += 0.1 * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(traces, source.ravel(), (source - offset).ravel(), 0.004)
