"""What benchmarks/speed.py measures against, where no library has it."""

import math

import numba
import numpy as np

FAST = {"fastmath": True, "cache": True}


def bare_devito(v, spacing, dt, steps, receivers, threads):
    """Return a function that simulates one shot: order 8, a sponge, linear interpolation."""
    from devito import Eq, Function, Grid, Operator, SparseTimeFunction, TimeFunction, switchconfig

    grid = Grid(v.shape, extent=tuple(spacing * (size - 1) for size in v.shape))
    u = TimeFunction(name="u", grid=grid, time_order=2, space_order=8)
    speed, decay = (Function(name=name, grid=grid) for name in ("speed", "decay"))
    source = SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    heard = SparseTimeFunction(name="heard", grid=grid, npoint=receivers, nt=steps)
    across, down = (np.maximum(1 - np.arange(size) / 30, 0) ** 2 for size in v.shape)
    speed.data[:] = (v * dt) ** 2
    decay.data[:] = np.exp(
        -dt * v / (4 * spacing) * ((across + across[::-1])[:, None] + down + down[::-1])
    )
    step = Eq(u.forward, decay * (2 * u + speed * u.laplace - decay * u.backward))
    equations = [step, source.inject(u.forward, source * speed / spacing**2), heard.interpolate(u)]
    with switchconfig(log_level="ERROR"):
        operator = Operator(equations, language="C" if threads == 1 else "openmp")

    def shot(wavelet, at, stations):
        u.data_with_halo[:], source.data[:, 0] = 0, wavelet
        source.coordinates.data[:], heard.coordinates.data[:] = at, stations
        with switchconfig(log_level="ERROR"):
            operator.apply(time_M=steps - 1, **({"nthreads": threads} if threads > 1 else {}))
        return np.array(heard.data).T

    return shot


@numba.njit(**FAST)
def _semblance(traces, rows, dx, h, time, p, m_n, m_nip, dt):
    """Of analytic traces along the hyperbolic surface, so that one sample stands for a window."""
    total, energy = np.complex64(0), 1e-30
    for k in range(rows.size):
        square = (time + 2 * p * dx[k]) ** 2 + 2 * time * (m_n * dx[k] ** 2 + m_nip * h[k] ** 2)
        place = math.sqrt(max(square, 0.0)) / dt
        at = int(place)
        if at < traces.shape[1] - 1:
            share = np.float32(place - at)
            value = traces[rows[k], at] * (1 - share) + traces[rows[k], at + 1] * share
            total += value
            energy += value.real**2 + value.imag**2
    return (total.real**2 + total.imag**2) / energy / max(rows.size, 1), total / max(rows.size, 1)


@numba.njit(parallel=True, **FAST)
def crs_grid_search(traces, midpoint, half, dt, x, width, reach, slowness, slopes, events, levels):
    """Return (p, m_n, m_nip) at each x and sample.

    It scans m_nip in midpoint gathers. Where ``events[x, sample]`` is true, it then scans p and m_n
    on their stack, and all three on grids of 3 x 3 x 3 that shrink `levels` times. `width` and
    `reach` are the apertures at each sample.
    """
    samples, spacing = traces.shape[1], x[1] - x[0]
    found = np.zeros((x.size, samples, 3))
    stack = np.zeros((x.size, samples), np.complex64)
    for column in numba.prange(x.size):
        near = np.flatnonzero(np.abs(midpoint - x[column]) <= spacing / 2)
        for row in range(1, samples):
            rows, time, best = near[half[near] < reach[row]], row * dt, -1.0
            zero, h = np.zeros(rows.size), half[rows]
            for trial in 2 * slowness[row] / time:
                score = _semblance(traces, rows, zero, h, time, 0.0, 0.0, trial, dt)[0]
                if score > best:
                    best, found[column, row, 2] = score, trial
            stack[column, row] = _semblance(
                traces, rows, zero, h, time, 0.0, 0.0, found[column, row, 2], dt
            )[1]
    for column in numba.prange(x.size):
        near = np.flatnonzero(np.abs(midpoint - x[column]) < width.max())
        for row in np.flatnonzero(events[column]):
            time, aperture, own = row * dt, width[row], found[column, row]
            rows = np.flatnonzero(np.abs(x - x[column]) < aperture)
            dx, zero = x[rows] - x[column], np.zeros(rows.size)
            curvatures = own[2] * np.linspace(-1, 1, 11)
            for axis, trials in enumerate((slopes, curvatures)):
                best, trial = -1.0, own.copy()
                for value in trials:
                    trial[axis] = value
                    score = _semblance(stack, rows, dx, zero, time, trial[0], trial[1], 0.0, dt)[0]
                    if score > best:
                        best, own[axis] = score, trial[axis]
            rows = near[(np.abs(midpoint[near] - x[column]) < aperture) & (half[near] < reach[row])]
            dx, h = midpoint[rows] - x[column], half[rows]
            step = np.array(
                [
                    slopes[1] - slopes[0],
                    0.2 * own[2],
                    2 * (slowness[row, 1] - slowness[row, 0]) / time,
                ]
            )
            for _ in range(levels):
                best, (p, m_n, m_nip) = -1.0, own.copy()
                for k in range(27):
                    a, b = p + step[0] * (k % 3 - 1), m_n + step[1] * (k // 3 % 3 - 1)
                    c = m_nip + step[2] * (k // 9 - 1)
                    score = _semblance(traces, rows, dx, h, time, a, b, c, dt)[0]
                    if score > best:
                        best, own[0], own[1], own[2] = score, a, b, c
                step /= 2
    return found


@numba.njit(parallel=True, **FAST)
def triad(a, b, c):
    for k in numba.prange(a.size):
        a[k] = b[k] + 0.5 * c[k]
