"""The velocity against depth that first arrivals show on average."""

import numpy as np

# Offsets are pooled in this many bins, and the curve has this many terms, both evenly in log.
_BINS, _TERMS = 30, 16
# Beyond the first offset the apparent velocity grows by at least this power of the offset, so that
# rays dive and can feel what lies below.
_LEAST_GROWTH = 0.04
# The longest offsets come from the line's ends alone, and show those rather than the depths. The
# curve is fitted up to this percentile of them.
_TRUSTED = 92
# No rock is faster, m/s.
_FASTEST = 7000.0


def mean_profile(distance: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return depths in m, down to the deepest ray's, and the velocities there in m/s.

    A curve whose slope p falls with the distance x is fitted to the times `t`, in s. The ray that
    emerges at X then turns at the velocity ``1 / p(X)``, and after Herglotz and Wiechert at the
    depth ``integral of arccosh(p(x) / p(X)) dx / pi``, from 0 to X.
    """
    from scipy.optimize import nnls

    nearest, farthest = np.percentile(distance, [1, _TRUSTED])
    distance, t = distance[distance <= farthest], t[distance <= farthest]
    bins = np.digitize(distance, np.geomspace(nearest, farthest * 1.001, _BINS))
    groups = [bins == number for number in np.unique(bins)]
    x = np.array([np.median(distance[own]) for own in groups])
    times = x * [np.median(t[own] / distance[own]) for own in groups]
    weights = np.array([own.sum() for own in groups]) ** 0.25 / np.sqrt(times)
    bends = np.append(np.geomspace(1.5 * nearest, farthest / 2, _TERMS), np.inf)
    # Each term has the slope (1 + (x / bend)**4)**-1.25: a layer that gives way to a faster one.
    design = x[:, None] / (1 + (x[:, None] / bends) ** 4) ** 0.25
    amounts = nnls(weights[:, None] * design, weights * times)[0]
    x = np.append(0.0, np.geomspace(nearest / 4, farthest, 200))
    slope = np.maximum((1 + (x[:, None] / bends) ** 4) ** -1.25 @ amounts, 1 / _FASTEST)
    growth = (1 + x / nearest) ** _LEAST_GROWTH
    slope = np.minimum.accumulate(slope * growth) / growth
    angles = np.arccosh(np.maximum(slope / slope[:, None], 1.0))
    return (angles[:, 1:] + angles[:, :-1]) @ np.diff(x) / (2 * np.pi), 1 / slope
