"""The velocity against depth that first arrivals show on average, by the intercept-time method."""

import numpy as np

# Offsets are pooled in this many bins, and the curve may bend at this many, both evenly in log.
_BINS, _BENDS = 40, 60
# The longest offsets come from the line's ends alone, and show those rather than the depths. The
# curve is fitted up to this percentile of them.
_TRUSTED = 92
# Layers are added until the curve misses by only this share of the scatter about it.
_SCATTER_LEFT, _MOST_LAYERS = 0.5, 8
# A step is believed only if the offsets reach this many times its crossover distance.
_WELL_SEEN = 3.0
# Between layers whose velocities have up to the first ratio, the profile is a ramp from middle to
# middle. From the second on it is a step, and takes only this share of that depth.
_RAMP_RATIO, _STEP_RATIO, _STEP_WIDTH = 1.5, 3.0, 0.2
_RAMP_WIDTH = 0.99  # just short of the middles, so that the depths increase
# No rock is faster, m/s.
_FASTEST = 7000.0


def _branches(distance: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes and intercepts of the concave polygon that best fits the median times.

    Medians keep the corner between two branches where a layer's thickness varies; means do not.
    """
    from scipy.optimize import nnls

    nearest, farthest = np.percentile(distance, [0.5, 100])
    bins = np.digitize(distance, np.geomspace(nearest, farthest * 1.001, _BINS))
    groups = [bins == number for number in np.unique(bins)]
    x = np.array([np.median(distance[own]) for own in groups])
    low, times, high = x * np.transpose(
        [np.percentile(t[own] / distance[own], [25, 50, 75]) for own in groups]
    )
    weights = np.array([own.sum() for own in groups]) ** 0.25 / np.sqrt(times)

    def fit(bends: np.ndarray) -> tuple[np.ndarray, float]:
        design = np.column_stack([np.minimum(x[:, None], bends), x])
        return nnls(weights[:, None] * design, weights * (times - x / _FASTEST))

    choices = np.geomspace(x[0], max(x[0], farthest / 2), _BENDS)
    enough = np.hypot(fit(choices)[1], _SCATTER_LEFT * np.linalg.norm(weights * (high - low) / 2))
    bends = np.empty(0)
    while fit(bends)[1] > 1.01 * enough and bends.size < _MOST_LAYERS - 1:
        # Place the new bend where it helps most, then move each in turn, twice over.
        bends = np.append(bends, 0.0)
        for k in [-1, *range(bends.size), *range(bends.size)]:
            others = np.delete(bends, k)
            bends[k] = min(choices, key=lambda bend: fit(np.append(others, bend))[1])
    bends = np.unique(bends)
    bends = bends[fit(bends)[0][:-1] > 0]
    amounts = fit(bends)[0]
    slopes = 1 / _FASTEST + np.cumsum(amounts[::-1])[::-1]
    return slopes, np.append(0.0, np.cumsum(amounts[:-1] * bends))


def mean_profile(distance: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return depths in m, down to the deepest layer, and the velocities there in m/s.

    Each straight branch of the times `t`, in s, is the head wave of a layer. With slownesses p and
    thicknesses h, branch n has the intercept ``2 sum(h[k] sqrt(p[k]**2 - p[n]**2))`` over k < n.
    """
    trusted = distance <= np.percentile(distance, _TRUSTED)
    slopes, intercepts = _branches(distance[trusted], t[trusted])
    if slopes.size == 1:
        return np.zeros(1), 1 / slopes
    delays = 2 * np.sqrt(np.maximum(slopes[:-1] ** 2 - slopes[1:, None] ** 2, 0))
    thickness = np.maximum(np.linalg.solve(delays, intercepts[1:]), distance.min() / 100)
    tops, thickness = np.cumsum(thickness), np.append(thickness, thickness[-1])
    share = np.interp(
        slopes[:-1] / slopes[1:], [_RAMP_RATIO, _STEP_RATIO], [_RAMP_WIDTH, _STEP_WIDTH]
    )
    crossovers = -np.diff(intercepts) / np.diff(slopes)
    share[_WELL_SEEN * crossovers > distance[trusted].max()] = _RAMP_WIDTH
    edges = np.column_stack([tops - share * thickness[:-1] / 2, tops + share * thickness[1:] / 2])
    return np.append(0.0, edges), 1 / slopes.repeat(2)[:-1]
