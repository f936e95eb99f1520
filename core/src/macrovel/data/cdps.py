"""The common depth points of a line, on which all files of a result are written."""

import numpy as np

from macrovel.data.grid import bracket

Cdps = tuple[tuple[float, float], ...]
"""The x in m and the number of each CDP, in order of x."""

# Midpoints that lie halfway between two CDPs all go the same way, whatever their rounding.
_HALFWAY = 0.501
# Gathers of more samples than this, 200 MB, are written at every second or third CDP.
_MOST_SAMPLES = 50_000_000


def covering(cdps: Cdps, midpoints: np.ndarray) -> Cdps:
    """Return each CDP once, from that of the first of the `midpoints` to that of the last.

    Where the numbers follow x to within half a bin, the CDPs are evenly spaced, and those that hold
    no trace are filled in. Otherwise each stays at the mean midpoint of its traces.
    """
    if len(cdps) < 2:
        return ()
    x, numbers = np.transpose(cdps)
    step = np.gcd.reduce(np.diff(numbers).astype(np.int64)) * np.sign(numbers[-1] - numbers[0])
    bins = (numbers - numbers[0]) / step
    spacing, start = np.polyfit(bins, x, 1)
    ends = np.array([midpoints.min(), midpoints.max()])
    if np.abs(start + spacing * bins - x).max() > spacing / 2:
        first, last = nearest(x, ends)
        return cdps[first : last + 1] if last > first else cdps
    first, last = np.floor((ends - start) / spacing + 1 - _HALFWAY)
    bins = np.arange(first, max(last, first + 1) + 1)
    places = np.round(start + spacing * bins, 6) + 0.0
    return tuple(zip(places.tolist(), (numbers[0] + step * bins).tolist(), strict=True))


def nearest(columns: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the index of the column that is nearest to each x."""
    before, share = bracket(columns, x)
    return before + (share > _HALFWAY)


def thinned(x: np.ndarray, samples: int) -> np.ndarray:
    """Return those of the CDPs at `x` at which gathers of so many `samples` each are written."""
    return x[:: 1 + x.size * samples // _MOST_SAMPLES]


def at_columns(values: np.ndarray, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Interpolate ``values[x, ...]`` linearly at other `columns`. The ends are continued."""
    if x.size == 1:
        return values.repeat(columns.size, axis=0)
    before, share = bracket(x, columns)
    share = share.round(4).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - share) * values[before] + share * values[before + 1]
