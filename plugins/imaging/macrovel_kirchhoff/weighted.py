"""The Kirchhoff sum that keeps relative amplitudes, in depth or in time.

For a line source, the weight that returns the reflection coefficient of a section of one offset
is ``(h_s + h_r) / (A_s A_r)``, where h is the rate at which a ray's angle at the image point turns
with its station and A is its amplitude. Since
``A**2 = v h / cos(a)``, with the angle a at the surface, it comes to::

    (t_s / t_r + t_r / t_s) sqrt(cos(a_s) cos(a_r))

That is exact for any dip in a uniform earth, and for level beds in any velocity that varies only
with depth. Times are in samples, as in `kernels`.
"""

import numpy as np

from macrovel.kernels import kernel
from macrovel_kirchhoff.kernels import FINE, Layout, curve, rows_of, table_of, within_aperture

# The first factor is 2 for a specular ray, and grows without bound next to a station.
_MOST_OBLIQUE = 4.0


@kernel()
def _time_table(
    layout: Layout, column: int, vertical: np.ndarray, slowness: np.ndarray, level: float
) -> tuple[np.ndarray, float]:
    """Return the one-way times of straight rays, as `table_of` does those of the maps.

    `vertical` is the one-way time from the depth `level` to each row, and `slowness` the inverse
    of the RMS velocity.
    """
    first, last = rows_of(layout, column)
    start = layout.origin + first * layout.apart
    times = np.empty((FINE * (last - first) + 1, vertical.size), np.float32)
    for row in range(len(times)):
        square = np.float32((start + row * layout.apart / FINE - layout.x[column]) ** 2)
        higher = np.float32(level - layout.depths[FINE * first + row]) * slowness[0]
        for k in range(vertical.size):
            times[row, k] = np.sqrt((vertical[k] + higher) ** 2 + square * slowness[k] ** 2)
    return times, start


@kernel(inline=True, allocates=False)
def _weigh(
    layout: Layout,
    table: np.ndarray,
    start: float,
    trace: int,
    speed: float,
    top: int,
    bottom: int,
    weights: np.ndarray,
) -> None:
    """Multiply one trace's `weights` by those of the equation. `speed` is in m a sample."""
    rate, limit = FINE / layout.apart, len(table) - 1.001
    s = min(max((layout.source[trace] - start) * rate, 0.0), limit)
    r = min(max((layout.receiver[trace] - start) * rate, 0.0), limit)
    s0, s1, r0, r1 = table[int(s)], table[int(s) + 1], table[int(r)], table[int(r) + 1]
    to_sine, one, zero = np.float32(rate * speed), np.float32(1), np.float32(0)
    for k in range(np.uint64(top), np.uint64(bottom)):
        down, up = s0[k] + s1[k] + one, r0[k] + r1[k] + one
        oblique = min((down * down + up * up) / (down * up), np.float32(_MOST_OBLIQUE))
        leaving, arriving = (s1[k] - s0[k]) * to_sine, (r1[k] - r0[k]) * to_sine
        squares = max(one - leaving * leaving, zero) * max(one - arriving * arriving, zero)
        weights[k] *= oblique * np.sqrt(np.sqrt(squares))


@kernel()
def migrate_column(
    column: int,
    layout: Layout,
    traces: np.ndarray,
    vertical: np.ndarray,
    slowness: np.ndarray,
    levels: np.ndarray,
    shallowest: np.ndarray,
    in_time: bool,
    gathers: np.ndarray,
) -> None:
    """Add ``traces[trace, sample]`` to one column of ``gathers[x, class, row]``.

    Each class is left out above its row ``shallowest[x, class]``. `vertical` and `slowness` are
    ``[x, row]``, and count from the depths ``levels[x]`` of the stations.
    """
    first, last = within_aperture(layout, column)
    if first == last:
        return
    if in_time:
        table, start = _time_table(
            layout, column, vertical[column], slowness[column], levels[column]
        )
    else:
        table, start = table_of(layout, column)
    work = np.empty((2, layout.z.size), np.float32)
    times, weights = work[0], work[1]
    speed = 1 / slowness[column, 0]
    for trace in range(first, last):
        group = layout.classes[trace]
        top, bottom = curve(
            layout, table, start, column, trace, traces.shape[1], shallowest[column, group], work
        )
        _weigh(layout, table, start, trace, speed, top, bottom, weights)
        image, data = gathers[column, group], traces[trace]
        for k in range(np.uint64(top), np.uint64(bottom)):
            at = np.uint32(times[k])
            early, late = data[at], data[at + np.uint32(1)]
            image[k] += weights[k] * (early + (times[k] - np.float32(at)) * (late - early))
