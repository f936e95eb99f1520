"""The first arrivals: where to mute, and what a direct wave says of v0 and the wavelet."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.ndimage import maximum_filter1d

from macrovel.solvers import robust_spread

_BINS, _FEWEST_OFFSETS = 24, 4
_VELOCITIES = (300.0, 7000.0)
# In periods: the latest intercept of a wave that runs along the surface, and the scatter of
# one that is found reliably, and of one that meets no weathering layer.
_LATEST_INTERCEPT, _RELIABLE, _CLEAN = 3.0, 1.0, 0.06
# A first peak reaches this share of its trace's highest, so that no side lobe is taken for it, and
# this multiple of the noise. The noise is a percentile of the envelope, which few events reach.
_OF_HIGHEST, _OVER_NOISE, _NOISE_PERCENTILE = 0.12, 2.5, 40
# In periods. Lesser peaks this near to a greater one belong to the same wavelet.
_SAME_WAVELET = 0.75


@dataclass(frozen=True, eq=False)
class FirstArrivals:
    """The envelope peak's `time` in s against `distance` in m.

    `velocity` in m/s and `intercept` in s are those at zero distance. `direct` says that the
    times follow one smooth curve, as a direct wave's do. The nearest offsets alone give a velocity
    that differs by the share `disagreement`.
    """

    distance: np.ndarray
    time: np.ndarray
    velocity: float
    intercept: float
    direct: bool
    disagreement: float


def find_first_arrivals(
    envelope: np.ndarray, dt: float, period: float, distance: np.ndarray
) -> FirstArrivals | None:
    """Analyse ``envelope[trace, sample]``. Return None if no wave runs along the surface."""
    time = _first_peaks(envelope, dt, period)
    found = np.isfinite(time) & (distance > 0)
    distance, time = distance[found], time[found]
    if np.unique(distance.round()).size < _FEWEST_OFFSETS:
        return None
    near = distance <= max(np.percentile(distance, 30), np.unique(distance.round())[3] + 1)
    velocity, intercept, scatter = _fit(distance[near], time[near], period)
    plausible = _VELOCITIES[0] < velocity < _VELOCITIES[1] and scatter < _RELIABLE * period
    if not plausible or not -period < intercept < _LATEST_INTERCEPT * period:
        return None
    direct, disagreement = scatter < _CLEAN * period, 0.0
    nearest = distance <= (distance.min() + distance[near].max()) / 2
    if direct and np.unique(distance[nearest].round()).size >= _FEWEST_OFFSETS:
        # Farther out, waves that shallow beds reflect and guide shift the envelope's peak.
        at_source, intercept, _ = _fit(distance[nearest], time[nearest], period)
        velocity = _fit(distance[near], time[near], period, intercept)[0]
        disagreement = abs(at_source / velocity - 1)
    groups = np.array_split(np.argsort(distance), min(_BINS, max(2, distance.size // 8)))
    places = np.array([np.median(distance[group]) for group in groups])
    times = np.array([np.median(time[group]) for group in groups])
    # Where the first arrival fades, later events take its place; it cannot slow down.
    times = np.minimum(times, intercept + places / velocity + period / 2)
    times = np.maximum.accumulate(times)
    far = 2 * places[-1]
    return FirstArrivals(
        np.concatenate([[0.0], places, [far]]),
        np.concatenate([[min(intercept, times[0])], times, [2 * times[-1] - intercept]]),
        velocity,
        intercept,
        direct,
        disagreement,
    )


def _first_peaks(envelope: np.ndarray, dt: float, period: float) -> np.ndarray:
    """The time of each trace's first envelope peak that stands well above its noise."""
    noise = np.percentile(envelope, _NOISE_PERCENTILE, axis=1)
    threshold = np.maximum(_OF_HIGHEST * envelope.max(axis=1), _OVER_NOISE * noise)
    summit = envelope == maximum_filter1d(envelope, 2 * round(_SAME_WAVELET * period / dt) + 1)
    summit = (summit & (envelope > threshold[:, None]))[:, 1:-1]
    rows, index = np.arange(len(envelope)), 1 + summit.argmax(axis=1)
    before, at, after = (envelope[rows, index + k] for k in (-1, 0, 1))
    fraction = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-30)
    return np.where(summit.any(axis=1), dt * (index + fraction), np.nan)


def _fit(
    distance: np.ndarray, time: np.ndarray, period: float, held: float | None = None
) -> tuple[float, float, float]:
    """Fit the diving wave of v = v0 + k z: ``t = intercept + (2 / k) asinh(k x / (2 v0))``.

    Return v0, the intercept unless that is `held`, and the times' scatter.
    """

    def residual(unknowns: np.ndarray) -> np.ndarray:
        intercept, slowness, gradient = unknowns
        intercept = intercept if held is None else held
        predicted = intercept + 2 / gradient * np.arcsinh(gradient * distance * slowness / 2000)
        # A faint pull settles the gradient where short offsets cannot.
        return np.append((predicted - time) / period, 0.02 * (gradient - 0.5))

    slowness = float(np.clip(1000 * np.median(time / distance), 0.1, 5.0))
    unknowns = np.array([0.0, slowness, 0.5])
    for scale in (0.5, 0.05):
        bounds = ([-np.inf, 0.01, 1e-3], [np.inf, 10.0, 2.0])
        unknowns = optimize.least_squares(
            residual, unknowns, bounds=bounds, loss="cauchy", f_scale=scale
        ).x
    scatter = period * robust_spread(residual(unknowns)[:-1])
    return 1000 / float(unknowns[1]), float(unknowns[0]), scatter
